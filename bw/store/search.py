"""The full-text index, and listings limited to what an agent may see."""

import json
from collections.abc import Container, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from bw.model.record import DELETED, ENTITY_STATUSES
from bw.store.query import COLUMNS, Term, column_text, expression, joined, state_word
from bw.store.records import KEY_OF_ID
from bw.store.sqlite.database import Reader, Transaction

__all__ = ["Term", "Visibility", "count_by_status", "index", "select"]

_INDEX = (
    f"REPLACE INTO search (rowid, {', '.join(COLUMNS)}) VALUES ({KEY_OF_ID}{', ?' * len(COLUMNS)})"
)
# ?1 is the agent. ?2 are the stages open to it, and ?3 those of which it sees its own records.
# A grant opens a record if it is wide enough (?4).
_OPEN, _OTHER = "(SELECT value FROM json_each(?2))", "(SELECT value FROM json_each(?3))"
_GRANT = f"agent = ?1 AND reads_all >= ?4 AND status != '{DELETED}'"
_GRANTED = f"""FROM grants CROSS JOIN records ON key = record
    WHERE {_GRANT} AND owner != ?1 AND +stage IN {_OTHER}"""
_COUNT_LISTED = f"""SELECT (SELECT count(*) {_GRANTED}) + coalesce(sum(records), 0) FROM tallies
    WHERE owner = '' AND stage IN {_OPEN} OR owner = ?1 AND stage IN {_OTHER}"""
# Only the newest few of each stage can be on the page.
_NEWEST = "ORDER BY key DESC LIMIT ?5 + ?6"
_LISTED = f"""
    SELECT records.key AS key, records.id FROM json_each(?2) AS open, records
    WHERE records.key IN (SELECT key FROM records WHERE stage = open.value {_NEWEST})
    UNION ALL SELECT records.key, records.id FROM json_each(?3) AS own, records
    WHERE records.key IN (SELECT key FROM records WHERE owner = ?1 AND stage = own.value {_NEWEST})
    UNION ALL SELECT key, id {_GRANTED} ORDER BY key DESC LIMIT ?5 OFFSET ?6"""
VISIBLE = f"""(+stage IN {_OPEN} OR +stage IN {_OTHER}
    AND (+owner = ?1 OR EXISTS (SELECT 1 FROM grants WHERE record = records.key AND {_GRANT})))"""
_MATCHED = (
    f"FROM search CROSS JOIN records ON key = search.rowid WHERE search MATCH ?5 AND {VISIBLE}"
)


class Visibility(NamedTuple):
    agent: str
    everything: bool
    business: Sequence[str]  # statuses, or * for every record that is not deleted
    public: Sequence[str] = ()  # statuses at which a record is open to all
    kinds: Sequence[str] = ()  # for each of `business`, as which kind of agency it has that

    def has_business(self, marks: Container[str]) -> bool:
        """With a record that has these `Record.marks`."""
        for status, kind in zip_longest(self.business, self.kinds):
            is_for_us = f"{kind}>" not in marks or f"{kind}>{self.agent}" in marks
            if status == "*" or (status in marks and is_for_us):
                return True
        return False


def index(
    tx: Transaction, record_id: str, texts: Mapping[str, list[str]], status: str = ""
) -> None:
    columns = [column_text(texts[name]) if name in texts else None for name in COLUMNS[:-1]]
    tx.defer(_INDEX, record_id, *columns, state_word(status))


async def outdated(db: Reader, limit: int) -> list[str]:
    sql = "SELECT id FROM outdated_index CROSS JOIN records ON key = record LIMIT ?"
    return [row[0] for row in await db.rows(sql, limit)]


async def mark_renewed(tx: Transaction, ids: list[str]) -> None:
    sql = f"DELETE FROM outdated_index WHERE record = {KEY_OF_ID}"
    await tx.execute_many(sql, ((record_id,) for record_id in ids))


async def visibility(
    db: Reader, who: Visibility, status: str | list[str] | None, is_telling: bool = True
) -> list[object]:
    """Return the four parameters of VISIBLE. Without a status, it is of live publications."""
    wanted = [status] if isinstance(status, str) else status
    found: dict[bool, list[int]] = {True: [], False: []}
    for stage, present, reached in await db.rows("SELECT id, status, reached FROM stages"):
        if present not in (DELETED, *ENTITY_STATUSES) if wanted is None else present in wanted:
            has_business = who.has_business(json.loads(reached))
            is_open = present in who.public or (has_business and present != DELETED)
            found[who.everything or is_open].append(stage)
    return [who.agent, *(json.dumps(stages) for stages in found.values()), is_telling]


async def select(
    db: Reader, who: Visibility, terms: Sequence[Term], status: str | list[str] | None, page: range
) -> tuple[int, list[str]]:
    """Return the number of matching records and one page of their ids, newest first."""
    if not all(term.indexes for term in terms):
        return 0, []
    # A record that is open only in part is listed but not matched: a hit would reveal the rest.
    is_telling = bool(terms) or status is not None
    given = await visibility(db, who, status, is_telling)
    count, listing = _COUNT_LISTED, _LISTED
    if terms:
        given.append(expression(joined("AND", terms)))
        count = f"SELECT count(*) {_MATCHED}"
        listing = f"SELECT key, id {_MATCHED} ORDER BY search.rowid DESC LIMIT ?6 OFFSET ?7"
    total = (await db.long_rows(count, *given))[0][0]
    rows = await db.long_rows(listing, *given, len(page), page.start) if page.start < total else []
    return total, [row["id"] for row in rows]


async def has_had_entities(db: Reader) -> bool:
    sql = "SELECT 1 FROM stages WHERE status IN (?, ?, ?)"
    return bool(await db.value(sql, *ENTITY_STATUSES))


async def count_by_status(db: Reader) -> dict[str, int]:
    rows = await db.rows(
        "SELECT status, sum(records) FROM tallies JOIN stages ON id = stage"
        " WHERE owner = '' AND records GROUP BY status"
    )
    return {row[0]: row[1] for row in rows}
