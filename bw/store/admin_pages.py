"""Pages of the log, the alarms and the mail, for admins."""

import json
from typing import Any

from bw.store.log_search import in_words
from bw.store.sqlite.database import Reader

# A pipe or a mailbox gives no envelope, but the log knows whom a mail was from.
_INBOX = """(SELECT *,
    coalesce(nullif(sender, ''), (SELECT agent FROM log WHERE mail = inbox.id)) AS author
    FROM inbox)"""
_SOURCES = {
    "log": (
        "id, at, kind, agent, mail, record, detail, failed, facts",
        "kind, agent, record, detail, facts, iif(failed,'failed','')",
    ),
    "alarms": ("id, at, severity, text", "severity, text"),
    "inbox": (
        "id, received AS at, door, author AS sender, state, outcome",
        "author, state, outcome",
    ),
    "outbox": ("id, created AS at, kind, recipient, state, error", "kind, recipient, state, error"),
    "transfers": (
        "id, created AS at, destination AS recipient, name AS detail, state, error",
        "destination, name, state, error",
    ),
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
    # Rows go only from the old end, so without words the ids give their number.
    span = f"SELECT (SELECT max(id) FROM {table}) - (SELECT min(id) FROM {table}) + 1"
    total = await db.value(f"SELECT count(*) {source}" if wanted else span, *wanted) or 0
    sql = f"SELECT {shown} {source} ORDER BY id DESC LIMIT ? OFFSET ?"
    rows = [dict(row) for row in await db.rows(sql, *wanted, len(page), page.start)]
    for row in rows if table == "log" else []:
        facts = json.loads(row.pop("facts") or "{}")
        row["detail"] = in_words(row["detail"], row.pop("failed"), facts)
    return total, rows


async def raw_mail(db: Reader, table: str, mail: int) -> bytes | None:
    assert table in _SOURCES
    raw = await db.value(f"SELECT raw FROM {table}_bodies WHERE mail = ?", mail)
    return None if raw is None else bytes(raw)
