"""Delivering queued mail to the relay or the site's Maildir, with retries."""

import asyncio
import logging
import mailbox
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from datetime import timedelta
from pathlib import Path

import aiosmtplib

from bw.config.settings import Endpoint, Settings
from bw.model import clock
from bw.model.text import one_line
from bw.store import outbox
from bw.store.outbox import Queued
from bw.workspace.alarms import raise_alarm
from bw.workspace.workspace import Workspace

log = logging.getLogger("bwmaild")
_BATCH = 50
_RELAY_TIMEOUT = 30
_LONGEST_PAUSE = 3600
_TROUBLE = (OSError, aiosmtplib.SMTPException, mailbox.Error)

Send = Callable[[str, bytes], Awaitable[None]]


@asynccontextmanager
async def _maildir(path: Path) -> AsyncIterator[Send]:
    for folder in ("tmp", "new", "cur"):
        (path / folder).mkdir(parents=True, exist_ok=True)
    box = mailbox.Maildir(path)

    async def send(recipient: str, raw: bytes) -> None:
        await asyncio.to_thread(box.add, raw.replace(b"\r\n", b"\n"))

    yield send


@asynccontextmanager
async def _relay(relay: Endpoint, settings: Settings) -> AsyncIterator[Send]:
    client = aiosmtplib.SMTP(
        hostname=relay.host,
        port=relay.port,
        local_hostname=settings.domain,
        timeout=_RELAY_TIMEOUT,
        start_tls=False,
    )

    async def send(recipient: str, raw: bytes) -> None:
        if not client.is_connected:
            await client.connect()
        options = [] if recipient.isascii() else ["SMTPUTF8"]
        await client.sendmail(settings.address, [recipient], raw, mail_options=options)

    try:
        await client.connect()
        yield send
        with suppress(*_TROUBLE):
            await client.quit()
    finally:
        client.close()


def _is_permanent(error: Exception) -> bool:
    """Only a refusal of this very mail is final. A relay that refuses us may yet be mended."""
    if isinstance(error, aiosmtplib.SMTPRecipientsRefused):
        return all(refusal.code >= 500 for refusal in error.recipients)
    if isinstance(error, aiosmtplib.SMTPDataError):
        return error.code >= 500
    return isinstance(error, aiosmtplib.SMTPNotSupported)


class Sender:
    """Only one may run on a site at a time, or mail would go out twice."""

    def __init__(self, workspace: Workspace, relay: Callable[[], Endpoint | None]) -> None:
        self._workspace = workspace
        self._relay = relay

    async def send_batch(self) -> bool:
        """Try the mails that are due. Return whether there were any."""
        workspace, relay = self._workspace, self._relay()
        batch = await outbox.due(workspace.store.reader, clock.timestamp(), _BATCH)
        if not batch:
            return False
        way = (
            _relay(relay, workspace.config.settings) if relay else _maildir(workspace.site.maildir)
        )
        try:
            async with way as send:
                while batch:
                    await self._send(batch.pop(0), send)
        except _TROUBLE as error:
            log.warning("Cannot deliver to %s: %s", relay or workspace.site.maildir, error)
            for mail in batch:
                await asyncio.shield(self._record(mail, error))
        return True

    async def _send(self, mail: Queued, send: Send) -> None:
        failure = None
        try:
            await send(mail.recipient, await outbox.body(self._workspace.store.reader, mail.id))
        except (*_TROUBLE, ValueError) as error:
            log.warning("Mail to %s was not taken: %s", mail.recipient, error)
            failure = error
        await asyncio.shield(self._record(mail, failure))

    async def _record(self, mail: Queued, error: Exception | None) -> None:
        config, now = self._workspace.config, clock.now()
        async with self._workspace.store.write() as tx:
            if error is None:
                await outbox.record_attempt(tx, mail.id, "sent", clock.timestamp(now))
                return
            too_old = mail.created <= clock.timestamp(now - config.settings.retry_for)
            state = "failed" if too_old or _is_permanent(error) else "waiting"
            pause = timedelta(seconds=min(2 ** min(mail.attempts + 1, 12), _LONGEST_PAUSE))
            cause = one_line(str(error))
            await outbox.record_attempt(tx, mail.id, state, clock.timestamp(now + pause), cause)
            # An alarm about an alarm would never end, and strangers' addresses are often false.
            if state == "failed" and mail.kind in ("reply", "alert"):
                text = config.messages["en"]("undeliverable", recipient=mail.recipient, error=cause)
                await raise_alarm(tx, "warning", text)
