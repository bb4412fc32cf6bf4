"""Mail that waits to be sent."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from bw.model import clock
from bw.store.mail import queues
from bw.store.sqlite.database import Reader, Transaction

NOTICE = "notice"  # an answer to a sender that is unknown or unproven
TOKEN = "token"  # a request to confirm a mail, until it is answered
LINK = "link"  # to set a password, or to register
TO_STRANGER = " to a stranger"  # after one of these kinds
_TURN = queues.next_turn("outbox", "recipient = ?3")
_QUEUED = "SELECT id, kind, recipient, created, attempts, message_id FROM outbox"


class Outgoing(NamedTuple):
    kind: str
    recipient: str
    message_id: str
    raw: bytes


class Queued(NamedTuple):
    id: int
    kind: str
    recipient: str
    created: str
    attempts: int
    message_id: str = ""


async def add(tx: Transaction, mail: Outgoing, at: str, *, paused: bool = False) -> int:
    key = await tx.insert(
        "INSERT INTO outbox (created, due, kind, recipient, message_id, state, turn)"
        f" VALUES (?1, ?1, ?2, ?3, ?4, ?5, {_TURN})",
        *(at, mail.kind, mail.recipient, mail.message_id, "paused" if paused else "waiting"),
    )
    await tx.execute("INSERT INTO outbox_bodies VALUES (?, ?)", key, mail.raw)
    return key


async def due(db: Reader, now: str, limit: int, but_to: Iterable[str] = ()) -> list[Queued]:
    if not await db.value("SELECT 1 FROM outbox WHERE state = 'waiting' AND due <= ? LIMIT 1", now):
        return []
    rows = await db.rows(
        f"{_QUEUED} INDEXED BY outbox_in_turn WHERE state = 'waiting' AND +due <= ?"
        " AND recipient NOT IN (SELECT value FROM json_each(?)) ORDER BY turn, id LIMIT ?",
        *(now, json.dumps(list(but_to)), limit),
    )
    return [Queued(*row) for row in rows]


async def by_message_id(db: Reader, message_id: str) -> Queued | None:
    rows = await db.rows(f"{_QUEUED} WHERE message_id = ?", message_id)
    return Queued(*rows[0]) if rows else None


async def has_waiting(db: Reader, recipient: str) -> bool:
    sql = "SELECT 1 FROM outbox WHERE recipient = ? AND state = 'waiting' LIMIT 1"
    return bool(await db.value(sql, recipient))


async def body(db: Reader, mail: int) -> bytes | None:
    """Return None if it was dropped meanwhile."""
    is_wanted = await db.value("SELECT state = 'waiting' FROM outbox WHERE id = ?", mail)
    return await db.blob("outbox_bodies", mail) if is_wanted else None


async def notices_since(db: Reader, recipient: str, since: str, kind: str = NOTICE) -> int:
    """Without a recipient, count those to anyone. Those in the future are of a wrong clock."""
    sql = "SELECT count(*) FROM outbox WHERE kind = ?1 AND created BETWEEN ?2 AND ?3"
    sql += " AND (?4 = '' OR recipient = ?4)"
    return int(await db.value(sql, kind, since, clock.timestamp(), recipient))


async def mark_answered(tx: Transaction, message_id: str) -> None:
    await tx.execute("UPDATE outbox SET kind = 'answered token' WHERE message_id = ?", message_id)


async def mark_bounced(tx: Transaction, mail: int) -> bool:
    """Return whether this is news."""
    sql = "UPDATE outbox SET state = 'bounced' WHERE id = ? AND state != 'bounced'"
    return bool(await tx.change(sql, mail))


async def postpone(tx: Transaction, recipient: str, until: str) -> None:
    sql = "UPDATE outbox SET due = ?2 WHERE recipient = ?1 AND state = 'waiting' AND due < ?2"
    await tx.execute(sql, recipient, until)


async def postpone_all(tx: Transaction, until: str) -> None:
    await tx.execute("UPDATE outbox SET due = ?1 WHERE state = 'waiting' AND due < ?1", until)


async def taken_since(db: Reader, since: str, until: str) -> int:
    sql = "SELECT count(*) FROM outbox WHERE state IN ('sent', 'bounced') AND due BETWEEN ? AND ?"
    return int(await db.value(sql, since, until))


async def resume(tx: Transaction, recipients: list[str], now: str) -> None:
    """The time for retries starts anew."""
    sql = (
        "UPDATE outbox SET state = 'waiting', turn = 0, created = ?"
        " WHERE recipient = ? AND state = 'paused'"
    )
    await tx.execute_many(sql, ((now, recipient) for recipient in recipients))


async def record_attempt(tx: Transaction, mail: int, state: str, due: str, error: str = "") -> None:
    sql = "UPDATE outbox SET attempts = attempts + 1, state = ?, due = ?, error = ? WHERE id = ?"
    await tx.execute(sql + " AND state = 'waiting'", state, due, error, mail)


async def make_all_due(tx: Transaction, now: str) -> None:
    await tx.execute("UPDATE outbox SET due = ? WHERE state = 'waiting'", now)
