"""Firing a draft's events: each once, in the order in which they arose."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import NamedTuple

from bw.config.statuses import STATUSES_FILE
from bw.errors import Phrase
from bw.model import clock
from bw.model import record as names
from bw.model.agent import SYSTEM, Agent
from bw.model.fields import Field, Kind
from bw.model.qualifiers import kept_by, with_value
from bw.model.record import Grant, Record, Value, changed_fields
from bw.workspace.agents.access import Access
from bw.workspace.events import events_and_actions, routing
from bw.workspace.events.conditions import all_hold
from bw.workspace.events.events_and_actions import (
    CURATORS,
    GROUPS,
    HOLDERS,
    STATUS_PREFIX,
    TURN,
    Action,
    Assign,
    Attach,
    Custom,
    Deliver,
    Event,
    Notify,
    Purge,
    Report,
    ServiceAction,
    Set,
    Update,
    sets_status,
)
from bw.workspace.events.plugins import failure_place
from bw.workspace.events.rule import Rule, explained
from bw.workspace.records.conversions import Conversion, update_formats
from bw.workspace.records.draft import Draft
from bw.workspace.records.editing import to_replace
from bw.workspace.records.requirements import Unmet, require_met
from bw.workspace.records.workflow import has_turn

_DELETION_EVENTS = (events_and_actions.DELETED, STATUS_PREFIX + names.DELETED)


class DueAlert(NamedTuple):
    """An alert that is due. Equal ones are sent once."""

    recipient: str
    alert: str
    scheme: str
    views: str = ""  # that it has beside those of the profile, separated by spaces


@dataclass
class Effects:
    """What the actions ask for beyond the record itself."""

    alerts: dict[DueAlert, None] = field(default_factory=dict)
    alarms: list[Phrase] = field(default_factory=list)
    purges: list[Purge] = field(default_factory=list)
    service_actions: list[ServiceAction] = field(default_factory=list)
    deliveries: dict[tuple[str, str], None] = field(default_factory=dict)  # views, destinations
    later: dict[Custom, str] = field(default_factory=dict)  # for after the commit, with the event
    assignments: dict[str, str] = field(default_factory=dict)  # schemes, each with its rule
    attached: list[str] | None = None  # views for the publisher, if a rule names any
    unheard: list[str] = field(default_factory=list)  # a service's alerts that reach nobody


def _after_set(field: Field, old: list[Value], text: str, given: Mapping[str, str]) -> list[Value]:
    """As `set` does by mail. But with neither a text nor qualifiers, the value goes."""
    first = to_replace(field, old, given.get("type", ""))
    if not text and not given:
        return [x for x in old if x is not (first or old[0])]
    if not text:
        first = first or to_replace(field, old, "")
        return [x.qualified(**given) if x is first else x for x in old]
    value = field.value(text, qualifiers=given)
    if first is None:
        return [*old, value]
    value = value._replace(qualifiers={**kept_by(value, first), **given})
    return [value if x is first else x for x in old]


class Engine:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.effects = Effects()
        self._context = draft.context
        self._config = draft.context.config
        self._rule = Rule()  # whose action is running
        self._is_late = False  # that rule is a timer's or a timed section's
        self._is_routing = False

    @property
    def _event(self) -> str:
        return self._rule.event if self._is_late else self.draft.causes[-1]

    def run_late(self, rule: Rule) -> None:
        """The event is long past, so it is no cause in a cycle."""
        self.draft.firing, self._is_late = Event(f"[{rule.name}]"), True
        for action in rule.actions:
            self._run_for(rule, action)
        self._is_late = False

    def fire(self) -> Effects:
        draft = self.draft
        update_formats(draft)
        while draft.waiting:
            draft.firing = draft.waiting.popleft()
            if draft.firing.name in self._config.rules.with_work:
                self._fire_one()
                update_formats(draft)
        if draft.record.routes and draft.record.status != names.DELETED:
            for due in list(self.effects.alerts):  # an event before the routing may have caused it
                if self._access(self._context.directory[due.recipient]).is_passed_over(
                    draft.record
                ):
                    del self.effects.alerts[due]
        return self.effects

    def _matching(self, rules: list[Rule], status: str) -> list[Rule]:
        """All are tested before any acts, so that their order does not matter."""
        trace = self._context.trace
        if trace is None and not any(rule.when for rule in rules):
            return rules
        case = self.draft.case(status)
        if trace is not None and rules:
            trace.append(f"Record {self.draft.id}: {self._event}")
            trace += [line for rule in rules for line in explained(rule, case)]
        return [rule for rule in rules if all_hold(rule.when, case)]

    def _route(self, status: str, rules: list[Rule], matched: list[Rule]) -> None:
        draft, trace = self.draft, self._context.trace
        if status.startswith("NBA-") and names.PUBLISHER_COMPLETE not in draft.record.reached:
            skipped = self._config.rules.of(STATUS_PREFIX + names.PUBLISHER_COMPLETE)
            if any(rule.when for rule in skipped):
                holding = [x for x in skipped if all_hold(x.when, draft.case(status))]
                self.effects.alarms += filter(None, [routing.route_late(draft, skipped, holding)])
        self._is_routing = bool(status) and routing.hands_over(status, self._context)
        if self._is_routing and (draft.record.routes or any(rule.when for rule in rules)):
            self.effects.alarms += filter(None, [routing.route(draft, status, rules, matched)])
            if trace is not None and any(rule.when for rule in rules):
                routes = draft.record.routes.items()
                trace += [
                    f"  It is routed: of {kind}, to {', '.join(x)} alone" for kind, x in routes
                ]

    def _fire_one(self) -> None:
        event, rules = self._event, self._config.rules
        status = event.removeprefix(STATUS_PREFIX) if event.startswith(STATUS_PREFIX) else ""
        matched, override = self._matching(rules.of(event), status), rules[event].override
        self._route(status, rules.of(event), matched)
        personal = {
            agent.name: actions
            for agent in (self._context.directory.active if override != "no" else [])
            if agent.actions and (actions := rules.personal(agent, event)) is not None
        }
        due: dict[Action, Rule] = {}
        for rule in matched:
            due |= {action: rule for action in rule.actions if action not in due}
        if override == "all" and (own := personal.get(self.draft.record.owner)) is not None:
            due = {action: rule for action, rule in due.items() if not sets_status(action)}
            profile = Rule(name=f"{event}: profile of {self.draft.record.owner}", event=event)
            due |= dict.fromkeys(filter(sets_status, own), profile)
        for action, rule in due.items():
            self._run_for(rule, action, personal)
        self._is_routing = False
        for name, own in personal.items():
            if self._sees(self._context.directory[name]):
                for action in own:
                    if isinstance(action, Notify):
                        self._add_alert(name, action.alert)

    def _run_for(self, rule: Rule, action: Action, spared: Iterable[str] = ()) -> None:
        self._rule = rule
        if not (
            isinstance(action, Custom) or (isinstance(action, Set) and action.value is not None)
        ):
            self.run(action, spared)
            return
        before = self.draft.record.copy()
        self.run(action, spared)
        after = self.draft.record
        changed = [
            x for x in {**before.admin, **after.admin} if before.admin.get(x) != after.admin.get(x)
        ]
        if changed := changed_fields(before.values, after.values) + changed:
            self.draft.note_rule(rule.name, changed)

    def run(self, action: Action, spared: Iterable[str] = ()) -> None:
        if isinstance(action, Notify):
            self._notify(action, set(spared))
        elif isinstance(action, Purge):
            self.effects.purges.append(action)
        elif isinstance(action, ServiceAction):
            self.effects.service_actions.append(action)
        elif isinstance(action, Assign):
            self.effects.assignments.setdefault(action.scheme, self._rule.name)
        elif isinstance(action, Attach):
            self.effects.attached = [*(self.effects.attached or ()), *action.views]
        elif isinstance(action, Report):
            pass  # its timed section sends it once, for no record
        elif isinstance(action, Deliver):
            if self._rule.is_about_entities or not self.draft.record.entity:
                self.effects.deliveries |= dict.fromkeys(
                    (action.view, x) for x in action.destinations
                )
        elif isinstance(action, Custom) and action.name in self._config.plugins.later_actions:
            self.effects.later.setdefault(action, self._event)
        elif isinstance(action, Custom):
            self._call(action)
        elif isinstance(action, Update):
            self._update(action)
        else:
            for name in action.fields:
                self.set(name, action.value, dict(action.qualifiers))

    @property
    def _scheme(self) -> str:
        is_timed = self._is_late and not self._rule.status
        status = self.draft.record.status if is_timed else self._event.removeprefix(STATUS_PREFIX)
        return self._config.fields.scheme_of_status(status)

    def _access(self, agent: Agent) -> Access:
        return Access(agent, self._config)

    def _sees(self, agent: Agent) -> bool:
        return self._access(agent).rights(self.draft.record) is not None

    def _add_alert(self, name: str, alert: str) -> None:
        if alert == "BWR-deleted" and names.MERGED_INTO in self.draft.record.admin:
            alert = "BWR-merged"
        scheme = self._scheme if alert.startswith("BWR-identifier") else ""
        self.effects.alerts[DueAlert(name, alert, scheme)] = None

    def _group(self, name: str) -> list[Agent]:
        active, record = self._context.directory.active, self.draft.record
        if name == CURATORS:
            return [agent for agent in active if self._access(agent).may("curate")]
        if name == TURN:
            return [x for x in active if has_turn(record, self._access(x), self._config.fields)]
        others = (agent for agent in active if agent.name != self._context.actor.name)
        return [
            x for x in others if self.draft.stored and self._access(x).was_handed(self.draft.stored)
        ]

    def _recipients(self, target: str) -> list[Agent]:
        directory, word = self._context.directory, target.casefold()
        role = self._config.roles.by_name.get(word)
        if role is None and word in GROUPS and not (word == TURN and directory.get(word)):
            return self._group(word)
        if role is None:
            agent = directory.get(self.draft.record.owner if word == "bwr.publisher" else target)
            return [agent] if agent and agent.enabled else []
        # Of a type without business, such as publishers, only those who see the record are told.
        return [
            agent
            for agent in directory.active
            if agent.type == role.name
            and (role.business or self._sees(agent))
            and not (role.needs_schemes and self._scheme and self._scheme not in agent.schemes)
        ]

    def _is_passed_over(self, agent: Agent, target: str) -> bool:
        """Whom a later rule names is told all the same, as in an escalation, but not in a list."""
        record = (
            self.draft.stored if self.draft.record.status == names.DELETED else self.draft.record
        )
        is_named = target.casefold() == agent.name.casefold() and not self._is_routing
        is_named &= not self._is_late or bool(self._rule.delay)
        return bool(
            record and record.routes and not is_named and self._access(agent).is_passed_over(record)
        )

    def _notify(self, action: Notify, spared: set[str]) -> None:
        deleted = self.draft.record.status == names.DELETED
        requested = action.alert == "BWR-identifier-requested" and self._scheme
        if requested and not action.targets:
            found = {
                requested: [a for a in self._context.directory.active if requested in a.schemes]
            }
        else:
            found = {name: self._recipients(name) for name in action.targets or [names.PUBLISHER]}
        if action.alert == "BWR-status" and self._rule.place.file == STATUSES_FILE:
            spared.add(self._context.actor.name)  # it knows that it is its turn
        for target, agents in found.items():
            is_sites_own = self.draft.record.entity and self.draft.record.owner == SYSTEM.name
            if not (agents or is_sites_own or target.casefold() in (HOLDERS, TURN)):
                self.draft.notes.append(Phrase("nobody-to-alert", target=target, id=self.draft.id))
            for agent in agents:
                if agent.name in spared or self._is_passed_over(agent, target):
                    continue
                if not self._sees(agent) and not deleted:
                    self.draft.record.grants[agent.name] = Grant(write=False)  # the site wills it
                if self._sees(agent) or self._event in _DELETION_EVENTS:
                    self._add_alert(agent.name, action.alert)

    def _update(self, action: Update) -> None:
        is_plain = not (self._rule.when or self._is_late)
        done_in_settling = is_plain and self._event in self._config.rules.of_content
        if not (done_in_settling or self.draft.came_locked or self.draft.record.entity):
            update_formats(self.draft)
            Conversion(self.draft, action.source).run(first=action)

    def _closes_cycle(self, event: str) -> bool:
        if event not in (causes := self.draft.causes):
            return False
        cycle = " -> ".join((*causes[causes.index(event) :], event))
        self.effects.alarms.append(Phrase("rule-cycle", cycle=cycle))
        self.draft.notes.append(Phrase("action-trouble", id=self.draft.id))
        return True

    def raise_event(self, name: str) -> None:
        if not self._closes_cycle(name):
            self.draft.raise_event(name)

    def set(self, name: str, text: str | None, qualifiers: Mapping[str, str] | None = None) -> None:
        draft, fields = self.draft, self._config.fields
        record = draft.record
        is_timed_step = name == names.STATUS and self._is_late and not record.entity
        if draft.came_locked and not (is_timed_step and record.status in fields.own_statuses):
            return
        if text is None:
            self._set_automatic(name)
        elif name == names.STATUS:
            self._set_status(text)
        elif fields[name].kind is Kind.CORE:
            old = record.variants(name)
            new = _after_set(fields[name], old, text, qualifiers or {})
            if new != old and not self._closes_cycle(events_and_actions.updated(name)):
                draft.set_variants(name, new)
        elif name not in map(names.freshness_field, set(fields.documents) - set(record.documents)):
            record.set_admin(name, text)

    def _set_status(self, status: str) -> None:
        draft, current = self.draft, self.draft.record.status
        # A later command of the same mail may have changed, locked or deleted the record.
        on_status = self._event.startswith(STATUS_PREFIX) and not self._is_late
        final = current == names.DELETED or (
            self._config.fields.locks(current) and not self._is_late
        )
        superseded = (on_status or final) and self._event != STATUS_PREFIX + current
        if status == current or superseded or self._closes_cycle(STATUS_PREFIX + status):
            return
        try:
            require_met(draft, status)
        except Unmet as unmet:
            draft.notes.append(unmet.phrase)
            draft.tell(draft.record.owner, unmet.phrase)
            if self._is_late:  # no reply will say it
                self.effects.alarms.append(
                    Phrase("rule-failed", rule=self._rule.name, id=draft.id, detail=unmet.phrase)
                )
            return
        draft.came_locked = False
        draft.set_status(status)
        draft.notes.append(Phrase("status-by-rule", id=draft.id, status=status or "-"))

    def _set_automatic(self, name: str) -> None:
        record = self.draft.record
        if name == names.LAST_MODIFIED:
            record.set_admin(name, clock.timestamp(self._context.now))
        elif not (name == names.PUBLISHER and self.draft.is_new and name in record.admin):
            record.set_admin(name, self._context.actor.name)

    def _call(self, action: Custom) -> None:
        effects = deepcopy(self.effects)
        try:
            with self.draft.all_or_nothing():
                self._config.plugins.actions[action.name](ActionCall(self), *action.arguments)
        except (Exception, SystemExit) as error:
            self.effects = effects
            place, detail = failure_place(error, "plugins"), f"{type(error).__name__}: {error}"
            self.effects.alarms.append(
                Phrase("plugin-failed", action=action.name, place=place, detail=detail)
            )
            self.draft.notes.append(Phrase("action-trouble", id=self.draft.id))


class ServiceEngine(Engine):
    """Fires one event of a service, on a record that only stands for what the event is about."""

    def __init__(self, draft: Draft, event: str, staff: Iterable[Agent]) -> None:
        """Without an event, it only serves to run a timer's rule."""
        super().__init__(draft)
        self._staff = list(staff)
        draft.came_locked = True  # so no action changes it
        if event:
            draft.raise_event(event)

    def fire(self) -> Effects:
        effects = super().fire()
        heard = {due.alert for due in effects.alerts}
        effects.unheard = [x for x in dict.fromkeys(effects.unheard) if x not in heard]
        return effects

    def _notify(self, action: Notify, spared: set[str]) -> None:
        """Whoever is named is told. The service decides how much each may learn."""
        self.effects.unheard.append(action.alert)
        for target in map(str.casefold, action.targets or [events_and_actions.STAFF]):
            active = self._context.directory.active
            named = [x for x in active if target in (x.name.casefold(), x.type)]
            for agent in self._staff if target == events_and_actions.STAFF else named:
                self._add_alert(agent.name, action.alert)


class ActionCall:
    """What a plug-in's action receives: the record, the event, and the agent that caused it."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._draft = engine.draft
        self._config = engine.draft.context.config
        self.event: str = engine._event
        self._first_event = self.event if engine._is_late else self._draft.causes[0]
        self.agent: str = self._draft.context.actor.name

    @property
    def record(self) -> Record:
        """A copy of the record as it is now."""
        return self._draft.record.copy()

    def do(self, action: str) -> None:
        """Run an action, written as in events.ini."""
        self._engine.run(self._config.rules.grammar.action(action, {}, self._first_event))

    def add(
        self,
        field: str,
        text: str,
        scheme: str = "",
        language: str = "",
        qualifiers: Mapping[str, str] | None = None,
    ) -> None:
        """Add a variant to a core field, unless it is there or the record is locked."""
        value: Value = self._config.fields[field].value(text, scheme, language, qualifiers)
        if value.name not in self._config.fields.core:
            raise ValueError(f"{field} is not a core field")
        variants = self._draft.record.variants(value.name)
        if (added := with_value(variants, value)) != variants and not self._draft.came_locked:
            self._draft.set_variants(value.name, added)

    def fire(self, event: str) -> None:
        """Raise an event that a plug-in declared."""
        if event not in self._config.plugins.events:
            raise ValueError(f"no plug-in declares the event {event}")
        self._engine.raise_event(event)
