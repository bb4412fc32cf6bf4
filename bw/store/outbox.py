"""Mail that waits to be sent."""

from typing import NamedTuple

from bw.store.database import Reader, Transaction

NOTICE = "notice"  # an answer to a sender that is unknown or unproven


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


async def add(tx: Transaction, mail: Outgoing, at: str) -> None:
    key = await tx.value(
        "INSERT INTO outbox (created, due, kind, recipient, message_id)"
        " VALUES (?1, ?1, ?2, ?3, ?4) RETURNING id",
        *(at, mail.kind, mail.recipient, mail.message_id),
    )
    await tx.execute("INSERT INTO outbox_bodies VALUES (?, ?)", key, mail.raw)


async def due(db: Reader, now: str, limit: int) -> list[Queued]:
    rows = await db.rows(
        "SELECT id, kind, recipient, created, attempts FROM outbox"
        " WHERE state = 'waiting' AND due <= ? ORDER BY id LIMIT ?",
        *(now, limit),
    )
    return [Queued(*row) for row in rows]


async def body(db: Reader, mail: int) -> bytes:
    return bytes(await db.value("SELECT raw FROM outbox_bodies WHERE mail = ?", mail))


async def notices_since(db: Reader, recipient: str, since: str) -> int:
    sql = "SELECT count(*) FROM outbox WHERE kind = 'notice' AND recipient = ? AND created >= ?"
    return int(await db.value(sql, recipient, since))


async def record_attempt(tx: Transaction, mail: int, state: str, due: str, error: str = "") -> None:
    sql = "UPDATE outbox SET attempts = attempts + 1, state = ?, due = ?, error = ? WHERE id = ?"
    await tx.execute(sql, state, due, error, mail)


async def make_all_due(tx: Transaction, now: str) -> None:
    await tx.execute("UPDATE outbox SET due = ? WHERE state = 'waiting'", now)
