"""The catalogue of fields that a site's records can have."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

from bw.errors import Phrase, Refusal, nearest, suggestion
from bw.model import record
from bw.model.identifiers import evident_kind
from bw.model.languages import parse_language
from bw.model.qualifiers import NO_CHOICES, Choices, Qualifier
from bw.model.record import Value
from bw.model.statuses import Status
from bw.model.text import clean, is_clean, skeleton
from bw.model.validators import VALIDATORS

CORE_PATTERN = "<BC>"
NATIONAL_PATTERN = "<NatMARC>"
SGML_PATTERN = "<SGML>"
SCHEME_PATTERN = "<identifier>"
IDENTIFIER_STEPS = ("requested", "assigned", "rejected")
STATUS_PATTERNS = tuple(f"{SCHEME_PATTERN}-{step}" for step in IDENTIFIER_STEPS)
MAX_VALUE_LENGTH = 100_000
MAX_VALUES = 2_000  # in one record
SEARCH_INDEXES = ("title", "name", "subject", "publisher", "identifier", "date", "note")


class Kind(StrEnum):
    CORE = "core"
    SGML = "sgml"
    MARC = "marc"
    ADMIN = "admin"


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind = Kind.CORE
    aliases: tuple[str, ...] = ()
    validator: str = "text"
    schemes: Mapping[str, str] = field(default_factory=dict)  # scheme -> validator
    choices: tuple[str, ...] = ()
    joiner: str = " "
    index: str = "note"
    view: str = ""
    media_type: str = ""
    extension: str = ""
    qualifiers: Mapping[str, Qualifier] = field(default_factory=dict)
    takes_any_scheme: bool = False  # beside those that it declares

    @property
    def is_document(self) -> bool:
        return self.kind in (Kind.SGML, Kind.MARC)

    @cached_property
    def _has_numbered_schemes(self) -> bool:
        return any(check != "text" for check in self.schemes.values())

    @cached_property
    def is_free_text(self) -> bool:
        return self.validator == "text" and not self.choices and not self._has_numbered_schemes

    def scheme(self, text: str) -> str:
        """Return a scheme in its declared spelling. A field that declares none takes any."""
        if text in self.schemes:
            return text
        if not text or not self.schemes:
            return clean(text)
        if text.casefold() in ("uri", "url") and self.validator in ("uri", "url"):
            return ""
        if scheme := _spelled(text, self.schemes):
            return scheme
        letters = sorted(text.upper())
        if self.takes_any_scheme and all(sorted(x.upper()) != letters for x in self.schemes):
            return clean(text)
        hint = suggestion(text, self.schemes)
        raise Refusal("scheme-unknown", field=self.name, scheme=text, hint=hint)

    def qualifier(self, name: str) -> Qualifier:
        if found := self.qualifiers.get(name.lower()):
            return found
        hint = suggestion(name.upper(), map(str.upper, self.qualifiers)) if self.qualifiers else ""
        raise Refusal("qualifier-unknown", field=self.name, name=name.upper(), hint=hint)

    def qualified(self, given: Mapping[str, str]) -> dict[str, str]:
        """Validate qualifiers, and put them in their declared order."""
        parsed = {name.lower(): self.qualifier(name).parse(text) for name, text in given.items()}
        return {x: parsed[x] for x in self.qualifiers if x in parsed} if len(parsed) > 1 else parsed

    @property
    def usual_type(self) -> str:
        """What a value without a type most likely is: the first of the choices."""
        choices = self.qualifiers["type"].choices if "type" in self.qualifiers else None
        return next(iter(choices.words), "") if choices else ""

    def value(
        self,
        text: str,
        scheme: str = "",
        language: str = "",
        qualifiers: Mapping[str, str] | None = None,
    ) -> Value:
        """Validate what a user typed and return the variant to store."""
        if len(text) > MAX_VALUE_LENGTH:
            raise Refusal("value-too-long", length=len(text), limit=MAX_VALUE_LENGTH)
        text = clean(text)
        if not text.strip("\u200b\u2060\ufeff "):
            raise Refusal("content-missing", field=self.name)
        scheme = self.scheme(scheme) if scheme else self._evident_scheme(text)
        text = VALIDATORS[self.schemes.get(scheme, self.validator)](text)
        if self.choices:
            choice = _spelled(text, self.choices)
            if not choice:
                hint = suggestion(text, self.choices)
                raise Refusal("choice-unknown", field=self.name, value=text, hint=hint)
            text = choice
        language = parse_language(language) if language else ""
        return Value(self.name, text, scheme, language, qualifiers and self.qualified(qualifiers))

    def _evident_scheme(self, text: str) -> str:
        if not (kind := evident_kind(text) if self._has_numbered_schemes else ""):
            return ""
        return next((name for name, check in self.schemes.items() if check == kind), "")


def _spelled(text: str, names: Iterable[str]) -> str | None:
    return next((name for name in names if skeleton(name) == skeleton(text)), None)


def _by_spelling(fields: Iterable[Field]) -> dict[str, Field]:
    return {name.casefold(): item for item in fields for name in (item.name, *item.aliases)}


class Fields:
    """Fields in their declared order, found by name or alias in any letter case."""

    def __init__(
        self,
        fields: Iterable[Field],
        mandatory: Iterable[str] = (),
        of_entities: Sequence[Field] = (),
        choices: Mapping[str, Choices] | None = None,
    ) -> None:
        self._choices = choices or {}
        self.entities: Mapping[str, dict[str, Any]] = {}  # each type's fields, with their rules
        self._fields = {item.name: item for item in fields}
        self._by_spelling = _by_spelling(self)
        self.mandatory = tuple(mandatory)
        self.core = self._names(Kind.CORE)
        self._rank = {name: position for position, name in enumerate(self.core)}
        self._order = dict(self._rank)
        self.add_entity_fields(of_entities)
        self._free_text = {x.name: x for x in self if x.kind is Kind.CORE and x.is_free_text}
        self.sgml = self._names(Kind.SGML)
        self.national = tuple(name for name in self._names(Kind.MARC) if name != record.UNIMARC)
        self.documents = self.sgml + self._names(Kind.MARC)
        self.identifier_schemes = tuple(self._fields[record.IDENTIFIER].schemes)
        self.statuses: tuple[str, ...] = (
            record.PUBLISHER_COMPLETE,
            record.NBA_ACCEPTED,
            "NBA-rejected",
            record.NBA_COMPLETE,
            *(
                f"{scheme}-{step}"
                for scheme in self.identifier_schemes
                for step in IDENTIFIER_STEPS
            ),
            record.DELETED,
        )
        self.declared_statuses: Mapping[str, Status] = {}
        self.own_statuses: Mapping[str, Status] = {}  # those that the site has added

    def declare_statuses(self, declared: Mapping[str, Status]) -> None:
        self.declared_statuses = declared
        self.own_statuses = {name: x for name, x in declared.items() if name not in self.statuses}
        self.statuses = (*self.statuses[:-1], *self.own_statuses, record.DELETED)

    def locks(self, status: str) -> bool:
        own = self.own_statuses.get(status)
        return own.locks if own else status == record.NBA_COMPLETE

    def add_entity_fields(self, fields: Sequence[Field]) -> None:
        """They are found by name, but are no part of a publication's record."""
        self._by_spelling = _by_spelling(fields) | self._by_spelling
        self._order |= {x.name: n for n, x in enumerate(fields, start=len(self._order))}

    def choices(self, name: str) -> Choices:
        """A section `[choices NAME]` of fields.ini."""
        return self._choices.get(name, NO_CHOICES)

    def _names(self, kind: Kind) -> tuple[str, ...]:
        return tuple(item.name for item in self if item.kind is kind)

    def __iter__(self) -> Iterator[Field]:
        return iter(self._fields.values())

    def get(self, spelling: str) -> Field | None:
        return self._by_spelling.get(spelling.casefold())

    def __getitem__(self, spelling: str) -> Field:
        if found := self.get(spelling):
            return found
        start = spelling[:4].casefold()  # an entity's field is suggested only for its like
        known = [
            x
            for x in self._by_spelling.values()
            if x.name in self._fields or x.name.casefold().startswith(start)
        ]
        spellings = [name for item in known for name in (item.name, *item.aliases)]
        name = nearest(spelling, spellings) or nearest(spelling.rpartition(".")[2], spellings)
        if name is None and (parent := self.get(spelling.rpartition(".")[0])):
            name = parent.name
        hint = Phrase("did-you-mean", name=self[name].name) if name else Phrase("see-fields")
        raise Refusal("field-unknown", field=spelling, hint=hint)

    def core_field(self, spelling: str) -> Field:
        if (found := self._fields.get(spelling) or self[spelling]).name not in self._rank:
            raise Refusal("not-core", field=found.name)
        return found

    def validated(self, value: Value) -> Value:
        """Return a core value as it would be stored."""
        name, text, scheme, language = value
        field = self._free_text.get(name)
        is_plain = not language and 0 < len(text) <= MAX_VALUE_LENGTH and is_clean(text)
        if field and is_plain and (not scheme or scheme in field.schemes):
            given = value.qualifiers
            return Value(name, text, scheme, "", field.qualified(given)) if given else value
        return self.core_field(name).value(text, scheme, language, value.qualifiers)

    def expand(self, spelling: str) -> tuple[str, ...]:
        """Return the fields that a name, an alias, <BC>, <NatMARC> or <SGML> stands for."""
        if spelling.casefold() == CORE_PATTERN.casefold():
            return self.core
        if spelling.casefold() == NATIONAL_PATTERN.casefold():
            return self.national
        if spelling.casefold() == SGML_PATTERN.casefold():
            return self.sgml
        return (self[spelling].name,)

    def status(self, text: str) -> str:
        if status := _spelled(text, (*self.statuses, *record.ENTITY_STATUSES)):
            return status
        for name, own in self.own_statuses.items():
            if _spelled(text, own.names.values()):
                return name
        raise Refusal("status-unknown", status=text, hint=suggestion(text, self.statuses))

    def scheme_of_status(self, status: str) -> str:
        scheme = status.rpartition("-")[0]
        is_shipped = scheme in self.identifier_schemes and status not in self.own_statuses
        return scheme if is_shipped else ""

    def in_order(self, values: list[Value]) -> list[Value]:
        """Return a record's values sorted by field, each field's variants in their own order."""
        if len(values) > MAX_VALUES:
            raise Refusal("too-many-values", limit=MAX_VALUES)
        rank = self._order
        return sorted(values, key=lambda value: rank.get(value.name, len(rank)))
