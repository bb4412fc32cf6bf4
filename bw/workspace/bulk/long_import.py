"""A long import for the daemon. It runs in a process of its own, and goes on after a crash."""

import asyncio
import gc
import gzip
import os
import pickle
import signal
import sqlite3
import sys
import threading
from collections.abc import AsyncIterator, Iterator
from contextlib import aclosing, suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from bw.config.site import Overlay, Site
from bw.errors import Phrase, Refusal, SiteError
from bw.formats.format_names import PUBLICATIONS
from bw.formats.input.file_kinds import kind_of
from bw.formats.input.incoming import Incoming, Source
from bw.formats.mapping_tables import Crosswalks
from bw.formats.report import Details, Report
from bw.model import clock
from bw.model.record import Value
from bw.store.records import Cause
from bw.store.scheduled import progress
from bw.store.scheduled.progress import Work
from bw.store.sqlite.database import Reader, Transaction, open_store
from bw.workspace.exchange.importing import Importer, Outcome, read_all, within_limit
from bw.workspace.records.draft import Context
from bw.workspace.workspace import Workspace

if TYPE_CHECKING:
    from bw.workspace.bulk.bulk_import import Post

MOST_RECORDS, MOST_BYTES = 100, 2**19  # of an import that is done in one transaction
_START = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__}; {__name__}.serve()"


def _bulk(source: Source, crosswalks: Crosswalks) -> int:
    """A publication is one record, whatever its size."""
    size = source.file.seek(0, 2)
    source.file.seek(0)
    with suppress(Refusal):
        return 0 if size > MOST_BYTES // 8 and kind_of(source, crosswalks) in PUBLICATIONS else size
    return size


def read_if_short(sources: list[Source], crosswalks: Crosswalks) -> list[Incoming] | None:
    """The sources are used up either way."""
    if sum(_bulk(x, crosswalks) for x in sources) > MOST_BYTES:
        return None
    items, count = [], 0
    for item in read_all(sources, crosswalks):
        items.append(item)
        if (count := count + bool(item.position or item.fault)) > MOST_RECORDS:
            return None
    return items


def _stored(outcome: Outcome) -> list[object]:
    source, result, record_id, title, said, alike, drawn = outcome
    place = source.id, source.file, source.position, source.line
    return [place, result, record_id, title, said, alike, [x.stored for x in drawn]]


def _outcome(stored: list[Any]) -> Outcome:
    (number, file, position, line), result, record_id, title, said, alike, drawn = stored
    source = Incoming(number, file=file, position=position, line=line)
    return Outcome(source, result, record_id, title, (*said,), alike, [Value(*x) for x in drawn])


class Ended(NamedTuple):
    importer: Importer  # as it stood at the end
    refusal: Phrase | None  # why it stopped early
    has_losses: bool


class LongImport(NamedTuple):
    work: Work
    agent: str
    cause: Cause
    status: str
    sources: list[Source]
    post: "Post"  # the other process finds it by its name
    language: str = ""  # of the complete loss report, if one is wanted
    earlier: int = 0  # records that count against the limit

    async def run(self, workspace: Workspace) -> Ended:
        site = workspace.site, workspace.store.path, workspace.overlay.files
        job = pickle.dumps((self, *site, [*workspace.config.services], [*workspace.services]))
        pipe = asyncio.subprocess.PIPE
        async with workspace.long_imports:
            process = await asyncio.create_subprocess_exec(
                sys.executable, "-I", "-c", _START, *sys.path, stdin=pipe, stdout=pipe
            )
            assert process.stdin and process.stdout
            try:
                process.stdin.write(job)
                answer = await process.stdout.read()
            finally:
                process.stdin.close()  # which ends it
                with suppress(ProcessLookupError):
                    process.kill()
                await process.wait()
        if not answer:
            raise ChildProcessError(f"the import's process ended with status {process.returncode}")
        if (error := pickle.loads(answer)) and not isinstance(error, Phrase):
            raise error
        importer = Importer(await self._context(workspace), self.status, batch=self.work.batch)
        if state := (await progress.reached(workspace.store.reader, self.work))[1]:
            importer.restore(state[0])
        return Ended(importer, error, bool(state and state[1]))

    async def results(self, db: Reader) -> AsyncIterator[tuple[list[Outcome], bytes]]:
        """Piece by piece: the outcomes, and their rows of the loss report in gzip's format."""
        async for results, details in progress.slices(db, self.work):
            yield list(map(_outcome, results)), details

    async def _context(self, workspace: Workspace) -> Context:
        directory = await workspace.directory()
        return Context(workspace.config, directory, directory[self.agent], clock.now())

    async def carry_out(self, workspace: Workspace) -> None:
        """In the other process."""
        from bw.workspace.bulk.bulk_import import BulkImport  # the daemon needs no worker pool

        context, db = await self._context(workspace), workspace.store.reader
        done, state = await progress.reached(db, self.work)
        has_losses = bool(state and state[1])

        async def note(tx: Transaction, count: int, outcomes: list[Outcome]) -> None:
            nonlocal done, has_losses
            if not (await workspace.directory(tx))[self.agent].enabled:
                raise SiteError(f"The import stops, since {self.agent} was disabled.")
            has_losses |= any(x.incoming.losses for x in outcomes)
            items, state = range(done, done := done + count), [importer.state, has_losses]
            packed = gzip.compress(b"".join(rows), 1) if rows else b""
            results = list(map(_stored, outcomes))
            await progress.note(tx, self.work, clock.timestamp(), items, state, results, packed)
            rows.clear()

        rows: list[bytes] = []
        say = context.config.messages[self.language or "en"]
        details = Details(rows.append, say.on_web if self.cause.door == "web" else say)
        rows.clear()  # of the header
        report = Report(details if self.language else None)
        importer = Importer(context, self.status, report, self.work.batch)
        async for outcomes, _ in self.results(db):
            importer.restore(state[0], (x.record_id for x in outcomes if x.record_id))
        bulk = BulkImport(workspace, context, importer, self.cause, note, self.post)
        limit = context.config.settings.import_records
        items: Iterator[Incoming] = within_limit(bulk.items(self.sources), limit, self.earlier)
        async with aclosing(bulk.take(islice(items, done, None))) as running:
            async for _ in running:
                pass


async def _carry_out(
    job: LongImport, site: Site, path: Path, files: dict[str, bytes], *services: list[str]
) -> None:
    async with open_store(path) as store:
        store.widen_cache(beside_others=True)
        await job.carry_out(Workspace(site, store, Overlay(files), *services))


def _follow_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def serve() -> None:
    """The other process. It answers with what stopped the import, if anything."""
    for number in (signal.SIGINT, signal.SIGTERM):  # its parent hears them too, and ends it
        signal.signal(number, lambda *_: None)
    gc.set_threshold(20_000)
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # a plug-in may print
        job = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_follow_parent, daemon=True).start()
        try:
            asyncio.run(_carry_out(*job))
            pickle.dump(None, answer)
        except Refusal as refusal:
            pickle.dump(refusal.phrase, answer)
        except (OSError, sqlite3.Error, SiteError) as error:  # a full disk is not the file's fault
            pickle.dump(error, answer)
