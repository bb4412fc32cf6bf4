"""Accepting a mail. Every way in ends here."""

import asyncio
from functools import partial

from bw.mail.intake import spool
from bw.mail.mime.headers import claimed_author
from bw.model import clock
from bw.store.mail import inbox
from bw.store.mail.inbox import Envelope
from bw.store.sqlite.database import is_busy
from bw.workspace.workspace import Workspace

_PATIENCE_SECONDS = 0.25


async def _store(workspace: Workspace, raw: bytes, envelope: Envelope, once: str | None) -> None:
    at, author = clock.timestamp(), claimed_author(raw)
    if once:  # nobody waits for this one's answer, so it can wait for the store
        async with workspace.store.write() as tx:
            await inbox.add(tx, raw, envelope, at, once, author)
        return
    if spool.is_empty(workspace.site.spool):  # mail must not overtake what waits there
        try:
            add = partial(inbox.add, raw=raw, envelope=envelope, at=at, author=author)
            await workspace.store.write_together(add, _PATIENCE_SECONDS)
            return
        except Exception as error:
            if not is_busy(error):
                raise
    await asyncio.to_thread(spool.write, workspace.site.spool, raw, envelope, at)


async def accept(
    workspace: Workspace, raw: bytes, envelope: Envelope, *, once: str | None = None
) -> None:
    """Return when the mail is on disk. Of all mails with the same `once`, the first is kept."""
    # A client that hangs up cancels its handler, which must not cut a commit short.
    await asyncio.shield(_store(workspace, raw, envelope, once))
