"""The SMTP and LMTP servers."""

import asyncio
import logging
import socket
import ssl
import weakref
from collections.abc import Callable

from aiosmtpd import smtp

from bw.errors import SiteError
from bw.mail import credentials
from bw.mail.intake import accept
from bw.mail.smtp_protocol import Lmtp, Smtp
from bw.model.decoding import decode
from bw.model.text import one_line
from bw.store.inbox import Envelope
from bw.workspace.logins import TooManyGuesses
from bw.workspace.workspace import Workspace

log = logging.getLogger("bwmaild")
_TRY_LATER = "451 4.3.0 The mail could not be stored. Try again later"
_MOST_RECIPIENTS = 100


def _peer(session: smtp.Session | None) -> str:
    """A Unix socket has no address."""
    peer: object = session and session.peer
    return str(peer[0]) if isinstance(peer, tuple) else ""


def _pass_on(*arguments: object) -> smtp.AuthResult:
    """aiosmtpd calls this on the event loop, where a password hash would hold up everyone."""
    return smtp.AuthResult(success=True, auth_data=arguments[-1])


class Listener:
    """One listening socket, and aiosmtpd's handler for its connections."""

    def __init__(self, workspace: Workspace, door: str, on_mail: Callable[[], None]) -> None:
        self._workspace = workspace
        self._door = door
        self._on_mail = on_mail
        self._connections: weakref.WeakSet[smtp.SMTP] = weakref.WeakSet()
        self._storing = 0
        self._tls: ssl.SSLContext | None = None

    async def start(self, listening: socket.socket) -> None:
        self._tls = credentials.server_context(
            self._workspace.site, self._workspace.config.settings
        )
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
        try:
            self._tls = credentials.server_context(self._workspace.site, settings)
        except SiteError as error:  # half-way through a renewal, the last good one serves
            log.error("%s", error)
        connection = (Lmtp if self._door == "lmtp" else Smtp)(
            self,
            hostname=settings.domain,
            ident="bwmaild",
            data_size_limit=settings.mail_size,
            enable_SMTPUTF8=True,
            tls_context=self._tls,
            authenticator=_pass_on,
        )
        self._connections.add(connection)
        return connection

    async def _log_in(self, server: smtp.SMTP, given: smtp.AuthResult) -> smtp.AuthResult:
        if not (given.success and given.auth_data):  # aiosmtpd has answered
            return given
        name, password = (decode(item).text for item in given.auth_data)
        try:
            directory = await self._workspace.directory()
            agent = await self._workspace.logins.check(
                directory, _peer(server.session), name, password
            )
        except TooManyGuesses:
            text = "454 4.7.0 Too many wrong passwords. Try again in ten minutes"
            return smtp.AuthResult(success=False, handled=False, message=text)
        return smtp.AuthResult(success=bool(agent), handled=False, auth_data=agent and agent.name)

    async def auth_PLAIN(self, server: smtp.SMTP, arguments: list[str]) -> smtp.AuthResult:
        return await self._log_in(server, await server.auth_PLAIN(server, arguments))

    async def auth_LOGIN(self, server: smtp.SMTP, arguments: list[str]) -> smtp.AuthResult:
        return await self._log_in(server, await server.auth_LOGIN(server, arguments))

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
        if len(envelope.rcpt_tos) >= _MOST_RECIPIENTS:
            return "452 4.5.3 Too many recipients"
        envelope.rcpt_tos.append(address)
        return "250 2.1.5 OK"

    async def handle_DATA(
        self, server: smtp.SMTP, session: smtp.Session, envelope: smtp.Envelope
    ) -> str:
        sender = one_line(envelope.mail_from or "").strip("<>")
        recipients = [one_line(address) for address in envelope.rcpt_tos]
        login = str(session.auth_data) if session.authenticated else ""
        ours = Envelope(self._door, sender, recipients, _peer(session), login)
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
        return status

    async def handle_exception(self, error: Exception) -> str:
        """aiosmtpd's own answer is a 500, which would bounce the mail for good."""
        log.error("Trouble in an SMTP session: %r", error.__cause__ or error)
        return _TRY_LATER
