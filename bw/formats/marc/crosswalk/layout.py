"""What mapping tables say about one MARC format: its places, their marks, its kinds of tag."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from bw.config.ini import Section
from bw.errors import Refusal
from bw.formats.marc.record import MarcField, Subfield, tag_matches
from bw.model.text import names_another, split_list

Rule = TypeVar("Rule")

LAYOUT_KEYS = ("single", "coded", "headings", "heading_details")
_SLOT = re.compile(r"(?:(?!00)[0-9X]{3}|[0-9]{3}[A-Z@]) [0-9#_]{2}")
_MARK = re.compile(r"(\w{3}[A-Z@]?)\s+(ind[12]|\$\w)\s*=\s*(\S.*)")


@dataclass(frozen=True)
class Mark:
    """An indicator or subfield that must be there to read a field, and is set on writing one."""

    where: str  # ind1, ind2 or $code
    choices: tuple[str, ...]
    written: str = ""  # the first choice, in the table's letter case

    def holds(self, marc_field: MarcField) -> bool:
        if self.where[0] == "i":
            return marc_field.indicators[self.where[3] == "2"] in self.choices
        for code, text in marc_field.subfields:
            if code == self.where[1] and self.is_in(code, text):
                return True
        return False

    @cached_property
    def _words(self) -> tuple[set[str], tuple[str, ...]]:
        """A choice that ends in * stands for all that begin so."""
        whole = {x.rstrip(".") for x in self.choices if x[-1] != "*"}
        return whole, tuple(x[:-1] for x in self.choices if x[-1] == "*")

    def is_in(self, code: str, text: str) -> bool:
        if "$" + code != self.where:
            return False
        (whole, starts), text = self._words, text.casefold().strip(" .,")
        return text in whole or text.startswith(starts)

    def apply(self, marc_field: MarcField) -> None:
        if self.where.startswith("ind"):
            marc_field.set_indicator(int(self.where[3]), self.choices[0])
        elif not marc_field.values(code := self.where[1]) and self.choices[0][-1] != "*":
            position = 0 if code == "a" else len(marc_field.subfields)
            marc_field.subfields.insert(position, Subfield(code, self.written or self.choices[0]))


@dataclass
class Slot:
    """A tag with the indicators to write, and the marks that select it."""

    tag: str
    indicators: str
    marks: list[Mark] = field(default_factory=list)

    @property
    def is_pattern(self) -> bool:
        return "X" in self.tag[:3]

    def accepts(self, marc_field: MarcField) -> bool:
        return tag_matches(self.tag, marc_field.tag) and self.is_marked(marc_field)

    def is_marked(self, marc_field: MarcField) -> bool:
        for mark in self.marks:  # noqa: SIM110 (all() is slower, and every field comes here)
            if not mark.holds(marc_field):
                return False
        return True

    def has_mark(self, code: str, text: str) -> bool:
        return bool(self.marks) and any(mark.is_in(code, text) for mark in self.marks)

    def build(self, subfields: list[Subfield]) -> MarcField:
        built = MarcField(self.tag, self.indicators, subfields)
        for mark in self.marks:
            mark.apply(built)
        return built


class RulesByTag(dict[str, list[Rule]]):
    """The rules that can read a tag: those with the most marks first, then in table order."""

    def __init__(self, rules: Iterable[tuple[Slot, Rule]]) -> None:
        self._rules = sorted(rules, key=lambda pair: -len(pair[0].marks))

    def __missing__(self, tag: str) -> list[Rule]:
        self[tag] = [rule for slot, rule in self._rules if tag_matches(slot.tag, tag)]
        return self[tag]


def parse_slot(text: str) -> tuple[Slot, list[str]]:
    """Read `200 1# …`, and return the words that follow."""
    words = text.upper().split()[:2] + text.split()[2:]
    if len(words) < 2 or not _SLOT.fullmatch(" ".join(words[:2])):
        raise Refusal("table-slot", text=text)
    return Slot(words[0], re.sub("[#_]", " ", words[1])), words[2:]


def add_mark(option: str, *slots: Slot) -> bool:
    """Give an option such as `606 $2=lc` to the slots with that tag. False if it is no mark."""
    found = _MARK.fullmatch(option)
    if not found:
        return False
    typed = filter(None, map(str.strip, found[3].casefold().split(",")))
    choices = tuple(choice.replace("#", " ") for choice in typed)
    owners = [slot for slot in slots if slot.tag == found[1]]
    indicator = found[2].startswith("ind")
    if not owners or not choices or (indicator and not re.fullmatch("[0-9 ]", choices[0])):
        raise Refusal("table-mark", text=option)
    written = found[3].strip(", ").partition(",")[0].strip().replace("#", " ")
    for slot in owners:
        slot.marks.append(Mark(found[2], choices, written))
    return True


@dataclass(frozen=True)
class Layout:
    single: tuple[str, ...] = ()  # tags that do not repeat
    coded: tuple[str, ...] = ()  # tags whose value is read by position
    headings: tuple[str, ...] = ()  # tags that name a person, body or subject
    heading_details: str = ""  # subfields that go when a heading comes to name something else

    @classmethod
    def read(cls, section: Section) -> "Layout":
        single, coded, headings, details = (split_list(section.text(key)) for key in LAYOUT_KEYS)
        return cls(tuple(single), tuple(coded), tuple(headings), "".join(details).replace("$", ""))

    def names_another(self, tag: str, old: str, new: str) -> bool:
        """Tell a replaced heading from a corrected one: dates and authority ids fit only one."""
        return any(tag_matches(pattern, tag) for pattern in self.headings) and names_another(
            old, new
        )
