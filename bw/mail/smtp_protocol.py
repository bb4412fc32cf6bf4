"""aiosmtpd's protocols, mended where real clients need more."""

import re
from typing import Any

from aiosmtpd import lmtp, smtp


class Smtp(smtp.SMTP):
    def __init__(self, handler: object, *, data_size_limit: int, **options: Any) -> None:
        # Real clients exceed the 1,000 bytes that SMTP allows in a line, or end none with CRLF.
        self.line_length_limit = data_size_limit + 1000
        super().__init__(handler, data_size_limit=data_size_limit, **options)

    @smtp.syntax("MAIL FROM: <address>", extended=" [SP <mail-parameters>]")
    async def smtp_MAIL(self, arg: str | None) -> None:
        """A server with AUTH must take this parameter (RFC 4954). We do not believe it."""
        await super().smtp_MAIL(arg and re.sub(r"(?i) AUTH=\S+(?=[^>]*$)", "", arg))


class Lmtp(Smtp, lmtp.LMTP):
    _answers = 1

    @smtp.syntax("DATA")
    async def smtp_DATA(self, arg: str) -> None:
        try:
            await super().smtp_DATA(arg)
        finally:
            self._answers = 1

    async def push(self, status: Any) -> None:
        """After the data, LMTP answers once for each recipient, also to refuse."""
        for _ in range(self._answers):
            await super().push(status)
        if status[:3] == "354" and self.envelope:
            self._answers = len(self.envelope.rcpt_tos)
