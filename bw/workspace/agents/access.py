"""Who may see and change what."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from bw.errors import Refusal
from bw.model.agent import PRIVILEGE_LEVELS, Agent
from bw.model.fields import SCHEME_PATTERN
from bw.model.record import (
    APPROVED,
    DELETED,
    LAST_MODIFIED,
    LAST_MODIFIED_BY,
    PUBLISHER,
    REJECTED,
    STATUS,
    SUBMITTED,
    Record,
    Value,
)
from bw.store.search import Visibility
from bw.workspace.site.configuration import Configuration


@dataclass(frozen=True)
class Rights:
    """One agent's rights on one record."""

    readable: frozenset[str]
    writable: frozenset[str]  # FIELD or FIELD:SCHEME
    manages: bool  # may delete and share it, given the power

    def may_write(self, name: str, scheme: str = "") -> bool:
        return name in self.readable and not self.writable.isdisjoint((name, f"{name}:{scheme}"))

    def require_any_write(self) -> None:
        if not self.writable:
            raise Refusal("read-only")

    def require_write(self, name: str, scheme: str | None = None) -> None:
        """Without a scheme, ask whether any variant of the field can be written."""
        if name in self.writable and name in self.readable:
            return
        schemes = sorted(item.partition(":")[2] for item in self.writable if f"{name}:" in item)
        if any(
            self.may_write(name, one) for one in (["", *schemes] if scheme is None else [scheme])
        ):
            return
        self.require_any_write()
        if schemes:
            raise Refusal("scheme-forbidden", field=name, schemes=", ".join(schemes))
        raise Refusal("field-forbidden", field=name)

    def require_sight(self, values: Iterable[Value]) -> None:
        """Refuse uploaded values of a hidden field, or a right guess would pass, and tell."""
        for value in values:
            if value.name not in self.readable:
                raise Refusal("field-forbidden", field=value.name)

    def visible(self, values: Iterable[Value]) -> list[Value]:
        return [value for value in values if value.name in self.readable]


class Access:
    """What an agent's role and privilege level allow."""

    def __init__(self, agent: Agent, config: Configuration) -> None:
        self.agent = agent
        self.role = config.roles[agent.type]
        self.own_statuses = config.fields.own_statuses
        self._entities = config.fields.entities
        self._levels = config.roles.levels
        own = self.role.needs_schemes
        self._schemes = agent.schemes if own else config.fields.identifier_schemes

    def _for_own_schemes(self, items: Iterable[str]) -> list[str]:
        return [
            item.replace(SCHEME_PATTERN, scheme)
            for item in items
            for scheme in (self._schemes if SCHEME_PATTERN in item else [""])
        ]

    @property
    def statuses(self) -> list[str]:
        return self._for_own_schemes(self.role.statuses)

    @property
    def business(self) -> list[str]:
        return self._for_own_schemes(self.role.business)

    def kind_for(self, status: str) -> str:
        """As which kind of agency it has business with that status. Records are routed by kind."""
        scheme = status.rpartition("-")[0]
        is_by_scheme = self.role.needs_schemes and scheme in self._schemes
        return f"{self.role.name}:{scheme}" if is_by_scheme else self.role.name

    @cached_property
    def visibility(self) -> Visibility:
        everything, business = self.may("read-all") or self.may("write-all"), self.business
        kinds = list(map(self.kind_for, business))
        business += [SUBMITTED] * self.may("curate")
        return Visibility(self.agent.name, everything, business, kinds=kinds)

    def has_business(self, record: Record) -> bool:
        if record.routes:
            return self.visibility.has_business(record.marks)
        return not {"*", *record.reached}.isdisjoint(self.business)

    def was_handed(self, record: Record) -> bool:
        """It has business with this record, and not merely with every record."""
        return not record.reached.isdisjoint(self.business) and self.has_business(record)

    def is_passed_over(self, record: Record) -> bool:
        """The record was routed to others of its kind."""
        is_routed = not record.routes.keys().isdisjoint(self.visibility.kinds)
        return is_routed and self.rights(record) is None

    def statuses_for(self, record: Record) -> list[str]:
        if record.entity:
            return [APPROVED, REJECTED] * self.may("curate")
        return self.statuses

    def may(self, power: str) -> bool:
        rank = PRIVILEGE_LEVELS.index
        return power in self.role.may and rank(self.agent.privilege) >= rank(self._levels[power])

    def require(self, power: str) -> None:
        if power not in self.role.may:
            raise Refusal("power-missing", power=power, type=self.agent.type)
        if not self.may(power):
            raise Refusal("privilege-low", power=power, level=self._levels[power])

    @cached_property
    def _fields(self) -> tuple[frozenset[str], frozenset[str]]:
        return frozenset(self.role.read), frozenset(self._for_own_schemes(self.role.write))

    def rights_before_deletion(self, record: Record) -> Rights | None:
        return self.rights(replace(record, admin={**record.admin, STATUS: ""}))

    def rights(self, record: Record) -> Rights | None:
        """Return None if, for this agent, the record does not exist."""
        readable, writable = self._fields
        if record.entity:
            if record.entity not in self._entities:
                return None
            writable = frozenset([*self._entities[record.entity], STATUS])
            readable = writable | {PUBLISHER, LAST_MODIFIED, LAST_MODIFIED_BY}
            if self.may("curate"):
                return Rights(readable, writable, manages=True)
        if record.owner == self.agent.name or self.may("write-all"):
            return Rights(readable, writable, manages=True)
        shared = record.status != DELETED
        if shared and not record.entity and self.has_business(record):
            return Rights(readable, writable, manages=False)
        grant = record.grants.get(self.agent.name) if shared else None
        if grant and grant.write:
            if grant.fields:
                writable = frozenset(w for w in writable if w.partition(":")[0] in grant.fields)
            return Rights(readable, writable, manages=False)
        if self.may("read-all") or (grant and not grant.fields):
            return Rights(readable, frozenset(), manages=False)
        return Rights(readable & set(grant.fields), frozenset(), manages=False) if grant else None
