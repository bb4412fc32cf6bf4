"""The workspace record: core values, whole SGML and MARC documents, administrative fields."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from types import MappingProxyType
from typing import Any, NamedTuple

TITLE, OTHER_TITLE = "DC.Title", "DC.Title.Alternate"
IDENTIFIER, CANCELLED = "DC.Identifier", "BIBLINK.CancelledIdentifier"
CHECKSUM = "BIBLINK.Checksum"
UNIMARC = "UNIMARC"
MARC21 = "MARC21"
STATUS = "BWR.Status"
PUBLISHER = "BWR.Publisher"
EXPIRES = "BWR.Expires"
LAST_MODIFIED = "BWR.LastModified"
LAST_MODIFIED_BY = "BWR.LastModifiedBy"
# An entity is a record of a type that a service defines, and each change of it awaits approval.
# Stores and sites' files hold these names, so the core knows them while that service is off.
ENTITY, ENTITY_SERVICE = "BWR.Entity", "registry"
SUBMITTED, APPROVED, REJECTED = "Registry-submitted", "Registry-approved", "Registry-rejected"
ENTITY_STATUSES = (SUBMITTED, APPROVED, REJECTED)
# The first names the record that this one went into. That has, as JSON, what each merge gave it.
MERGED_INTO, MERGE_GAVE = "BWR.MergedInto", "BWR.MergeGave"

PUBLISHER_COMPLETE = "Publisher-complete"
NBA_ACCEPTED = "NBA-accepted"
NBA_COMPLETE = "NBA-complete"
DELETED = "deleted"
OUT_OF_DATE = "Out-of-date"


class _Parts(NamedTuple):
    name: str
    text: str
    scheme: str = ""
    language: str = ""


class Value(_Parts):
    """One variant of a core field.

    It unpacks into four parts, as programs expect. Its qualifiers stand beside those, and count
    in comparisons. Use `_replace` to change a value, since `Value(*value)` leaves them out.
    """

    __slots__ = ()
    qualifiers: Mapping[str, str] = MappingProxyType({})

    def __new__(
        cls,
        name: str,
        text: str,
        scheme: str = "",
        language: str = "",
        qualifiers: Mapping[str, str] | None = None,
    ) -> "Value":
        if not (kept := qualifiers and {key: x for key, x in qualifiers.items() if x}):
            return tuple.__new__(Value, (name, text, scheme, language))
        made = tuple.__new__(_Qualified, (name, text, scheme, language))
        made.qualifiers = MappingProxyType(kept)
        return made

    def _replace(self, **changes: Any) -> "Value":
        name, text, scheme, language = map(changes.pop, self._fields, self)
        return Value(name, text, scheme, language, **{"qualifiers": self.qualifiers, **changes})

    def qualifier(self, name: str) -> str:
        return self.qualifiers.get(name, "")

    def qualified(self, **qualifiers: str) -> "Value":
        """Return it with these qualifiers changed. An empty text takes one off."""
        return Value(*self, {**self.qualifiers, **qualifiers})

    @property
    def stored(self) -> tuple[Any, ...]:
        """For JSON. `Value(*stored)` gives the value back."""
        return (*self, dict(self.qualifiers)) if self.qualifiers else self

    @property
    def full_text(self) -> str:
        """For places without qualifiers: a title with its part, or a series with its number."""
        if not (self.qualifiers and self.name.startswith(TITLE)):
            return self.text
        number, part = map(self.qualifier, ("number", "part"))
        series_number = number if self.qualifier("type") == "series" else ""
        part = ", ".join(filter(None, ("" if series_number else number, part)))
        text = f"{self.text}{'.' * (self.text[-1:] not in '.?!')} {part}" if part else self.text
        return f"{text} ; {series_number}" if series_number else text


class _Qualified(Value):
    """Apart, so that the many values without qualifiers stay plain, quick tuples."""

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, Value) and self.qualifiers == other.qualifiers
        return same and tuple.__eq__(self, other) is True

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return Value, self.stored

    def __repr__(self) -> str:
        return repr(Value(*self))[:-1] + f", qualifiers={dict(self.qualifiers)!r})"


class Origin(StrEnum):
    """How a document came to be, which decides whether it may be made anew."""

    GENERATED = "generated"  # holds nothing that its source lacks
    CONVERTED = "converted"  # UNIMARC that carries a national record's cataloguing
    UPLOADED = "uploaded"


class Document(NamedTuple):
    """The value of an SGML or MARC field."""

    data: bytes
    origin: Origin
    sent_in: str = ""  # the character set, while the document is still as its sender wrote it


class Grant(NamedTuple):
    """Access given to one agent. With fields, it covers only those."""

    write: bool
    fields: tuple[str, ...] = ()


def freshness_field(document_field: str) -> str:
    return f"BWR.{document_field}.Status"


@dataclass
class Record:
    id: str
    created: str = ""
    created_by: str = ""
    version: int = 0
    values: list[Value] = field(default_factory=list)
    documents: dict[str, Document] = field(default_factory=dict)
    admin: dict[str, str] = field(default_factory=dict)
    grants: dict[str, Grant] = field(default_factory=dict)
    # Every status that the record has had: an agency's business with it outlasts the status.
    reached: set[str] = field(default_factory=set)
    # Of each kind of agency, such as "nba" or "identifier-agency:ISBN", those that alone have it.
    routes: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def marks(self) -> list[str]:
        """All that decides which agencies see it: past statuses, `KIND>`, and `KIND>AGENT`."""
        routed = (f"{kind}>{x}" for kind, names in self.routes.items() for x in ("", *names))
        return sorted([*self.reached, *routed])

    @property
    def status(self) -> str:
        return self.admin.get(STATUS, "")

    @property
    def entity(self) -> str:
        """Its type, if it describes no publication."""
        return self.admin.get(ENTITY, "")

    @property
    def owner(self) -> str:
        return self.admin.get(PUBLISHER) or self.created_by

    @property
    def title(self) -> str:
        return next((value.full_text for value in self.variants(TITLE)), "")

    def variants(self, name: str) -> list[Value]:
        return [value for value in self.values if value.name == name]

    def has_identifier(self, scheme: str) -> bool:
        return any(value.scheme == scheme for value in self.variants(IDENTIFIER))

    def set_admin(self, name: str, text: str) -> None:
        if text:
            self.admin[name] = text
        else:
            self.admin.pop(name, None)
        if name == STATUS and text:
            self.reached.add(text)

    def is_out_of_date(self, document_field: str) -> bool:
        return freshness_field(document_field) in self.admin

    def copy(self) -> "Record":
        return Record(
            *(self.id, self.created, self.created_by, self.version, list(self.values)),
            *(dict(self.documents), dict(self.admin), dict(self.grants), set(self.reached)),
            dict(self.routes),
        )


def changed_fields(before: list[Value], after: list[Value]) -> list[str]:
    """Name the core fields whose variants differ."""
    old, new = by_field(before), by_field(after)
    return [name for name in {**new, **old} if old.get(name) != new.get(name)]


def by_field(values: list[Value]) -> dict[str, list[Value]]:
    groups: dict[str, list[Value]] = {}
    for value in values:
        groups.setdefault(value.name, []).append(value)
    return groups
