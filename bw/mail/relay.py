"""The ways out: a connection to the relay, or the site's Maildir."""

import asyncio
import mailbox
import re
import time
from contextlib import suppress
from pathlib import Path

import aiosmtplib

from bw.config.settings import Endpoint, Settings
from bw.config.site import Site
from bw.errors import SiteError
from bw.mail import credentials
from bw.model.agent import with_ascii_domain

TROUBLE = (OSError, aiosmtplib.SMTPException, mailbox.Error, SiteError)
_TIMEOUT, _QUIT_TIMEOUT = 60, 2
_SURELY_ALIVE_SECONDS = 1
# Refusals that are about us and not about the recipient. The relay may yet be mended.
_NOT_ADMITTED = re.compile(
    r"relay(?:ing)? (?:access )?(?:denied|not)|authenticat|client host", re.I
)


class Maildir:
    def __init__(self, path: Path) -> None:
        self._path = path

    async def open(self) -> None:
        for folder in ("tmp", "new", "cur"):
            (self._path / folder).mkdir(parents=True, exist_ok=True)

    async def send(self, recipient: str, raw: bytes) -> None:
        await asyncio.to_thread(mailbox.Maildir(self._path).add, raw.replace(b"\r\n", b"\n"))

    async def close(self) -> None:
        """There is nothing to hang up."""


def security(relay: Endpoint, settings: Settings) -> str:
    if settings.relay_tls != "auto":
        return settings.relay_tls
    if relay.port == 465:
        return "tls"
    return "starttls" if settings.relay_user or relay.port == 587 else "off"


class Connection:
    def __init__(self, relay: Endpoint, site: Site, settings: Settings) -> None:
        self._relay = relay
        self._site = site
        self._settings = settings
        self._client: aiosmtplib.SMTP | None = None
        self._used = 0.0

    async def open(self) -> None:
        """Connect, unless the last connection still works."""
        if self._client and self._client.is_connected:
            with suppress(*TROUBLE):
                if time.monotonic() - self._used > _SURELY_ALIVE_SECONDS:
                    await self._client.noop(timeout=_QUIT_TIMEOUT)
                return
        self._hang_up()
        mode = security(self._relay, self._settings)
        context = None
        if mode != "off":
            context = await asyncio.to_thread(
                credentials.client_context, self._site, self._settings
            )
        self._client = client = aiosmtplib.SMTP(
            hostname=self._relay.host,
            port=self._relay.port,
            local_hostname=self._settings.domain,
            timeout=_TIMEOUT,
            use_tls=mode == "tls",
            start_tls=mode == "starttls",
            tls_context=context,
        )
        try:
            await client.connect()
            if self._settings.relay_user:
                await self._log_in(client)
        except BaseException:
            self._hang_up()
            raise
        self._used = time.monotonic()

    async def _log_in(self, client: aiosmtplib.SMTP) -> None:
        site, settings = self._site, self._settings
        if settings.relay_token_command:
            token = await asyncio.to_thread(credentials.token, site, settings.relay_token_command)
            await client.ehlo()
            await client.auth_xoauth2(settings.relay_user, token)
        else:
            secret = credentials.password(site, settings.relay_password_file, "relay_password_file")
            await client.login(settings.relay_user, secret)

    async def send(self, recipient: str, raw: bytes) -> None:
        assert self._client
        recipient = with_ascii_domain(recipient)
        options = [] if recipient.isascii() else ["SMTPUTF8"]
        try:
            await self._client.sendmail(
                self._settings.address, [recipient], raw, mail_options=options
            )
        except aiosmtplib.SMTPTimeoutError:
            self._hang_up()  # a late answer would be taken for the next mail's
            raise
        self._used = time.monotonic()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    async def close(self) -> None:
        try:
            with suppress(*TROUBLE):
                if self._client and self._client.is_connected:
                    await self._client.quit(timeout=_QUIT_TIMEOUT)
        finally:
            self._hang_up()


def is_permanent(error: Exception) -> bool:
    """Only a refusal of this very mail is final."""
    if isinstance(error, aiosmtplib.SMTPRecipientsRefused):
        return all(x.code >= 500 and not _NOT_ADMITTED.search(x.message) for x in error.recipients)
    if isinstance(error, aiosmtplib.SMTPDataError):
        return error.code >= 500
    if isinstance(error, aiosmtplib.SMTPSenderRefused):
        return error.code == 552  # too large
    return isinstance(error, aiosmtplib.SMTPNotSupported)


def is_about_recipient(error: Exception) -> bool:
    return isinstance(error, aiosmtplib.SMTPRecipientsRefused | aiosmtplib.SMTPTimeoutError)


def describe(error: Exception) -> str:
    if isinstance(error, aiosmtplib.SMTPRecipientsRefused):
        error = error.recipients[0]
    if isinstance(error, aiosmtplib.SMTPResponseException):
        return f"{error.code} {error.message}"
    return str(error) or type(error).__name__
