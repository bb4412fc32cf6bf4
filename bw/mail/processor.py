"""From the inbox to the outbox. A mail's changes, its answer and its being done commit together."""

import asyncio
import hashlib
import logging
import re
from datetime import timedelta

from bw.errors import Phrase, Refusal
from bw.mail import senders, spool
from bw.mail.attachments import Attachments
from bw.mail.command import Commands
from bw.mail.headers import Headers
from bw.mail.letters import Letters
from bw.mail.reading import Content, read_content
from bw.mail.run import Run
from bw.mail.script import Script, Statement, read_script
from bw.mail.transcript import Transcript, write_transcript
from bw.model import clock
from bw.model.agent import Agent
from bw.model.text import one_line
from bw.store import inbox, journal
from bw.store.database import Transaction, is_store_trouble
from bw.store.inbox import Received
from bw.store.records import Cause
from bw.workspace.alarms import raise_alarm
from bw.workspace.workspace import Workspace

log = logging.getLogger("bwmaild")
_BATCH_MAILS, _BATCH_BYTES = 16, 2**18
_ATTEMPTS = 3
_RETRY_AFTER = timedelta(seconds=2)


def _fingerprint(agent: Agent, headers: Headers, raw: bytes) -> str | None:
    """The same for a mail delivered twice. Without a Message-ID, a repeat may be meant."""
    if not headers.message_id:
        return None
    body = re.split(rb"\n\r?\n", raw, maxsplit=1)[-1].replace(b"\r\n", b"\n").strip()
    return hashlib.sha256(f"{agent.name} {headers.message_id} ".encode() + body).hexdigest()


class Processor:
    def __init__(self, workspace: Workspace, commands: Commands) -> None:
        self._workspace = workspace
        self._commands = commands

    async def process_batch(self) -> bool:
        """Work on the oldest mails that wait. Return whether there were any."""
        store = self._workspace.store
        await spool.move_to_inbox(self._workspace.site.spool, store)
        now = clock.timestamp()
        batch = await inbox.waiting(store.reader, now, _BATCH_MAILS, _BATCH_BYTES)
        if not batch:
            return False
        await self._workspace.reload()
        async with store.write() as tx:
            for mail in batch:
                if await inbox.is_waiting(tx, mail.id):  # `deliver` may have been quicker
                    await self._guarded(tx, mail)
        return True

    async def _guarded(self, tx: Transaction, mail: Received) -> None:
        try:
            async with tx.savepoint():
                await self._process(tx, mail)
        except Exception as error:
            if is_store_trouble(error):
                raise  # not this mail's fault: the whole batch is tried again
            log.exception("Mail %d could not be processed", mail.id)
            await self._count_failure(tx, mail, one_line(f"{type(error).__name__}: {error}"))

    async def _count_failure(self, tx: Transaction, mail: Received, error: str) -> None:
        if mail.attempts + 1 < _ATTEMPTS:
            await inbox.fail(tx, mail.id, error, clock.timestamp(clock.now() + _RETRY_AFTER))
            return
        config = self._workspace.config
        await inbox.fail(tx, mail.id, error, None)
        text = config.messages["en"]("mail-set-aside", mail=mail.id, error=error)
        await raise_alarm(tx, "error", text)
        headers = Headers.of(mail.raw)
        if agent := (await self._workspace.directory(tx)).by_address(headers.author):
            await Letters(tx, config).notice(agent, headers, Phrase("set-aside", mail=mail.id))

    async def _process(self, tx: Transaction, mail: Received) -> None:
        settings = self._workspace.config.settings
        letters = Letters(tx, self._workspace.config)
        headers = Headers.of(mail.raw)
        agent = (await self._workspace.directory(tx)).by_address(headers.author)
        fingerprint = None
        if sign := senders.automatic_sign(headers, mail.envelope, settings):
            outcome = f"not run: automatic mail ({sign})"
        elif not headers.author:
            outcome = "not run: no single From address"
        elif agent is None or not agent.enabled:
            outcome = "not run: agent disabled" if agent else "not run: sender unknown"
            await letters.notice(agent, headers, Phrase("disabled" if agent else "stranger"))
        elif not senders.is_proven(agent, headers, mail.envelope, settings):
            outcome = "not run: not sent to the agent's private address"
            address = senders.private_address(agent, settings)
            await letters.notice(agent, headers, Phrase("unproven", address=address))
        elif await inbox.was_run(tx, fingerprint := _fingerprint(agent, headers, mail.raw)):
            outcome = "not run: delivered before"
        else:
            outcome = f"run, errors: {await self._run(tx, mail, headers, agent)}"
        await inbox.finish(tx, mail.id, outcome, fingerprint)
        name = agent.name if agent else one_line(headers.author)
        await journal.log(tx, clock.timestamp(), "mail", outcome, agent=name, mail=mail.id)
        log.info("Mail %d from %s: %s", mail.id, name or "nobody", outcome)

    def _read(self, raw: bytes) -> tuple[Content, Script, Attachments]:
        config = self._workspace.config
        content = read_content(raw)
        lines = max(content.text.count("\n"), content.text.count("\r"))
        if lines > config.settings.script_lines:
            raise Refusal("script-too-long", lines=lines, limit=config.settings.script_lines)
        script = read_script(content.text, self._commands, config.fields)
        attachments = Attachments(content.attachments, config)
        if script.is_idle and attachments.hold_records:
            script.statements.insert(0, Statement(0, [], "import", self._commands["import"]))
        return content, script, attachments

    async def _run(self, tx: Transaction, mail: Received, headers: Headers, agent: Agent) -> int:
        """Run the script, post the reply and the alerts, and return the number of errors."""
        config = self._workspace.config
        letters = Letters(tx, config)
        try:
            content, script, attachments = await asyncio.to_thread(self._read, mail.raw)
        except Refusal as refusal:
            text = config.messages[agent.language]("mail-invalid", details=refusal.phrase)
            await letters.reply(agent, headers, Transcript(text + "\n", 1, []))
            return 1
        async with tx.savepoint(keep=not script.is_dry_run):
            cause = Cause("mail", mail.id, headers.message_id)
            session = await self._workspace.session(tx, agent, cause)
            run = Run(session, script, attachments, self._commands)
            await run.execute()
        transcript = write_transcript(run, content.notes)
        await letters.reply(run.agent, headers, transcript, dry_run=script.is_dry_run)
        await letters.alerts([] if script.is_dry_run else run.alerts)
        return transcript.errors
