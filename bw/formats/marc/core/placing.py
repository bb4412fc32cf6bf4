"""Finding core values in a UNIMARC record, and adding them to one, by the table's rules."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

from bw.formats.marc.core.cataloguing import Entry
from bw.formats.marc.core.core_rules import CoreRule
from bw.formats.marc.core.qualifier_places import ANY_SCHEME, SCHEME
from bw.formats.marc.crosswalk.layout import RulesByTag, Slot
from bw.formats.marc.national.other_scripts import repeats
from bw.formats.marc.record import MarcField, MarcRecord, Subfield
from bw.model.record import OTHER_TITLE, TITLE, Value
from bw.model.text import skeleton

_ACCESS_METHODS = {"http": "4", "https": "4", "ftp": "1", "mailto": "0"}
# A second script makes no second title proper or author. Other repeats stay in the MARC alone.
_OF_A_REPEAT = dict.fromkeys((TITLE, OTHER_TITLE), OTHER_TITLE)
_OF_A_REPEAT |= {
    f"DC.{role}{kind}": f"DC.Contributor{kind}"
    for role in ("Creator", "Contributor")
    for kind in ("", ".Organization")
}
_ORDER = {"200": "ahibedfg"}  # ISBD's, where that is not the order of the codes


class Found(NamedTuple):
    value: Value
    rule: CoreRule
    field: MarcField
    positions: list[int]  # of its text


_found = cast(Callable[[tuple[object, ...]], Found], partial(tuple.__new__, Found))  # quicker


class Piece(NamedTuple):
    """A core value as UNIMARC holds it. `value` is what finding it there gives."""

    value: Value
    rule: CoreRule
    subfields: list[Subfield]
    source: Value | None  # None if it was supplied
    skip: int


def likeness(value: Value) -> tuple[str, str, str]:
    return value.name, value.scheme, skeleton(value.text)


def set_implied_indicators(field: MarcField) -> None:
    if field.tag in ("700", "701", "702"):
        field.set_indicator(2, "1" if field.values("b") else "0")
    elif field.tag == "856":
        field.set_indicator(1, _ACCESS_METHODS.get(field.first("u").partition(":")[0], " "))


def insert_in_order(field: MarcField, new: Subfield) -> None:
    def rank(code: str) -> tuple[int, bool, str]:
        return _ORDER.get(field.tag, "").find(code) % 99, code.isdigit(), code

    earlier = [i for i, item in enumerate(field.subfields) if rank(item.code) <= rank(new.code)]
    field.subfields.insert(earlier[-1] + 1 if earlier else 0, new)


class Placing:
    def __init__(self, rules: list[CoreRule], primary: list[str]) -> None:
        self._primary = primary
        self._by_key: dict[tuple[str, str], list[CoreRule]] = {}
        self._shared_slots: dict[tuple[str, str, str], list[Slot]] = {}
        for rule in rules:
            self._by_key.setdefault((rule.name, rule.scheme), []).append(rule)
            if rule.shared:
                key = rule.name, rule.scheme, rule.codes
                self._shared_slots.setdefault(key, []).append(rule.slot)
        self._with_schemes = {rule.name for rule in rules if rule.scheme}
        named_first = sorted(rules, key=lambda rule: (rule.yields, rule.scheme == ANY_SCHEME))
        self.by_tag = RulesByTag((rule.slot, rule) for rule in named_first)

    def rule_for(self, value: Value) -> CoreRule | None:
        """The first line for its type, or else the first for no type in particular."""
        scheme = value.scheme if value.name in self._with_schemes else ""
        own = self._by_key.get((value.name, scheme), [])
        rules = [*own, *self._by_key.get((value.name, ANY_SCHEME), ())] if scheme else own
        if value.qualifiers:
            for rule in rules:
                if rule.fixed and rule.fixed.items() <= value.qualifiers.items():
                    return rule
        return next((rule for rule in rules if not rule.fixed), rules[0] if rules else None)

    def pieces(self, entry: Entry, language: str) -> list[Piece]:
        value = entry.value
        if not (rule := self.rule_for(value)):
            return []
        qualifiers = {**value.qualifiers, SCHEME: value.scheme} if rule.places else None
        return [
            Piece(found, rule, part, entry.source, entry.skip)
            for part in rule.pieces(value.text, qualifiers, language, entry.skip)
            for found, _ in rule.values(part)[:1] or [(Value(value.name, ""), [])]
        ]

    def find_in(self, field: MarcField, is_repeat: bool = False) -> list[Found]:
        """A repeat gives another field in its original script."""
        found, claimed = [], ""
        for rule in self.by_tag[field.tag]:
            free = not claimed or set(claimed).isdisjoint(rule.codes)
            if free and (not rule.slot.marks or rule.slot.is_marked(field)):
                claimed += rule.codes
                for value, positions in rule.values(field.subfields):
                    if is_repeat:
                        name = _OF_A_REPEAT.get(value.name, "")
                        value = Value(name, value.text * bool(name))
                    if value.text:
                        found.append(_found((value, rule, field, positions)))
        return found

    def find(self, record: MarcRecord) -> list[Found]:
        found, repeating = [], repeats(record.fields)
        for field in record.fields:
            if self.by_tag[field.tag]:
                found += self.find_in(field, id(field) in repeating)
        if not any(item.rule.fallback for item in found):
            return found
        filled = {(item.rule.name, item.rule.scheme) for item in found if not item.rule.fallback}
        return [
            item
            for item in found
            if not (item.rule.fallback and (item.rule.name, item.rule.scheme) in filled)
        ]

    def add(self, record: MarcRecord, piece: Piece) -> None:
        rule = piece.rule
        if home := self._shared_field(record, piece):
            for new in piece.subfields:
                if new not in home.subfields and (
                    new.code in rule.codes or not home.values(new.code)
                ):
                    insert_in_order(home, new)
            return
        rivals = self._primary if rule.slot.tag in self._primary else [rule.slot.tag]
        if rule.more and record.all(*rivals):
            rule = rule.more
        field = rule.slot.build(list(piece.subfields))
        set_implied_indicators(field)
        record.insert(field)

    def _shared_field(self, record: MarcRecord, piece: Piece) -> MarcField | None:
        if not (rule := piece.rule).shared:
            return None
        slots = self._shared_slots[rule.name, rule.scheme, rule.codes]
        homes = (item for slot in slots for item in record.fields if slot.accepts(item))
        if "price" not in rule.steps:
            return next(homes, None)
        form = piece.value.qualifier("form")  # a price stands beside the number of its form
        free = [x for x in homes if not x.values(rule.codes)]
        fitting = (
            x for x in free if not form or any(p.read(x.subfields) == form for p in rule.places)
        )
        return next(fitting, None)
