"""The names of events, and the kinds of action."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple, TypeGuard

from bw.model import record
from bw.model.fields import Fields, Kind

CREATED = "BWR_created"
MODIFIED = "BWR_modified"
DELETED = "BWR_deleted"
EXPIRED = "BWR_expired"
NUMBER_CANCELLED = "BWR_number_cancelled"
STATUS_PREFIX = "BWR.Status_set_to_"
STAFF = "staff"  # to Notify of a service's event: those who work on what it is about
# To Notify, beside agents and their types.
GROUPS = CURATORS, HOLDERS, TURN = "curators", "holders", "turn"
UNWATCHED = (record.LAST_MODIFIED, record.LAST_MODIFIED_BY)


def updated(field_or_parameter: str) -> str:
    return f"BWR_{field_or_parameter}_updated"


def builtin_events(fields: Fields) -> list[str]:
    watched = [field for field in fields if field.name not in UNWATCHED]
    return [
        *(CREATED, MODIFIED, DELETED, EXPIRED, NUMBER_CANCELLED),
        *(updated(field.name) for field in watched),
        *(
            updated(f"{field.name}.{parameter}")
            for field in watched
            if field.kind is Kind.CORE
            for parameter in ("Scheme", "Language")
        ),
        *(STATUS_PREFIX + status for status in (*fields.statuses, *record.ENTITY_STATUSES)),
    ]


class Event(NamedTuple):
    name: str
    causes: tuple[str, ...] = ()  # the events whose actions led to this one


@dataclass(frozen=True)
class Notify:
    alert: str
    targets: tuple[str, ...] = ()


@dataclass(frozen=True)
class Update:
    target: str  # a field's name, <BC> or <NatMARC>
    source: str


@dataclass(frozen=True)
class Set:
    fields: tuple[str, ...]
    value: str | None  # None: the time or the agent, as the field calls for
    qualifiers: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Purge:
    age: timedelta


@dataclass(frozen=True)
class Deliver:
    view: str
    destinations: tuple[str, ...]


@dataclass(frozen=True)
class Assign:
    scheme: str


@dataclass(frozen=True)
class Attach:
    views: tuple[str, ...]


@dataclass(frozen=True)
class Report:
    period: str
    targets: tuple[str, ...]


@dataclass(frozen=True)
class Custom:
    name: str
    arguments: tuple[str, ...]


@dataclass(frozen=True)
class ServiceAction:
    """One that a service offers for its own events, and carries out itself."""

    verb: str
    arguments: tuple[str, ...] = ()


Action = Notify | Update | Set | Purge | Deliver | Assign | Attach | Report | Custom | ServiceAction
# For each of a service's events, its own verbs, and the choices for a verb's one argument if any.
ServiceEvents = Mapping[str, Mapping[str, Sequence[str]]]


def sets_status(action: Action) -> TypeGuard[Set]:
    return isinstance(action, Set) and action.fields == (record.STATUS,)
