"""Mail that was accepted, and what became of it."""

import json
import sqlite3
from collections.abc import Sequence
from typing import NamedTuple

from bw.store.mail import holds, queues
from bw.store.sqlite.database import Reader, Transaction

_TURN = queues.next_turn("inbox", "author = ?8")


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


class Outcome(str):
    """What became of a mail. Its class decides what follows, and its text is only for people."""


class Held(Outcome):
    """The mail is only finished for now: it waits for its sender to confirm it."""


class NotRun(Outcome):
    """The mail was turned away, and had no effect."""


async def add(
    tx: Transaction,
    raw: bytes,
    envelope: Envelope,
    at: str,
    spooled_as: str | None = None,
    author: str = "",
) -> None:
    """`spooled_as` names a mail that may be offered again, so that it is added once."""
    mail = await tx.insert(
        "INSERT INTO inbox (received, due, door, peer, sender, recipients, spooled_as, login,"
        f" author, turn) VALUES (?1, ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, {_TURN})"
        " ON CONFLICT DO NOTHING",
        *(at, envelope.door, envelope.peer, envelope.sender, json.dumps(envelope.recipients)),
        *(spooled_as, envelope.login, author),
    )
    if mail:
        await tx.execute("INSERT INTO inbox_bodies VALUES (?, ?)", mail, raw)


def _envelope(row: sqlite3.Row) -> Envelope:
    recipients = json.loads(row["recipients"])
    return Envelope(row["door"], row["sender"], recipients, row["peer"], row["login"])


async def newest(db: Reader) -> int:
    return int(await db.value("SELECT max(id) FROM inbox") or 0)


async def later_than(db: Reader, mail: int) -> list[tuple[int, Envelope]]:
    rows = await db.rows("SELECT * FROM inbox WHERE id > ? ORDER BY id", mail)
    return [(row["id"], _envelope(row)) for row in rows]


async def waiting(
    db: Reader, now: str, count: int, size: int, but: Sequence[int] = ()
) -> list[Received]:
    """Return the next mails that are due: at most `count`, and after the first, `size` bytes.

    They come without their bodies. One that was at hand in a crash comes alone.
    """
    rows = await db.rows(
        "SELECT inbox.*, length(raw) AS size"
        " FROM inbox INDEXED BY inbox_in_turn JOIN inbox_bodies ON mail = id"
        " WHERE state = 'waiting' AND (due <= ? OR due = received)"  # a clock can go back
        " AND id NOT IN (SELECT value FROM json_each(?)) ORDER BY turn, id LIMIT ?",
        *(now, json.dumps(but), count),
    )
    found: list[Received] = []
    for row in rows:
        size -= row["size"]
        if found and (size < 0 or row["crashes"] or found[0].crashes):
            break
        details = (row[name] for name in Received._fields[3:])
        found.append(Received(row["id"], _envelope(row), b"", *details))
    return found


async def body(db: Reader, mail: int, most: int = -1) -> bytes:
    return await db.blob("inbox_bodies", mail, most)


async def is_waiting(db: Reader, mail: int, proof: str = "") -> bool:
    sql = "SELECT state = 'waiting' AND proof = ? FROM inbox WHERE id = ?"
    return bool(await db.value(sql, proof, mail))


async def was_run(db: Reader, fingerprint: str | None) -> bool:
    return bool(await db.value("SELECT 1 FROM inbox WHERE fingerprint = ?", fingerprint))


async def finish(tx: Transaction, mail: int, outcome: str, fingerprint: str | None = None) -> None:
    """`outcome` should be an `Outcome`. For a plain text, the holds tell whether it is held."""
    if isinstance(outcome, Outcome):
        is_held = isinstance(outcome, Held)
    else:
        is_held = await holds.is_waiting(tx, mail)
    state = "held" if is_held else "done"
    sql = "UPDATE inbox SET state = ?, outcome = ?, fingerprint = ? WHERE id = ?"
    await tx.execute(sql, state, outcome, fingerprint, mail)


async def release(tx: Transaction, mail: int, proof: str) -> None:
    sql = "UPDATE inbox SET state = 'waiting', turn = 0, proof = ? WHERE id = ?"
    await tx.execute(sql, proof, mail)


async def last_uid(db: Reader, folder: str) -> int | None:
    uid: int | None = await db.value("SELECT uid FROM mailboxes WHERE folder = ?", folder)
    return uid


async def note_uid(tx: Transaction, folder: str, uid: int) -> None:
    sql = "INSERT INTO mailboxes VALUES (?1, ?2) ON CONFLICT (folder)"
    await tx.execute(f"{sql} DO UPDATE SET uid = max(uid, ?2)", folder, uid)


async def unfetched(db: Reader, folder: str) -> dict[int, int]:
    """For each UID that the server would not give, how often that was tried."""
    rows = await db.rows("SELECT uid, failures FROM unfetched WHERE folder = ?", folder)
    return {row["uid"]: row["failures"] for row in rows}


async def note_failures(tx: Transaction, folder: str, uid: int, failures: int) -> None:
    if failures:
        await tx.execute("REPLACE INTO unfetched VALUES (?, ?, ?)", folder, uid, failures)
    else:
        await tx.execute("DELETE FROM unfetched WHERE folder = ? AND uid = ?", folder, uid)


async def postpone(tx: Transaction, mail: int, until: str, reason: str) -> None:
    await tx.execute("UPDATE inbox SET due = ?, outcome = ? WHERE id = ?", until, reason, mail)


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
