"""One session's use of the ledger: who may have a number, and entering those that are used."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from bw.errors import Phrase, Refusal
from bw.model import clock
from bw.model.agent import SYSTEM
from bw.model.record import CANCELLED, IDENTIFIER, MERGED_INTO, NBA_COMPLETE, Record, Value
from bw.model.text import names_another
from bw.store import records
from bw.store.numbers import ledger, ranges
from bw.store.numbers.ledger import Entry, How
from bw.store.numbers.ranges import Range
from bw.store.sqlite.database import Transaction
from bw.workspace.agents.access import Access
from bw.workspace.numbers import numbering

if TYPE_CHECKING:
    from bw.workspace.records.draft import Context, Draft

_MOST_MERGES = 50


def manages(access: Access, scheme: str) -> bool:
    """It gives out the numbers of that scheme."""
    if access.agent is SYSTEM or scheme in access.agent.schemes or access.may("write-all"):
        return True
    return bool(access.business) and f"{scheme}-assigned" in access.statuses


class Located(NamedTuple):
    """A number, with its range if it has one. The entry is made up if it is not stored."""

    range: Range | None
    entry: Entry
    is_stored: bool


class Ledger:
    def __init__(self, tx: Transaction, drafts: Mapping[str, "Draft"]) -> None:
        self.tx = tx
        self._drafts = drafts
        self._schemes: list[str] | None = None
        self._typed: dict[tuple[str, str], Draft] = {}  # until the session saves them
        self.drawn_from: dict[tuple[str, str], None] = {}  # schemes and holders
        self.numbered: dict[int, list[Draft]] = {}  # in this session, by their keys for duplicates

    @property
    def schemes(self) -> list[str]:
        if self._schemes is None:
            self._schemes = ranges.schemes(self.tx)
        return self._schemes

    def forget_schemes(self) -> None:
        self._schemes = None

    async def add_scheme(self, scheme: str) -> None:
        """Its numbers that records have had are entered now, and others as they come."""
        await ranges.add_scheme(self.tx, scheme)
        self.forget_schemes()
        for named in ("EAN", "URN") * (scheme in numbering.STANDARD) + (scheme,):
            for text, record_id, owner in await ledger.in_records(self.tx, named):
                value = numbering.in_own_scheme(Value(IDENTIFIER, text, named))
                with suppress(Refusal):
                    if value.scheme == scheme:
                        entry = self.locate(scheme, value.text).entry
                        await ledger.put(self.tx, entry._replace(record=record_id, holder=owner))

    def blocks(self, holder: str) -> list[Range]:
        return ranges.held_by(self.tx, holder) if self.schemes else []

    def locate(self, scheme: str, text: str) -> Located:
        key = numbering.key_of(scheme, text)
        entry = Entry(scheme, key, text, None, None, How.FOUND)
        if scheme in numbering.STANDARD:
            entry = entry._replace(series="", serial=(serial := int(key[:-1])))
            candidates = ranges.overlapping(self.tx, scheme, "", serial, serial)
        else:
            candidates = ranges.with_patterns(self.tx, scheme)
        found = next(((x, at) for x in candidates if (at := numbering.position_in(x, key))), None)
        if found:
            item, (series, serial) = found
            number = numbering.number_at(item, serial, series)
            entry = Entry(
                scheme, numbering.key_of(scheme, number), number, series, serial, entry.how
            )
        stored = ledger.get(self.tx, scheme, entry.key)
        return Located(found[0] if found else None, stored or entry, stored is not None)

    def _keys(self, values: Iterable[Value]) -> dict[tuple[str, str], Value]:
        found = {}
        for value in (
            numbering.in_own_scheme(x) for x in values if x.name == IDENTIFIER and x.scheme
        ):
            if value.scheme in self.schemes:
                with suppress(Refusal):  # a site's own validator has let it pass
                    found[value.scheme, numbering.key_of(value.scheme, value.text)] = value
        return found

    def _new(self, draft: "Draft", values: Iterable[Value]) -> list[Value]:
        found = self._keys(values) if not draft.record.entity else {}
        old = self._keys(draft.stored.values) if found and draft.stored else {}
        return [value for key, value in found.items() if key not in old]

    def record(self, record_id: str) -> Record | None:
        draft = self._drafts.get(record_id)
        return draft.record if draft else records.described_now(self.tx, record_id)

    def heirs(self, record_id: str) -> list[str]:
        """The record, and those that it has been merged into."""
        ids = [record_id]
        while len(ids) < _MOST_MERGES and (record := self.record(ids[-1])):
            if not (other := record.admin.get(MERGED_INTO)):
                break
            ids.append(other)
        return ids

    def has(self, record: Record | None, entry: Entry) -> bool:
        return any(
            self.is_number(x, entry) for x in (record.variants(IDENTIFIER) if record else ())
        )

    def is_number(self, value: Value, entry: Entry) -> bool:
        own = (x for x in self._keys([value]).values() if x.scheme == entry.scheme)
        return any(self.locate(x.scheme, x.text).entry.key == entry.key for x in own)

    def typed_on(self, entry: Entry) -> str:
        """The record of this session that has it."""
        draft = self._typed.get((entry.scheme, entry.key))
        is_there = draft and draft.id in self._drafts and not draft.refusal
        return draft.id if draft and is_there and self.has(draft.record, entry) else ""

    def _in_use(self, draft: "Draft", entry: Entry, other: str) -> Phrase | None:
        """An agency can move a number that someone typed into the wrong record and took out."""
        access, heirs = draft.context.access, self.heirs(other)
        if draft.id in heirs:
            return None
        record = self.record(heirs[-1])
        is_loose = entry.how != How.GIVEN and record and not self.has(record, entry)
        if is_loose and manages(access, entry.scheme):
            return None
        if record and access.rights(record):
            return Phrase("number-in-use-by", number=entry.number, id=record.id)
        return Phrase("number-in-use", number=entry.number)

    def _objection(self, draft: "Draft", located: Located) -> Phrase | None:
        (item, entry, is_stored), access = located, draft.context.access
        if item is None:
            return None
        is_agency, holder = manages(access, entry.scheme), _holder(located)
        is_foreign = holder not in ("", draft.record.owner)
        if entry.cancelled and (is_agency or not is_foreign):
            return Phrase("number-cancelled-before", number=entry.number)
        other = entry.record or self.typed_on(entry)
        if other and draft.id in self.heirs(other):
            return None
        if is_foreign and item.is_block and not _cites(draft):
            key = "number-in-block-of" if is_agency else "number-of-another"
            return Phrase(key, number=entry.number, agent=holder * is_agency)
        if other:
            return self._in_use(draft, entry, other)
        if entry.cancelled:
            return Phrase("number-cancelled-before", number=entry.number)
        if _cites(draft):
            return None
        if is_stored:
            title = draft.record.title
            is_same = entry.title and title and not names_another(entry.title, title)
            is_own = holder and not (is_foreign or (entry.title and title))
            may_be_reuse = is_agency and entry.how == How.LOADED
            is_free = (
                is_same or (is_own and not may_be_reuse) or (is_agency and entry.how == How.FOUND)
            )
            return None if is_free else Phrase("number-in-use", number=entry.number)
        was_passed = entry.series == item.series and (entry.serial or 0) < item.next
        if item.is_closed and not was_passed:
            return Phrase("number-closed", number=entry.number)
        if item.is_unconfirmed:
            return Phrase("ranges-unconfirmed", scheme=entry.scheme)
        if not (holder or is_agency):
            return Phrase(
                "number-in-use" if was_passed else "number-not-given", number=entry.number
            )
        return None

    def is_for(self, draft: "Draft", value: Value) -> bool:
        """It is from one of the site's ranges, and the record's publisher may use it there."""
        located = self.locate(value.scheme, value.text) if self._keys([value]) else None
        return bool(located and located.range and not self._objection(draft, located))

    def require_usable(self, draft: "Draft", values: Iterable[Value]) -> None:
        for value in self._new(draft, values):
            if objection := self._objection(
                draft, located := self.locate(value.scheme, value.text)
            ):
                raise Refusal.of(objection)
            self._typed[located.entry.scheme, located.entry.key] = draft

    async def enter(self, item: Range | None, entry: Entry) -> None:
        """Of a number that the ledger lacks."""
        await ledger.put(self.tx, entry)
        if item and entry.serial is not None:
            (item,) = ranges.overlapping(self.tx, *item[:2], entry.serial, entry.serial)
            if entry.series == item.series and entry.serial >= item.next:
                start = await ledger.first_free(self.tx, item.scheme, item.series, item.next)
                await ranges.put(self.tx, item._replace(next=start, free=item.free - 1))

    def _keep_cancelled(self, draft: "Draft") -> None:
        """Not even `revert` makes a record forget them."""
        for value in draft.stored.variants(CANCELLED) if draft.stored and self.schemes else ():
            if value.scheme in self.schemes and value not in (
                own := draft.record.variants(CANCELLED)
            ):
                with suppress(Refusal):
                    if self.locate(value.scheme, value.text).entry.cancelled:
                        draft.set_variants(CANCELLED, [*own, value])
                        draft.notes.append(Phrase("number-stays-cancelled", number=value.text))

    async def settle(self, draft: "Draft") -> None:
        """Enter a record's new numbers, and take off any that a rule or a merge may not give it."""
        self._keep_cancelled(draft)
        for value in self._new(draft, draft.record.values):
            item, entry, is_stored = located = self.locate(value.scheme, value.text)
            if objection := self._objection(draft, located):
                draft.record.values = [
                    x for x in draft.record.values if not self.is_number(x, entry)
                ]
                draft.notes.append(Phrase("number-taken-off", id=draft.id, reason=objection))
                continue
            owner, holder = draft.record.owner, _holder(located)
            is_cited = bool(item) and holder not in ("", owner)
            if is_cited and not entry.record:
                draft.notes.append(Phrase("number-in-block-of", number=entry.number, agent=holder))
            if not is_stored:
                is_agency = manages(draft.context.access, value.scheme)
                how = How.FOUND if is_cited or not item else How.GIVEN if is_agency else How.TYPED
                entry = stamped(entry, how, holder or owner, draft.context)
                entry = entry._replace(
                    record=draft.id * (not is_cited), form=value.qualifier("form")
                )
                await self.enter(item, entry)
            elif not is_cited and (
                not entry.record or (item and draft.id not in self.heirs(entry.record))
            ):
                await ledger.put(self.tx, entry._replace(record=draft.id, holder=owner))


def stamped(entry: Entry, how: How, holder: str, context: "Context") -> Entry:
    at = clock.timestamp(context.now)
    return entry._replace(how=how, holder=holder, at=at, agent=context.actor.name)


def _holder(located: Located) -> str:
    """A number that was given stays its publisher's, even if a block is later cut over it."""
    item, entry, _ = located
    is_given = entry.how == How.GIVEN and entry.holder
    return item.holder if item and item.is_block and not is_given else entry.holder


def _cites(draft: "Draft") -> bool:
    """A national agency's own record describes someone else's publication."""
    access = draft.context.access
    return draft.record.owner == access.agent.name and NBA_COMPLETE in access.statuses
