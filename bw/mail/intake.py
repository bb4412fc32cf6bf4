"""Accepting a mail. Every way in ends here."""

import asyncio

from bw.mail import spool
from bw.model import clock
from bw.store import inbox
from bw.store.database import is_busy
from bw.store.inbox import Envelope
from bw.workspace.workspace import Workspace

_PATIENCE_SECONDS = 0.25


async def _store(workspace: Workspace, raw: bytes, envelope: Envelope) -> None:
    at = clock.timestamp()
    if not spool.waiting(workspace.site.spool):  # mail must not overtake what waits there
        try:
            async with workspace.store.write(_PATIENCE_SECONDS) as tx:
                await inbox.add(tx, raw, envelope, at)
            return
        except Exception as error:
            if not is_busy(error):
                raise
    await asyncio.to_thread(spool.write, workspace.site.spool, raw, envelope, at)


async def accept(workspace: Workspace, raw: bytes, envelope: Envelope) -> None:
    """Return once the mail is on disk."""
    # A client that hangs up cancels its handler, which must not cut a commit short.
    await asyncio.shield(_store(workspace, raw, envelope))
