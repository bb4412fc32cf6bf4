"""Removing what is older than a site wants to keep. Each step looks only at the oldest rows."""

import json
from collections.abc import Mapping

from bw.store.sqlite.database import Reader, Transaction

_AT_ONCE = 500


def _bodies(box: str, time: str, states: str) -> str:
    """Recent mail counts in any state, so that a long queue is not read to its end."""
    return f"""SELECT mail AS id, {time} AS at FROM {box}_bodies CROSS JOIN {box} ON id = mail
        WHERE state IN ({states}, 'dropped') OR {time} >= ?1 ORDER BY mail"""


# Of a mail, the row stays: it is what recognises a copy or a bounce.
_OLDEST = {
    "log": {
        "log": "SELECT id, at FROM log ORDER BY id",
        "alarms": "SELECT id, at FROM alarms WHERE mailed ORDER BY id",
    },
    "mail": {
        "inbox_bodies": _bodies("inbox", "received", "'done'"),
        "outbox_bodies": _bodies("outbox", "created", "'sent', 'failed', 'bounced'"),
        "transfers_bodies": _bodies("transfers", "created", "'sent'"),
    },
    "alerts": {"alerts": "SELECT id, at FROM alerts ORDER BY id"},
}


async def overdue(db: Reader, before: Mapping[str, str]) -> dict[str, list[int]]:
    """`before` gives a time for any of log, mail and alerts. Return some rows of each table."""
    found = {}
    for subject, time in before.items():
        for table, sql in _OLDEST[subject].items():
            if rows := await db.rows(
                f"SELECT id FROM ({sql} LIMIT {_AT_ONCE}) WHERE at < ?1", time
            ):
                found[table] = [row[0] for row in rows]
    return found


async def remove_overdue(tx: Transaction, before: Mapping[str, str]) -> None:
    for table, ids in (await overdue(tx, before)).items():
        sql = f"DELETE FROM {table} WHERE rowid IN (SELECT value FROM json_each(?))"
        await tx.long_rows(sql, json.dumps(ids))


async def remove_body(tx: Transaction, box: str, mail: int) -> bool:
    """Return False if the mail has yet to be run or sent."""
    if await tx.value(
        f"SELECT state IN ('waiting', 'paused', 'held') FROM {box} WHERE id = ?", mail
    ):
        return False
    await tx.long_rows(f"DELETE FROM {box}_bodies WHERE mail = ?", mail)
    return True
