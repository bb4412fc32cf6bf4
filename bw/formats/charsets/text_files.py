"""Opening a file as text, in the character set that its bytes bear out."""

import codecs
import io
import re
from typing import IO, NamedTuple, TextIO

from bw.errors import Phrase, Refusal
from bw.formats.charsets import guessing, names
from bw.model import decoding

_CHUNK, _SAMPLE = 2**20, 2**16
_STRAYS_AS_WESTERN = "bw-strays-as-western"
_HIGH_RUN = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][^\r\n]{0,200}")


def _stray_as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return decoding.western(error.object[error.start : error.end]), error.end


codecs.register_error(_STRAYS_AS_WESTERN, _stray_as_western)


class _Survey(NamedTuple):
    utf8: int  # characters above 127 that are good UTF-8
    strays: int
    sample: bytes


def _survey(file: IO[bytes]) -> _Survey:
    utf8 = strays = 0
    sample = b""
    while chunk := file.read(_CHUNK) + file.readline(_CHUNK):
        if not chunk.isascii():
            good = chunk.decode(errors="ignore")
            utf8 += len(good) - len(good.encode("ascii", "ignore"))
            strays += len(chunk) - len(good.encode())
            if len(sample) < _SAMPLE and strays:
                sample += b" ".join(_HIGH_RUN.findall(chunk))[:_SAMPLE] + b" "
    return _Survey(utf8, strays, sample)


def _decodes(file: IO[bytes], charset: str) -> bool:
    file.seek(0)
    try:
        for _ in codecs.iterdecode(iter(lambda: file.read(_CHUNK), b""), charset):
            pass
    except UnicodeError:
        return False
    return True


def verdict(charset: str, label: str, rival: str = "") -> list[Phrase]:
    """Say that a label was overruled or is in doubt, or that there was none to go by."""
    if charset != label:
        key = "charset-overruled" if label else "read-as"
        return [Phrase(key, charset=charset, label=label)]
    return [Phrase("charset-doubtful", charset=charset, rival=rival)] if rival else []


def _choose(file: IO[bytes], label: str, given: str) -> tuple[str, list[Phrase]]:
    survey = _survey(file)
    is_utf8 = survey.utf8 and not survey.strays
    if given:
        if given in guessing.LIBRARY_SETS or not _decodes(file, given):
            raise Refusal("encoding-wrong", charset=given)
        return given, verdict(given, given, names.UTF8 if is_utf8 and given != names.UTF8 else "")
    if not survey.utf8 and not survey.strays:
        return label if label.startswith("ISO2022") else names.UTF8, []
    if is_utf8:
        return names.UTF8, verdict(names.UTF8, label or names.UTF8)
    # The guesser knows alphabets of Europe only, so it cannot judge any other label.
    if label not in ("", names.UTF8, *guessing.CODE_PAGES) and _decodes(file, label):
        return label, []
    if survey.utf8 > survey.strays:
        return names.UTF8, [Phrase("charset-mixed", count=survey.strays)]
    claim = label if label in guessing.CODE_PAGES else ""
    charset, rival = guessing.guess(survey.sample, guessing.CODE_PAGES, claim)
    if not charset or not _decodes(file, charset):
        raise Refusal("charset-unknown")
    return charset, verdict(charset, label, rival)


def open_text(file: IO[bytes], label: str = "", given: str = "") -> tuple[TextIO, list[Phrase]]:
    """`label` is what the file or its envelope claims, and `given` what the user says."""
    file.seek(0)
    marked = file.read(3) == codecs.BOM_UTF8
    file.seek(0)
    label = names.known(label)
    label = names.UTF8 if marked or label.startswith(("UTF", *guessing.LIBRARY_SETS)) else label
    charset, warnings = _choose(file, label, given)
    file.seek(3 if marked else 0)
    return _Borrowed(file, charset, _STRAYS_AS_WESTERN, newline=""), warnings


class _Borrowed(io.TextIOWrapper):
    def close(self) -> None:
        """The file is its owner's to close."""
