"""Stored times that stand for a wait and not for a date, and so must follow a clock that is set."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from bw.model import clock
from bw.store.sqlite.database import Reader, Transaction

# Each is a table, a column, and the rows. None of these times is worth keeping in the future.
_NOT_LATER_THAN_NOW = (
    ("inbox", "due", "state = 'waiting'"),
    ("outbox", "due", "state = 'waiting'"),
    ("outbox", "created", "state = 'waiting'"),
    ("transfers", "due", "state = 'waiting'"),
    ("transfers", "created", "state = 'waiting'"),
    ("schedule", "last_run", "true"),
    ("held_alerts", "at", "true"),
)
_MOVED = "strftime('%Y-%m-%dT%H:%M:%SZ', {}, ?1 || ' seconds')"


async def last_logged(db: Reader) -> str:
    return await db.value("SELECT at FROM log ORDER BY id DESC LIMIT 1") or ""


async def follow_clock(
    tx: Transaction, now: datetime, step: timedelta, hold_for: timedelta, also: Iterable[str]
) -> None:
    """`also` names the services' due times, as TABLE.COLUMN.

    Each time has a ceiling, since a row may have been written after the step.
    """
    seconds, present = round(step.total_seconds()), clock.timestamp(now)
    sql = f"UPDATE holds SET expires = min({_MOVED.format('expires')}, ?2) WHERE state = 'waiting'"
    await tx.long_rows(sql, max(seconds, 0), clock.timestamp(now + hold_for))
    if seconds > 0:  # or mail would be given up at its next attempt
        for table in ("outbox", "transfers"):
            sql = f"UPDATE {table} SET created = min({_MOVED.format('created')}, ?2)"
            await tx.long_rows(f"{sql} WHERE state = 'waiting'", seconds, present)
        return
    await tx.long_rows(f"UPDATE links SET expires = {_MOVED.format('expires')}", seconds)
    others = [(*name.split("."), "true") for name in also]
    for table, column, rows in (*_NOT_LATER_THAN_NOW, *others):
        if await tx.value("SELECT 1 FROM sqlite_master WHERE name = ?", table):
            sql = f"UPDATE {table} SET {column} = ?1 WHERE {rows} AND {column} > ?1"
            await tx.long_rows(sql, present)
