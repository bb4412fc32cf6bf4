"""What imports leave behind: the keys of their records, and alerts that wait for a digest."""

from typing import NamedTuple

from bw.store.database import Reader, Transaction

_CANDIDATES = 200


class Held(NamedTuple):
    actor: str
    record: str
    recipient: str
    alert: str
    scheme: str


async def records_with(db: Reader, agent: str, key: str) -> list[str]:
    """A record that is not saved yet comes last."""
    sql = "SELECT record FROM import_keys LEFT JOIN records ON record = id"
    sql += " WHERE agent = ? AND import_keys.key = ? ORDER BY records.key NULLS LAST LIMIT ?"
    return [row[0] for row in await db.rows(sql, agent, key, _CANDIDATES)]


async def remember(
    tx: Transaction, agent: str, record: str, keys: list[str], replacing: str
) -> None:
    """Add a record's keys, and drop those that start with `replacing`."""
    sql = "DELETE FROM import_keys WHERE record = ? AND +agent = ? AND key GLOB ?"
    await tx.execute(sql, record, agent, f"{replacing}*")
    rows = ((agent, key, record) for key in keys)
    await tx.execute_many("INSERT OR IGNORE INTO import_keys VALUES (?, ?, ?)", rows)


async def hold(tx: Transaction, batch: str, at: str, alert: Held) -> None:
    await tx.execute(
        "INSERT INTO held_alerts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", batch, at, *alert
    )


async def take_held(tx: Transaction, batch: str) -> list[Held]:
    sql = f"SELECT {', '.join(Held._fields)} FROM held_alerts WHERE batch = ? ORDER BY id"
    held = [Held(*row) for row in await tx.rows(sql, batch)]
    await tx.execute("DELETE FROM held_alerts WHERE batch = ?", batch)
    return held


async def batches_idle_since(db: Reader, at: str) -> list[str]:
    sql = "SELECT batch FROM held_alerts GROUP BY batch HAVING max(at) < ?"
    return [row[0] for row in await db.rows(sql, at)]
