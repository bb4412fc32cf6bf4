"""Importing on several cores. Workers run the ordinary import of a record, as if it were new.

The store then takes what they drafted, or the record is imported again in the ordinary way.
"""

import asyncio
import pickle
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, cast

from bw.config.site import Overlay
from bw.errors import Phrase
from bw.formats.input.incoming import Incoming
from bw.formats.mapping_tables import Crosswalks
from bw.formats.marc.containers import iso2709
from bw.formats.marc.reading import MarcReader
from bw.model import clock
from bw.model.agent import Directory
from bw.store.records import Cause
from bw.store.sqlite.drafted_statements import Drafting, Plan, Undraftable
from bw.workspace.bulk.worker_pool import File, XmlFile
from bw.workspace.exchange.importing import Importer, Outcome
from bw.workspace.records.draft import Context
from bw.workspace.session import Session
from bw.workspace.site.configuration import Configuration, read_configuration

CAUSE = Cause("import")


@dataclass(slots=True)
class Unread(Incoming):
    """A record that is only cut from its file."""

    piece: object = b""
    origin: File | XmlFile | None = None


def _placed(item: Unread, records: Iterable[Incoming]) -> list[Incoming]:
    for incoming in (found := list(records)):
        incoming.file, incoming.position = item.file, item.position
    return found


class Readers:
    def __init__(self, crosswalks: Crosswalks) -> None:
        self._of = lru_cache(maxsize=2)(lambda file: file.piece_reader(crosswalks))

    def read(self, item: Incoming) -> list[Incoming]:
        """A piece of XML may, oddly, hold several records."""
        if not (isinstance(item, Unread) and item.origin):
            return [item]
        return _placed(item, self._of(item.origin)(item.piece))


def read(item: Incoming, reader_for: Callable[[File], MarcReader]) -> Incoming:
    """As released. `Readers` also reads XML."""
    if not (isinstance(item, Unread) and isinstance(item.origin, File)):
        return item
    found = reader_for(item.origin).records([cast(bytes, item.piece)], iso2709.parse)
    return _placed(item, found)[0]


class Job(NamedTuple):
    site_files: tuple[tuple[str, bytes], ...]
    agents: bytes  # the directory, pickled once for many slices
    actor: str
    status: str
    batch: str
    cause: Cause = CAUSE


class Drafted(NamedTuple):
    plan: Plan
    outcome: Outcome
    notes: list[Phrase]
    keys: frozenset[int] = frozenset()  # under which the store must look for its duplicates


@lru_cache(maxsize=1)
def _equipment(job: Job) -> tuple[Configuration, Directory, Readers]:
    config = read_configuration(Overlay(dict(job.site_files)))
    return config, pickle.loads(job.agents), Readers(config.crosswalks)


async def _draft(
    importer: Importer, context: Context, cause: Cause, incoming: Incoming
) -> Drafted | None:
    with suppress(Undraftable):
        session = Session(tx := Drafting(), context, cause)
        session.unchecked = keys = set[int]()
        if outcome := await importer.attempt(session, incoming):
            await session.finish(held_for=importer.batch)
            incoming.marc, incoming.unimarc, incoming.data, incoming.values = None, None, b"", []
            notes = [x for y in session.drafts.values() for x in y.notes]
            return Drafted(tx.plan, outcome, notes, frozenset(keys))
    return None


def draft(job: Job, items: list[Incoming]) -> list[Drafted | None]:
    async def each() -> None:
        for first, *others in map(readers.read, items):
            drafted.append(None if others else await _draft(importer, context, job.cause, first))

    config, directory, readers = _equipment(job)
    context = Context(config, directory, directory[job.actor], clock.now())
    importer = Importer(context, job.status, batch=job.batch)
    drafted: list[Drafted | None] = []
    asyncio.run(each())
    return drafted
