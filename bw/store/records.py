"""Records and their versions."""

import hashlib
import json
from collections.abc import AsyncIterator
from typing import NamedTuple

from bw.model.record import DELETED, EXPIRES, Document, Grant, Origin, Record, Value
from bw.store.database import Reader, Transaction


class Cause(NamedTuple):
    """The way by which a change came."""

    door: str
    mail: int | None = None
    message_id: str = ""


class Version(NamedTuple):
    record: Record
    at: str
    agent: str
    cause: Cause
    remark: str


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def _content(record: Record) -> str:
    documents = {name: (_digest(data), *rest) for name, (data, *rest) in record.documents.items()}
    content = {
        "created": record.created,
        "created_by": record.created_by,
        "values": record.values,
        "documents": documents,
        "admin": record.admin,
        "grants": record.grants,
        "reached": sorted(record.reached),
    }
    return json.dumps(content, ensure_ascii=False, separators=(",", ":"))


async def _record(db: Reader, record_id: str, key: int, number: int, text: str) -> Record:
    content = json.loads(text)
    rows = await db.rows(
        "SELECT digest, data FROM documents"
        " WHERE record = ? AND digest IN (SELECT value FROM json_each(?))",
        *(key, json.dumps([digest for digest, *_ in content["documents"].values()])),
    )
    data = {row["digest"]: row["data"] for row in rows}
    return Record(
        record_id,
        content["created"],
        content["created_by"],
        number,
        values=[Value(*value) for value in content["values"]],
        documents={
            name: Document(data[digest], Origin(origin), *sent_in)
            for name, (digest, origin, *sent_in) in content["documents"].items()
        },
        admin=content["admin"],
        grants={
            name: Grant(write, tuple(only)) for name, (write, only) in content["grants"].items()
        },
        reached=set(content["reached"]),
    )


async def versions(
    db: Reader, record_id: str, count: int, last: int | None = None
) -> list[Version]:
    """Return up to `count` versions, newest first, from the current one or from `last`."""
    rows = await db.rows(
        "SELECT versions.* FROM records JOIN versions ON record = key"
        " WHERE id = ? AND number <= coalesce(?, version) ORDER BY number DESC LIMIT ?",
        *(record_id, last, count),
    )
    return [
        Version(
            await _record(db, record_id, row["record"], row["number"], row["content"]),
            row["at"],
            row["agent"],
            Cause(row["door"], row["mail"], row["message_id"]),
            row["remark"],
        )
        for row in rows
    ]


async def load(db: Reader, record_id: str, number: int | None = None) -> Record | None:
    found = await versions(db, record_id, 1, number)
    return found[0].record if found else None


async def oldest_first(db: Reader, status: str | None) -> AsyncIterator[Record]:
    """Yield all records with a status, or all that are not deleted."""
    sql = (
        "SELECT key, id FROM records WHERE key > ?1 AND iif(?2 IS NULL, status != ?3, status = ?2)"
    )
    last = 0
    while rows := await db.rows(f"{sql} ORDER BY key LIMIT 500", last, status, DELETED):
        last = rows[-1]["key"]
        for row in rows:
            if record := await load(db, row["id"]):
                yield record


async def is_taken(db: Reader, record_id: str) -> bool:
    sql = "SELECT 1 FROM records WHERE id = ?1 UNION ALL SELECT 1 FROM purged WHERE id = ?1"
    return bool(await db.value(sql, record_id))


async def save(tx: Transaction, version: Version, previous: Record | None) -> int:
    """Store a new version, and return the record's key."""
    record = version.record
    expires = record.admin.get(EXPIRES)
    key: int = await tx.value(
        """
        INSERT INTO records (id, version, status, owner, status_since, changed, expiry_due)
        VALUES (?1, ?2, ?3, ?4, ?5, ?5, ?6)
        ON CONFLICT (id) DO UPDATE SET
            version = ?2, status = ?3, owner = ?4, changed = ?5,
            status_since = iif(status = ?3, status_since, ?5), expiry_due = iif(?7, ?6, expiry_due)
        RETURNING key
        """,
        *(record.id, record.version, record.status, record.owner, version.at, expires),
        previous is None or previous.admin.get(EXPIRES) != expires,
    )
    await tx.execute(
        "INSERT INTO versions VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        *(key, record.version, version.at, version.agent, *version.cause, version.remark),
        _content(record),
    )
    await tx.execute_many(
        "INSERT OR IGNORE INTO documents VALUES (?, ?, ?)",
        ((key, _digest(data), data) for data, *_ in record.documents.values()),
    )
    await tx.execute_many(
        "INSERT OR IGNORE INTO reached VALUES (?, ?)", ((key, status) for status in record.reached)
    )
    if previous and previous.grants:
        await tx.execute("DELETE FROM grants WHERE record = ?", key)
    await tx.execute_many(
        "INSERT INTO grants VALUES (?, ?, ?)",
        ((key, name, grant.write or not grant.fields) for name, grant in record.grants.items()),
    )
    return key


async def expiring(db: Reader, now: str, limit: int) -> list[str]:
    sql = "SELECT id FROM records WHERE expiry_due <= ? AND status != ? LIMIT ?"
    return [row[0] for row in await db.rows(sql, now, DELETED, limit)]


async def mark_expired(tx: Transaction, record_id: str) -> None:
    await tx.execute("UPDATE records SET expiry_due = NULL WHERE id = ?", record_id)


async def purge(tx: Transaction, deleted_by: str, now: str) -> list[str]:
    """Remove records deleted up to a time, with their versions. Their ids are never reused."""
    rows = await tx.rows(
        "DELETE FROM records WHERE status = ? AND status_since <= ? RETURNING key, id",
        *(DELETED, deleted_by),
    )
    await tx.execute_many("DELETE FROM search WHERE rowid = ?", ((row["key"],) for row in rows))
    for table in ("import_keys", "imported", "deliveries"):
        await tx.execute_many(f"DELETE FROM {table} WHERE record = ?", ((x["id"],) for x in rows))
    await tx.execute_many("INSERT INTO purged VALUES (?, ?)", ((row["id"], now) for row in rows))
    return [row["id"] for row in rows]
