"""What agents have sent and been sent of each record, and alerts that wait for a digest."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from bw.model.record import Value
from bw.store import records
from bw.store.scheduled.progress import OF_MAIL
from bw.store.sqlite.database import Reader, Transaction

_CANDIDATES = 200
_as_json = json.JSONEncoder(separators=(",", ":")).encode


class Held(NamedTuple):
    actor: str
    record: str
    recipient: str
    alert: str
    scheme: str
    views: str = ""
    notes: str = ""


async def records_with(db: Reader, agent: str, key: str) -> list[str]:
    """A record that is not saved yet comes last."""
    sql = "SELECT record FROM import_keys LEFT JOIN records ON record = id"
    sql += " WHERE agent = ? AND import_keys.key = ? ORDER BY records.key NULLS LAST LIMIT ?"
    return [row[0] for row in await db.rows(sql, agent, key, _CANDIDATES)]


async def add_keys(tx: Transaction, agent: str, record: str, keys: list[str]) -> None:
    rows = ((agent, key, record) for key in keys)
    await tx.execute_many("INSERT OR IGNORE INTO import_keys VALUES (?, ?, ?)", rows)


async def forget_keys(tx: Transaction, agent: str, record: str, prefix: str) -> None:
    indexed = "AND key GLOB 'content:*'" * (prefix == "content:")
    sql = f"DELETE FROM import_keys WHERE record = ? AND +agent = ? AND +key GLOB ? {indexed}"
    await tx.execute(sql, record, agent, f"{prefix}*")


async def save_sent(
    tx: Transaction, agent: str, record: str, values: list[Value], first: Sequence[Value] = ()
) -> None:
    """A value that is among those of the record's `first` version is stored as its position."""
    positions = {value: n for n, value in enumerate(first)}
    sent = _as_json([positions.get(x, x.stored) for x in values])
    await tx.execute("REPLACE INTO imported VALUES (?, ?, ?)", record, agent, sent)


async def _sent(db: Reader, record: str, texts: list[str]) -> list[Value]:
    items = [item for text in texts for item in json.loads(text)]
    first = await records.values_of(db, record, 1) if int in map(type, items) else []
    return [first[x] if type(x) is int else Value(*x) for x in items]


async def last_sent(db: Reader, agent: str, record: str) -> list[Value]:
    text = await db.value("SELECT sent FROM imported WHERE record = ? AND agent = ?", record, agent)
    return await _sent(db, record, [text or "[]"])


async def sent_by_anyone(db: Reader, record: str, name: str = "") -> list[Value]:
    """A `name` must be that of no field. Then only its values are returned."""
    sql = "SELECT sent FROM imported WHERE record = ? AND instr(sent, ?)"
    rows = await db.rows(sql, record, f'["{name}"' if name else "[")
    found = await _sent(db, record, [row[0] for row in rows])
    return [x for x in found if name in ("", x.name)]


async def add_delivery(tx: Transaction, agent: str, record: str, version: int) -> None:
    await tx.execute("INSERT OR IGNORE INTO deliveries VALUES (?, ?, ?)", record, agent, version)


async def delivered(db: Reader, agent: str, record: str) -> set[int]:
    sql = "SELECT version FROM deliveries WHERE record = ? AND agent = ?"
    return {row[0] for row in await db.rows(sql, record, agent)}


async def hold(tx: Transaction, batch: str, at: str, alert: Held) -> None:
    await tx.execute(
        "INSERT INTO held_alerts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)", batch, at, *alert
    )


async def held(db: Reader, batch: str, most: int) -> list[tuple[int, list[Held]]]:
    """Return for each recipient how many alerts it has, and the first of them."""
    source = "FROM held_alerts WHERE batch = ?"
    sql = f"SELECT recipient, count(*) {source} GROUP BY recipient ORDER BY min(id)"
    found = []
    for recipient, count in await db.long_rows(sql, batch):
        sql = f"SELECT {', '.join(Held._fields)} {source} AND recipient = ? ORDER BY id LIMIT ?"
        found.append((count, [Held(*x) for x in await db.long_rows(sql, batch, recipient, most)]))
    return found


async def drop_held(tx: Transaction, batch: str) -> None:
    await tx.long_rows("DELETE FROM held_alerts WHERE batch = ?", batch)


async def take_held(tx: Transaction, batch: str, most: int) -> list[tuple[int, list[Held]]]:
    found = await held(tx, batch, most)
    await drop_held(tx, batch)
    return found


async def batches_idle_since(db: Reader, at: str) -> list[str]:
    """But not those of a mail that will go on."""
    sql = f"""SELECT batch FROM held_alerts WHERE batch NOT IN ({OF_MAIL.format("'waiting'")})
        GROUP BY batch HAVING max(at) < ?"""
    has_any = await db.value("SELECT 1 FROM held_alerts LIMIT 1")
    return [row[0] for row in await db.long_rows(sql, at)] if has_any else []


async def has_held(db: Reader, batch: str, more_than: int = 0) -> bool:
    sql = "SELECT 1 FROM held_alerts WHERE batch = ? LIMIT 1 OFFSET ?"
    return bool(await db.value(sql, batch, more_than))
