"""From the inbox to the outbox. A mail's changes, its answer and its being done commit together.

Only a mail with long work takes several transactions: see `parts`.
"""

import asyncio
import hashlib
import logging
import time
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from email.message import Message
from functools import partial

from bw.errors import Phrase, SiteError
from bw.mail.command import Commands
from bw.mail.intake import spool
from bw.mail.mime.headers import Headers
from bw.mail.run import Run
from bw.mail.running import crash_markers, log_entries
from bw.mail.running.mail_script import OPENED, MailScript, Opened, Unreadable
from bw.mail.running.network_tasks import NetworkTask, NetworkTasks, Postponed, Results
from bw.mail.running.service_mail import ServiceMail, with_services
from bw.mail.running.transcript import Transcript
from bw.mail.sending.outgoing_mail import OutgoingMail
from bw.mail.trust import loop_guard, sender_proof
from bw.mail.trust.arrival import Arrival, examine
from bw.mail.trust.triage import Decision, Triage
from bw.model import clock
from bw.model.agent import Agent, Directory
from bw.model.masking import masked
from bw.model.text import one_line, shorten
from bw.store import journal
from bw.store.mail import inbox
from bw.store.mail.inbox import Received
from bw.store.scheduled import progress
from bw.store.sqlite.database import Transaction, is_store_trouble
from bw.workspace.alerts.alarms import raise_alarm
from bw.workspace.workspace import Workspace

log = logging.getLogger("bwmaild")
_BATCH_MAILS, _BATCH_BYTES = 16, 2**18
_BATCH_SECONDS = 0.15  # then it commits, so that mail that comes in can be stored
_ATTEMPTS, _CRASHES = 3, 5
_RETRY_AFTER = timedelta(seconds=2)
_HEAD = 2**16


def _summary(arrival: Arrival, run: Run | None) -> loop_guard.RunSummary:
    if run is None:
        return loop_guard.RunSummary(arrival.digest, is_idle=True, achieved=False)
    is_idle, digest = run.script.is_idle or run.is_in_vain, arrival.digest
    if run.script.is_plain:  # a form that is only quoted asks for nothing
        is_idle |= not (run.forms or any(x.said or x.errors for x in run.steps))
    if run.about and (run.script.is_plain or any(x.draft for x in run.steps)):
        # The same words about another record are no repetition.
        said = digest, run.about, [x.text for x in arrival.plain.prose] * run.script.is_plain
        digest = hashlib.sha256(ascii(said).encode()).hexdigest()
    achieved = any(x.statement.command and not x.errors for x in run.steps)
    return loop_guard.RunSummary(digest, is_idle, achieved)


async def _alone(work: NetworkTask, mail: int, workspace: Workspace) -> object:
    async with crash_markers.long_work(workspace.site, mail):
        return await work(workspace)


class Processor:
    def __init__(
        self, workspace: Workspace, commands: Commands, partners: ServiceMail | None = None
    ) -> None:
        self._workspace = workspace
        self._commands = with_services(commands, workspace)
        self._partners = partners
        self.network_tasks = self.errands = NetworkTasks(workspace)  # and its released name
        self._long_work: list[tuple[int, str, Postponed]] = []
        self.has_no_suspects = asyncio.Event()  # of having caused a crash

    async def process_batch(self) -> bool:
        """Work on the next mails that wait. Return whether there were any."""
        site, store = self._workspace.site, self._workspace.store
        await crash_markers.count_crashes(site, store)
        await spool.move_to_inbox(site.spool, store)
        self.network_tasks.under_way = under_way = await progress.mails_under_way(store.reader)
        now, away = clock.timestamp(), self.network_tasks.waiting
        away += [x for x in under_way if x not in away and crash_markers.has_long_work(site, x)]
        batch = await inbox.waiting(store.reader, now, _BATCH_MAILS, _BATCH_BYTES, away)
        self.network_tasks.forget_all_but(
            [*away, *(x.id for x in batch)], batch[-1].id if batch else None
        )
        if not (batch and batch[0].crashes):
            self.has_no_suspects.set()
        if not batch:
            return False
        await self._workspace.reload()
        start = time.monotonic()
        with crash_markers.working_on(site, [mail.id for mail in batch]):
            try:
                done = await self._work_on(batch, one_by_one=False)
            except Exception as error:
                if is_store_trouble(error):
                    raise
                done = await self._work_on(batch, one_by_one=True)  # to learn whose fault it is
        self._workspace.audit.count("mails_processed", done)
        self._workspace.audit.count("processing_seconds", time.monotonic() - start)
        return True

    async def _examine(self, mail: Received, directory: Directory) -> Arrival:
        if mail.crashes >= _CRASHES:
            raise ChildProcessError(f"the program died {mail.crashes} times while working on it")
        if isinstance(opened := self.network_tasks.peek(mail.id).get(OPENED), Opened):
            return replace(opened.arrival, mail=mail._replace(raw=opened.arrival.mail.raw))
        mail = mail._replace(raw=await inbox.body(self._workspace.store.reader, mail.id))
        partner = self._partners.sender if self._partners else None
        if name := self.network_tasks.under_way.get(mail.id):  # it may have changed its address
            return await examine(
                mail,
                self._workspace.config,
                self._commands,
                directory,
                lambda _: directory.get(name),
            )
        return await examine(mail, self._workspace.config, self._commands, directory, partner)

    async def _work_on(self, batch: list[Received], one_by_one: bool) -> int:
        directory, done = await self._workspace.directory(), 0
        arrivals = await asyncio.gather(
            *(self._examine(mail, directory) for mail in batch), return_exceptions=True
        )
        self._long_work.clear()
        async with self._workspace.store.write() as tx:
            deadline = time.monotonic() + _BATCH_SECONDS
            self.network_tasks.under_way = await progress.mails_under_way(tx)
            for mail, arrival in zip(batch, arrivals, strict=True):
                agent = isinstance(arrival, Arrival) and directory.by_address(
                    arrival.headers.author
                )
                if agent and self.network_tasks.holds_back(mail.id, agent.name):
                    continue
                results = self.network_tasks.take(mail.id)
                if await inbox.is_waiting(tx, mail.id, mail.proof):  # `deliver` may be quicker
                    try:
                        has_older = await self._guarded(tx, mail, arrival, results, one_by_one)
                        done += not self._long_work
                    except Postponed as postponed:
                        has_older = False
                        self.network_tasks.start(mail.id, agent.name if agent else "", postponed)
                    if has_older or self._long_work or time.monotonic() > deadline:
                        break
        for given in self._long_work:  # now that the commands above it are committed
            self.network_tasks.start(*given)
        return done

    async def _guarded(
        self,
        tx: Transaction,
        mail: Received,
        read: Arrival | BaseException,
        results: Results,
        one_by_one: bool,
    ) -> bool:
        """Return whether an older mail now waits: one that it released, or one that was undone."""
        try:
            if isinstance(read, BaseException):
                raise read
            async with tx.savepoint():
                has_released = await self._process(tx, read, results)
                if one_by_one:
                    await tx.write_index()
                return has_released
        except Exception as error:
            if is_store_trouble(error) or isinstance(error, Postponed):
                raise  # not this mail's fault
            self._long_work.clear()
            log.exception("Mail %d could not be processed", mail.id)
            cause = masked(one_line(f"{type(error).__name__}: {error}")).removesuffix(": ")
        if is_undone := not tx.is_open:  # SQLite may give up all when memory runs out
            await tx.execute("BEGIN IMMEDIATE")
        await self._count_failure(tx, mail, shorten(cause, 500))
        return is_undone

    async def _count_failure(self, tx: Transaction, mail: Received, error: str) -> None:
        await journal.log(tx, clock.timestamp(), "mail", error, mail=mail.id, failed=True)
        if mail.attempts + 1 < _ATTEMPTS and mail.crashes < _CRASHES:
            await inbox.fail(tx, mail.id, error, clock.timestamp(clock.now() + _RETRY_AFTER))
            return
        config = self._workspace.config
        await inbox.fail(tx, mail.id, error, None)
        text = config.messages["en"]("mail-set-aside", mail=mail.id, error=error)
        headers = Headers(Message())
        with suppress(Exception):  # they may be what it fails on
            headers = Headers.of(await inbox.body(tx, mail.id, _HEAD))
        agent = (await self._workspace.directory(tx)).by_address(headers.author)
        await raise_alarm(tx, "error", text, mailed=agent is not None or mail.crashes >= _CRASHES)
        if agent and not sender_proof.sign_of_automatic_mail(
            headers, mail.envelope, config.settings, agent
        ):
            key = "set-aside-midway" if await progress.earlier_parts(tx, mail.id) else "set-aside"
            await OutgoingMail(tx, config).notice(agent, headers, Phrase(key, mail=mail.id))

    async def _process(self, tx: Transaction, arrival: Arrival, results: Results) -> bool:
        mail, author = arrival.mail, arrival.headers.author
        directory = await self._workspace.directory(tx)
        begun_by = self.network_tasks.under_way.get(mail.id)
        agent = directory.get(begun_by) if begun_by else directory.by_address(author)
        if begun_by and not (agent and agent.enabled):
            raise SiteError(f"{begun_by} was disabled while its mail was under way")
        if agent and arrival.is_partial:  # registered just now
            arrival = await examine(mail, self._workspace.config, self._commands, directory)
        triage = Triage(tx, self._workspace, arrival, agent)
        if begun_by:
            decision = Decision(proof=mail.proof)
        else:
            taken = self._partners and await self._partners.take(tx, arrival, agent is not None)
            decision = taken or await triage.decide()
        outcome, counts = decision.outcome, decision.proof or decision.final
        fingerprint = decision.fingerprint or (triage.fingerprint if counts else None)
        is_ok = not isinstance(outcome, inbox.NotRun)
        if agent and decision.proof:
            if (errors := await self._run(tx, arrival, agent, results)) is None:
                await inbox.release(tx, mail.id, decision.proof)
                return False
            outcome = inbox.Outcome(f"run, errors: {errors}, proof: {decision.proof}")
            is_ok = not errors
        if not decision.again:
            await inbox.finish(tx, mail.id, outcome, fingerprint)
        name = agent.name if agent else one_line(author)
        await log_entries.log_mail(tx, arrival, name, outcome, is_ok)
        log.info("Mail %d from %s: %s", mail.id, name or "nobody", outcome)
        return decision.final or decision.again

    async def try_out(self, tx: Transaction, raw: bytes, agent: Agent | None = None) -> None:
        """Run a mail as if its sender were proved. The caller undoes it."""
        directory, headers = await self._workspace.directory(tx), Headers.of(raw)
        if not (agent := agent or directory.by_address(headers.author)):
            raise SiteError(
                f'The mail is from "{headers.author}", who is no agent. Name one with --as.'
            )
        mail = Received(0, inbox.Envelope("pipe", None, []), raw, 0, "trial", size=len(raw))
        given = mail, self._workspace.config, self._commands, Directory([])
        try:
            await self._run(tx, await examine(*given, partner=lambda _: agent), agent, {})
        except Postponed:
            raise SiteError(
                "The mail has a command that asks another server. Take that out."
            ) from None

    async def _run(
        self, tx: Transaction, arrival: Arrival, agent: Agent, results: Results
    ) -> int | None:
        """Run the script, and post the reply and the alerts. Return the number of errors.

        Return None if it has only come as far as some long work.
        """
        config, mail = self._workspace.config, arrival.mail.id
        script = MailScript(self._commands, arrival, agent)
        try:
            run, transcript = await script.run(self._workspace, tx, results)
        except Unreadable as refusal:
            text = config.messages[agent.language]("mail-invalid", details=refusal.phrase)
            await self._answer(tx, arrival, agent, Transcript(text + "\n", 1, []), None)
            return 1
        if transcript or not run.script.is_dry_run:
            await log_entries.log_operations(tx, run, mail)
        if transcript:
            await self._answer(tx, arrival, run.agent, transcript, run)
        elif work := run.long_work:
            wanted: dict[int, NetworkTask] = {run.stopped_at: partial(_alone, work, mail)}
            self._long_work.append((mail, agent.name, Postponed(wanted, results)))
        await OutgoingMail(tx, config).alerts([] if run.script.is_dry_run else run.alerts)
        return transcript.errors if transcript else None

    async def _answer(
        self, tx: Transaction, arrival: Arrival, agent: Agent, text: Transcript, run: Run | None
    ) -> None:
        config, headers = self._workspace.config, arrival.headers
        ran = _summary(arrival, run)
        paused = not await loop_guard.may_answer(tx, config, agent, headers, ran)
        if not (paused and ran.is_idle):
            dry_run = bool(run and run.script.is_dry_run)
            is_plain = bool(run and (run.script.is_plain or run.forms))
            await OutgoingMail(tx, config).reply(
                agent, headers, text, dry_run=dry_run, paused=paused, names_record=is_plain
            )
