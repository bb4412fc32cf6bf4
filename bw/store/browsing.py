"""Pages of the log, the alarms and the mail, for admins."""

from typing import Any

from bw.store.database import Reader

# A pipe or a mailbox gives no envelope, but the log knows whom a mail was from.
_INBOX = """(SELECT *,
    coalesce(nullif(sender, ''), (SELECT agent FROM log WHERE mail = inbox.id)) AS author
    FROM inbox)"""
_SOURCES = {
    "log": ("id, at, kind, agent, mail, record, detail", "kind, agent, record, detail"),
    "alarms": ("id, at, severity, text", "severity, text"),
    "inbox": (
        "id, received AS at, door, author AS sender, state, outcome",
        "author, state, outcome",
    ),
    "outbox": ("id, created AS at, kind, recipient, state, error", "kind, recipient, state, error"),
}


async def page_of(
    db: Reader, table: str, words: str, page: range
) -> tuple[int, list[dict[str, Any]]]:
    """Return how many rows hold these words, and one page of them, newest first."""
    shown, searched = _SOURCES[table]
    text = " || ' ' || ".join(f"coalesce({column}, '')" for column in searched.split(", "))
    wanted = words.split()[:10]
    source = (
        f"FROM {_INBOX if table == 'inbox' else table} WHERE 1"
        + f" AND instr(lower({text}), lower(?))" * len(wanted)
    )
    total = await db.value(f"SELECT count(*) {source}", *wanted)
    sql = f"SELECT {shown} {source} ORDER BY id DESC LIMIT ? OFFSET ?"
    return total, [dict(row) for row in await db.rows(sql, *wanted, len(page), page.start)]


async def raw_mail(db: Reader, table: str, mail: int) -> bytes | None:
    assert table in _SOURCES
    raw = await db.value(f"SELECT raw FROM {table}_bodies WHERE mail = ?", mail)
    return None if raw is None else bytes(raw)
