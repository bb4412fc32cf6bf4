"""The one model of a search, behind `find`, the web, CQL and RPN, and its form in SQL."""

import re
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from bw.model.fields import SEARCH_INDEXES
from bw.model.text import fold

# The finer columns that an index covers beside its own.
FINER = {
    "title": ("series",),
    "name": ("person", "body", "conference"),
    "subject": ("dewey", "udc", "class"),
    "identifier": ("isbn", "issn", "nbn"),
    "note": ("language",),
}
COLUMNS = (*SEARCH_INDEXES, *(x for finer in FINER.values() for x in finer), "year", "state")
TOKENIZER = '''"unicode61 remove_diacritics 0 categories 'L* N* M* Co'"'''
# A word that stands around each value. So no phrase spans two, and a term can ask for an end.
_EDGE = "\ue000"
# These scripts put no spaces between words, so each character is indexed as one.
_UNSPACED = re.compile("([\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff])")
_BREAKS = re.compile(r"[\0-/:-@\[-`{-\xbf\u2000-\u206f\u3000-\u3004\u3008-\u3020]+")


class Term(NamedTuple):
    """Any of these phrases, in any of these indexes or columns."""

    phrases: tuple[str, ...]
    indexes: tuple[str, ...] = SEARCH_INDEXES
    prefix: bool = False
    starts: bool = False  # at the start of a value
    ends: bool = False
    table: str = ""  # another than the one that is searched
    how: str = ""  # of a term for other servers: how its words go together, or how years compare


class Boolean(NamedTuple):
    """With NOT, the first operand without the others."""

    operator: Literal["AND", "OR", "NOT"]
    operands: tuple["Query", ...]


class Everything(NamedTuple):
    pass


Query = Term | Boolean | Everything


def joined(operator: Literal["AND", "OR", "NOT"], operands: Iterable[Query]) -> Query:
    """Chains are flattened, since SQLite's parsers take little depth."""
    first, *rest = operands
    if isinstance(first, Boolean) and first.operator == operator:
        return Boolean(operator, (*first.operands, *rest))
    if operator != "NOT" and len(rest) == 1 and isinstance(rest[0], Boolean):
        rest = list(rest[0].operands) if rest[0].operator == operator else rest
    return Boolean(operator, (first, *rest)) if rest else first


def leaves(query: Query) -> Iterator[Term | Everything]:
    if isinstance(query, Boolean):
        for operand in query.operands:
            yield from leaves(operand)
    else:
        yield query


def depth(query: Query) -> int:
    return 1 + max(map(depth, query.operands)) if isinstance(query, Boolean) else 0


def _folded(text: str) -> str:
    """Values and terms both go through this."""
    text = fold(text).replace("\0", " ")
    return text if text.isascii() else _UNSPACED.sub(r" \1 ", text).replace(_EDGE, " ")


def words(text: str) -> list[str]:
    return [word for word in _BREAKS.sub(" ", _folded(text)).split() if any(map(str.isalnum, word))]


def column_text(values: Iterable[str]) -> str:
    folded = [_folded(text) for text in values if text]
    return f" {_EDGE} ".join(["", *folded, ""]) if folded else ""


def state_word(status: str) -> str:
    return "state" + status.encode().hex()


def _phrase(term: Term, text: str) -> str:
    text = _folded(text).replace('"', " ")
    if term.prefix:
        return f'"{_EDGE * term.starts} {text}"*'
    return f'"{_EDGE * term.starts} {text} {_EDGE * term.ends}"'


def expression(query: Query) -> str | None:
    """Return it as one full-text query, or None if it needs more than the table searched."""
    if isinstance(query, Boolean):
        parts = [part for operand in query.operands if (part := expression(operand))]
        return (
            f"({f' {query.operator} '.join(parts)})" if len(parts) == len(query.operands) else None
        )
    if isinstance(query, Everything) or query.table:
        return None
    columns = " ".join(x for index in query.indexes for x in (index, *FINER.get(index, ())))
    return f"{{{columns}}}: ({' OR '.join(_phrase(query, text) for text in query.phrases)})"


def as_sql(query: Query, table: str) -> tuple[str, list[str]]:
    """Return a SELECT of the column `key`, and its parameters."""
    if text := expression(query):
        return f"SELECT rowid AS key FROM {table} WHERE {table} MATCH ?", [text]
    if isinstance(query, Term):
        return as_sql(query._replace(table=""), query.table)
    if isinstance(query, Everything):
        return f"SELECT id AS key FROM {table}_content", []
    parts = [as_sql(operand, table) for operand in query.operands]
    operator = {"AND": " INTERSECT ", "OR": " UNION ", "NOT": " EXCEPT "}[query.operator]
    sql = operator.join(f"SELECT key FROM ({sql})" for sql, _ in parts)
    return sql, [parameter for _, given in parts for parameter in given]
