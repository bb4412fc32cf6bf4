"""The inbox, the outbox and the transfers to destinations, as an admin sees them."""

import json
from typing import Literal, NamedTuple

from bw.store.sqlite.database import Reader, Transaction

Box = Literal["inbox", "outbox", "transfers"]
FINISHED = {"inbox": "done", "outbox": "sent", "transfers": "sent"}
UNFINISHED = {
    "inbox": ("waiting", "held", "set-aside"),
    "outbox": ("waiting", "paused", "failed", "bounced"),
    "transfers": ("waiting", "failed"),
}
DROPPED = "dropped"
_SHORT = 16  # turns
_SELECT = {
    # A pipe or a mailbox gives no envelope, but the log knows whom a mail was from.
    "inbox": """SELECT id, received, state, attempts + crashes, due,
        coalesce(nullif(sender, ''), (SELECT agent FROM log WHERE mail = inbox.id), ''), outcome
        FROM inbox""",
    "outbox": "SELECT id, created, state, attempts, due, recipient, error FROM outbox",
    "transfers": """SELECT id, created, state, attempts, due, destination,
        name || iif(error = '', '', ': ' || error) FROM transfers""",
}


class Item(NamedTuple):
    id: int
    at: str
    state: str
    attempts: int
    due: str
    party: str  # its sender or its recipient
    remark: str


def next_turn(box: Box, party: str) -> str:
    """SQL for a new mail's place. `party` is the condition that finds the mail of its sender.

    A short queue keeps the order of arrival. In a long one, a mail goes near the front, but never
    before one of the same party. So a thousand mails of one do not hold up another's.
    """
    in_turn = f"FROM {box} INDEXED BY {box}_in_turn WHERE state = 'waiting'"
    own = f"SELECT turn + 1 FROM {box} WHERE {party} AND state = 'waiting' ORDER BY id DESC LIMIT 1"
    near = f"min((SELECT max(turn) + 1 {in_turn}), (SELECT min(turn) + {_SHORT} {in_turn}))"
    return f"max(coalesce(({own}), 0), coalesce({near}, 0))"


async def count_by_state(db: Reader, box: Box) -> dict[str, int]:
    sql = f"SELECT state, count(*) FROM {box} WHERE state != '{FINISHED[box]}' GROUP BY state"
    counts = {row[0]: row[1] for row in await db.long_rows(sql)}
    total = await db.value(f"SELECT max(id) FROM {box}") or 0
    return {"total": total, **{state: counts.get(state, 0) for state in UNFINISHED[box]}}


async def oldest_waiting(db: Reader, box: Box) -> Item | None:
    rows = await db.rows(f"{_SELECT[box]} WHERE state = 'waiting' ORDER BY id LIMIT 1")
    return Item(*rows[0]) if rows else None


async def in_state(db: Reader, box: Box, state: str, limit: int) -> list[Item]:
    """Return the newest."""
    indexed = "" if state == FINISHED[box] else f"AND state != '{FINISHED[box]}'"
    sql = f"{_SELECT[box]} WHERE state = ? {indexed} ORDER BY id DESC LIMIT ?"
    return [Item(*row) for row in await db.long_rows(sql, state, limit)]


async def find(db: Reader, box: Box, number: int) -> Item | None:
    rows = await db.rows(f"{_SELECT[box]} WHERE id = ?", number)
    return Item(*rows[0]) if rows else None


async def has_body(db: Reader, box: Box, number: int) -> bool:
    return bool(await db.value(f"SELECT 1 FROM {box}_bodies WHERE mail = ?", number))


async def recipients(db: Reader, mail: int) -> list[str]:
    return list(json.loads(await db.value("SELECT recipients FROM inbox WHERE id = ?", mail)))


async def lacks_proof(db: Reader, mail: int) -> bool:
    """It was held, and nobody confirmed it."""
    return bool(await db.value("SELECT 1 FROM holds WHERE mail = ? AND state != 'confirmed'", mail))


async def requeue(tx: Transaction, box: Box, number: int, now: str) -> None:
    """Its attempts, and for outgoing mail the time for retries, start anew."""
    anew = "crashes = 0" if box == "inbox" else "created = iif(state = 'waiting', created, ?2)"
    anew += ", turn = 0" * (box != "transfers")
    sql = f"UPDATE {box} SET state = 'waiting', attempts = 0, due = ?2, {anew} WHERE id = ?1"
    await tx.execute(sql, number, now)


async def drop(tx: Transaction, box: Box, number: int) -> None:
    await tx.execute(f"UPDATE {box} SET state = '{DROPPED}' WHERE id = ?", number)
    if box == "inbox":
        sql = "UPDATE holds SET state = 'cancelled' WHERE mail = ? AND state = 'waiting'"
        await tx.execute(sql, number)
