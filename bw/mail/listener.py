"""The SMTP and LMTP servers."""

import asyncio
import logging
import socket
import weakref
from collections.abc import Callable

from aiosmtpd import lmtp, smtp

from bw.mail.intake import accept
from bw.model.text import one_line
from bw.store.inbox import Envelope
from bw.workspace.workspace import Workspace

log = logging.getLogger("bwmaild")
_TRY_LATER = "451 4.3.0 The mail could not be stored. Try again later"
# Real clients exceed the 1,000 bytes that SMTP allows in a line.
_LINE_LIMIT = 2**20


class _Smtp(smtp.SMTP):
    line_length_limit = _LINE_LIMIT


class _Lmtp(lmtp.LMTP):
    line_length_limit = _LINE_LIMIT


class Listener:
    """One listening socket, and aiosmtpd's handler for its connections."""

    def __init__(self, workspace: Workspace, door: str, on_mail: Callable[[], None]) -> None:
        self._workspace = workspace
        self._door = door
        self._on_mail = on_mail
        self._connections: weakref.WeakSet[smtp.SMTP] = weakref.WeakSet()
        self._storing = 0

    async def start(self, listening: socket.socket) -> None:
        self._server = await asyncio.get_running_loop().create_server(self._connect, sock=listening)

    async def stop(self) -> None:
        """Let mail that is being stored get its answer, then hang up."""
        self._server.close()
        while self._storing:
            await asyncio.sleep(0.01)
        for connection in list(self._connections):
            if isinstance(transport := connection.transport, asyncio.WriteTransport):
                transport.write(b"421 4.3.2 Shutting down\r\n")
                transport.close()
        await asyncio.sleep(0)

    def _connect(self) -> smtp.SMTP:
        settings = self._workspace.config.settings
        connection = (_Lmtp if self._door == "lmtp" else _Smtp)(
            self,
            hostname=settings.domain,
            ident="bwmaild",
            data_size_limit=settings.mail_size,
            enable_SMTPUTF8=True,
        )
        self._connections.add(connection)
        return connection

    async def handle_RCPT(
        self,
        server: smtp.SMTP,
        session: smtp.Session,
        envelope: smtp.Envelope,
        address: str,
        options: list[str],
    ) -> str:
        if self._workspace.config.settings.own_tag(address) is None:
            return "550 5.1.1 No such address here, and this server does not relay"
        envelope.rcpt_tos.append(address)
        return "250 2.1.5 OK"

    async def handle_DATA(
        self, server: smtp.SMTP, session: smtp.Session, envelope: smtp.Envelope
    ) -> str:
        sender = one_line(envelope.mail_from or "").strip("<>")
        recipients = [one_line(address) for address in envelope.rcpt_tos]
        ours = Envelope(
            self._door, sender, recipients, str(session.peer[0]) if session.peer else ""
        )
        self._storing += 1
        try:
            await accept(self._workspace, envelope.original_content or b"", ours)
            status = "250 2.0.0 Stored"
        except Exception as error:
            log.error("A mail could not be stored: %s", error)
            status = _TRY_LATER
        finally:
            self._storing -= 1
        self._on_mail()
        # LMTP answers once for each recipient.
        return "\r\n".join([status] * (len(recipients) if self._door == "lmtp" else 1))

    async def handle_exception(self, error: Exception) -> str:
        """aiosmtpd's own answer is a 500, which would bounce the mail for good."""
        log.error("Trouble in an SMTP session: %r", error)
        return _TRY_LATER
