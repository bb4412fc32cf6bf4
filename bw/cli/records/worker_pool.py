"""Worker processes, and the pieces of a large ISO 2709 file that are cut out for them."""

import gc
import io
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from bw.formats.input.file_kinds import kind_of
from bw.formats.input.incoming import Source
from bw.formats.mapping_tables import Crosswalks
from bw.formats.marc.containers import iso2709
from bw.formats.marc.reading import FILE_START, MarcReader

WORTH_IT_FROM = 2**21  # bytes
_MOST_WORKERS = 4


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


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _set_up(threshold: int) -> None:
    gc.set_threshold(threshold)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too
    threading.Thread(target=_follow_parent, daemon=True).start()


def start(*, afresh: bool = False) -> ProcessPoolExecutor:
    """A process that has threads, or a store open, must start its workers `afresh`."""
    context = multiprocessing.get_context("spawn" if afresh else None)
    return ProcessPoolExecutor(cores(), context, _set_up, (gc.get_threshold()[0],))
