"""Core fields to UNIMARC and back.

Both directions work on differences. Whatever a change does not touch stays as its author left it:
the cataloguer's tags and subfields on one side, the publisher's spelling on the other.
"""

from collections.abc import Iterable
from typing import NamedTuple

from pymarc import Subfield

from bw.formats.losses import IN_PART, Loss
from bw.formats.marc import unimarc_frame
from bw.formats.marc.core_rules import CoreRule
from bw.formats.marc.flavour import Flavour, Traits
from bw.formats.marc.layout import Layout, RulesByTag, Slot
from bw.formats.marc.marc_losses import lose, lose_whole
from bw.formats.marc.patch import Patcher
from bw.formats.marc.punctuation import Punctuation
from bw.formats.marc.record import MarcField, MarcRecord
from bw.formats.marc.unimarc_frame import Stamp
from bw.model.differences import without
from bw.model.record import Value
from bw.model.text import skeleton

_ACCESS_METHODS = {"http": "4", "https": "4", "ftp": "1", "mailto": "0"}


class _Found(NamedTuple):
    value: Value
    rule: CoreRule
    field: MarcField
    positions: list[int]


class _Piece(NamedTuple):
    """A core value as UNIMARC holds it. `value` is what reading it back gives."""

    value: Value
    rule: CoreRule
    subfields: list[Subfield]


def likeness(value: Value) -> tuple[str, str, str]:
    return value.name, value.scheme, skeleton(value.text)


class CoreCrosswalk(Flavour):
    def __init__(
        self, traits: Traits, rules: list[CoreRule], layout: Layout, primary: list[str]
    ) -> None:
        super().__init__(traits, unimarc_frame.LABELS, Patcher(layout, Punctuation({})))
        self.layout = layout
        self._primary = primary
        self._written_by: dict[tuple[str, str], CoreRule] = {}
        self._shared_slots: dict[tuple[str, str, str], list[Slot]] = {}
        for rule in rules:
            self._written_by.setdefault((rule.name, rule.scheme), rule)
            if rule.shared:
                self._shared_slots.setdefault((rule.name, rule.scheme, rule.codes), []).append(
                    rule.slot
                )
        self._with_schemes = {rule.name for rule in rules if rule.scheme}
        self._by_tag = RulesByTag((rule.slot, rule) for rule in rules)

    def read(self, record: MarcRecord, losses: list[Loss] | None = None) -> list[Value]:
        found = self._find(record)
        if losses is not None:
            _note_unread(record, found, losses)
        return list(dict.fromkeys(item.value for item in found))

    def as_read_back(self, values: Iterable[Value]) -> list[Value]:
        """Return what remains of values after a trip through UNIMARC."""
        return [piece.value for piece in self._pieces(values)]

    def build(self, values: list[Value], stamp: Stamp) -> MarcRecord:
        record = MarcRecord(unimarc_frame.leader_for(values))
        for piece in self._pieces(values):
            self._add(record, piece)
        unimarc_frame.supply_mandatory(record, stamp)
        unimarc_frame.mark_written(record, stamp)
        unimarc_frame.set_general_data(record, 8, unimarc_frame.coded_dates(values, record.leader))
        return record

    def revise(self, record: MarcRecord, before: list[Value], after: list[Value]) -> MarcRecord:
        """Return the record with the change from `before` to `after` made in it."""
        record = record.copy()
        old, new = self._pieces(before), self._pieces(after)
        added = without(new, old, lambda piece: piece.value)
        staying = {piece.value for piece in new}
        homes: dict[tuple[str, ...], dict[int, MarcField]] = {}
        for found in self._find(record):
            homes.setdefault(likeness(found.value), {})[id(found.field)] = found.field
        for gone in without(old, new, lambda piece: piece.value):
            places = [
                found
                for field in homes.get(likeness(gone.value), {}).values()
                for found in self._find_in(field)
                if likeness(found.value) == likeness(gone.value) and found.value not in staying
            ]
            successor = next((piece for piece in added if piece.rule is gone.rule), None)
            for found in reversed(places):  # from the back, so that positions stay true
                self._replace(record, found, successor if self._fits(found, successor) else None)
            if successor and any(self._fits(found, successor) for found in places):
                added.remove(successor)
        present = set(self.read(record))
        for piece in added:
            if piece.value not in present:
                self._add(record, piece)
        unimarc_frame.change_dates(record, before, after)
        return record

    def _fits(self, found: _Found, piece: _Piece | None) -> bool:
        """A different subject must not inherit a place that says "person" or names a scheme."""
        return piece is not None and (
            found.rule in (piece.rule, piece.rule.more)
            or not self.layout.names_another(found.field.tag, found.value.text, piece.value.text)
        )

    def _pieces(self, values: Iterable[Value]) -> list[_Piece]:
        pieces = []
        for value in values:
            scheme = value.scheme if value.name in self._with_schemes else ""
            if rule := self._written_by.get((value.name, scheme)):
                parts = rule.pieces(value.text)
                pieces += [_Piece(x, rule, part) for part in parts for x, _ in rule.values(part)]
        return pieces

    def reads(self, tag: str) -> bool:
        return bool(self._by_tag[tag])

    def _find_in(self, field: MarcField) -> list[_Found]:
        found, claimed = [], ""
        for rule in self._by_tag[field.tag]:
            free = not claimed or set(claimed).isdisjoint(rule.codes)
            if free and (not rule.slot.marks or rule.slot.is_marked(field)):
                claimed += rule.codes
                for value, positions in rule.values(field.subfields):
                    found.append(_Found(value, rule, field, positions))
        return found

    def _find(self, record: MarcRecord) -> list[_Found]:
        found = []
        for field in record.fields:
            found += self._find_in(field)
        if not any(item.rule.fallback for item in found):
            return found
        filled = {(item.rule.name, item.rule.scheme) for item in found if not item.rule.fallback}
        return [
            item
            for item in found
            if not (item.rule.fallback and (item.rule.name, item.rule.scheme) in filled)
        ]

    def _replace(self, record: MarcRecord, found: _Found, piece: _Piece | None) -> None:
        field, start = found.field, found.positions[0]
        old = [field.subfields[index] for index in found.positions]
        rest = [item for index, item in enumerate(field.subfields) if index not in found.positions]
        if piece is None:
            field.subfields = rest
            if not (rest if found.rule.shared else any(self._find_in(field))):
                record.remove(field)
            return
        new = found.rule.codec.write(piece.value.text, found.rule.codes)
        if not found.rule.codec.read_whole:
            new = [Subfield(old[0].code, new[0].value)]
        # A subdivision that stays keeps the code that the cataloguer gave it.
        codes = {text: code for code, text in old[1:]}
        new = [new[0], *(Subfield(codes.get(text, code), text) for code, text in new[1:])]
        if self.layout.names_another(field.tag, found.value.text, piece.value.text):
            start, rest = 0, [item for item in rest if item.code not in self.layout.heading_details]
        field.subfields = rest[:start] + new + rest[start:]
        _set_implied_indicators(field)

    def _add(self, record: MarcRecord, piece: _Piece) -> None:
        rule = piece.rule
        if rule.shared and (home := self._shared_field(record, rule)):
            for new in (new for new in piece.subfields if new not in home.subfields):
                earlier = [i for i, item in enumerate(home.subfields) if item.code <= new.code]
                home.subfields.insert(earlier[-1] + 1 if earlier else 0, new)
            return
        rivals = self._primary if rule.slot.tag in self._primary else [rule.slot.tag]
        if rule.more and record.all(*rivals):
            rule = rule.more
        field = rule.slot.build(list(piece.subfields))
        _set_implied_indicators(field)
        record.insert(field)

    def _shared_field(self, record: MarcRecord, rule: CoreRule) -> MarcField | None:
        slots = self._shared_slots[rule.name, rule.scheme, rule.codes]
        return next((item for slot in slots for item in record.fields if slot.accepts(item)), None)


def _note_unread(record: MarcRecord, found: list[_Found], losses: list[Loss]) -> None:
    read: dict[int, tuple[CoreRule, list[int]]] = {}
    for value, rule, field, positions in found:
        read.setdefault(id(field), (rule, []))[1].extend(positions)
        if rule.codec.leaves_out:
            code, text = field.subfields[positions[0]]
            if rule.codec.leaves_out(text, value.text):
                lose(losses, field, code, text, IN_PART)
    for field in record.fields:
        if id(field) not in read:
            lose_whole(losses, field)
            continue
        rule, positions = read[id(field)]
        if len(positions) < len(field.subfields):
            for position, (code, text) in enumerate(field.subfields):
                if position not in positions and not rule.slot.has_mark(code, text):
                    lose(losses, field, code, text)


def _set_implied_indicators(field: MarcField) -> None:
    if field.tag in ("700", "701", "702"):
        field.set_indicator(2, "1" if field.values("b") else "0")
    elif field.tag == "856":
        field.set_indicator(1, _ACCESS_METHODS.get(field.first("u").partition(":")[0], " "))
