"""Running the script of a mail whose sender is proved, up to its end or to its next long work."""

import asyncio
from contextlib import nullcontext
from typing import NamedTuple, cast

from bw.errors import Refusal
from bw.mail.command import Commands
from bw.mail.plain.statements import with_plain_words
from bw.mail.plain.thread import thread_of
from bw.mail.run import Run
from bw.mail.running import parts
from bw.mail.running.network_tasks import Postponed, Results, carry_out
from bw.mail.running.transcript import Transcript, write_transcript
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
_REHEARSED = -1  # among the results

Ran = tuple[Run, Transcript | None]  # without one, it has stopped at long work


class Unreadable(Refusal):
    """Nothing of the mail was run."""


class MailScript(NamedTuple):
    commands: Commands
    arrival: Arrival
    agent: Agent
    is_on_copy: bool = False  # of the store, so that even a dry run is committed

    async def _request(self, session: Session) -> tuple[Request, list[str]]:
        """With the ids of the records that its thread is about."""
        arrival, config = self.arrival, session.context.config
        plain = arrival.plain
        thread = await thread_of(session, arrival.headers, may_name_titles=plain.may_name_titles)

        def plain_words(request: Request) -> Script:
            return with_plain_words(request, plain, thread, session.context, self.commands)

        if arrival.unreadable:
            raise Refusal.of(arrival.unreadable)
        given = arrival.content, arrival.script, arrival.headers, config, self.commands, plain_words
        if arrival.mail.size < _LIGHT and not arrival.content.attachments:
            return read_request(*given), thread.ids
        return await asyncio.to_thread(read_request, *given), thread.ids

    async def run(self, workspace: Workspace, tx: Transaction, results: Results) -> Ran:
        if isinstance(rehearsed := results.get(_REHEARSED), BaseException):
            raise rehearsed
        if rehearsed:
            return cast(Ran, rehearsed)
        mail, headers = self.arrival.mail, self.arrival.headers
        cause = Cause("mail", mail.id, headers.message_id, self.agent.address_like(headers.author))
        session = await workspace.session(tx, self.agent, cause)
        try:
            request, about = await self._request(session)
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
            raise Postponed({_REHEARSED: self._replace(is_on_copy=True)._rehearse}, {})
        if run.long_work:
            await parts.save(run, mail.id)
            return run, None
        leak = sender_proof.leak_warning(run.agent, headers, workspace.config.settings)
        return run, write_transcript(run, request.notes + leak)

    async def _rehearse(self, workspace: Workspace) -> Ran:
        results: Results = {}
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
