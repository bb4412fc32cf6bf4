"""A long import, in short transactions, so that a running daemon gets its turns."""

import asyncio
import pickle
import time
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from functools import lru_cache
from itertools import chain, islice

from bw.errors import Refusal
from bw.formats.input.incoming import Incoming, Source
from bw.formats.input.reading import read_plain, read_records
from bw.model.agent import Directory
from bw.store.numbers import ranges
from bw.store.records import Cause
from bw.store.sqlite import drafted_statements
from bw.store.sqlite.database import POLL_SECONDS, Transaction
from bw.workspace.alerts.alert_texts import Alert
from bw.workspace.bulk import import_workers, worker_pool
from bw.workspace.bulk.import_workers import CAUSE, Drafted, Job, Readers, Unread
from bw.workspace.exchange.importing import Importer, Outcome
from bw.workspace.matching import duplicate_warnings
from bw.workspace.records.draft import Context
from bw.workspace.site.configuration import Configuration
from bw.workspace.workspace import Workspace

PATIENCE_SECONDS = 600  # for the store, while the daemon runs a long script
PAUSE_SECONDS = 3 * POLL_SECONDS  # between transactions, so that others get the store
WORKERS_FROM = 400  # new records in a row, nearly
_SLICE, _TRANSACTION_SECONDS = 400, 0.06

_Drafts = asyncio.Future[list[Drafted | None]]
_Slice = tuple[list[Incoming], Directory, _Drafts | None]
# It is told in each transaction how many of the files' items that has taken, and their outcomes.
Note = Callable[[Transaction, int, list[Outcome]], Awaitable[None]]
Post = Callable[[Transaction, Configuration, list[Alert]], Awaitable[None]]  # into the outbox


class BulkImport:
    def __init__(
        self,
        workspace: Workspace,
        context: Context,
        importer: Importer,
        cause: Cause = CAUSE,
        note: Note | None = None,
        post: Post | None = None,
    ) -> None:
        self._workspace = workspace
        self._context = context
        self._importer = importer
        self._cause, self._note, self._post = cause, note, post
        self._crosswalks = context.config.crosswalks
        self._readers = Readers(self._crosswalks)
        self._job = lru_cache(maxsize=1)(self._job_for)
        self._workers: ProcessPoolExecutor | None = None
        # A plug-in may do more than change its record, so it must not run twice.
        self._may_share = worker_pool.cores() > 1 and not context.config.plugins.actions
        self._may_share &= not ranges.schemes(workspace.store.reader)  # numbers need the store
        self._new_lately = 0

    def _cut(self, source: Source) -> Iterator[Incoming]:
        if not worker_pool.can_share(source, self._crosswalks):
            yield from read_plain(source, self._crosswalks)
            return
        for number, (origin, piece) in enumerate(worker_pool.cut(source, self._crosswalks)):
            item = Unread(piece=piece, origin=origin)
            # If the first is the only one, the file itself is kept as its document.
            yield from [item] if number else self._readers.read(item)

    def items(self, sources: Iterable[Source]) -> Iterator[Incoming]:
        return chain.from_iterable(read_records(x, self._crosswalks, self._cut) for x in sources)

    def _job_for(self, directory: Directory) -> Job:
        overlay = self._workspace.overlay.limited_to(self._workspace.config.services)
        files, importer = tuple(overlay.files.items()), self._importer
        about = self._context.actor.name, importer.status, importer.batch, self._cause
        return Job(files, pickle.dumps(directory), *about)

    @property
    def _is_sharing(self) -> bool:
        return self._may_share and self._new_lately >= WORKERS_FROM

    async def _hand_out(self, items: list[Incoming]) -> _Slice:
        directory = await self._workspace.directory()
        with suppress(BrokenExecutor, OSError):  # without workers it is only slower
            if self._is_sharing:
                self._workers = self._workers or worker_pool.start(afresh=True)
                future = self._workers.submit(import_workers.draft, self._job(directory), items)
                return items, directory, asyncio.wrap_future(future)
        return items, directory, None

    def run(self, sources: Iterable[Source]) -> AsyncGenerator[list[Outcome], None]:
        return self.take(self.items(sources))

    async def take(self, items: Iterable[Incoming]) -> AsyncGenerator[list[Outcome], None]:
        """Yield the outcomes of each transaction, once it is committed."""
        slices = worker_pool.slices(items, _SLICE, lambda item: getattr(item, "piece", None))
        ahead: deque[_Slice] = deque()
        refusal = None
        try:
            while True:
                room = (2 * worker_pool.cores() if self._is_sharing else 1) - len(ahead)
                try:
                    for some in islice(slices, max(room, 0)):
                        ahead.append(await self._hand_out(some))
                except Refusal as error:  # what came before it is still stored
                    refusal = error
                if not ahead:
                    break
                async for outcomes in self._store(*ahead.popleft()):
                    yield outcomes
            if refusal:
                raise refusal
        finally:
            if self._workers:
                self._workers.shutdown(cancel_futures=True)

    async def _store(
        self, items: list[Incoming], directory: Directory, future: _Drafts | None
    ) -> AsyncIterator[list[Outcome]]:
        drafts: list[Drafted | None] = [None] * len(items)
        with suppress(BrokenExecutor):
            drafts = await future if future else drafts
        # What no worker has drafted is read now, outside the transactions.
        read = [[x] if y else self._readers.read(x) for x, y in zip(items, drafts, strict=True)]
        waiting = deque(zip(read, drafts, strict=True))
        while waiting:
            found: list[Outcome] = []
            async with self._workspace.store.write(PATIENCE_SECONDS) as tx:
                holds = await self._workspace.directory(tx) is directory  # else an agent changed
                deadline, count = time.monotonic() + _TRANSACTION_SECONDS, len(waiting)
                while waiting and time.monotonic() < deadline:
                    own, draft = waiting.popleft()
                    if outcome := holds and draft and await self._take_drafted(tx, draft):
                        found.append(outcome)
                    else:
                        for incoming in chain.from_iterable(map(self._readers.read, own)):
                            found += filter(None, [await self._take(tx, incoming)])
                if self._note:
                    await self._note(tx, count - len(waiting), found)
            yield found
            balance = sum(-1 if x.result in ("updated", "unchanged") else 1 for x in found)
            self._new_lately = min(max(self._new_lately + balance, 0), 2 * WORKERS_FROM)
            await asyncio.sleep(PAUSE_SECONDS)

    async def _take_drafted(self, tx: Transaction, draft: Drafted) -> Outcome | None:
        ids = await duplicate_warnings.candidates(tx, self._context, draft.keys)
        if not await drafted_statements.carry_out(tx, draft.plan):
            return None
        record_id = draft.outcome.record_id
        alike = await duplicate_warnings.warnings_for_stored(tx, self._context, record_id, ids)
        outcome = draft.outcome._replace(look_alikes=alike)
        self._importer.account_for(outcome.incoming, outcome)
        self._importer.remark(record_id, draft.notes, alike)
        return outcome

    async def _take(self, tx: Transaction, incoming: Incoming) -> Outcome | None:
        session = await self._workspace.session(tx, self._context.actor, self._cause)
        session.context.compared = self._context.compared
        outcome = await self._importer.take(session, incoming)
        if (alerts := await session.finish(held_for=self._importer.batch)) and self._post:
            await self._post(tx, session.context.config, alerts)  # such as of a range that is low
        self._importer.collect_notes(session)
        return outcome
