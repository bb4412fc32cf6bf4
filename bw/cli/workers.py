"""Converting a large ISO 2709 file on several cores. The output is the same as on one."""

import io
import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from bw.config.site import Overlay
from bw.formats import converting
from bw.formats.incoming import Incoming, Source
from bw.formats.kinds import kind_of
from bw.formats.marc import iso2709
from bw.formats.marc.reading import FILE_START, MarcReader
from bw.formats.marc.unimarc_frame import Stamp
from bw.formats.tables import Crosswalks
from bw.formats.writer import Writer
from bw.formats.writing import Target, open_writer
from bw.workspace.configuration import read_configuration

WORTH_IT_FROM = 2**21  # bytes
_SLICE, _MOST_WORKERS = 200, 4  # records at a time; processes


class Job(NamedTuple):
    """What a worker needs to set itself up."""

    site_files: tuple[tuple[str, bytes], ...]
    target: Target
    stamp: Stamp


class _File(NamedTuple):
    start: bytes
    name: str
    format: str
    encoding: str


@lru_cache(maxsize=1)
def _equipment(job: Job, file: _File) -> tuple[Crosswalks, MarcReader, Writer, list[bytes]]:
    crosswalks = read_configuration(Overlay(dict(job.site_files))).crosswalks
    source = Source(io.BytesIO(file.start), file.name, file.format, file.encoding)
    written: list[bytes] = []
    writer = open_writer(job.target, written.append, crosswalks, "", job.stamp.changed)
    return crosswalks, MarcReader(source, crosswalks), writer.unframed(), written


def _convert(job: Job, file: _File, pieces: list[bytes]) -> list[tuple[Incoming, bytes | None]]:
    crosswalks, reader, writer, written = _equipment(job, file)
    results = []
    for incoming in reader.records(pieces, iso2709.parse):
        converting.convert(incoming, writer, crosswalks, job.stamp)
        incoming.marc, incoming.data = None, b""
        results.append((incoming, written.pop() if written else None))
    return results


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_WORKERS)


def can_share(source: Source, writer: Writer, crosswalks: Crosswalks) -> bool:
    if _cores() == 1 or not writer.takes_pieces or source.file.seek(0, 2) < WORTH_IT_FROM:
        return False
    formats = ("", *(flavour.traits.view for flavour in crosswalks.flavours))
    return source.format in formats and kind_of(source, crosswalks) == "iso2709"


def _slices(source: Source) -> Iterator[list[bytes]]:
    source.file.seek(0)
    pieces = iso2709.split(source.file)
    while found := list(islice(pieces, _SLICE)):
        yield found


def convert_shared(source: Source, job: Job, writer: Writer) -> Iterator[Incoming]:
    """Write the records in their order, and yield the account of each."""
    file = _File(source.head(FILE_START), source.name, source.format, source.encoding)
    waiting: deque[Future[list[tuple[Incoming, bytes | None]]]] = deque()
    slices = _slices(source)
    with ProcessPoolExecutor(_cores()) as pool:
        while True:
            for pieces in islice(slices, 2 * _cores() - len(waiting)):
                waiting.append(pool.submit(_convert, job, file, pieces))
            if not waiting:
                return
            for incoming, data in waiting.popleft().result():
                if data is not None:
                    writer.add_piece(data)
                yield incoming
