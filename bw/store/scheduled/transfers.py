"""Files on their way to a destination, and the records that are collected for one."""

import uuid
from collections.abc import Iterable
from typing import NamedTuple

from bw.store.sqlite.database import Reader, Transaction

OF_PLUGIN = "plug-in "  # before the name of an action, in the place of a destination


class Transfer(NamedTuple):
    destination: str
    name: str  # of the file
    media_type: str
    notes: str = ""
    key: str = ""  # the same in each attempt
    id: int = 0
    created: str = ""
    attempts: int = 0
    due: str = ""


class Collected(NamedTuple):
    id: int
    at: str
    destination: str
    view: str
    record: str
    version: int


async def add(tx: Transaction, transfer: Transfer, data: bytes, at: str) -> None:
    await tx.execute(
        "INSERT INTO transfers (created, due, destination, name, media_type, notes, key)"
        " VALUES (?1, ?1, ?2, ?3, ?4, ?5, ?6)",
        *(at, *transfer[:4], str(uuid.uuid4())),
    )
    await tx.execute("INSERT INTO transfers_bodies VALUES (last_insert_rowid(), ?)", data)


async def oldest_of_each(db: Reader) -> list[Transfer]:
    """A destination gets its files in order, so no other can be due."""
    sql = f"""SELECT {", ".join(Transfer._fields)} FROM transfers
        WHERE state = 'waiting' AND destination > ? ORDER BY destination, id LIMIT 1"""
    found: list[Transfer] = []
    while rows := await db.rows(sql, found[-1].destination if found else ""):
        found.append(Transfer(*rows[0]))
    return found


async def find(db: Reader, number: int) -> Transfer:
    sql = f"SELECT {', '.join(Transfer._fields)} FROM transfers WHERE id = ?"
    return Transfer(*(await db.rows(sql, number))[0])


async def has_arrived_at(db: Reader, destination: str) -> bool:
    sql = "SELECT 1 FROM transfers WHERE state = 'sent' AND destination = ? LIMIT 1"
    return bool(await db.value(sql, destination))


async def record_attempt(tx: Transaction, number: int, state: str, due: str, error: str) -> None:
    sql = "UPDATE transfers SET attempts = attempts + 1, state = ?, due = ?, error = ? WHERE id = ?"
    await tx.execute(sql + " AND state = 'waiting'", state, due, error, number)


async def collect(
    tx: Transaction, at: str, destination: str, view: str, record: str, version: int
) -> None:
    await tx.execute(
        "INSERT INTO collected VALUES (NULL, ?1, ?2, ?3, ?4, ?5)"
        " ON CONFLICT (record, destination, view) DO UPDATE SET version = ?5",
        *(at, destination, view, record, version),
    )


async def first_collected(db: Reader) -> list[Collected]:
    """For each destination."""
    sql = "SELECT * FROM collected WHERE destination > ? ORDER BY destination, id LIMIT 1"
    found: list[Collected] = []
    while rows := await db.rows(sql, found[-1].destination if found else ""):
        found.append(Collected(*rows[0]))
    return found


async def collected_like(db: Reader, first: Collected) -> list[Collected]:
    sql = "SELECT * FROM collected WHERE destination = ? AND view = ? ORDER BY id"
    return [Collected(*row) for row in await db.long_rows(sql, first.destination, first.view)]


async def count_collected(db: Reader) -> dict[str, int]:
    sql = "SELECT destination, count(*) FROM collected GROUP BY destination"
    return {row[0]: row[1] for row in await db.long_rows(sql)}


async def remove_collected(tx: Transaction, items: Iterable[Collected], at: str) -> None:
    """One that has got a newer version meanwhile stays, for the next file."""
    for item in items:
        await tx.execute(
            "DELETE FROM collected WHERE id = ? AND version = ?", item.id, item.version
        )
        await tx.execute("UPDATE collected SET at = ? WHERE id = ?", at, item.id)


async def next_number(db: Reader) -> int:
    return int(await db.value("SELECT coalesce(max(id), 0) + 1 FROM transfers"))
