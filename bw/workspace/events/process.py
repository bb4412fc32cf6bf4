"""The site's process as a graph: its statuses, and who or what leads from one to another."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bw.config.roles import Role
from bw.config.site import SHIPPED
from bw.model.agent import Directory
from bw.model.fields import IDENTIFIER_STEPS, SCHEME_PATTERN
from bw.model.record import DELETED, NBA_ACCEPTED, NBA_COMPLETE, PUBLISHER_COMPLETE
from bw.model.statuses import OWNER
from bw.workspace.events.conditions import statuses_allowed
from bw.workspace.events.events_and_actions import Assign, sets_status
from bw.workspace.events.rule import Rule
from bw.workspace.records.workflow import NBA_REJECTED, owners_statuses
from bw.workspace.site.configuration import Configuration

ANY = "*"  # as the start of a step: any status that does not lock
_VERDICTS = (NBA_ACCEPTED, NBA_REJECTED, NBA_COMPLETE)


class Step(NamedTuple):
    start: str
    end: str
    by: str  # types of agent, or a rule's label
    rule: Rule | None = None


class Process:
    def __init__(self, config: Configuration, directory: Directory) -> None:
        self._config, self._fields = config, config.fields
        self._schemes = self._schemes_in_use(directory)
        self._requests = [f"{x}-requested" for x in self._schemes]
        numbered = [f"{x}-{step}" for x in self._schemes for step in IDENTIFIER_STEPS]
        known = ["", *numbered, PUBLISHER_COMPLETE, *_VERDICTS, *self._fields.own_statuses]
        steps = [*self._by_agents(known), *self._by_rules()]
        self.steps = [x for x in steps if x.start in (*known, ANY) and x.end in (*known, DELETED)]
        others = (x for step in self.steps for x in (step.start, step.end) if x in (ANY, DELETED))
        self.statuses = [*self._in_order(known), *sorted(set(others), reverse=True)]

    def _schemes_in_use(self, directory: Directory) -> list[str]:
        fields, rules = self._fields, self._config.rules.all
        named = [
            x.status
            for x in rules
            if not x.place.file.startswith(SHIPPED) and SCHEME_PATTERN not in x.name
        ]
        named += [y for x in fields.declared_statuses.values() for y in (x.name, *x.follows)]
        used = {
            *map(fields.scheme_of_status, named),
            *(y for x in directory.active for y in x.schemes),
        }
        return [x for x in fields.identifier_schemes if x in used]

    def _in_order(self, known: list[str]) -> list[str]:
        """Each of the site's own stands behind the last status that it can follow."""
        own = self._fields.own_statuses
        order = [x for x in known if x not in own]
        for name in own:
            starts = [
                order.index(x.start) for x in self.steps if x.end == name and x.start in order
            ]
            place = max(starts, default=len(order) - 1) + 1
            while order[place:] and order[place] in (*own, NBA_REJECTED):
                place += 1
            order.insert(place, name)
        return order

    def _usual_after(self, status: str) -> Iterable[str]:
        """The shipped statuses that the buttons offer."""
        fields = self._fields
        if fields.locks(status):
            return []
        if status in owners_statuses(fields):
            return [PUBLISHER_COMPLETE, *(self._requests if status != NBA_REJECTED else ())]
        if own := fields.own_statuses.get(status):
            asked = [x for x in self._requests if x in own.follows]
            answers = [y for x in asked for y in self._usual_after(x)]
            role = self._config.roles[own.turn]
            verdicts = _VERDICTS[not self._can_precede_acceptance(status) :]
            return [x for x in (*verdicts, *answers) if self._may_set(role, x)]
        if scheme := fields.scheme_of_status(status):
            is_open = status in self._requests
            return [f"{scheme}-assigned", f"{scheme}-rejected"] if is_open else [PUBLISHER_COMPLETE]
        return _VERDICTS if status == PUBLISHER_COMPLETE else _VERDICTS[1:]

    def _can_precede_acceptance(self, status: str, seen: tuple[str, ...] = ()) -> bool:
        if not (own := self._fields.own_statuses.get(status)):
            return status not in (NBA_ACCEPTED, NBA_COMPLETE)
        earlier = (x for x in own.follows or ("",) if x not in seen)
        return any(self._can_precede_acceptance(x, (*seen, status)) for x in earlier)

    def _may_set(self, role: Role, status: str) -> bool:
        scheme = self._fields.scheme_of_status(status)
        pattern = status.replace(scheme, SCHEME_PATTERN, 1) if scheme else status
        return status in role.statuses or pattern in role.statuses

    def _setters(self, status: str) -> list[str]:
        """An admin can set anything, which says nothing about the process."""
        declared = self._fields.declared_statuses.get(status)
        return [
            x.name
            for x in self._config.roles.by_name.values()
            if self._may_set(x, status)
            and ("write-all" not in x.may or (declared and x.name in declared.set_by))
        ]

    def _by_agents(self, known: list[str]) -> Iterator[Step]:
        for end in known[1:]:
            declared, types = self._fields.declared_statuses.get(end), self._setters(end)
            if declared and (declared.follows or end in self._fields.own_statuses):
                starts = declared.follows or (ANY,)
            else:
                starts = tuple(x for x in known if end in self._usual_after(x))
                types = [OWNER] if OWNER in types else types
            yield from (Step(x, end, ", ".join(types)) for x in starts if types and x != end)

    def _by_rules(self) -> Iterator[Step]:
        for rule in self._config.rules.all:
            starts = [rule.status] if rule.status else sorted(statuses_allowed(rule.when) or [ANY])
            for scheme in (x.scheme for x in rule.actions if isinstance(x, Assign)):
                if f"{scheme}-requested" in starts:
                    yield Step(f"{scheme}-requested", f"{scheme}-assigned", rule.label, rule)
            for action in filter(sets_status, rule.actions):
                yield from (Step(x, action.value or "", rule.label, rule) for x in starts)

    def ways_on(self, status: str) -> list[Step]:
        starts = (status, ANY) if not self._fields.locks(status) else (status,)
        return [x for x in self.steps if x.start in starts and x.end != status]

    def reachable(self) -> set[str]:
        found, waiting = {""}, [""]
        while waiting:
            waiting += (new := {x.end for x in self.ways_on(waiting.pop())} - found)
            found |= new
        return found
