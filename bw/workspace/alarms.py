"""Alarms: conditions that an admin must hear of."""

import logging
from datetime import timedelta

from bw.model import clock
from bw.store import journal
from bw.store.database import Transaction

log = logging.getLogger("bwmaild")
_QUIET_PERIOD = timedelta(hours=1)


async def raise_alarm(tx: Transaction, severity: str, text: str, *, mailed: bool = True) -> None:
    """Log it, and store it to be mailed. The same text is stored at most once an hour."""
    log.error("Alarm (%s): %s", severity, text)
    now = clock.now()
    since = clock.timestamp(now - _QUIET_PERIOD)
    await journal.add_alarm(tx, clock.timestamp(now), severity, text, since, mailed)
