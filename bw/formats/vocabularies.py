"""mappings/names.ini and column_labels.ini: what others call the core fields."""

import re
from collections.abc import Iterable, Mapping
from itertools import groupby
from types import MappingProxyType
from typing import NamedTuple

from bw.config.fields import NEWER_FIELDS
from bw.config.ini import Entry, Ini, Problems
from bw.errors import Phrase, Refusal
from bw.formats.losses import Loss
from bw.formats.table_keys import qualified_key
from bw.model.fields import Fields, Kind
from bw.model.qualifiers import agree
from bw.model.record import Value
from bw.model.text import fold, one_edit_apart, skeleton

SUPERSEDED = Phrase("loss-superseded")
_WHOSE = Phrase("loss-whose")
_SECTIONS = ("dc", "citation", "schema.org", "page", "columns", "epub", "pdf")
_JOINED = {"pages": "-", "affiliation": "; "}  # a first and a last page make a range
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
    qualifiers: Mapping[str, str] = MappingProxyType({})
    gives: str = ""  # the text is this qualifier of the field `name`, and no value
    tag: str = ""  # pairs a qualifier with its value, as the 2 does in "Author 2" and "ORCID 2"
    group: int = 0  # the same for values that were listed together
    parts: tuple[str, ...] = ()  # the text as a list, in case it is for such a group


class Meaning(NamedTuple):
    name: str
    scheme: str
    rank: int  # a name of a later line counts only if none of an earlier one has a value
    qualifiers: tuple[tuple[str, str], ...] = ()
    gives: str = ""  # the text is this qualifier of such a value

    @property
    def kind(self) -> tuple[object, ...]:
        return self.name, self.scheme, self.qualifiers

    def fits(self, value: Value) -> bool:
        is_like = value.name == self.name and self.scheme in ("", value.scheme)
        return is_like and all(value.qualifier(key) == x for key, x in self.qualifiers)


Taken = dict[int, tuple[Named, Value]]  # by their position among all items


def _key(name: str) -> str:
    return skeleton(fold(name))


class Names:
    def __init__(self, entries: Iterable[Entry], fields: Fields, problems: Problems) -> None:
        self._fields = fields
        self._meanings: dict[str, list[Meaning]] = {}
        self._written: dict[str, list[str]] = {}
        for entry in entries:
            with problems.at(entry.place):
                if key := qualified_key(entry.key, entry.place, fields):
                    for rank, line in enumerate(entry.lines):
                        self._learn(line.text, Meaning(*key[:2], rank, *key[2:]))

    def _learn(self, words: str, meaning: Meaning) -> None:
        is_plain = not (meaning.scheme or meaning.qualifiers or meaning.gives)
        for word in filter(None, map(str.strip, words.split(","))):
            self._meanings.setdefault(_key(word), []).append(meaning)
            self._written.setdefault(meaning.name, []).extend([word] * is_plain)

    def qualifiers_of(self, field: str) -> tuple[str, ...]:
        return tuple(self._fields[field].qualifiers)

    def is_form(self, text: str) -> bool:
        return bool(self._fields.choices("forms").code(text))

    def is_field(self, name: str) -> bool:
        return bool((field := self._fields.get(name)) and field.kind is Kind.CORE)

    def knows(self, name: str) -> bool:
        return self.meaning(name) is not None

    def meaning(self, name: str) -> Meaning | None:
        """A field's own name or alias is understood in every vocabulary."""
        if "." in name and self.is_field(name):
            return Meaning(self._fields[name].name, "", 0)
        found = next(iter(self._meanings.get(_key(name), [])), None)
        # A site had its aliases before the tables had names for qualifiers and the newer fields.
        if (not found or found.gives or found.name in NEWER_FIELDS) and self.is_field(name):
            return Meaning(self._fields[name].name, "", 0)
        return found

    def misspelt(self, name: str) -> str:
        """The known name that differs by two swapped letters or, if it is long, by one letter."""
        typed = _key(name)
        near = (x for x in self._meanings if len(x) > 4 and one_edit_apart(typed, x))
        return next((x for x in near if len(x) > 7 or sorted(x) == sorted(typed)), "")

    def written(self, field: str) -> str:
        """Return the field's first name, unless that is read as another field."""
        first = next(iter(self._written.get(field, [])), "")
        meaning = next(iter(self._meanings.get(_key(first), [])), None)
        return first if meaning and meaning.name == field else ""

    def simple(self, field: str) -> str:
        """Return the element of simple Dublin Core that a field, or what it refines, goes to."""
        name = next((name for name in self._written.get(field, []) if name in _SIMPLE.split()), "")
        return name or (self.simple(parent) if (parent := field.rpartition(".")[0]) else "")

    def _field(self, item: Named, meaning: Meaning) -> str:
        body = f"{meaning.name}.Organization"
        return body if item.is_body and self.is_field(body) else meaning.name

    def take(self, items: Iterable[Named]) -> tuple[list[Value], list[Loss]]:
        known, details, losses = {}, {}, []
        best: dict[object, int] = {}
        for position, item in enumerate(items):
            if not (meaning := self.meaning(item.name)):
                losses.append(Loss(item.place, item.text))
            elif item.gives or meaning.gives:
                details[position] = item
            else:
                known[position] = item, meaning
                best[meaning.kind] = min(meaning.rank, best.get(meaning.kind, meaning.rank))
        taken = {
            position: (item, self._value(item, meaning))
            for position, (item, meaning) in known.items()
            if meaning.rank == best[meaning.kind]
        }
        for position, item in details.items():
            losses += self._attach(item, position, taken)
        values = [value for _, value in taken.values()]
        texts = {value.text for value in values}
        losses += [
            Loss(x.place, x.text, SUPERSEDED) for x, _ in known.values() if x.text not in texts
        ]
        # The columns ISBN and Print ISBN often have the same number.
        labelled = {
            Value(*x) for n, (_, x) in taken.items() if known[n][1].qualifiers and x.qualifiers
        }
        return [x for x in dict.fromkeys(values) if x not in labelled], losses

    def _value(self, item: Named, meaning: Meaning) -> Value:
        scheme, qualifiers = (
            meaning.scheme or item.scheme,
            {**dict(meaning.qualifiers), **item.qualifiers},
        )
        return Value(self._field(item, meaning), item.text, scheme, item.language, qualifiers)

    def _owners(self, item: Named, position: int, taken: Taken) -> tuple[str, list[int]]:
        """Return the qualifier that an item gives, and to which values: the nearest before it."""
        exact = [Meaning(self._fields[item.name].name, "", 0, (), item.gives)] if item.gives else []
        for gives, same in groupby(exact or self._meanings[_key(item.name)], lambda x: x.gives):
            meanings = list(same) if gives else []
            fitting = [n for n, (_, x) in taken.items() if any(m.fits(x) for m in meanings)]
            tagged = [n for n in fitting if taken[n][0].tag == item.tag]
            # "ORCID 2" is never that of "Author 1", even if the row has no second author.
            if (
                fitting := tagged
                if exact or item.tag not in ("", "1")
                else (item.tag and tagged) or fitting
            ):
                nearest = max((n for n in fitting if n < position), default=fitting[0])
                group = taken[nearest][0].group
                return gives, [
                    n for n in fitting if n == nearest or group == taken[n][0].group != 0
                ]
        return "", []

    def _attach(self, item: Named, position: int, taken: Taken) -> list[Loss]:
        gives, owners = self._owners(item, position, taken)
        texts = (item.text,) if len(owners) == 1 and not item.gives else item.parts
        if len(texts) != len(owners) or not owners:
            return [Loss(item.place, item.text, _WHOSE if owners else None, wrong=bool(owners))]
        for owner, text in zip(owners, texts, strict=True):
            named, value = taken[owner]
            before = value.qualifier(gives)
            if before and text and text != before:
                qualifier = self._fields[value.name].qualifiers.get(gives)
                if gives not in _JOINED and not (qualifier and qualifier.repeats):
                    return [Loss(item.place, item.text, SUPERSEDED)]
                # JSON and RDF may have the last page before the first.
                is_range = gives == "pages" and (before + text).isdecimal()
                both = sorted((before, text), key=lambda x: (len(x), x) if is_range else (0, ""))
                text = _JOINED.get(gives, ", ").join(both)
            value = value.qualified(**{gives: text or before})
            taken[owner] = (
                named,
                self._by_role(value) if gives == "role" and not item.gives else value,
            )
        return []

    def _by_role(self, value: Value) -> Value:
        """An author is a creator without a role, and anyone else is a contributor."""
        try:
            role = self._fields[value.name].qualifier("role").parse(value.qualifier("role"))
        except Refusal:
            return value
        field = "DC.Creator" if "aut" in role.split(", ") else "DC.Contributor"
        name = re.sub(r"^DC\.(?:Creator|Contributor)", field, value.name)
        return value._replace(name=name).qualified(role="" if role == "aut" else role)


class NameTables(NamedTuple):
    dc: Names
    citation: Names
    schema_org: Names
    page: Names
    columns: Names
    epub: Names
    pdf: Names

    @classmethod
    def read(
        cls, shipped: Ini, own: Ini, fields: Fields, problems: Problems, labels: Ini | None = None
    ) -> "NameTables":
        """A site's names are added to the shipped ones, and come first.

        A site may have column labels both in `labels` and, as earlier releases had them, in `own`.
        """
        own.allow_only(_SECTIONS, problems)
        (labels := labels or Ini()).allow_only(["columns"], problems)
        return cls(
            *(Names([*labels[x], *own[x], *shipped[x]], fields, problems) for x in _SECTIONS)
        )


def overlaid(readings: list[tuple[list[Value], list[Loss]]]) -> tuple[list[Value], list[Loss]]:
    """Take each field from the first reading that has it. Identifiers add up, scheme by scheme.

    A later reading of the same value gives it the qualifiers that it lacks.
    """

    def group(value: Value) -> str:
        return value.name.removesuffix(".Organization") + value.scheme * (
            value.name == "DC.Identifier"
        )

    def words(text: str) -> frozenset[str]:
        return frozenset(re.findall(r"\w+", text.casefold()))

    values: list[Value] = []
    losses: list[Loss] = []
    for own, lost in readings:
        filled = set(map(group, values))
        said = {words(value.text) for value in values}
        places = {(value.name, words(value.text)): n for n, value in enumerate(values)}
        losses += lost
        for value in own:
            place = places.get((value.name, words(value.text)))
            if group(value) not in filled:
                values.append(value)
            elif place is not None and agree(values[place], value):
                values[place] = values[place].qualified(**value.qualifiers)
            else:
                is_said = words(value.text) in said
                losses += [] if is_said else [Loss(value.name, value.text, SUPERSEDED)]
                losses += [
                    Loss(f"{value.name} {key.upper()}", text, SUPERSEDED)
                    for key, text in value.qualifiers.items()
                    if place is None or values[place].qualifier(key) != text
                ]
    return values, losses
