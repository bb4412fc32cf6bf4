"""Accepting a mail. Every way in ends here."""

import asyncio

from bw.config.settings import Settings
from bw.model import clock
from bw.store import inbox
from bw.store.database import Store
from bw.store.inbox import Envelope


def own_address_tag(address: str, settings: Settings) -> str | None:
    """Return the part after + of one of the site's addresses, or None for any other address."""
    local, _, domain = address.casefold().rpartition("@")
    name, _, tag = local.partition("+")
    own = (known.casefold() for known in (settings.address, *settings.aliases))
    return tag if f"{name}@{domain}" in own else None


async def accept(store: Store, raw: bytes, envelope: Envelope) -> int:
    """Return once the mail is on disk."""

    async def commit() -> int:
        async with store.write() as tx:
            return await inbox.add(tx, raw, envelope, clock.timestamp(clock.now()))

    # A client that hangs up cancels its handler, which must not cut a commit short.
    return await asyncio.shield(commit())
