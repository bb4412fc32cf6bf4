"""Finding and listing records."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from bw.errors import Refusal
from bw.formats.charsets.names import UTF8
from bw.formats.marc import iso2709
from bw.formats.tables import Crosswalks
from bw.model import identifiers
from bw.model.fields import SEARCH_INDEXES, Fields
from bw.model.record import IDENTIFIER, STATUS, TITLE, UNIMARC, Origin, Record, Value
from bw.store import records, search
from bw.store.database import Reader
from bw.store.search import Term
from bw.workspace.draft import Context

MAX_TERMS = 50
_TERM = re.compile(
    r"(?:(?P<index>[A-Za-z.]+):(?!//)\s*)?"
    r"(?:[\"“„](?P<phrase>[^\"“”]*)[\"“”]"
    r"|(?:isbn(?:-1[03])?:?\s*|issn:?\s*)?(?P<number>\d(?:[\s‐-―-]?[\dx]){7,12})(?!\S)"
    r"|(?P<word>\S+))",
    re.I,
)
_DIGITS = re.compile("[0-9](?:[^0-9]*[0-9]){6}")  # as an ISSN has at least
_INDEX_NAMES = {
    "author": "name",
    "creator": "name",
    "isbn": "identifier",
    "issn": "identifier",
    "doi": "identifier",
}


class Hit(NamedTuple):
    id: str
    status: str
    title: str
    values: tuple[Value, ...] = ()  # those that the agent may read


class Hits(NamedTuple):
    total: int
    page: list[Hit]


def _standard_number(text: str) -> str:
    """Return the spelling under which an ISBN or ISSN is indexed, or ""."""
    if not _DIGITS.search(text):
        return ""
    with suppress(Refusal):
        return identifiers.isbn13(text)
    with suppress(Refusal):
        return identifiers.parse_issn(text).replace("-", "")
    return ""


def index_texts(record: Record, crosswalks: Crosswalks) -> dict[str, list[str]]:
    texts: dict[str, list[str]] = {"identifier": [record.id]}
    for value in record.values + _wrong_isbns(record):
        if field := crosswalks.fields.get(value.name):
            texts.setdefault(field.index, []).extend(_spellings(value))
    return texts


def _wrong_isbns(record: Record) -> list[Value]:
    """A cancelled or misprinted ISBN is no value of the record, but people search for it."""
    stored = record.documents.get(UNIMARC)
    if stored is None or stored.origin is Origin.GENERATED:
        return []
    right, held = (
        sum(x.scheme == "ISBN" for x in record.values),
        iso2709.count_of("010", stored.data),
    )
    if not held or (held == right and b"\x1fz" not in stored.data):
        return []
    fields = iso2709.fields_with("010", stored.data, stored.sent_in or UTF8)
    return [Value(IDENTIFIER, text, "ISBN") for field in fields for text in field.values("az")]


def _spellings(value: Value) -> list[str]:
    return [value.text, _standard_number(value.text) if value.scheme else ""]


def _terms(query: str, allowed: tuple[str, ...], fields: Fields) -> Iterator[Term]:
    for found in _TERM.finditer(query):
        label = (found["index"] or "").lower()
        field = fields.get(label)
        index = field.index if field else _INDEX_NAMES.get(label, label)
        indexes = tuple(name for name in allowed if name == index or index not in SEARCH_INDEXES)
        text = found["phrase"] or found["number"] or found["word"] or ""
        if label and index not in SEARCH_INDEXES:
            yield Term((label,), indexes)
        if identifiers.evident_kind(text) == "doi":
            with suppress(Refusal):
                text = identifiers.parse_doi(text)
        if number := _standard_number(text):
            yield Term((number, text), indexes)
        elif found["number"]:
            yield from (Term((part,), indexes) for part in text.split())
        elif any(char.isalnum() for char in text):
            yield Term((text,), indexes, prefix=text.endswith("*"))


async def find(
    db: Reader,
    context: Context,
    page: range,
    query: str | None = None,
    status: str | list[str] | None = None,
    index: str = "",
) -> Hits:
    """Return the records that the actor may see. Deleted ones show only if asked for by status."""
    access, fields = context.access, context.config.fields
    terms = []
    if query is not None:
        # An index that holds a field hidden from this agent could be used to guess its value.
        hidden = {fields[name].index for name in fields.core if name not in access.role.read}
        allowed = tuple(name for name in SEARCH_INDEXES if name not in hidden)
        allowed = tuple(name for name in allowed if index in ("", name))
        terms = list(_terms(query, allowed, fields)) if len(query) <= 40 * MAX_TERMS else []
        if not 0 < len(terms) <= MAX_TERMS:
            raise Refusal("search-words", limit=MAX_TERMS)
    total, ids = await search.select(db, access.visibility, terms, status, page)
    hits = []
    for record in await records.without_documents(db, ids):
        if rights := access.rights(record):
            shown_status = record.status if STATUS in rights.readable else "-"
            title = record.title if TITLE in rights.readable else ""
            hits.append(Hit(record.id, shown_status, title, tuple(rights.visible(record.values))))
    return Hits(total, hits)
