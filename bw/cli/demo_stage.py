"""The demo's surroundings: a real daemon, and an SMTP server that stands for everyone's mailbox."""

import asyncio
import re
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from email import message_from_bytes, policy
from email.message import EmailMessage
from pathlib import Path

import aiosmtplib
from aiosmtpd import smtp

from bw.errors import SiteError

_PATIENCE_SECONDS = 60


class Stage:
    def __init__(self, program: str, site: Path) -> None:
        self._command = (sys.executable, program, "--site", str(site))
        self._arrived: asyncio.Queue[EmailMessage] = asyncio.Queue()
        self.port = 0

    async def handle_DATA(
        self, server: smtp.SMTP, session: smtp.Session, envelope: smtp.Envelope
    ) -> str:
        raw = envelope.original_content or b""
        self._arrived.put_nowait(message_from_bytes(raw, policy=policy.default))
        return "250 OK"

    async def run(self, *arguments: str) -> None:
        pipe = asyncio.subprocess.PIPE
        process = await asyncio.create_subprocess_exec(
            *self._command, *arguments, stdout=pipe, stderr=pipe
        )
        _, errors = await process.communicate()
        if process.returncode:
            raise SiteError(errors.decode(errors="replace"))

    @asynccontextmanager
    async def daemon(self) -> AsyncIterator[None]:
        relay = await asyncio.get_running_loop().create_server(
            lambda: smtp.SMTP(self, hostname="example.org"), "127.0.0.1", 0
        )
        process = await asyncio.create_subprocess_exec(
            *(*self._command, "serve", "--smtp", "0", "--http", "0"),
            *("--relay", str(relay.sockets[0].getsockname()[1])),
            stderr=asyncio.subprocess.PIPE,
        )
        try:
            assert process.stderr
            self.port = await asyncio.wait_for(_smtp_port(process.stderr), _PATIENCE_SECONDS)
            yield
        finally:
            with suppress(ProcessLookupError):
                process.terminate()
            await process.communicate()
            relay.close()

    async def send(self, mail: EmailMessage) -> None:
        await aiosmtplib.send(mail, hostname="127.0.0.1", port=self.port, start_tls=False)

    async def receive(self) -> EmailMessage:
        try:
            return await asyncio.wait_for(self._arrived.get(), _PATIENCE_SECONDS)
        except TimeoutError:
            raise SiteError("The demo's daemon sent no answer.") from None


async def _smtp_port(log: asyncio.StreamReader) -> int:
    text = ""
    while "Ready" not in text:
        if not (line := await log.readline()):
            raise SiteError(f"The demo's daemon did not start:\n{text}")
        text += line.decode(errors="replace")
    return int(re.findall(r"SMTP on \S+:(\d+)", text)[0])
