"""A status as etc/statuses.ini declares it."""

from dataclasses import dataclass, field

from bw.errors import Wording

OWNER, NOBODY = "publisher", "nobody"  # whose turn it can be, beside a type of agent


@dataclass(frozen=True)
class Status:
    name: str
    names: Wording = field(default_factory=Wording)
    set_by: tuple[str, ...] = ()  # types of agent
    follows: tuple[str, ...] = ()  # the statuses from which it can be set; empty: any
    turn: str = ""
    locks: bool = False
    needs_reason: bool = False
