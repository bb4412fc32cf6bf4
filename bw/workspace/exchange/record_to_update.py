"""Which record an imported one updates. In doubt it is none: a duplicate does less harm."""

import hashlib
import re
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from bw.errors import Refusal
from bw.formats.input.incoming import Incoming
from bw.formats.marc.record import VERSION_TAGS, MarcField
from bw.model.ids import is_id
from bw.model.record import DELETED, MERGED_INTO, Value
from bw.store import imports
from bw.workspace.exchange.same_record import PART, RecordIdentity, parts_in_columns
from bw.workspace.exchange.sent_versions import id_key
from bw.workspace.records.draft import Draft
from bw.workspace.session import Session

_CONTENT = "content:"
_ROW_NUMBER = re.compile("[0-9]{1,4}")  # says little, since every spreadsheet has a row 1


class Match(NamedTuple):
    draft: Draft
    last_sent: list[Value]  # by the same agent; what is unchanged since then is not applied again
    taken_back: Sequence[Value] = ()


class _Way(NamedTuple):
    key: str
    fits: Callable[[RecordIdentity], bool]
    again: bool = False  # also a record that this import has touched already


def _spelt(field: MarcField) -> str:
    """Stored fingerprints depend on this spelling."""
    subfields = ", ".join([f"Subfield(code={x!r}, value={y!r})" for x, y in field.subfields])
    head = f"tag={field.tag!r}, indicators={field.indicators!r}"
    return f"MarcField({head}, subfields=[{subfields}], data={field.data!r})"


def _fingerprint(incoming: Incoming) -> str:
    if incoming.marc:
        fields = [_spelt(x) for x in incoming.marc.fields if x.tag not in VERSION_TAGS]
        content = f"[{', '.join(fields)}]"
    else:
        content = repr((incoming.id, incoming.values, [loss[:2] for loss in incoming.losses]))
    return hashlib.sha256(content.encode(errors="replace")).hexdigest()[:32]


class Recogniser:
    """For one record of a file. `earlier` are the records that the same import has touched."""

    def __init__(
        self, session: Session, incoming: Incoming, values: list[Value], earlier: Container[str]
    ) -> None:
        self._session = session
        self._agent = session.context.actor.name
        self._incoming = incoming
        self._earlier = earlier
        self._values = [*values, *(Value(PART, text) for text in parts_in_columns(incoming))]
        self._own = own = RecordIdentity(self._values)
        self._content = _CONTENT + _fingerprint(incoming)
        self._id = id_key(incoming.id, incoming.marc)
        self._numbers = [f"{x}:{n}" for x in ("DOI", "ISBN") for n in own.numbers.get(x, ())]
        title = f"title:{own.title_key[:200]}"
        # The narrower key first, since a site may have hundreds of "Annual report".
        details = (sorted(own.texts(name)) for name in ("DC.Creator", "DC.Date", PART))
        self._titles = [f"{title}:{list(details)}"[:400], title]

    async def remember(self, draft: Draft, values: list[Value] | None = None) -> None:
        """`values` are what the agent has sent of the record, if that is not just this file's."""
        keys = [self._content, *self._titles, *self._numbers, *[self._id] * bool(self._incoming.id)]
        if not draft.is_new or draft.edits > 1:
            await imports.forget_keys(self._session.tx, self._agent, draft.id, _CONTENT)
        await imports.add_keys(self._session.tx, self._agent, draft.id, keys)
        if draft.is_new:  # the session saves them with its first version
            draft.sent = values or self._values
        else:
            await imports.save_sent(self._session.tx, self._agent, draft.id, values or self._values)

    async def _open(self, record_id: str) -> Draft | None:
        if not is_id(record_id):
            return None
        with suppress(Refusal):
            draft = await self._session.open(record_id)
            is_gone = draft.record.status == DELETED and MERGED_INTO not in draft.record.admin
            return None if is_gone or draft.record.entity else draft
        return None

    async def _first(self, way: _Way) -> Match | None:
        for record_id in await imports.records_with(self._session.tx, self._agent, way.key):
            if (way.again or record_id not in self._earlier) and (
                draft := await self._open(record_id)
            ):
                # Others may have corrected the record since, so its sender's own words count.
                sent = draft.sent or await imports.last_sent(
                    self._session.tx, self._agent, record_id
                )
                if way.fits(RecordIdentity(sent or draft.record.values)):
                    return Match(draft, sent)
        return None

    async def sent_before(self) -> Match | None:
        """Return the record whose last import by this agent had exactly this content."""
        return await self._first(_Way(self._content, lambda other: True, again=True))

    def _by_own_id(self) -> Iterator[_Way]:
        own = self._own

        def surely(other: RecordIdentity) -> bool:
            return own.has_number_of(other) or (
                own.has_title_like(other) and own.agrees_with(other)
            )

        def likely(other: RecordIdentity) -> bool:
            return own.has_title_like(other) or own.agrees_with(other)

        def likely_for_a_row(other: RecordIdentity) -> bool:
            if own.has_title_like(other):
                return not own.has_other_creators(other) and not own.contradicts(
                    other, "DOI", "ISBN"
                )
            return own.has_creator_of(other) and own.agrees_with(other) and "DC.Date" in own.fields

        yield _Way(self._id, surely, again=True)
        yield _Way(
            self._id, likely_for_a_row if _ROW_NUMBER.fullmatch(self._incoming.id) else likely
        )

    def _by_content(self) -> Iterator[_Way]:
        own = self._own

        def same_book(other: RecordIdentity) -> bool:
            """Chapters share their book's ISBN."""
            retitled = own.agrees_with(other) and "DC.Source" not in own.fields
            return own.has_number_of(other) and (own.has_title_like(other) or retitled)

        for key in self._numbers:
            yield _Way(key, lambda _: True, True) if key.startswith("DOI") else _Way(key, same_book)
        yield from (_Way(key, own.agrees_with) for key in self._titles)

    async def _by_workspace_id(self) -> Draft | None:
        incoming = self._incoming
        # A cataloguing system that gives a record its own 001 keeps ours in 035.
        earlier_ids = incoming.marc.all("035") if incoming.marc else []
        for number in (incoming.id, *(x.first("a").rpartition(")")[2] for x in earlier_ids)):
            if draft := await self._open(number):
                other = RecordIdentity(draft.record.values)
                if draft.id in self._earlier and not self._own.has_title_like(other):
                    raise Refusal("import-id-twice", id=draft.id)
                return draft
        draft = await self._open(incoming.file.rpartition("/")[2][:7])  # as we name our files
        if draft and draft.id not in self._earlier:
            other = RecordIdentity(draft.record.values)
            return (
                draft if self._own.has_title_like(other) or self._own.has_number_of(other) else None
            )
        return None

    async def to_update(self) -> Match | None:
        if draft := await self._by_workspace_id():
            return Match(draft, [])
        number = self._incoming.id
        ways = [*self._by_own_id()] if number else []
        if not number or _ROW_NUMBER.fullmatch(number):
            ways += self._by_content()
        for way in ways:
            if match := await self._first(way):
                return match
        return None

    async def to_delete(self) -> Draft | None:
        """Only by its id, since a record is often withdrawn because another has the same ISBN."""
        own, number = self._own, self._incoming.id

        def fits(other: RecordIdentity) -> bool:
            if own.has_number_of(other):
                return True
            is_named = bool(own.title_key) or not _ROW_NUMBER.fullmatch(number)
            return (
                is_named and own.has_title_like(other) and not own.contradicts(other, "ISBN", "DOI")
            )

        match = await self._first(_Way(self._id, fits, again=True)) if number else None
        if not (draft := match.draft if match else await self._open(number)):
            return None
        record = draft.record
        is_own = self._agent.casefold() in (record.owner.casefold(), record.created_by.casefold())
        return draft if is_own and (match or fits(RecordIdentity(record.values))) else None
