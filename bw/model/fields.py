"""The catalogue of fields that a site's records can have."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from bw.errors import Phrase, Refusal, nearest, suggestion
from bw.model import entities, record
from bw.model.identifiers import evident_kind
from bw.model.languages import parse_language
from bw.model.record import Value
from bw.model.text import clean, skeleton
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
        hint = suggestion(text, self.schemes)
        raise Refusal("scheme-unknown", field=self.name, scheme=text, hint=hint)

    def value(self, text: str, scheme: str = "", language: str = "") -> Value:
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
        return Value(self.name, text, scheme, parse_language(language) if language else "")

    def _evident_scheme(self, text: str) -> str:
        if not (kind := evident_kind(text) if self._has_numbered_schemes else ""):
            return ""
        return next((name for name, check in self.schemes.items() if check == kind), "")


def _spelled(text: str, names: Iterable[str]) -> str | None:
    return next((name for name in names if skeleton(name) == skeleton(text)), None)


class Fields:
    """Fields in their declared order, found by name or alias in any letter case."""

    def __init__(
        self,
        fields: Iterable[Field],
        mandatory: Iterable[str] = (),
        of_entities: Sequence[Field] = (),
    ) -> None:
        """Those `of_entities` are found by name, but are no part of a publication's record."""
        self.entities: dict[str, entities.EntityType] = {}
        self._fields = {item.name: item for item in fields}
        self._by_spelling = {
            spelling.casefold(): item
            for item in (*of_entities, *self._fields.values())
            for spelling in (item.name, *item.aliases)
        }
        self.mandatory = tuple(mandatory)
        self.core = self._names(Kind.CORE)
        self._rank = {name: position for position, name in enumerate(self.core)}
        self._order = {x: n for n, x in enumerate([*self.core, *(x.name for x in of_entities)])}
        self._free_text = {name for name in self.core if self._fields[name].is_free_text}
        self.sgml = self._names(Kind.SGML)
        self.national = tuple(name for name in self._names(Kind.MARC) if name != record.UNIMARC)
        self.documents = self.sgml + self._names(Kind.MARC)
        self.identifier_schemes = tuple(self._fields[record.IDENTIFIER].schemes)
        self.statuses = (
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

    def _names(self, kind: Kind) -> tuple[str, ...]:
        return tuple(item.name for item in self if item.kind is kind)

    def __iter__(self) -> Iterator[Field]:
        return iter(self._fields.values())

    def get(self, spelling: str) -> Field | None:
        return self._by_spelling.get(spelling.casefold())

    def __getitem__(self, spelling: str) -> Field:
        if found := self.get(spelling):
            return found
        known = self._by_spelling.values() if spelling.upper().startswith("IESR") else self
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
        plain = name in self._free_text and not scheme and not language
        tidy = text.isascii() and text.isprintable() and text == text.strip()
        if plain and tidy and 0 < len(text) <= MAX_VALUE_LENGTH:
            return value
        return self.core_field(name).value(text, scheme, language)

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
        if status := _spelled(text, (*self.statuses, *entities.STATUSES)):
            return status
        raise Refusal("status-unknown", status=text, hint=suggestion(text, self.statuses))

    def scheme_of_status(self, status: str) -> str:
        scheme = status.rpartition("-")[0]
        return scheme if scheme in self.identifier_schemes else ""

    def in_order(self, values: list[Value]) -> list[Value]:
        """Return a record's values sorted by field, each field's variants in their own order."""
        if len(values) > MAX_VALUES:
            raise Refusal("too-many-values", limit=MAX_VALUES)
        rank = self._order
        return sorted(values, key=lambda value: rank.get(value.name, len(rank)))
