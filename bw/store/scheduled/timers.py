"""Timers on records, and how far each timed section has come."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bw.model.record import STATUS
from bw.store.sqlite.database import Reader, Transaction

AT_ONCE = ""  # as a due time: it has to be worked out anew
_STATUS_OF = f"coalesce(json_extract(content, '$.admin.\"{STATUS}\"'), '')"
_BEFORE = f"""FROM versions WHERE record = key AND {_STATUS_OF} != status
    ORDER BY number DESC LIMIT 1"""


class Timer(NamedTuple):
    record: str
    rule: str
    event: str
    since: str
    status: str  # the record's, when the timer was set
    previous: str  # and the one before that
    agent: str  # who caused the event
    fired: str = ""  # when it last did
    fired_for: str = ""  # the field's date from which it then counted
    due: str | None = None  # None while it has nothing to do


async def of_record(db: Reader, record_id: str) -> list[Timer]:
    return [Timer(*x) for x in await db.rows("SELECT * FROM timers WHERE record = ?", record_id)]


async def due(db: Reader, now: str, limit: int) -> list[Timer]:
    sql = "SELECT * FROM timers WHERE due <= ? ORDER BY due LIMIT ?"
    return [Timer(*row) for row in await db.rows(sql, now, limit)]


async def put(tx: Transaction, timer: Timer) -> None:
    await tx.execute("REPLACE INTO timers VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", *timer)


async def remove(tx: Transaction, timer: Timer) -> None:
    await tx.execute("DELETE FROM timers WHERE record = ? AND rule = ?", *timer[:2])


async def count_waiting(db: Reader) -> int:
    return int((await db.long_rows("SELECT count(*) FROM timers WHERE due IS NOT NULL"))[0][0])


async def known_rules(db: Reader) -> dict[str, str]:
    return {row[0]: row[1] for row in await db.rows("SELECT * FROM timer_rules")}


async def set_known_rules(tx: Transaction, rules: Mapping[str, str]) -> None:
    await tx.execute("DELETE FROM timer_rules")
    await tx.execute_many("INSERT INTO timer_rules VALUES (?, ?)", rules.items())


async def rename_rule(tx: Transaction, old: str, new: str) -> None:
    await tx.long_rows("UPDATE OR IGNORE timers SET rule = ? WHERE rule = ?", new, old)


async def remove_rule(tx: Transaction, rule: str) -> None:
    await tx.long_rows("DELETE FROM timers WHERE rule = ?", rule)


async def renew_rule(tx: Transaction, rule: str, events: Iterable[tuple[str, str]]) -> None:
    """Have its timers worked out anew. `events` are pairs of an event and a status: each record
    with such a status gets a timer, as if the rule had been there when it came to that."""
    await tx.long_rows("UPDATE timers SET due = ? WHERE rule = ?", AT_ONCE, rule)
    for event, status in events:
        await tx.long_rows(
            f"""INSERT OR IGNORE INTO timers
            SELECT id, ?1, ?2, status_since, status, coalesce((SELECT {_STATUS_OF} {_BEFORE}), ''),
                (SELECT agent FROM versions AS next WHERE next.record = key
                    AND next.number = 1 + coalesce((SELECT number {_BEFORE}), 0)), '', '', ?4
            FROM records WHERE stage IN (SELECT id FROM stages WHERE status = ?3)""",
            *(rule, event, status, AT_ONCE),
        )


async def runs(db: Reader) -> dict[str, int]:
    return {row[0]: row[1] for row in await db.rows("SELECT * FROM timed_runs")}


async def set_run(tx: Transaction, event: str, record: int | None) -> None:
    """None ends it."""
    if record is None:
        await tx.execute("DELETE FROM timed_runs WHERE event = ?", event)
    else:
        await tx.execute("REPLACE INTO timed_runs VALUES (?, ?)", event, record)
