"""Alerts that wait for their recipient's daily or weekly digest."""

from typing import NamedTuple

from bw.store.sqlite.database import Reader, Transaction


class Waiting(NamedTuple):
    record: str
    subject: str
    text: str


async def add(tx: Transaction, due: str, recipient: str, alert: Waiting) -> None:
    sql = "INSERT INTO digest_alerts VALUES (NULL, ?, ?, ?, ?, ?)"
    await tx.execute(sql, due, recipient, *alert)


async def move(tx: Transaction, recipient: str, due: str) -> None:
    await tx.execute("UPDATE digest_alerts SET due = ? WHERE recipient = ?", due, recipient)


async def next_recipient(db: Reader, now: str) -> str:
    return await db.value("SELECT recipient FROM digest_alerts WHERE due <= ? LIMIT 1", now) or ""


async def take(tx: Transaction, recipient: str, most: int) -> list[Waiting]:
    """The oldest. Any others make one more digest."""
    first = "SELECT id FROM digest_alerts WHERE recipient = ? ORDER BY id LIMIT ?"
    rows = await tx.take(
        "id, record, subject, text", f"digest_alerts WHERE id IN ({first})", recipient, most
    )
    return [Waiting(*row[1:]) for row in sorted(map(tuple, rows))]
