"""Converting a large spreadsheet, ISO 2709 or XML file on several cores, with the same output."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from functools import lru_cache
from itertools import chain, repeat
from operator import itemgetter
from typing import Any, NamedTuple

from bw.config.site import Overlay
from bw.errors import Refusal
from bw.formats import converting
from bw.formats.input.file_kinds import kind_of
from bw.formats.input.incoming import Incoming, Source
from bw.formats.input.reading import read_plain
from bw.formats.mapping_tables import Crosswalks, shipped_crosswalks
from bw.formats.marc.core.unimarc_frame import Stamp
from bw.formats.output.writer import Writer
from bw.formats.output.writing import Target, open_writer
from bw.workspace.bulk import worker_pool
from bw.workspace.site.configuration import read_for_services

_SHEETS = ("csv", "xlsx", "xls", "ods")
_SLICE = 200  # records at a time


class Job(NamedTuple):
    """What a worker needs to set itself up."""

    site_files: tuple[tuple[str, bytes], ...]
    target: Target
    stamp: Stamp


class _Sheet(NamedTuple):
    """Its rows are read at once, which is quick, and only converted by the workers."""

    def piece_reader(self, crosswalks: Crosswalks) -> worker_pool.PieceReader:
        return lambda incoming: iter([incoming])


_File = worker_pool.File | worker_pool.XmlFile | _Sheet
_Converted = list[tuple[Incoming, bytes | None]]


@lru_cache(maxsize=1)
def _equipment(
    job: Job, file: _File
) -> tuple[Crosswalks, worker_pool.PieceReader, Writer, list[bytes]]:
    crosswalks = read_for_services(Overlay(dict(job.site_files))).crosswalks
    written: list[bytes] = []
    writer = open_writer(job.target, written.append, crosswalks, "", job.stamp.changed).unframed()
    return crosswalks, file.piece_reader(crosswalks), writer, written


def _convert(job: Job, file: _File, pieces: list[Any]) -> _Converted:
    crosswalks, read, writer, written = _equipment(job, file)
    results = []
    for incoming in chain.from_iterable(map(read, pieces)):
        converting.convert(incoming, writer, crosswalks, job.stamp)
        incoming.marc, incoming.data = None, b""
        results.append((incoming, written.pop() if written else None))
    return results


def can_share(source: Source, writer: Writer, crosswalks: Crosswalks) -> bool:
    if not (writer.takes_pieces and worker_pool.is_worth_it(source)):
        return False
    return worker_pool.can_share(source, crosswalks) or kind_of(source, crosswalks) in _SHEETS


def _pieces(source: Source, crosswalks: Crosswalks) -> Iterator[tuple[_File, Any]]:
    if worker_pool.can_share(source, crosswalks):
        return worker_pool.cut(source, crosswalks)
    return zip(repeat(_Sheet()), read_plain(source, crosswalks))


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
            pieces = _pieces(source, crosswalks or shipped_crosswalks())
            for some in worker_pool.slices(pieces, _SLICE, itemgetter(1)):
                waiting.append(workers.submit(_convert, job, some[0][0], [x for _, x in some]))
                yield from finished(2 * worker_pool.cores())
        except Refusal:
            yield from finished(0)
            raise
        yield from finished(0)
