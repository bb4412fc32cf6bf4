"""The full-text index, and listings limited to what an agent may see."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bw.model.fields import SEARCH_INDEXES
from bw.model.record import DELETED
from bw.model.text import fold
from bw.store.database import Reader, Transaction

# These scripts put no spaces between words, so each character is indexed as one.
_UNSPACED = re.compile("([\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff])")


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
    return _UNSPACED.sub(r" \1 ", fold(text)).replace("\0", " ")


async def index(tx: Transaction, key: int, texts: Mapping[str, list[str]]) -> None:
    columns = (_tokens("\n".join(texts.get(name, []))) for name in SEARCH_INDEXES)
    await tx.execute(
        f"REPLACE INTO search (rowid, {', '.join(SEARCH_INDEXES)})"
        f" VALUES (?{', ?' * len(SEARCH_INDEXES)})",
        *(key, *columns),
    )


def _expression(term: Term) -> str:
    quoted = ('"' + _tokens(phrase).replace('"', " ") + '"' for phrase in term.phrases)
    phrases = " OR ".join(phrase + ("*" if term.prefix else "") for phrase in quoted)
    return f"{{{' '.join(term.indexes)}}}: ({phrases})"


async def select(
    db: Reader, who: Visibility, terms: Sequence[Term], status: str | list[str] | None, page: range
) -> tuple[int, list[str]]:
    """Return the number of matching records and one page of their ids, newest first."""
    if not all(term.indexes for term in terms):
        return 0, []
    conditions = [f"status {'NOT ' * (status is None)}IN (SELECT value FROM json_each(?))"]
    statuses = status if isinstance(status, list) else [DELETED if status is None else status]
    parameters: list[object] = [json.dumps(statuses)]
    if terms:
        conditions.append("key IN (SELECT rowid FROM search WHERE search MATCH ?)")
        parameters.append(" AND ".join(map(_expression, terms)))
    if not who.everything:
        # A record that is open only in part is listed but not matched: a hit would reveal the rest.
        is_telling = bool(terms) or status is not None
        conditions.append(
            """(owner = ? OR status != ? AND (?
                OR EXISTS (SELECT 1 FROM grants WHERE record = key AND agent = ? AND reads_all >= ?)
                OR EXISTS (SELECT 1 FROM reached WHERE record = key
                           AND reached.status IN (SELECT value FROM json_each(?)))))"""
        )
        parameters += [who.agent, DELETED, "*" in who.business, who.agent, is_telling]
        parameters.append(json.dumps(list(who.business)))
    source = f"FROM records WHERE {' AND '.join(conditions)}"
    total = await db.value(f"SELECT count(*) {source}", *parameters)
    sql = f"SELECT id {source} ORDER BY key DESC LIMIT ? OFFSET ?"
    return total, [row[0] for row in await db.rows(sql, *parameters, len(page), page.start)]
