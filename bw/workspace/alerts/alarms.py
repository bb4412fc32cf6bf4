"""Alarms: conditions that an admin must hear of."""

import logging
from datetime import timedelta

from bw.model import clock
from bw.model.masking import masked
from bw.store import journal
from bw.store.sqlite.database import Transaction

log = logging.getLogger("bwmaild")
_QUIET_PERIOD = timedelta(hours=1)


async def raise_alarm(
    tx: Transaction,
    severity: str,
    text: str,
    *,
    mailed: bool = True,
    quiet: timedelta = _QUIET_PERIOD,
) -> bool:
    """Log it, and store it to be mailed. Return False if it only repeats one within `quiet`."""
    now, text = clock.now(), masked(text)
    at, since = clock.timestamp(now), clock.timestamp(now - quiet)
    if is_new := await journal.add_alarm(tx, at, severity, text, since, mailed):
        log.error("Alarm (%s): %s", severity, text)
        await journal.log(tx, at, "alarm", text, failed=True, facts={"severity": severity})
    return is_new
