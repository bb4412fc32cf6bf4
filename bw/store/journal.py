"""What happened: the log, alerts to agents, alarms to admins, and runs of timed events."""

from typing import NamedTuple

from bw.store.database import Reader, Transaction


class Alarm(NamedTuple):
    id: int
    at: str
    severity: str
    text: str


async def log(
    tx: Transaction,
    at: str,
    kind: str,
    detail: str,
    *,
    agent: str = "",
    mail: int | None = None,
    record: str = "",
) -> None:
    sql = "INSERT INTO log (at, kind, agent, mail, record, detail) VALUES (?, ?, ?, ?, ?, ?)"
    await tx.execute(sql, at, kind, agent, mail, record, detail)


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
) -> None:
    await tx.execute(
        "INSERT INTO alarms (at, severity, text, mailed) SELECT ?1, ?2, ?3, NOT ?5"
        " WHERE NOT EXISTS (SELECT 1 FROM alarms WHERE at >= ?4 AND text = ?3)",
        *(at, severity, text, unless_since, to_mail),
    )


async def unmailed_alarms(db: Reader) -> list[Alarm]:
    sql = "SELECT id, at, severity, text FROM alarms WHERE NOT mailed ORDER BY id"
    return [Alarm(*row) for row in await db.rows(sql)]


async def mark_alarms_mailed(tx: Transaction) -> None:
    await tx.execute("UPDATE alarms SET mailed = 1 WHERE NOT mailed")


async def last_run(db: Reader, event: str) -> str:
    return await db.value("SELECT last_run FROM schedule WHERE event = ?", event) or ""


async def record_run(tx: Transaction, event: str, at: str) -> None:
    await tx.execute("REPLACE INTO schedule VALUES (?, ?)", event, at)
