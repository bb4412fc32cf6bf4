"""MARC-8, from pymarc's tables. Its own converter turns unknown bytes into spaces."""

import re
from collections.abc import Iterator
from functools import cache

from bw.formats.charsets import accents

_ASCII, _ANSEL, _EAST_ASIAN = 0x42, 0x45, 0x31
_SHORT_ESCAPES = b"gbp"  # Greek symbols, subscripts and superscripts
ESCAPE = re.compile(rb"\x1b(?:([gbps])|(?:\$?[(,]|\$?([)-])|\$)!?([1234BENQS]))")
# pymarc has only placeholders for these East Asian characters.
_LATER = {
    0x217559: 0x212C4,
    0x222A34: 0x2251B,
    0x223339: 0x22C4D,
    0x6F7625: 0x318D,
    0x6F773C: 0xC717,
}


def _codeset(final: int) -> dict[int, int]:
    from pymarc.marc8_mapping import CODESETS  # large, and most sites never need it

    return {key: code for key, (code, _) in CODESETS[final].items()}


@cache
def _controls() -> dict[int, str]:
    return {byte: chr(code) for byte, code in _codeset(_ANSEL).items() if byte < 0xA0}


@cache
def _table(final: int) -> dict[int, str]:
    """A set can be invoked in either half of the byte range, so the top bits are left out."""
    from pymarc.marc8_mapping import ODD_MAP

    table = {key & 0x7F7F7F: chr(code) for key, code in _codeset(final).items()}
    extras = {**ODD_MAP, **_LATER} if final == _EAST_ASIAN else {}
    return table | {key: chr(code) for key, code in extras.items()}


def _characters(data: bytes) -> Iterator[str | None]:
    sets = [_ASCII, _ANSEL]
    position = 0
    while position < len(data):
        byte, width = data[position], 1
        if escape := ESCAPE.match(data, position) if byte == 0x1B else None:
            sets[bool(escape[2])] = (escape[1] or escape[3]).replace(b"s", b"B")[0]
            width = len(escape[0])
        elif byte <= 0x20:
            yield None if byte == 0x1B else chr(byte)
        elif 0x7F <= byte <= 0xA0:
            yield _controls().get(byte)
        else:
            final = sets[byte > 0x7F]
            width = 3 if final == _EAST_ASIAN else 1
            yield _table(final).get(int.from_bytes(data[position : position + width]) & 0x7F7F7F)
        position += width


def decode(data: bytes) -> str:
    if data.isascii() and b"\x1b" not in data:
        return accents.referenced(data.decode())
    return accents.to_unicode(_characters(data))


@cache
def _codes() -> dict[str, tuple[int, int]]:
    codes: dict[str, tuple[int, int]] = {}
    for final in (_ASCII, _ANSEL, *b"NQS234bp", _EAST_ASIAN):
        for key, code in _codeset(final).items():
            codes.setdefault(chr(_LATER.get(key, code)), (final, key))
    return codes


def _switch(old: int, new: int) -> bytes:
    back = b"\x1bs" if old in _SHORT_ESCAPES else b""
    if back and new == _ASCII:
        return back
    introducer = b"" if new in _SHORT_ESCAPES else b"$" if new == _EAST_ASIAN else b"("
    return back + b"\x1b" + introducer + bytes([new])


def encode(text: str) -> bytes:
    # MARC-8 has a double accent in two halves, one on each letter.
    text = re.sub("\u0361(.)", "\ufe20\\1\ufe21", re.sub("\u0360(.)", "\ufe22\\1\ufe23", text))
    data, current = bytearray(), _ASCII
    for char in accents.from_unicode(text, _codes()):
        final, key = _codes()[char]
        if final == _ANSEL:
            data.append(key)
            continue
        if final != current:
            data += _switch(current, final)
            current = final
        data += (key & 0x7F7F7F).to_bytes(3 if final == _EAST_ASIAN else 1)
    return bytes(data) + (_switch(current, _ASCII) if current != _ASCII else b"")
