"""Records and their versions."""

import json
from collections.abc import AsyncIterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from bw.model.record import DELETED, EXPIRES, MERGED_INTO, Document, Grant, Origin, Record, Value
from bw.store.kept.documents import Stored, digest_of, packed, unpacked
from bw.store.sqlite.database import Reader, Transaction

KEY_OF_ID = "(SELECT key FROM records WHERE id = ?)"
_as_json = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":")).encode


class Cause(NamedTuple):
    """The way by which a change came."""

    door: str
    mail: int | None = None
    message_id: str = ""
    address: str = ""  # of the agent's addresses, the one that wrote


class Version(NamedTuple):
    record: Record
    at: str
    agent: str
    cause: Cause
    remark: str
    rules: Mapping[str, list[str]] = MappingProxyType({})  # each with the fields that it changed


def _content(record: Record, digests: list[str]) -> str:
    named = zip(record.documents.items(), digests, strict=True)
    documents = {name: (digest, *rest) for (name, (_, *rest)), digest in named}
    content = {
        "created": record.created,
        "created_by": record.created_by,
        "values": [x.stored if x[2] or x[3] or x.qualifiers else x[:2] for x in record.values],
        "documents": documents,
        "admin": record.admin,
        "grants": record.grants,
        "reached": sorted(record.reached),
    }
    return _as_json(content | {"routes": record.routes} if record.routes else content)


def _described(record_id: str, number: int, content: dict[str, Any]) -> Record:
    """Return the record without its documents."""
    return Record(
        record_id,
        content["created"],
        content["created_by"],
        number,
        values=[Value(*value) for value in content["values"]],
        admin=content["admin"],
        grants={
            name: Grant(write, tuple(only)) for name, (write, only) in content["grants"].items()
        },
        reached=set(content["reached"]),
        routes={kind: tuple(names) for kind, names in content.get("routes", {}).items()},
    )


async def _documents(db: Reader, key: int, digests: list[str]) -> dict[str, bytes]:
    sql = "SELECT digest, base, data FROM documents WHERE record = ? AND digest = ?"
    stored: dict[str, Stored] = {}
    wanted = digests.copy()
    while wanted:
        if (digest := wanted.pop()) not in stored:
            for _, base, data in await db.rows(sql, key, digest):
                stored[digest] = base, data
                wanted += filter(None, [base])
    return {digest: unpacked(digest, stored) for digest in digests}


async def _record(db: Reader, record_id: str, key: int, number: int, text: str) -> Record:
    content = json.loads(text)
    data = await _documents(db, key, [digest for digest, *_ in content["documents"].values()])
    record = _described(record_id, number, content)
    for name, (digest, origin, *sent_in) in content["documents"].items():
        record.documents[name] = Document(data[digest], Origin(origin), *sent_in)
    return record


async def without_documents(db: Reader, ids: list[str]) -> list[Record]:
    """For lists. They come in the order of `ids`."""
    rows = await db.rows(
        "SELECT records.id, version, content FROM json_each(?) AS wanted"
        " CROSS JOIN records ON records.id = wanted.value"
        " JOIN versions ON record = records.key AND number = version ORDER BY wanted.key",
        json.dumps(ids),
    )
    return [_described(record_id, number, json.loads(text)) for record_id, number, text in rows]


def described_now(db: Reader, record_id: str) -> Record | None:
    """Without its documents."""
    sql = "SELECT version, content FROM records JOIN versions ON record = key AND number = version"
    rows = db.rows_now(f"{sql} WHERE id = ?", record_id)
    return _described(record_id, rows[0][0], json.loads(rows[0][1])) if rows else None


async def values_of(db: Reader, record_id: str, number: int) -> list[Value]:
    sql = f"SELECT content FROM versions WHERE record = {KEY_OF_ID} AND number = ?"
    return [Value(*x) for x in json.loads(await db.value(sql, record_id, number))["values"]]


async def version_number(db: Reader, record_id: str) -> int:
    return int(await db.value("SELECT version FROM records WHERE id = ?", record_id) or 0)


def version_numbers(db: Reader, ids: list[str]) -> list[tuple[str, int]]:
    sql = "SELECT records.id, version FROM json_each(?) CROSS JOIN records ON records.id = value"
    return [(row[0], row[1]) for row in db.rows_now(sql, json.dumps(ids))]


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
            Cause(row["door"], row["mail"], row["message_id"], row["address"]),
            row["remark"],
            json.loads(row["rules"] or "{}"),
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


async def after_key(
    db: Reader, key: int, statuses: Sequence[str], limit: int
) -> list[tuple[int, Record]]:
    """Return the next records that have one of these statuses, without their documents."""
    rows = await db.long_rows(
        "SELECT key, id, version, content FROM records CROSS JOIN versions"
        " ON record = key AND number = version"
        " WHERE key > ? AND status IN (SELECT value FROM json_each(?)) ORDER BY key LIMIT ?",
        *(key, json.dumps(statuses), limit),
    )
    return [(x[0], _described(x[1], x[2], json.loads(x[3]))) for x in rows]


async def status_since(db: Reader, record_id: str) -> tuple[str, str] | None:
    """When it got its present status, and any reason that was given."""
    rows = await db.rows(
        "SELECT status_since, max(remark) FROM records JOIN versions ON record = key"
        " AND at = status_since WHERE id = ? GROUP BY key",
        record_id,
    )
    return (rows[0][0], rows[0][1]) if rows else None


async def is_taken(db: Reader, record_id: str) -> bool:
    sql = "SELECT 1 FROM records WHERE id = ?1 UNION ALL SELECT 1 FROM purged WHERE id = ?1"
    return bool(await db.value(sql, record_id))


async def save(tx: Transaction, version: Version, previous: Record | None) -> None:
    """Store a new version. No statement needs another's result, so that they can be drafted."""
    record = version.record
    digests = [digest_of(x.data) for x in record.documents.values()]
    expires, reached = record.admin.get(EXPIRES), _as_json(record.marks)
    sql = "INSERT OR IGNORE INTO stages (status, reached) VALUES (?, ?)"
    await tx.execute(sql, record.status, reached)
    await tx.execute(
        """
        INSERT INTO records (id, version, status, owner, status_since, changed, expiry_due, stage)
        VALUES (?1, ?2, ?3, ?4, ?5, ?5, ?6,
                (SELECT id FROM stages WHERE status = ?3 AND reached = ?8))
        ON CONFLICT (id) DO UPDATE SET
            version = ?2, status = ?3, owner = ?4, changed = ?5, stage = excluded.stage,
            status_since = iif(status = ?3, status_since, ?5), expiry_due = iif(?7, ?6, expiry_due)
        """,
        *(record.id, record.version, record.status, record.owner, version.at, expires),
        *(previous is None or previous.admin.get(EXPIRES) != expires, reached),
    )
    await tx.execute(
        f"INSERT INTO versions VALUES ({KEY_OF_ID}, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        *(record.id, record.version, version.at, version.agent, *version.cause[:3], version.remark),
        *(
            _content(record, digests),
            version.cause.address,
            _as_json(version.rules) if version.rules else "",
        ),
    )
    documents = dict(zip(digests, (x.data for x in record.documents.values()), strict=True))
    earlier = [x.data for x in previous.documents.values()] if previous else []
    known = {digest for digest, data in documents.items() if data in earlier}
    await tx.execute_many(
        "INSERT OR IGNORE INTO documents (record, digest, base, data)"
        f" VALUES ({KEY_OF_ID}, ?, ?, ?)",
        ((record.id, *row) for row in packed(documents, known)),
    )
    if previous and previous.grants:
        await tx.execute(f"DELETE FROM grants WHERE record = {KEY_OF_ID}", record.id)
    await tx.execute_many(
        f"INSERT INTO grants VALUES ({KEY_OF_ID}, ?, ?)",
        ((record.id, name, x.write or not x.fields) for name, x in record.grants.items()),
    )


async def expiring(db: Reader, now: str, limit: int) -> list[str]:
    sql = "SELECT id FROM records WHERE expiry_due <= ? AND status != ? LIMIT ?"
    return [row[0] for row in await db.rows(sql, now, DELETED, limit)]


async def mark_expired(tx: Transaction, record_id: str) -> None:
    await tx.execute("UPDATE records SET expiry_due = NULL WHERE id = ?", record_id)


async def purge(tx: Transaction, deleted_by: str, now: str) -> list[str]:
    """Remove records deleted up to a time, with their versions. Their ids are never reused.

    The source of a merge stays for as long as the record that it went into.
    """
    rows = await tx.long_rows(
        f"""SELECT key, id FROM records
        WHERE status = '{DELETED}' AND status_since <= ? AND NOT EXISTS (
            SELECT 1 FROM versions CROSS JOIN records AS kept
            WHERE record = records.key AND number = records.version
            AND kept.id = json_extract(content, '$.admin."{MERGED_INTO}"')
        )""",
        deleted_by,
    )
    keys = json.dumps([row["key"] for row in rows])
    await tx.long_rows("DELETE FROM records WHERE key IN (SELECT value FROM json_each(?))", keys)
    await tx.execute_many("DELETE FROM search WHERE rowid = ?", ((row["key"],) for row in rows))
    if rows:  # only some of its keys are indexed by their record
        sql = "DELETE FROM import_keys WHERE record IN (SELECT value FROM json_each(?))"
        await tx.long_rows(sql, json.dumps([row["id"] for row in rows]))
    for table in ("imported", "deliveries", "timers"):
        await tx.execute_many(f"DELETE FROM {table} WHERE record = ?", ((x["id"],) for x in rows))
    await tx.execute_many("INSERT INTO purged VALUES (?, ?)", ((row["id"], now) for row in rows))
    return [row["id"] for row in rows]
