"""Character sets by name."""

import codecs
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from bw.errors import Refusal
from bw.formats.charsets import iso5426, marc8
from bw.model import decoding
from bw.model.text import skeleton

UTF8, MARC8, ISO5426, WESTERN = "UTF-8", "MARC-8", "ISO-5426", "Windows-1252"
ENCODERS: dict[str, Callable[[str], bytes]] = {
    UTF8: str.encode,
    MARC8: marc8.encode,
    ISO5426: iso5426.encode,
}
_DECODERS: dict[str, Callable[[bytes], str]] = {MARC8: marc8.decode, ISO5426: iso5426.decode}
_OURS = {skeleton(name): name for name in ENCODERS} | {"ansel": MARC8, "ansi": WESTERN}


def known(label: str) -> str:
    """Return the name of a character set as reports spell it, or ""."""
    if ours := _OURS.get(skeleton(label)):
        return ours
    name = decoding.codec(label)
    if name in decoding.WESTERN:
        return WESTERN
    if not name or not codecs.lookup(name)._is_text_encoding:
        return ""
    name = name.removesuffix("-sig").upper().replace("ISO8859", "ISO-8859")
    return name.replace("CP125", "Windows-125")


def parse_input(label: str) -> str:
    if not (name := known(label)):
        raise Refusal("encoding-unknown", value=label)
    return name


def parse_exact(label: str) -> str:
    """For writing, where ASCII and Latin-1 must not be taken for Windows-1252."""
    if (name := parse_input(label)) == WESTERN and skeleton(label) not in _OURS:
        with suppress(LookupError):
            return {"ascii": "ASCII", "iso8859-1": "ISO-8859-1"}[codecs.lookup(label).name]
    return name


def parse_output(label: str) -> str:
    if (name := known(label)) not in ENCODERS:
        raise Refusal("encoding-not-written", value=label, names=", ".join(ENCODERS))
    return name


def decoder(name: str) -> Callable[[bytes], str]:
    """The function raises UnicodeError for bytes that the set does not have."""
    return _DECODERS.get(name) or partial(bytes.decode, encoding=name)
