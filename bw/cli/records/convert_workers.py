"""Converting a large ISO 2709 or XML file on several cores. The output is the same as on one."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple

from bw.cli.records import worker_pool
from bw.config.site import Overlay
from bw.errors import Refusal
from bw.formats import converting
from bw.formats.format_names import SYNONYMS
from bw.formats.input.file_kinds import kind_of
from bw.formats.input.incoming import Incoming, Source
from bw.formats.mapping_tables import Crosswalks, shipped_crosswalks
from bw.formats.marc.containers import iso2709
from bw.formats.marc.core.unimarc_frame import Stamp
from bw.formats.markup import documents
from bw.formats.output.writer import Writer
from bw.formats.output.writing import Target, open_writer
from bw.workspace.site.configuration import read_for_services

_SLICE, _SLICE_TEXT = 200, 2**19  # records and characters at a time


class Job(NamedTuple):
    """What a worker needs to set itself up."""

    site_files: tuple[tuple[str, bytes], ...]
    target: Target
    stamp: Stamp


class _XmlFile(NamedTuple):
    """What a worker must know of a file that a table reads."""

    opening: documents.Opening
    field: str


_File = worker_pool.File | _XmlFile
_Converted = list[tuple[Incoming, bytes | None]]


@lru_cache(maxsize=1)
def _equipment(
    job: Job, file: _File
) -> tuple[Crosswalks, Callable[[list[Any]], Iterable[Incoming]], Writer, list[bytes]]:
    crosswalks = read_for_services(Overlay(dict(job.site_files))).crosswalks
    written: list[bytes] = []
    writer = open_writer(job.target, written.append, crosswalks, "", job.stamp.changed).unframed()
    if isinstance(file, _XmlFile):
        read = documents.table_reader(*file, crosswalks.sgml[file.field])
        return crosswalks, lambda pieces: chain.from_iterable(map(read, pieces)), writer, written
    reader = file.reader(crosswalks)
    return crosswalks, lambda pieces: reader.records(pieces, iso2709.parse), writer, written


def _convert(job: Job, file: _File, pieces: list[Any]) -> _Converted:
    crosswalks, read, writer, written = _equipment(job, file)
    results = []
    for incoming in read(pieces):
        converting.convert(incoming, writer, crosswalks, job.stamp)
        incoming.marc, incoming.data = None, b""
        results.append((incoming, written.pop() if written else None))
    return results


def _xml_field(source: Source, crosswalks: Crosswalks) -> str:
    """The field whose table cuts this file into records, if there is one."""
    kind = kind_of(source, crosswalks)
    for field, table in crosswalks.sgml.items():
        if table.split and crosswalks.fields[field].view == kind:
            return field if SYNONYMS.get(source.format, source.format) in ("", kind) else ""
    return ""


def can_share(source: Source, writer: Writer, crosswalks: Crosswalks) -> bool:
    if not (writer.takes_pieces and worker_pool.is_worth_it(source)):
        return False
    return bool(worker_pool.can_cut(source, crosswalks) or _xml_field(source, crosswalks))


def _slices(source: Source, crosswalks: Crosswalks) -> Iterator[tuple[_File, list[Any]]]:
    if not (field := _xml_field(source, crosswalks)):
        file, pieces = worker_pool.File.of(source), worker_pool.pieces(source)
        yield from ((file, x) for x in iter(lambda: list(islice(pieces, _SLICE)), []))
        return
    document, some, size = documents.Document(source, crosswalks.sgml[field].split), [], 0
    try:
        for excerpt in document.excerpts(or_whole=True):
            some.append(excerpt)
            if (size := size + len(excerpt.text)) > _SLICE_TEXT or len(some) == _SLICE:
                yield _XmlFile(document.opening, field), some
                some, size = [], 0
    except Refusal:  # what came before the fault is still converted
        yield _XmlFile(document.opening, field), some
        raise
    yield _XmlFile(document.opening, field), some


def convert_shared(
    source: Source, job: Job, writer: Writer, crosswalks: Crosswalks | None = None
) -> Iterator[Incoming]:
    """Write the records in their order, and yield the account of each."""
    waiting: deque[Future[_Converted]] = deque()

    def finished(ahead: int) -> Iterator[Incoming]:
        while len(waiting) > ahead:
            for incoming, data in waiting.popleft().result():
                if data is not None:
                    writer.add_piece(data)
                yield incoming

    with worker_pool.start() as workers:
        try:
            for file, some in _slices(source, crosswalks or shipped_crosswalks()):
                waiting.append(workers.submit(_convert, job, file, some))
                yield from finished(2 * worker_pool.cores())
        except Refusal:
            yield from finished(0)
            raise
        yield from finished(0)
