"""What happened: the log, alerts to agents, alarms to admins, and runs of timed events."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from bw.model.masking import masked
from bw.model.text import one_line, shorten
from bw.store.sqlite.database import Reader, Transaction

RUNNING = "daemon running"  # in the schedule, with the time of a start that no stop has followed
KINDS = (
    *("connection", "login", "http", "mail", "operation", "events", "purged"),
    *("sent", "deferred", "non-delivery", "registration", "profile", "configuration"),
    *("alarm", "daemon", "disk", "performance", "queue", "backup", "restore", "upgrade"),
    *("holdings", "availability", "target", "names", "loan", "document", "rule", "delivery"),
    "numbers",
)
_as_json = json.JSONEncoder(ensure_ascii=False).encode


class Alarm(NamedTuple):
    id: int
    at: str
    severity: str
    text: str
    repeats: int = 0


async def log(
    tx: Transaction,
    at: str,
    kind: str,
    detail: str,
    *,
    agent: str = "",
    mail: int | None = None,
    record: str = "",
    failed: bool = False,
    facts: Mapping[str, object] | None = None,
) -> None:
    known = facts and {
        name: _printable(value) if isinstance(value, str) else value
        for name, value in facts.items()
        if value not in ("", None)
    }
    await tx.execute(
        "INSERT INTO log (at, kind, agent, mail, record, detail, failed, facts)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        *(at, kind, _printable(agent), mail, record, _printable(detail, 20_000), failed),
        _as_json(known) if known else "",
    )


def _printable(text: str, longest: int = 300) -> str:
    if len(text) < 20 and text.isprintable():  # too short to hold a secret
        return text
    return shorten(one_line(masked(text)), longest)


async def add_alert(tx: Transaction, at: str, agent: str, record: str, text: str) -> None:
    sql = "INSERT INTO alerts (at, agent, record, text) VALUES (?, ?, ?, ?)"
    await tx.execute(sql, at, agent, record, text)


async def alerts_with_records(
    db: Reader, agent: str, page: range
) -> tuple[int, list[tuple[str, str, str]]]:
    """Return how many alerts an agent has, and a page of times, texts and ids, newest first."""
    total = await db.value("SELECT count(*) FROM alerts WHERE agent = ?", agent)
    sql = "SELECT at, text, record FROM alerts WHERE agent = ? ORDER BY id DESC LIMIT ? OFFSET ?"
    return total, [(x[0], x[1], x[2]) for x in await db.rows(sql, agent, len(page), page.start)]


async def alerts(db: Reader, agent: str, page: range) -> tuple[int, list[tuple[str, str]]]:
    total, found = await alerts_with_records(db, agent, page)
    return total, [item[:2] for item in found]


async def add_alarm(
    tx: Transaction, at: str, severity: str, text: str, unless_since: str, to_mail: bool = True
) -> bool:
    """Return whether it is new. Otherwise it counts as a repeat."""
    sql = "UPDATE alarms SET repeats = repeats + 1 WHERE at BETWEEN ? AND ? AND text = ?"
    if await tx.change(sql, unless_since, at, text):
        return False
    sql = "INSERT INTO alarms (at, severity, text, mailed) VALUES (?, ?, ?, ?)"
    await tx.execute(sql, at, severity, text, not to_mail)
    return True


async def alarms_since(db: Reader, at: str, limit: int) -> tuple[dict[str, int], list[Alarm]]:
    """Return their number for each severity, and the newest."""
    counts = await db.long_rows(
        "SELECT severity, count(*) FROM alarms WHERE at >= ? GROUP BY 1", at
    )
    sql = f"SELECT {', '.join(Alarm._fields)} FROM alarms WHERE at >= ? ORDER BY at DESC, id DESC"
    newest = await db.rows(f"{sql} LIMIT ?", at, limit)
    return {row[0]: row[1] for row in counts}, [Alarm(*row) for row in newest]


async def count_unmailed_alarms(db: Reader) -> int:
    return int(await db.value("SELECT count(*) FROM alarms WHERE NOT mailed"))


async def unmailed_alarms(db: Reader, limit: int = -1) -> list[Alarm]:
    """Errors come before warnings."""
    sql = f"SELECT {', '.join(Alarm._fields)} FROM alarms WHERE NOT mailed"
    return [Alarm(*row) for row in await db.rows(f"{sql} ORDER BY severity, id LIMIT ?", limit)]


async def mark_alarms_mailed(tx: Transaction) -> None:
    await tx.execute("UPDATE alarms SET mailed = 1 WHERE NOT mailed")


async def last_run(db: Reader, event: str) -> str:
    return await db.value("SELECT last_run FROM schedule WHERE event = ?", event) or ""


async def record_run(tx: Transaction, event: str, at: str) -> None:
    await tx.execute("REPLACE INTO schedule VALUES (?, ?)", event, at)
