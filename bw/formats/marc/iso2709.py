"""ISO 2709 in and out.

pymarc is used on raw bytes only. Left to itself it reads UNIMARC as MARC-8, rewrites its
leader, follows a wrong directory, and writes an over-long field or record without complaint.
"""

import re
import unicodedata
from collections.abc import Callable
from typing import Any, cast

import pymarc
from pymarc.marc8_mapping import CODESETS

from bw.errors import Refusal
from bw.formats.marc.record import MarcField, MarcRecord

UTF8 = "UTF-8"
_END_OF_FIELD, _END_OF_RECORD = b"\x1e", b"\x1d"
_MAX_FIELD, _MAX_RECORD = 9_999, 99_999
_LEADER = re.compile(rb"[0-9]{5}[ -~]{7}[0-9]{5}[ -~]{7}")
_DIRECTORY_ENTRY = re.compile(rb"(\w{3})([0-9]{4})([0-9]{5})")
_DATA_FIELD = re.compile(rb"\x1e[ -~]{0,2}(?:\x1f(?:[ -~][^\x1f]*)?)*\x1e")
_CONTROLS = re.compile("[\x00-\x1f]+")
_ANSEL = CODESETS[0x45]


def _trimmed(data: bytes) -> bytes:
    return data.removeprefix(b"\xef\xbb\xbf").strip(b"\r\n\t \x00\x1a")


def looks_like_marc(data: bytes) -> bool:
    return bool(_LEADER.match(_trimmed(data))) and _END_OF_FIELD in data


def _check_frame(data: bytes) -> None:
    if not looks_like_marc(data):
        raise Refusal("marc-not-iso2709")
    if (count := data.count(_END_OF_RECORD)) > 1:
        raise Refusal("several-records", count=count)
    if int(data[:5]) != len(data) or not data.endswith(_END_OF_RECORD):
        raise Refusal("marc-length", stated=int(data[:5]), actual=len(data))
    base = int(data[12:17])
    entries = _DIRECTORY_ENTRY.findall(data[24:base])
    if not entries or len(entries) * 12 != base - 25:
        raise Refusal("marc-damaged", tag="LDR")
    for tag, length, offset in entries:
        start = base + int(offset)
        content = data[start - 1 : start + int(length)]
        framed = content[:1] == content[-1:] == _END_OF_FIELD and content.count(_END_OF_FIELD) == 2
        if not framed or (tag >= b"010" and not _DATA_FIELD.fullmatch(content)):
            raise Refusal("marc-damaged", tag=tag.decode())


def _marc8(data: bytes) -> str:
    """pymarc turns unknown bytes into spaces and drops stray accents, so look for both."""
    if b"\x1b" not in data:
        unknown = any(byte > 0x7F and byte not in _ANSEL for byte in data)
        if unknown or re.search(rb"[\xe0-\xfe](?:$|[ ,.;:])", data):
            raise UnicodeError
    return str(pymarc.marc8_to_unicode(data, hide_utf8_warnings=True))


def _utf8(data: bytes) -> str:
    return unicodedata.normalize("NFC", data.decode())


def _utf8_twice(data: bytes) -> str:
    return _utf8(data.decode().encode("latin-1"))


_DECODERS = {UTF8: _utf8, "UTF-8, encoded twice": _utf8_twice, "MARC-8": _marc8}


def _decodes(decode: Callable[[bytes], str], data: bytes) -> bool:
    try:
        decode(data)
    except UnicodeError:
        return False
    return True


def charset(data: bytes, *, marc8: bool) -> str:
    """The bytes decide, since leaders often lie. `marc8` says whether the format knows MARC-8."""
    valid = _decodes(_utf8, data)
    if marc8 and _trimmed(data)[9:10] != b"a" and (not valid or b"\x1b" in data):
        return "MARC-8"
    twice = valid and not data.isascii() and _decodes(_utf8_twice, data)
    return "UTF-8, encoded twice" if twice else UTF8


def _decoded(raw: Any, decode: Callable[[bytes], str]) -> MarcField:
    try:
        if raw.control_field:
            return MarcField(raw.tag, data=decode(raw.data))
        subfields = [pymarc.Subfield(code, decode(value)) for code, value in raw.subfields]
    except UnicodeError:
        raise Refusal("marc-charset", tag=raw.tag) from None
    return MarcField(raw.tag, raw.indicator1 + raw.indicator2, subfields)


def _raw(data: bytes) -> pymarc.Record:
    data = _trimmed(data)
    _check_frame(data)
    try:
        return pymarc.Record(cast(Any, data), to_unicode=False)
    except (pymarc.PymarcException, ValueError, IndexError):
        raise Refusal("marc-damaged", tag="LDR") from None


def tags(data: bytes) -> set[str]:
    return {field.tag for field in _raw(data).fields}


def read(data: bytes, *, marc8: bool = False) -> MarcRecord:
    raw, decode = _raw(data), _DECODERS[charset(data, marc8=marc8)]
    return MarcRecord(str(raw.leader), [_decoded(field, decode) for field in raw.fields])


def _encoded(field: MarcField) -> pymarc.RawField:
    def raw(text: str) -> Any:
        return _CONTROLS.sub(" ", text).encode()

    if field.is_control:
        return pymarc.RawField(field.tag, data=raw(field.data))
    subfields = [pymarc.Subfield(code, raw(value)) for code, value in field.subfields]
    return pymarc.RawField(field.tag, pymarc.Indicators(*field.indicators), subfields)


def write(record: MarcRecord) -> bytes:
    """Write in UTF-8, with the leader as given."""
    raw = pymarc.Record(to_unicode=False)
    raw.leader = pymarc.Leader(record.leader)
    for field in map(_encoded, record.fields):
        if (size := len(field.as_marc())) > _MAX_FIELD:
            raise Refusal("marc-field-too-long", tag=field.tag, size=size)
        raw.fields.append(field)
    data = raw.as_marc()
    if len(data) > _MAX_RECORD:
        raise Refusal("marc-record-too-long", size=len(data))
    return data
