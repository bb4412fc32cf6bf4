"""Running the script of a mail whose sender is proved, up to its end or to its next long work."""

import asyncio
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple, cast

from bw.errors import Refusal
from bw.mail.command import Commands
from bw.mail.plain.statements import with_plain_words
from bw.mail.plain.thread import thread_of
from bw.mail.run import Run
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

    async def _request(self, session: Session, results: Results) -> tuple[Request, list[str]]:
        """With the ids of the records that its thread is about."""
        arrival, config = self.arrival, session.context.config
        plain = arrival.plain
        thread = await thread_of(session, arrival.headers, may_name_titles=plain.may_name_titles)

        def plain_words(request: Request) -> Script:
            return with_plain_words(request, plain, thread, session.context, self.commands)

        if arrival.unreadable:
            raise Refusal.of(arrival.unreadable)
        given = arrival.content, arrival.script, arrival.headers, config, self.commands, plain_words
        opened = self._opened(results)
        if arrival.mail.size < _LIGHT and not arrival.content.attachments:
            return read_request(*given), thread.ids
        return await asyncio.to_thread(read_request, *given, opened), thread.ids

    async def run(self, workspace: Workspace, tx: Transaction, results: Results) -> Ran:
        if isinstance(rehearsed := results.get(_REHEARSED), BaseException):
            raise rehearsed
        if rehearsed:
            return cast(Ran, rehearsed)
        mail, headers = self.arrival.mail, self.arrival.headers
        cause = Cause("mail", mail.id, headers.message_id, self.agent.address_like(headers.author))
        session = await workspace.session(tx, self.agent, cause)
        try:
            request, about = await self._request(session, results)
        except Refusal as refusal:
            raise Unreadable.of(refusal.phrase) from None
        run = Run(
            *(session, request.script, request.attachments, self.commands),
            site=workspace.site,
            services=lambda: workspace.services,
            results=results,
            about=about,
            batch=f"mail {mail.id}" * bool(mail.id),  # one that is only tried has no id
        )
        if mail.proof or self.is_on_copy:  # each part leaves its proof
            await parts.restore(run, mail.id)
        is_undone = request.script.is_dry_run and not self.is_on_copy
        async with tx.savepoint(keep=False) if is_undone else nullcontext():
            await run.execute()
        if run.long_work and is_undone:
            opened: Results = {key: x for key, x in results.items() if key == OPENED}
            rehearse = partial(self._replace(is_on_copy=True)._rehearse, opened)
            raise Postponed({_REHEARSED: rehearse}, opened)
        if run.long_work:
            await parts.save(run, mail.id)
            return run, None
        leak = sender_proof.leak_warning(run.agent, headers, workspace.config.settings)
        return run, write_transcript(run, request.notes + leak)

    async def _rehearse(self, results: Results, workspace: Workspace) -> Ran:
        async with workspace.rehearsal() as twin:
            while True:
                try:
                    async with twin.store.write() as tx:
                        run, transcript = await self.run(twin, tx, results)
                    if not run.long_work:
                        return run, transcript
                    raise Postponed({run.position: run.long_work}, results)
                except Postponed as postponed:
                    results = await carry_out(postponed, twin)
