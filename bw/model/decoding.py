"""Bytes to text, for files and mail whose label may be missing or wrong."""

import codecs
import re
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Senders use these labels for Windows-1252, and sometimes for UTF-8.
WESTERN = ("ascii", "iso8859-1", "cp1252")
_C1 = re.compile("[\x80-\x9f]")
_WINDOWS_EXTRAS = {
    byte: char for byte in range(0x80, 0xA0) if (char := bytes([byte]).decode("cp1252", "ignore"))
}
_AS_LATIN1 = {ord(char): byte for byte, char in _WINDOWS_EXTRAS.items()}
_TRAIL = f"[\x80-\xbf{''.join(_WINDOWS_EXTRAS.values())}]"
_TWICE = re.compile(f"[Â-Ù]{_TRAIL}|[à-ï]{_TRAIL}{{2}}")
_SURELY_TWICE = re.compile(f"(?<![A-Z]{{2}})[ÂÃ]{_TRAIL}|[Â-Ù][\x80-\x9f]|â[\x80-\x84€‚„]{_TRAIL}")
_ANY_TWICE = re.compile(f"[Â-Ùà-ï]{_TRAIL}")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_NOT_CHARSETS = ("unicode-escape", "raw-unicode-escape", "idna", "punycode", "undefined")


class Decoded(NamedTuple):
    text: str
    guess: str = ""  # the character set that was assumed, if nothing vouched for it


def codec(label: str) -> str:
    try:
        name = codecs.lookup(label).name
    except (LookupError, ValueError):
        return ""
    return "" if name in _NOT_CHARSETS else name


def evident(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    half = len(data) // 4
    if half and data[1::2].count(0) > half:
        return "utf-16-le"
    return "utf-16-be" if half and data[::2].count(0) > half else ""


def decode(data: bytes, label: str = "") -> Decoded:
    """Trust a byte-order mark, then the label, then UTF-8; else assume Windows-1252."""
    declared = codec(label)
    for encoding in (evident(data), "" if declared in WESTERN else declared, "utf-8"):
        try:
            if encoding:
                return Decoded(data.decode(encoding))
        except (UnicodeError, LookupError):
            continue
    mostly_utf8 = data.decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(mostly_utf8))
    if len(re.findall("[^\x00-\x7f]", mostly_utf8)) > 2 * strays:
        text = _STRAY_BYTE.sub(lambda found: western(bytes([ord(found[0]) & 0xFF])), mostly_utf8)
        return Decoded(text.removeprefix("\ufeff"), "UTF-8 with stray Windows-1252 bytes")
    return Decoded(western(data), "" if declared in WESTERN[1:] else "Windows-1252")


def western(data: bytes) -> str:
    return as_windows(data.decode("latin-1"))


def as_windows(text: str) -> str:
    """Text that was taken for Latin-1 has control characters for Windows' quotes and dashes."""
    return text.translate(_WINDOWS_EXTRAS) if _C1.search(text) else text


def decoded_once(text: str) -> str:
    """Mend UTF-8 that was taken for Latin-1 or Windows-1252, and encoded again."""

    def mended(found: re.Match[str]) -> str:
        try:
            char = found[0].translate(_AS_LATIN1).encode("latin-1").decode()
        except UnicodeError:
            return found[0]
        return found[0] if char < "\xa0" and char != found[0][1] else char

    if not _ANY_TWICE.search(text):
        return text
    # "É»" and "PÅ…" are also good text, so they count only where all of it is affected.
    whole = _TWICE.search(text) and _TWICE.sub("", text).isascii() and len(_TWICE.findall(text)) > 1
    return (_TWICE if whole else _SURELY_TWICE).sub(mended, text)
