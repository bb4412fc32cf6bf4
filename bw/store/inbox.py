"""Mail that was accepted, and what became of it."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from bw.store.database import Reader, Transaction


class Envelope(NamedTuple):
    door: str
    sender: str | None  # "" is the null sender; None means that nobody told us
    recipients: list[str]
    peer: str = ""
    login: str = ""  # the agent that gave its password


class Received(NamedTuple):
    id: int
    envelope: Envelope
    raw: bytes
    attempts: int
    proof: str = ""  # of a mail that was held
    crashes: int = 0  # of a process that was working on it
    received: str = ""
    size: int = 0


async def add(
    tx: Transaction, raw: bytes, envelope: Envelope, at: str, spooled_as: str | None = None
) -> None:
    """`spooled_as` names a mail that may be offered again, so that it is added once."""
    mail = await tx.value(
        "INSERT INTO inbox (received, due, door, peer, sender, recipients, spooled_as, login)"
        " VALUES (?1, ?1, ?2, ?3, ?4, ?5, ?6, ?7) ON CONFLICT DO NOTHING RETURNING id",
        *(at, envelope.door, envelope.peer, envelope.sender, json.dumps(envelope.recipients)),
        *(spooled_as, envelope.login),
    )
    if mail:
        await tx.execute("INSERT INTO inbox_bodies VALUES (?, ?)", mail, raw)


async def waiting(
    db: Reader, now: str, count: int, size: int, but: Sequence[int] = ()
) -> list[Received]:
    """Return the oldest mails that are due: at most `count`, and after the first, `size` bytes.

    They come without their bodies. One that was at hand in a crash comes alone.
    """
    rows = await db.rows(
        "SELECT inbox.*, length(raw) AS size FROM inbox JOIN inbox_bodies ON mail = id"
        " WHERE state = 'waiting' AND due <= ? AND id NOT IN (SELECT value FROM json_each(?))"
        " ORDER BY id LIMIT ?",
        *(now, json.dumps(but), count),
    )
    found: list[Received] = []
    for row in rows:
        size -= row["size"]
        if found and (size < 0 or row["crashes"] or found[0].crashes):
            break
        recipients = json.loads(row["recipients"])
        envelope = Envelope(row["door"], row["sender"], recipients, row["peer"], row["login"])
        details = (row[name] for name in Received._fields[3:])
        found.append(Received(row["id"], envelope, b"", *details))
    return found


async def body(db: Reader, mail: int, most: int = -1) -> bytes:
    return await db.blob("inbox_bodies", mail, most)


async def is_waiting(db: Reader, mail: int, proof: str = "") -> bool:
    sql = "SELECT state = 'waiting' AND proof = ? FROM inbox WHERE id = ?"
    return bool(await db.value(sql, proof, mail))


async def was_run(db: Reader, fingerprint: str | None) -> bool:
    return bool(await db.value("SELECT 1 FROM inbox WHERE fingerprint = ?", fingerprint))


async def finish(tx: Transaction, mail: int, outcome: str, fingerprint: str | None = None) -> None:
    """A mail that has a hold is only finished for now."""
    is_held = await tx.value("SELECT state = 'waiting' FROM holds WHERE mail = ?", mail)
    state = "held" if is_held else "done"
    sql = "UPDATE inbox SET state = ?, outcome = ?, fingerprint = ? WHERE id = ?"
    await tx.execute(sql, state, outcome, fingerprint, mail)


async def release(tx: Transaction, mail: int, proof: str) -> None:
    await tx.execute("UPDATE inbox SET state = 'waiting', proof = ? WHERE id = ?", proof, mail)


async def last_uid(db: Reader, folder: str) -> int | None:
    uid: int | None = await db.value("SELECT uid FROM mailboxes WHERE folder = ?", folder)
    return uid


async def note_uid(tx: Transaction, folder: str, uid: int) -> None:
    sql = "INSERT INTO mailboxes VALUES (?1, ?2) ON CONFLICT DO UPDATE SET uid = max(uid, ?2)"
    await tx.execute(sql, folder, uid)


async def fail(tx: Transaction, mail: int, error: str, retry_at: str | None) -> None:
    """Count a failed attempt. Without a time for the next, the mail is set aside."""
    await tx.execute(
        "UPDATE inbox SET attempts = attempts + 1, outcome = ?1, due = coalesce(?2, due),"
        " state = iif(?2 IS NULL, 'set-aside', state) WHERE id = ?3",
        *(error, retry_at, mail),
    )


async def count_crash(tx: Transaction, mails: list[int]) -> None:
    sql = "UPDATE inbox SET crashes = crashes + 1 WHERE id = ? AND state = 'waiting'"
    await tx.execute_many(sql, ((mail,) for mail in mails))
