"""ISO 2709 in and out.

Records are cut at their terminators, since lengths and directories are often wrong. pymarc stops
at such a record, and writes an over-long field or record without complaint.
"""

import re
from collections.abc import Callable, Container, Iterator
from itertools import accumulate, chain
from typing import IO

from bw.errors import Phrase, Refusal
from bw.formats.charsets.names import MARC8
from bw.formats.marc.containers import raw
from bw.formats.marc.containers.charset_choice import CharsetChooser
from bw.formats.marc.containers.raw import END_OF_FIELD, RawRecord
from bw.formats.marc.record import MarcField, MarcRecord

END_OF_RECORD = b"\x1d"
_MAX_FIELD, _MAX_RECORD = 9_999, 99_999
_CHUNK, _LONGEST_READ = 2**18, 2**24
_PADDING = b"\r\n\t \x00\x1a\xef\xbb\xbf"
_START = re.compile(rb"[0-9 ]{5}[^\x1d\x1e]{19}(?:\w{3}[0-9]{9})++\x1e")
_FIRST_ENTRIES = re.compile(rb"[0-9 ]{5}[^\x1d\x1e\n]{19}\w{3}[0-9]{9}(?:\x1e|\w{3}[0-9]{9})")
_ENTRY = re.compile(r"(\w{3})([0-9]{4})([0-9]{5})")
_CONTROLS = re.compile("[\x00-\x1f]+")


def looks_like_marc(data: bytes) -> bool:
    """The first record may be a damaged one."""
    starts = (part.lstrip(_PADDING.replace(b" ", b"")) for part in data.split(END_OF_RECORD, 20))
    return any(_FIRST_ENTRIES.match(start) for start in starts)


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while chunk := file.read(_CHUNK):
        *whole, rest = (rest + chunk).split(END_OF_RECORD)
        yield from (piece + END_OF_RECORD for piece in whole)
        if len(rest) > _LONGEST_READ:
            raise Refusal("record-too-large", limit=_LONGEST_READ >> 20)
    yield rest


def _starts(data: bytes) -> list[int]:
    """Find the leaders: at the start, or where a base address says that a directory ends."""
    first = len(data) - len(data.lstrip(_PADDING.replace(b" ", b"")))
    starts = dict.fromkeys([first] if _START.match(data, first) else [])
    for field in re.finditer(rb"[^\x1e]*+\x1e|[^\x1e]++", data):
        end = field.end()
        for start in range(end - 37, field.start() - 1, -12):
            if not data[start + 27 : start + 36].isdigit():
                break
            if data[start + 12 : start + 17] == b"%05d" % (end - start) and _START.match(
                data, start
            ):
                starts[start] = None
                break
    return sorted(starts)


def split(file: IO[bytes]) -> Iterator[bytes]:
    """Yield each record with what stands before it. One without its terminator ends at the next."""
    for piece in _pieces(file):
        if piece[:5] == b"%05d" % len(piece):
            yield piece
        elif piece.strip(_PADDING + END_OF_RECORD):
            starts = _starts(piece)[1:]
            for start, end in zip([0, *starts], [*starts, None], strict=True):
                yield piece[start:end]


def _by_directory(body: bytes, entries: list[tuple[str, str, str]]) -> list[bytes] | None:
    framed = END_OF_FIELD + body
    contents = [framed[int(at) : int(at) + int(size) + 1] for _, size, at in entries]
    sound = all(c[:1] == c[-1:] == END_OF_FIELD and c.count(END_OF_FIELD) == 2 for c in contents)
    complete = sum(len(item) - 1 for item in contents) == len(body)
    return [item[1:-1] for item in contents] if sound and complete else None


def _directory(tags: list[str], sizes: list[int]) -> str:
    layout = chain.from_iterable(zip(tags, sizes, accumulate(sizes, initial=0), strict=False))
    return "%s%04d%05d" * len(tags) % tuple(layout)


def parse(data: bytes) -> RawRecord:
    start = _START.match(data) or next((_START.match(data, at) for at in _starts(data)), None)
    if start is None:
        raise Refusal("marc-damaged", tag="LDR")
    warnings = []
    if before := data[: start.start()].removeprefix(b"\xef\xbb\xbf"):
        junk = before.strip(_PADDING).decode("latin-1")
        warnings.append(Phrase("marc-junk", text=junk[:60]) if junk else Phrase("marc-newlines"))
    data, head = data[start.start() :], start[0].decode("latin-1")
    entries = _ENTRY.findall(head, 24)
    data = data.rstrip(_PADDING)
    ended = data.endswith(END_OF_RECORD)
    body = data[len(head) : -1] if ended else data[len(head) :]
    contents = body.removesuffix(END_OF_FIELD).split(END_OF_FIELD)
    if len(contents) != len(entries) or not (ended or body.endswith(END_OF_FIELD)):
        key = "marc-length" if len(contents) <= len(entries) else "marc-directory"
        raise Refusal(
            key, stated=head[:5].lstrip("0 "), actual=len(data), id=_id(entries, contents)
        )
    sizes = [len(item) + 1 for item in contents]
    sound = ended and head[:5] == f"{len(data):05}" and head[12:17] == f"{len(head):05}"
    tags = [entry[0] for entry in entries]
    if _directory(tags, sizes) != head[24:-1]:
        reordered = _by_directory(body, entries)
        sound = sound and reordered is not None
        contents = reordered or _by_order(entries, contents)
    if not sound:
        warnings.append(Phrase("marc-lengths-wrong"))
    leader = raw.clean_leader(head[:24])
    return RawRecord(leader, tags, END_OF_FIELD.join(contents), warnings, data if sound else b"")


def _id(entries: list[tuple[str, str, str]], contents: list[bytes]) -> str:
    whole = entries[0][0] == "001" and len(contents) > 1
    return contents[0][:60].decode("latin-1").strip() if whole else ""


def _by_order(entries: list[tuple[str, str, str]], contents: list[bytes]) -> list[bytes]:
    """Wrong offsets still tell the order of the fields, unless they overflowed or are garbled."""
    overflowed = sum(map(len, contents)) + len(contents) > _MAX_RECORD
    by_offset = sorted(range(len(entries)), key=lambda index: entries[index][2])
    place = {index: rank for rank, index in enumerate(by_offset)}
    orders = (contents, [contents[place[index]] for index in range(len(entries))])

    def misfit(order: list[bytes]) -> int:
        return sum(abs(int(e[1]) - len(c) - 1) for e, c in zip(entries, order, strict=True))

    return contents if overflowed else min(orders, key=misfit)


def read(data: bytes, *, marc8: bool = False) -> MarcRecord:
    """Read one record. `marc8` says that it claims to be in MARC-8."""
    return CharsetChooser().decode(parse(data), lambda _: MARC8 if marc8 else "").record


def _content(field: MarcField, encode: Callable[[str], bytes]) -> bytes:
    if field.tag < "010" and field.is_control:
        return encode(_CONTROLS.sub(" ", field.data))
    pairs = list(map("".join, field.subfields))
    if encode is str.encode and "".join(pairs).isprintable():
        return "\x1f".join([field.indicators, *pairs]).encode()
    parts = (code.encode("ascii") + encode(_CONTROLS.sub(" ", x)) for code, x in field.subfields)
    return raw.DELIMITER.join([field.indicators.encode("ascii"), *parts])


def write(record: MarcRecord, encode: Callable[[str], bytes] = str.encode) -> bytes:
    """Write with the leader as given."""
    contents = [_content(field, encode) + END_OF_FIELD for field in record.fields]
    sizes = list(map(len, contents))
    for field, size in (
        zip(record.fields, sizes, strict=True) if max(sizes, default=0) > _MAX_FIELD else ()
    ):
        if size > _MAX_FIELD:
            raise Refusal("marc-field-too-long", tag=field.tag, size=size)
    directory = _directory([field.tag.zfill(3) for field in record.fields], sizes) + "\x1e"
    base, leader = 24 + len(directory), record.leader
    head = f"{base + sum(sizes) + 1:05}{leader[5:12]}{base:05}{leader[17:]}{directory}"
    data = b"".join([head.encode(), *contents, END_OF_RECORD])
    if len(data) > _MAX_RECORD:
        raise Refusal("marc-record-too-long", size=len(data))
    return data


def tags_of(data: bytes) -> list[str]:
    directory = data.partition(END_OF_FIELD)[0].decode("latin-1")
    return [directory[at : at + 3] for at in range(24, len(directory), 12)]


def fields_with(tags: Container[str], data: bytes, charset: str) -> list[MarcField]:
    """Decode only these fields of a record."""
    whole = parse(data)
    pairs = zip(whole.tags, whole.body.split(END_OF_FIELD), strict=True)
    found = [pair for pair in pairs if pair[0] in tags]
    return raw.decode(RawRecord.of("", found), charset)[0].fields if found else []
