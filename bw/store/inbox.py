"""Mail that was accepted, and what became of it."""

import json
from typing import NamedTuple

from bw.store.database import Reader, Transaction


class Envelope(NamedTuple):
    door: str
    sender: str | None  # "" is the null sender; None means that nobody told us
    recipients: list[str]
    peer: str = ""


class Received(NamedTuple):
    id: int
    envelope: Envelope
    raw: bytes
    attempts: int


async def add(
    tx: Transaction, raw: bytes, envelope: Envelope, at: str, spooled_as: str | None = None
) -> None:
    mail = await tx.value(
        "INSERT INTO inbox (received, due, door, peer, sender, recipients, spooled_as)"
        " VALUES (?1, ?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT DO NOTHING RETURNING id",
        *(at, envelope.door, envelope.peer, envelope.sender, json.dumps(envelope.recipients)),
        spooled_as,
    )
    if mail:
        await tx.execute("INSERT INTO inbox_bodies VALUES (?, ?)", mail, raw)


async def waiting(db: Reader, now: str, count: int, size: int) -> list[Received]:
    """Return the oldest mails that are due: at most `count`, and after the first, `size` bytes."""
    rows = await db.rows(
        "SELECT inbox.*, length(raw) AS size FROM inbox JOIN inbox_bodies ON mail = id"
        " WHERE state = 'waiting' AND due <= ? ORDER BY id LIMIT ?",
        *(now, count),
    )
    found: list[Received] = []
    for row in rows:
        size -= row["size"]
        if found and size < 0:
            break
        envelope = Envelope(row["door"], row["sender"], json.loads(row["recipients"]), row["peer"])
        raw = await db.value("SELECT raw FROM inbox_bodies WHERE mail = ?", row["id"])
        found.append(Received(row["id"], envelope, raw, row["attempts"]))
    return found


async def is_waiting(db: Reader, mail: int) -> bool:
    return bool(await db.value("SELECT state = 'waiting' FROM inbox WHERE id = ?", mail))


async def was_run(db: Reader, fingerprint: str | None) -> bool:
    return bool(await db.value("SELECT 1 FROM inbox WHERE fingerprint = ?", fingerprint))


async def finish(tx: Transaction, mail: int, outcome: str, fingerprint: str | None = None) -> None:
    sql = "UPDATE inbox SET state = 'done', outcome = ?, fingerprint = ? WHERE id = ?"
    await tx.execute(sql, outcome, fingerprint, mail)


async def fail(tx: Transaction, mail: int, error: str, retry_at: str | None) -> None:
    """Count a failed attempt. Without a time for the next, the mail is set aside."""
    await tx.execute(
        "UPDATE inbox SET attempts = attempts + 1, outcome = ?1, due = coalesce(?2, due),"
        " state = iif(?2 IS NULL, 'set-aside', state) WHERE id = ?3",
        *(error, retry_at, mail),
    )
