"""Running the script of a mail whose sender is proved, up to its end or to its next long work."""

import asyncio
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple, cast

from bw.errors import Refusal
from bw.mail.command import Commands
from bw.mail.plain.statements import with_plain_words
from bw.mail.plain.thread import Thread, thread_of
from bw.mail.run import Run, Step
from bw.mail.running import crash_markers, parts
from bw.mail.running.network_tasks import Postponed, Results, carry_out
from bw.mail.running.transcript import Transcript, write_transcript
from bw.mail.script.attachments import Attachments
from bw.mail.script.request import Request, read_request
from bw.mail.script.statements import Script
from bw.mail.trust import sender_proof
from bw.mail.trust.arrival import Arrival
from bw.model.agent import Agent
from bw.store.records import Cause
from bw.store.scheduled import progress
from bw.store.sqlite.database import Transaction
from bw.workspace.session import Session
from bw.workspace.workspace import Workspace

_LIGHT = 2**16  # bytes of a mail that is read without a thread
_HEAVY = 2**19  # and of one whose files are opened outside the transaction, as PDFs always are
_REHEARSED, OPENED = -1, -2  # among the results

Ran = tuple[Run, Transcript | None]  # without one, it has stopped at long work


class Opened(NamedTuple):
    """Kept for all of a mail's runs, so that its files are read once."""

    arrival: Arrival
    attachments: Attachments


class Unreadable(Refusal):
    """Nothing of the mail was run."""


class MailScript(NamedTuple):
    commands: Commands
    arrival: Arrival
    agent: Agent
    is_on_copy: bool = False  # of the store, so that even a dry run is committed

    async def _open(self, workspace: Workspace) -> Opened:
        content = self.arrival.content
        with crash_markers.working_on(workspace.site, [self.arrival.mail.id]):
            given = content.attachments, workspace.config, content.pictures
            return Opened(self.arrival, await asyncio.to_thread(Attachments, *given))

    def _opened(self, results: Results) -> Attachments | None:
        mail, files = self.arrival.mail, self.arrival.content.attachments
        if isinstance(opened := results.get(OPENED), BaseException):
            raise opened
        if isinstance(opened, Opened):
            return opened.attachments.afresh()
        if mail.id and any(mail.size > _HEAVY or x.data.startswith(b"%PDF") for x in files):
            raise Postponed({OPENED: self._open}, results)
        return None

    async def _request(self, session: Session, thread: Thread, results: Results) -> Request:
        arrival, config, plain = self.arrival, session.context.config, self.arrival.plain

        def plain_words(request: Request) -> Script:
            return with_plain_words(request, plain, thread, session.context, self.commands)

        if arrival.unreadable:
            raise Refusal.of(arrival.unreadable)
        given = arrival.content, arrival.script, arrival.headers, config, self.commands, plain_words
        opened = self._opened(results)
        if arrival.mail.size < _LIGHT and not arrival.content.attachments:
            return read_request(*given)
        return await asyncio.to_thread(read_request, *given, opened)

    async def run(self, workspace: Workspace, tx: Transaction, results: Results) -> Ran:
        if isinstance(rehearsed := results.get(_REHEARSED), BaseException):
            raise rehearsed
        mail, headers = self.arrival.mail, self.arrival.headers
        batch = progress.batch_of(mail.id) * bool(mail.id)  # one that is only tried has no id
        if rehearsed:
            await progress.forget(tx, batch)
            return cast(Ran, rehearsed)
        agent = (await workspace.directory(tx))[self.agent.name] if self.is_on_copy else self.agent
        cause = Cause("mail", mail.id, headers.message_id, agent.address_like(headers.author))
        session, titles = (
            await workspace.session(tx, agent, cause),
            self.arrival.plain.may_name_titles,
        )
        may_have_parts = mail.proof or self.is_on_copy  # each leaves its proof
        done = may_have_parts and await progress.earlier_parts(tx, mail.id)
        thread = await (
            parts.thread_then(tx, done)
            if done
            else thread_of(session, headers, may_name_titles=titles)
        )
        try:
            request = await self._request(session, thread, results)
        except Refusal as refusal:
            raise Unreadable.of(refusal.phrase) from None
        run = Run(
            *(session, request.script, request.attachments, self.commands),
            site=workspace.site,
            services=lambda: workspace.services,
            results=results,
            about=thread.ids,
            batch=batch,
        )
        if done:
            await parts.restore(run, done)
        is_undone = request.script.is_dry_run and not self.is_on_copy
        async with tx.savepoint(keep=False) if is_undone else nullcontext():
            await run.execute()
        if run.long_work and is_undone:
            opened: Results = {key: x for key, x in results.items() if key == OPENED}
            run.stopped_at = _REHEARSED
            run.long_work = partial(self._replace(is_on_copy=True)._rehearse, opened)
            await progress.save_part(tx, mail.id, batch, agent.name, None)  # for other processes
        elif run.long_work:
            await parts.save(run, mail.id, thread)
        if run.long_work:
            return run, None
        leak = sender_proof.leak_warning(run.agent, headers, workspace.config.settings)
        return run, write_transcript(run, request.notes + leak)

    async def _rehearse(self, results: Results, workspace: Workspace) -> Ran:
        ran: dict[int, Step] = {}  # each as its own part left it, for the site's log
        async with workspace.rehearsal() as twin:
            while True:
                try:
                    async with twin.store.write() as tx:
                        run, transcript = await self.run(twin, tx, results)
                    ran |= {n: x for n, x in enumerate(run.steps) if x.committed is None}
                    if not run.long_work:
                        run.steps = [*ran.values()]
                        return run, transcript
                    raise Postponed({run.stopped_at: run.long_work}, results)
                except Postponed as postponed:
                    results = await carry_out(postponed, twin)
