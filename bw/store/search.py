"""The full-text index, and listings limited to what an agent may see."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bw.model.fields import SEARCH_INDEXES
from bw.model.record import DELETED
from bw.model.text import fold
from bw.store.database import Reader, Transaction
from bw.store.records import KEY_OF_ID

# These scripts put no spaces between words, so each character is indexed as one.
_UNSPACED = re.compile("([\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff])")
_INDEX = (
    f"REPLACE INTO search (rowid, {', '.join(SEARCH_INDEXES)})"
    f" VALUES ({KEY_OF_ID}{', ?' * len(SEARCH_INDEXES)})"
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
_MATCHED = f"""FROM search CROSS JOIN records ON key = search.rowid WHERE search MATCH ?5
    AND (+stage IN {_OPEN} OR +stage IN {_OTHER}
         AND (+owner = ?1 OR EXISTS (SELECT 1 FROM grants WHERE record = key AND {_GRANT})))"""


class Term(NamedTuple):
    """One condition of a search: any of these phrases, in any of these indexes."""

    phrases: tuple[str, ...]
    indexes: tuple[str, ...] = SEARCH_INDEXES
    prefix: bool = False


class Visibility(NamedTuple):
    agent: str
    everything: bool
    business: Sequence[str]  # statuses, or * for every record that is not deleted


def _tokens(text: str) -> str:
    text = fold(text).replace("\0", " ")
    return text if text.isascii() else _UNSPACED.sub(r" \1 ", text)


def index(tx: Transaction, record_id: str, texts: Mapping[str, list[str]]) -> None:
    columns = (_tokens("\n".join(texts.get(name, []))) for name in SEARCH_INDEXES)
    tx.defer(_INDEX, record_id, *columns)


def _expression(term: Term) -> str:
    quoted = ('"' + _tokens(phrase).replace('"', " ") + '"' for phrase in term.phrases)
    phrases = " OR ".join(phrase + ("*" if term.prefix else "") for phrase in quoted)
    return f"{{{' '.join(term.indexes)}}}: ({phrases})"


async def _stages(db: Reader, who: Visibility, status: str | list[str] | None) -> list[str]:
    """Sort those with a wanted status into the open ones and the others."""
    wanted = [status] if isinstance(status, str) else status
    found: dict[bool, list[int]] = {True: [], False: []}
    for stage, present, reached in await db.rows("SELECT id, status, reached FROM stages"):
        if present != DELETED if wanted is None else present in wanted:
            has_business = not {"*", *json.loads(reached)}.isdisjoint(who.business)
            found[who.everything or (has_business and present != DELETED)].append(stage)
    return [json.dumps(stages) for stages in found.values()]


async def select(
    db: Reader, who: Visibility, terms: Sequence[Term], status: str | list[str] | None, page: range
) -> tuple[int, list[str]]:
    """Return the number of matching records and one page of their ids, newest first."""
    if not all(term.indexes for term in terms):
        return 0, []
    # A record that is open only in part is listed but not matched: a hit would reveal the rest.
    is_telling = bool(terms) or status is not None
    given: list[object] = [who.agent, *await _stages(db, who, status), is_telling]
    count, listing = _COUNT_LISTED, _LISTED
    if terms:
        given.append(" AND ".join(map(_expression, terms)))
        count = f"SELECT count(*) {_MATCHED}"
        listing = f"SELECT key, id {_MATCHED} ORDER BY search.rowid DESC LIMIT ?6 OFFSET ?7"
    total = (await db.long_rows(count, *given))[0][0]
    rows = await db.long_rows(listing, *given, len(page), page.start) if page.start < total else []
    return total, [row["id"] for row in rows]


async def count_by_status(db: Reader) -> dict[str, int]:
    rows = await db.rows(
        "SELECT status, sum(records) FROM tallies JOIN stages ON id = stage"
        " WHERE owner = '' AND records GROUP BY status"
    )
    return {row[0]: row[1] for row in rows}
