"""Converting a large ISO 2709 or XML file on several cores. The output is the same as on one."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from functools import lru_cache
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

from bw.config.site import Overlay
from bw.errors import Refusal
from bw.formats import converting
from bw.formats.input.incoming import Incoming, Source
from bw.formats.mapping_tables import Crosswalks, shipped_crosswalks
from bw.formats.marc.core.unimarc_frame import Stamp
from bw.formats.output.writer import Writer
from bw.formats.output.writing import Target, open_writer
from bw.workspace.bulk import worker_pool
from bw.workspace.site.configuration import read_for_services

_SLICE = 200  # records at a time


class Job(NamedTuple):
    """What a worker needs to set itself up."""

    site_files: tuple[tuple[str, bytes], ...]
    target: Target
    stamp: Stamp


_File = worker_pool.File | worker_pool.XmlFile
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
    return writer.takes_pieces and worker_pool.can_share(source, crosswalks)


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
            pieces = worker_pool.cut(source, crosswalks or shipped_crosswalks())
            for some in worker_pool.slices(pieces, _SLICE, itemgetter(1)):
                waiting.append(workers.submit(_convert, job, some[0][0], [x for _, x in some]))
                yield from finished(2 * worker_pool.cores())
        except Refusal:
            yield from finished(0)
            raise
        yield from finished(0)
