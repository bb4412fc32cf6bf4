"""The workspace record: core values, whole SGML and MARC documents, administrative fields."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from bw.model.entities import ENTITY

TITLE = "DC.Title"
IDENTIFIER = "DC.Identifier"
CHECKSUM = "BIBLINK.Checksum"
UNIMARC = "UNIMARC"
MARC21 = "MARC21"
STATUS = "BWR.Status"
PUBLISHER = "BWR.Publisher"
EXPIRES = "BWR.Expires"
LAST_MODIFIED = "BWR.LastModified"
LAST_MODIFIED_BY = "BWR.LastModifiedBy"
# The first names the record that this one went into. That has, as JSON, what each merge gave it.
MERGED_INTO, MERGE_GAVE = "BWR.MergedInto", "BWR.MergeGave"

PUBLISHER_COMPLETE = "Publisher-complete"
NBA_ACCEPTED = "NBA-accepted"
NBA_COMPLETE = "NBA-complete"
DELETED = "deleted"
OUT_OF_DATE = "Out-of-date"


class Value(NamedTuple):
    """One variant of a core field."""

    name: str
    text: str
    scheme: str = ""
    language: str = ""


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
        return next((value.text for value in self.variants(TITLE)), "")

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
