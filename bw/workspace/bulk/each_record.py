"""One step for many stored records, in short transactions. It goes on after a crash."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from bw.errors import Failure, Phrase, Refusal
from bw.model import clock
from bw.store.records import Cause
from bw.store.scheduled import progress
from bw.store.scheduled.progress import Work
from bw.workspace.bulk.bulk_import import PATIENCE_SECONDS, PAUSE_SECONDS, Post
from bw.workspace.numbers.assigning import rows_of_numbers
from bw.workspace.records.draft import Draft
from bw.workspace.workspace import Workspace

_SECONDS = 0.02  # for the step itself, in one transaction. Events and saving take thrice that


class EachRecord(NamedTuple):
    work: Work
    agent: str
    cause: Cause
    step: Callable[[Draft], Awaitable[list[Phrase]]]
    post: Post

    async def run(
        self, workspace: Workspace, ids: list[str]
    ) -> tuple[list[Phrase], list[list[str]]]:
        """Return what there is to say, and the numbers that were given."""
        done = (await progress.reached(workspace.store.reader, self.work))[0]
        while done < len(ids):
            done = await self._slice(workspace, ids, done)
            await asyncio.sleep(PAUSE_SECONDS)
        found = [x async for x, _ in progress.slices(workspace.store.reader, self.work)]
        return [y for x in found for y in x[0]], [y for x in found for y in x[1]]

    async def _slice(self, workspace: Workspace, ids: list[str], start: int) -> int:
        async with workspace.store.write(PATIENCE_SECONDS) as tx:
            agent = (await workspace.directory(tx))[self.agent]
            session, said = await workspace.session(tx, agent, self.cause), []
            deadline, end = time.monotonic() + _SECONDS, start
            while end < len(ids) and (end == start or time.monotonic() < deadline):
                try:
                    (draft := await session.open(ids[end])).imported = True
                    said += await self.step(draft)
                except Refusal as refusal:
                    said.append(Failure(refusal.phrase.key, **refusal.phrase.values))
                end += 1
            await self.post(tx, workspace.config, await session.finish(held_for=self.work.batch))
            drafts = session.drafts.values()
            said += [x for draft in drafts for x in draft.notes]
            numbers = [y for x in drafts for y in rows_of_numbers(x.id, x.record.title, x.drawn)]
            at = clock.timestamp()
            await progress.note(tx, self.work, at, range(start, end), None, [said, numbers], b"")
        return end
