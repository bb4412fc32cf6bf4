"""Which record an imported one updates. In doubt it is none: a duplicate does less harm."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress

from bw.errors import Refusal
from bw.formats.incoming import Incoming
from bw.formats.marc.layout import similarity
from bw.formats.marc.record import VERSION_TAGS
from bw.model import identifiers
from bw.model.record import DELETED, IDENTIFIER, TITLE, Value, by_field
from bw.model.text import fold, skeleton
from bw.store import imports
from bw.workspace.draft import Draft
from bw.workspace.session import Session

_CONTENT = "content:"
_ROW_NUMBER = re.compile("[0-9]{1,4}")  # says little, since every spreadsheet has a row 1
_TELLS_APART = (
    "DC.Title.Alternate",
    "DC.Creator",
    "DC.Publisher",
    "DC.Date",
    "BIBLINK.Edition",
    "DC.Format",
    "DC.Source",
)


def _standard(value: Value) -> str:
    with suppress(Refusal):
        return identifiers.isbn13(value.text) if value.scheme == "ISBN" else value.text.lower()
    return value.text


def _fingerprint(incoming: Incoming) -> str:
    content: object = incoming.id, incoming.values, [loss[:2] for loss in incoming.losses]
    if incoming.marc:
        content = [field for field in incoming.marc.fields if field.tag not in VERSION_TAGS]
    return hashlib.sha256(repr(content).encode(errors="replace")).hexdigest()[:32]


class _Description:
    def __init__(self, values: list[Value]) -> None:
        self.fields = {
            name: {skeleton(fold(value.text)) for value in group}
            for name, group in by_field(values).items()
        }
        self.title = fold(next((value.text for value in values if value.name == TITLE), ""))
        self.numbers: dict[str, set[str]] = {}
        for value in values:
            if value.name == IDENTIFIER:
                self.numbers.setdefault(value.scheme, set()).add(_standard(value))

    def shares(self, other: "_Description", *schemes: str) -> bool:
        return any(self.numbers.get(x, set()) & other.numbers.get(x, set()) for x in schemes)

    def contradicts(self, other: "_Description", *schemes: str) -> bool:
        both = (x for x in schemes if x in self.numbers and x in other.numbers)
        return any(not self.shares(other, scheme) for scheme in both)

    def has_title_like(self, other: "_Description") -> bool:
        """Volume 1 is not volume 2."""
        short, long = sorted((skeleton(self.title), skeleton(other.title)), key=len)
        numbers = [re.findall("[0-9]+", item.title) for item in (self, other)]
        alike = long.startswith(short) or similarity(short, long) > 0.8
        return alike and (numbers[0] == numbers[1] or not all(numbers))

    def agrees_with(self, other: "_Description") -> bool:
        """Nothing that both have says that they are two."""
        both = (x for x in _TELLS_APART if x in self.fields and x in other.fields)
        return all(self.fields[x] & other.fields[x] for x in both) and not self.contradicts(
            other, *self.numbers
        )


class Recogniser:
    """For one record of a file. `earlier` are the records that the same import has touched."""

    def __init__(
        self, session: Session, incoming: Incoming, values: list[Value], earlier: set[str]
    ) -> None:
        self._session = session
        self._incoming = incoming
        self._earlier = earlier
        self._own = own = _Description(values)
        self._content = _CONTENT + _fingerprint(incoming)
        agency = incoming.marc.text("003") if incoming.marc else ""
        self._id = f"id:{agency}:{incoming.id}"[:300]
        self._row = f"row:{incoming.file.rpartition('/')[2]}:{incoming.id}"
        self._is_row = bool(_ROW_NUMBER.fullmatch(incoming.id))
        self._numbers = [f"{x}:{n}" for x in ("DOI", "ISBN") for n in own.numbers.get(x, ())]
        self._title = f"title:{skeleton(own.title)[:200]}"

    async def remember(self, draft: Draft) -> None:
        keys = [self._content, self._title, *self._numbers]
        keys += [self._id] * bool(self._incoming.id) + [self._row] * self._is_row
        agent = self._session.context.actor.name
        await imports.remember(self._session.tx, agent, draft.id, keys, replacing=_CONTENT)

    async def _open(self, record_id: str) -> Draft | None:
        with suppress(Refusal):
            draft = await self._session.open(record_id)
            return None if draft.record.status == DELETED else draft
        return None

    async def _first(
        self, key: str, fits: Callable[[_Description], bool], again: bool = True
    ) -> Draft | None:
        session = self._session
        for record_id in await imports.records_with(session.tx, session.context.actor.name, key):
            draft = await self._open(record_id) if again or record_id not in self._earlier else None
            if draft and fits(_Description(draft.record.values)):
                return draft
        return None

    async def sent_before(self) -> Draft | None:
        """Return the record whose last import by this agent had exactly this content."""
        return await self._first(self._content, lambda other: True)

    def _ways(self) -> Iterator[tuple[str, Callable[[_Description], bool], bool]]:
        """Yield a key, a test of its records, and whether one that this import touched counts."""
        own = self._own

        def same_number(other: _Description) -> bool:
            return own.shares(other, "DOI", "ISBN") and not own.contradicts(other, "DOI")

        def apart(other: _Description) -> bool:
            return own.contradicts(other, "DOI", "ISBN")

        if self._incoming.id:
            yield (
                self._id,
                lambda x: same_number(x) or (own.has_title_like(x) and own.agrees_with(x)),
                True,
            )
        if self._is_row:
            yield self._id, lambda x: own.has_title_like(x) and not apart(x), False
            yield self._row, own.agrees_with, False
        elif self._incoming.id:
            yield self._id, lambda x: own.has_title_like(x) or not apart(x), False
            return
        for key in self._numbers:
            if key.startswith("DOI"):
                yield key, lambda x: True, True
            else:  # chapters share their book's ISBN
                yield (
                    key,
                    lambda x: same_number(x) and (own.has_title_like(x) or own.agrees_with(x)),
                    False,
                )
        yield self._title, own.agrees_with, False

    async def to_update(self) -> Draft | None:
        # A cataloguing system that gives a record its own 001 keeps ours in 035.
        marc = self._incoming.marc
        earlier_ids = (x.first("a").rpartition(")")[2] for x in marc.all("035")) if marc else ()
        for number in (self._incoming.id, *earlier_ids):
            if draft := await self._open(number):
                return draft
        for key, fits, again in self._ways():
            if draft := await self._first(key, fits, again):
                return draft
        return None
