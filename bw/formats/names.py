"""mappings/names.ini: what other vocabularies call the core fields."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from bw.config.ini import Entry, Ini, Problems
from bw.errors import Phrase
from bw.formats.losses import Loss
from bw.formats.table_keys import core_key
from bw.model.fields import Fields, Kind
from bw.model.record import Value
from bw.model.text import fold, skeleton

SUPERSEDED = Phrase("loss-superseded")
_SECTIONS = ("dc", "citation", "schema.org", "page", "columns")
# The fifteen elements of simple Dublin Core.
_SIMPLE = "title creator contributor publisher date identifier language subject description"
_SIMPLE += " format rights source type relation coverage"


class Named(NamedTuple):
    """A value under another vocabulary's name. `place` is how a report calls it."""

    place: str
    name: str
    text: str
    scheme: str = ""
    language: str = ""
    is_body: bool = False  # names an organization rather than a person


class Meaning(NamedTuple):
    name: str
    scheme: str
    rank: int  # a name of a later line counts only if none of an earlier one has a value


def _key(name: str) -> str:
    return skeleton(fold(name))


class Names:
    def __init__(self, entries: Iterable[Entry], fields: Fields, problems: Problems) -> None:
        self._fields = fields
        self._meanings: dict[str, Meaning] = {}
        self._written: dict[str, list[str]] = {}
        for entry in entries:
            with problems.at(entry.place):
                name, scheme = core_key(entry.key, fields)
                for rank, line in enumerate(entry.lines):
                    for word in filter(None, map(str.strip, line.text.split(","))):
                        self._meanings.setdefault(_key(word), Meaning(name, scheme, rank))
                        self._written.setdefault(name, []).extend([word] * (not scheme))

    def is_field(self, name: str) -> bool:
        return bool((field := self._fields.get(name)) and field.kind is Kind.CORE)

    def knows(self, name: str) -> bool:
        return self.meaning(name) is not None

    def meaning(self, name: str) -> Meaning | None:
        """A field's own name or alias is understood in every vocabulary."""
        if "." in name and self.is_field(name):
            return Meaning(self._fields[name].name, "", 0)
        found = self._meanings.get(_key(name))
        return found or (Meaning(self._fields[name].name, "", 0) if self.is_field(name) else None)

    def written(self, field: str) -> str:
        """Return the field's first name, unless that is read as another field."""
        first = next(iter(self._written.get(field, [])), "")
        meaning = self._meanings.get(_key(first))
        return first if meaning and meaning.name == field else ""

    def simple(self, field: str) -> str:
        """Return the element of simple Dublin Core that a field, or what it refines, goes to."""
        name = next((name for name in self._written.get(field, []) if name in _SIMPLE.split()), "")
        return name or (self.simple(parent) if (parent := field.rpartition(".")[0]) else "")

    def _field(self, item: Named, meaning: Meaning) -> str:
        body = f"{meaning.name}.Organization"
        return body if item.is_body and self.is_field(body) else meaning.name

    def take(self, items: Iterable[Named]) -> tuple[list[Value], list[Loss]]:
        known, losses = [], []
        best: dict[tuple[str, str], int] = {}
        for item in items:
            if meaning := self.meaning(item.name):
                known.append((item, meaning))
                best[meaning[:2]] = min(meaning.rank, best.get(meaning[:2], meaning.rank))
            else:
                losses.append(Loss(item.place, item.text))
        values = [
            Value(
                self._field(item, meaning), item.text, meaning.scheme or item.scheme, item.language
            )
            for item, meaning in known
            if meaning.rank == best[meaning[:2]]
        ]
        texts = {value.text for value in values}
        losses += [
            Loss(item.place, item.text, SUPERSEDED) for item, _ in known if item.text not in texts
        ]
        return list(dict.fromkeys(values)), losses


class NameTables(NamedTuple):
    dc: Names
    citation: Names
    schema_org: Names
    page: Names
    columns: Names

    @classmethod
    def read(cls, shipped: Ini, own: Ini, fields: Fields, problems: Problems) -> "NameTables":
        """A site's names are added to the shipped ones, and come first."""
        own.allow_only(_SECTIONS, problems)
        return cls(*(Names([*own[name], *shipped[name]], fields, problems) for name in _SECTIONS))


def overlaid(readings: list[tuple[list[Value], list[Loss]]]) -> tuple[list[Value], list[Loss]]:
    """Take each field from the first reading that has it. Identifiers add up, scheme by scheme."""

    def group(value: Value) -> str:
        return value.name.removesuffix(".Organization") + value.scheme * (
            value.name == "DC.Identifier"
        )

    def words(text: str) -> frozenset[str]:
        return frozenset(re.findall(r"\w+", text.casefold()))

    values: list[Value] = []
    losses: list[Loss] = []
    for own, lost in readings:
        filled, said = set(map(group, values)), {words(value.text) for value in values}
        values += [value for value in own if group(value) not in filled]
        unsaid = [
            value for value in own if group(value) in filled and words(value.text) not in said
        ]
        losses += lost + [Loss(value.name, value.text, SUPERSEDED) for value in unsaid]
    return values, losses
