"""Worker processes, and the pieces of a large ISO 2709 or XML file that are cut out for them."""

import gc
import io
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

from bw.errors import Refusal
from bw.formats.format_names import SYNONYMS
from bw.formats.input.file_kinds import kind_of
from bw.formats.input.incoming import Incoming, Source
from bw.formats.mapping_tables import Crosswalks
from bw.formats.marc.containers import iso2709
from bw.formats.marc.reading import FILE_START, MarcReader
from bw.formats.markup import documents

WORTH_IT_FROM = 2**21  # bytes
_MOST_WORKERS = 4
_SLICE_TEXT = 2**19  # characters of XML at a time
T = TypeVar("T")

PieceReader = Callable[[Any], Iterator[Incoming]]


class File(NamedTuple):
    """What a worker must know of a file to read its records."""

    start: bytes
    name: str
    format: str
    encoding: str

    @classmethod
    def of(cls, source: Source) -> "File":
        return cls(source.head(FILE_START), source.name, source.format, source.encoding)

    def reader(self, crosswalks: Crosswalks) -> MarcReader:
        return MarcReader(Source(io.BytesIO(self.start), *self[1:]), crosswalks)

    def piece_reader(self, crosswalks: Crosswalks) -> PieceReader:
        reader = self.reader(crosswalks)
        return lambda piece: reader.records([piece], iso2709.parse)


class XmlFile(NamedTuple):
    """Likewise, of a file that a table reads."""

    opening: documents.Opening
    field: str

    def piece_reader(self, crosswalks: Crosswalks) -> PieceReader:
        return documents.table_reader(*self, crosswalks.sgml[self.field])


def cores() -> int:
    usable = getattr(os, "sched_getaffinity", lambda _: range(os.cpu_count() or 1))(0)
    return min(len(usable), _MOST_WORKERS)


def is_worth_it(source: Source) -> bool:
    return cores() > 1 and source.file.seek(0, 2) >= WORTH_IT_FROM


def can_cut(source: Source, crosswalks: Crosswalks) -> bool:
    if not is_worth_it(source):
        return False
    formats = ("", *(flavour.traits.view for flavour in crosswalks.flavours))
    return source.format in formats and kind_of(source, crosswalks) == "iso2709"


def pieces(source: Source) -> Iterator[bytes]:
    source.file.seek(0)
    return iso2709.split(source.file)


def _xml_field(source: Source, crosswalks: Crosswalks) -> str:
    """The field whose table cuts this file into records, if there is one."""
    kind = kind_of(source, crosswalks)
    for field, table in crosswalks.sgml.items():
        if table.split and crosswalks.fields[field].view == kind:
            return field if SYNONYMS.get(source.format, source.format) in ("", kind) else ""
    return ""


def can_share(source: Source, crosswalks: Crosswalks) -> bool:
    return can_cut(source, crosswalks) or bool(
        is_worth_it(source) and _xml_field(source, crosswalks)
    )


def cut(source: Source, crosswalks: Crosswalks) -> Iterator[tuple[File | XmlFile, Any]]:
    """The records of a file that workers can share, unread."""
    if field := _xml_field(source, crosswalks):
        document = documents.Document(source, crosswalks.sgml[field].split)
        file = cache(lambda: XmlFile(document.opening, field))
        return ((file(), excerpt) for excerpt in document.excerpts(or_whole=True))
    return zip(repeat(File.of(source)), pieces(source))


def slices(items: Iterable[T], most: int, piece_of: Callable[[T], object]) -> Iterator[list[T]]:
    """Of `most` items, or fewer if they are long. What came before a fault is still yielded."""
    some: list[T] = []
    size = 0
    try:
        for item in items:
            some.append(item)
            size += len(getattr(piece_of(item), "text", ""))
            if size > _SLICE_TEXT or len(some) == most:
                yield some
                some, size = [], 0
    except Refusal:
        yield from filter(None, [some])
        raise
    yield from filter(None, [some])


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _set_up(threshold: int) -> None:
    getattr(os, "nice", int)(5)  # the daemon, and whoever holds the store's lock, go first
    gc.set_threshold(threshold)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too
    threading.Thread(target=_follow_parent, daemon=True).start()


def start(*, afresh: bool = False) -> ProcessPoolExecutor:
    """A process that has threads, or a store open, must start its workers `afresh`."""
    context = multiprocessing.get_context("spawn" if afresh else None)
    return ProcessPoolExecutor(cores(), context, _set_up, (gc.get_threshold()[0],))
