"""Going through the records of a period, as far as an agent may see them."""

import json
from collections.abc import AsyncIterator
from typing import NamedTuple

from bw.model.record import STATUS, Record
from bw.store import records, search
from bw.store.sqlite.database import Reader


class Stay(NamedTuple):
    """A version's part in the workflow."""

    at: str
    status: str
    reached: list[str]


async def changed_since(
    db: Reader, who: search.Visibility, start: str
) -> AsyncIterator[tuple[Record, list[Stay]]]:
    """Yield each live publication without its documents, and what each of its versions stood at."""
    given, last = await search.visibility(db, who, None), 0
    sql = f"SELECT key, id FROM records WHERE key > ?5 AND changed >= ?6 AND {search.VISIBLE}"
    while rows := await db.long_rows(f"{sql} ORDER BY key LIMIT 500", *given, last, start):
        last, stays = rows[-1]["key"], dict[int, list[Stay]]()
        for key, at, status, reached in await db.long_rows(
            f"""SELECT record, at, json_extract(content, '$.admin."{STATUS}"'),
                json_extract(content, '$.reached')
            FROM versions WHERE record IN (SELECT value FROM json_each(?))
            ORDER BY record, number""",
            json.dumps([row["key"] for row in rows]),
        ):
            stays.setdefault(key, []).append(Stay(at, status or "", json.loads(reached)))
        keys = {row["id"]: row["key"] for row in rows}
        for record in await records.without_documents(db, list(keys)):
            yield record, stays.get(keys[record.id], [])


async def at_status(
    db: Reader, who: search.Visibility, statuses: list[str], since: tuple[str, str], limit: int
) -> list[tuple[str, str]]:
    """Return the id of each record that came to one of those between two times, and when it did."""
    rows = await db.long_rows(
        f"""SELECT id, status_since FROM records WHERE status_since >= ?5 AND status_since < ?6
        AND stage IN (SELECT value FROM json_each(?2) UNION SELECT value FROM json_each(?3))
        AND {search.VISIBLE} ORDER BY status_since, key LIMIT ?7""",
        *(*await search.visibility(db, who, statuses), *since, limit),
    )
    return [(row[0], row[1]) for row in rows]
