"""How far long work has come. Each of its transactions notes that, so a crash loses and repeats
nothing."""

import json
from collections.abc import AsyncIterator
from typing import Any, NamedTuple

from bw.errors import Failure, Phrase, SiteError, Wording
from bw.store.sqlite.database import Reader, Transaction

# A mail that was set aside goes on if an admin retries it.
OF_MAIL = "SELECT batch FROM mail_parts CROSS JOIN inbox ON id = mail WHERE state IN ({})"
_MAIL = "mail "
_MAY_GO_ON = OF_MAIL.format("'waiting', 'set-aside'")


class Work(NamedTuple):
    batch: str  # as for its alerts
    step: int = 0  # among the commands of a mail


def batch_of(mail: int) -> str:
    return f"{_MAIL}{mail}"


def _plain(value: object) -> object:
    if not isinstance(value, Phrase):
        return str(value)
    values = [(k, {"?": x} if isinstance(x, Wording) else x) for k, x in value.values.items()]
    return {"!": value.key, "values": values, "fails": isinstance(value, Failure)}


def _phrase(found: dict[str, Any]) -> object:
    if found.keys() == {"!", "values", "fails"} and isinstance(found["values"], list):
        return (Failure if found["fails"] else Phrase)(found["!"], **dict(found["values"]))
    return Wording(found["?"]) if isinstance(found.get("?"), dict) else found


_as_json = json.JSONEncoder(default=_plain, separators=(",", ":")).encode
_from_json = json.JSONDecoder(object_hook=_phrase).decode


async def note(
    tx: Transaction,
    work: Work,
    at: str,
    items: range,
    state: object,
    results: object,
    details: bytes,
) -> None:
    """It fails if another process has done the same items, or has finished their mail."""
    sql = OF_MAIL.format("'waiting'") + " AND batch = ?"
    if work.batch.startswith(_MAIL) and not await tx.value(sql, work.batch):
        raise SiteError(f"The work stops, since {work.batch} waits no longer.")
    await tx.execute(
        "INSERT INTO progress VALUES (?1, ?2, ?3, ?4, ?5)"
        " ON CONFLICT (batch, step) DO UPDATE SET at = ?3, items = ?4, state = ?5",
        *(*work, at, items.stop, _as_json(state)),
    )
    sql = "INSERT INTO progress_slices VALUES (?, ?, ?, ?, ?)"
    await tx.execute(sql, *work, items.start, _as_json(results), details)


async def reached(db: Reader, work: Work) -> tuple[int, Any]:
    """Return the number of items that are done, and the last state."""
    rows = await db.rows("SELECT items, state FROM progress WHERE batch = ? AND step = ?", *work)
    return (rows[0][0], _from_json(rows[0][1])) if rows else (0, None)


async def slices(db: Reader, work: Work) -> AsyncIterator[tuple[Any, bytes]]:
    """Yield the results and the details of each, in their order."""
    sql = "SELECT start, results, details FROM progress_slices"
    sql += " WHERE batch = ? AND step = ? AND start > ? ORDER BY start LIMIT 1"
    last = -1
    while rows := await db.rows(sql, *work, last):
        last = rows[0][0]
        yield _from_json(rows[0][1]), rows[0][2]


async def forget(tx: Transaction, batch: str) -> None:
    await tx.long_rows("DELETE FROM progress WHERE batch = ?", batch)
    await tx.execute("DELETE FROM mail_parts WHERE batch = ?", batch)


async def given_up(db: Reader, idle_since: str) -> list[str]:
    sql = f"""SELECT batch FROM progress WHERE batch NOT IN ({_MAY_GO_ON})
        GROUP BY batch HAVING max(at) < ?"""
    return [row[0] for row in await db.rows(sql, idle_since)]


async def save_part(tx: Transaction, mail: int, batch: str, agent: str, done: object) -> None:
    sql = "REPLACE INTO mail_parts VALUES (?, ?, ?, ?)"
    await tx.execute(sql, mail, batch, agent, _as_json(done))


async def earlier_parts(db: Reader, mail: int) -> Any:
    return _from_json(await db.value("SELECT done FROM mail_parts WHERE mail = ?", mail) or "null")


async def mails_under_way(db: Reader) -> dict[int, str]:
    """Each with its agent."""
    sql = "SELECT mail, agent FROM mail_parts CROSS JOIN inbox ON id = mail WHERE state = 'waiting'"
    return {row[0]: row[1] for row in await db.rows(sql)}
