"""A decoded MARC record of any flavour."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, cast

PICA_ID, PICA_CHANGED = "003@", "001B"
ID_TAGS, VERSION_TAGS = ("001", PICA_ID), ("005", PICA_CHANGED)
# They enclose the part of a title that does not sort.
NON_SORT_BEGIN, NON_SORT_END = "\x98", "\x9c"
_NON_SORT = dict.fromkeys(map(ord, "\x88\x89" + NON_SORT_BEGIN + NON_SORT_END))
# Some catalogues type them as <<The >>, or as <The > around a word as short as an article.
TYPED_NON_SORT = re.compile(r"<<(.*?)>>|<([^\W\d]{1,4}[ '’])>(?=\w)")


class Subfield(NamedTuple):
    """As pymarc's, which would bring megabytes of character tables into every process."""

    code: str
    value: str


# Subfield(code, text) at a third of its cost, for the loops that every record goes through.
subfield = cast(Callable[[tuple[str, str]], Subfield], partial(tuple.__new__, Subfield))


def without_non_sort_marks(text: str) -> str:
    if "<" in text and (found := TYPED_NON_SORT.match(text)):
        text = (found[1] or found[2] or "") + text[found.end() :]
    return text if text.isprintable() else text.translate(_NON_SORT)


def is_control_tag(tag: str) -> bool:
    return tag < "010" and tag.isdigit()


def overwrite(text: str, position: int, part: str) -> str:
    """Put `part` at a position of a fixed-length value."""
    return text[:position].ljust(position) + part + text[position + len(part) :]


def by_position(own: str, old: str, new: str) -> str:
    """Return a fixed-length value, changed in the positions where `old` and `new` differ."""
    own, old, new = (text.ljust(max(len(own), len(new))) for text in (own, old, new))
    return "".join(
        mine if was == now else now for mine, was, now in zip(own, old, new, strict=False)
    )


def tag_matches(pattern: str, tag: str) -> bool:
    """In a pattern, X is any character. A PICA+ tag matches each of its occurrences."""
    if len(pattern) > 3 or "X" not in pattern:
        return tag.startswith(pattern)
    return all(wanted in ("X", actual) for wanted, actual in zip(pattern, tag, strict=False))


@dataclass(slots=True)
class MarcField:
    tag: str
    indicators: str = "  "
    subfields: list[Subfield] = field(default_factory=list)
    data: str = ""  # of a control field
    # The fields of another format that this one was made from. None if it was not converted.
    origins: "tuple[MarcField, ...] | None" = field(default=None, compare=False, repr=False)

    @property
    def is_control(self) -> bool:
        return is_control_tag(self.tag)

    @property
    def stands_for(self) -> str:
        """Its tag, or for MARC 21's 880 the tag that it repeats in another script."""
        return self.first("6")[:3] if self.tag == "880" else self.tag

    def values(self, codes: str) -> list[str]:
        return [value for code, value in self.subfields if code in codes]

    def first(self, code: str) -> str:
        for own, value in self.subfields:
            if own == code:
                return value
        return ""

    def set_first(self, code: str, value: str) -> None:
        for position, item in enumerate(self.subfields):
            if item.code == code:
                self.subfields[position] = Subfield(code, value)
                return
        self.subfields.append(Subfield(code, value))

    def set_indicator(self, number: int, value: str) -> None:
        self.indicators = overwrite(self.indicators, number - 1, value)

    def copy(self) -> "MarcField":
        return MarcField(self.tag, self.indicators, list(self.subfields), self.data, self.origins)

    def rewritten(self, subfields: Iterable[tuple[str, str]]) -> "MarcField":
        """Return it with other subfields, whose loss is still reported at this field's place."""
        origins = () if self.origins == () else (self,)
        return MarcField(self.tag, self.indicators, list(map(subfield, subfields)), "", origins)

    def ancestors(self) -> "list[MarcField]":
        """Return the fields that it was made from, and those that they were made from."""
        return [x for origin in self.origins or () for x in (origin, *origin.ancestors())]

    def __str__(self) -> str:
        if self.is_control:
            return f"{self.tag} {self.data}"
        subfields = "".join(f"${code}{value}" for code, value in self.subfields)
        return f"{self.tag} {self.indicators.replace(' ', '#')} {subfields}"


@dataclass
class MarcRecord:
    leader: str
    fields: list[MarcField] = field(default_factory=list)

    @property
    def identity(self) -> tuple[str, str]:
        """Which record this is, and which version of it."""
        return self.number, self.text("005") or "".join(map(str, self.all(PICA_CHANGED)))

    @property
    def number(self) -> str:
        return self.text("001") or self.text(PICA_ID, "0")

    def all(self, *tags: str) -> list[MarcField]:
        return [item for item in self.fields if item.tag in tags]

    def get(self, tag: str) -> MarcField | None:
        for item in self.fields:
            if item.tag == tag:
                return item
        return None

    def text(self, tag: str, code: str = "") -> str:
        """Return a control field's data or a first subfield, or ""."""
        for item in self.fields:
            if item.tag == tag:
                return item.first(code) if code else item.data
        return ""

    def insert(self, new: MarcField) -> None:
        """Add a field after the last one whose tag is not greater."""
        position = len(self.fields)
        while position and self.fields[position - 1].tag > new.tag:
            position -= 1
        self.fields.insert(position, new)

    def remove(self, old: MarcField) -> None:
        self.fields = [item for item in self.fields if item is not old]

    def set_control(self, tag: str, data: str) -> None:
        if found := self.get(tag):
            found.data = data
        else:
            self.insert(MarcField(tag, data=data))

    def take_version(self, other: "MarcRecord") -> None:
        self.fields = [item for item in self.fields if item.tag not in VERSION_TAGS]
        for item in other.all(*VERSION_TAGS):
            self.insert(item.copy())

    def copy(self) -> "MarcRecord":
        return MarcRecord(self.leader, [item.copy() for item in self.fields])


def data_field(tag: str, indicators: str, subfields: Iterable[tuple[str, str]]) -> MarcField:
    return MarcField(tag, indicators, [Subfield(code, text) for code, text in subfields if text])
