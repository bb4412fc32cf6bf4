"""etc/events.ini, and the overrides in agents' profiles."""

from collections.abc import Container, Iterator
from contextlib import suppress
from datetime import timedelta
from importlib import import_module
from typing import Any, NamedTuple

from bw.config.calendar_times import Recurrence
from bw.config.ini import Ini, Line, Place, Problems, Section, one_of
from bw.config.services import is_installed
from bw.config.settings import read_recurrence
from bw.config.site import SHIPPED
from bw.config.statuses import STATUSES_FILE
from bw.errors import Refusal, suggestion
from bw.model.agent import Agent
from bw.model.fields import CORE_PATTERN
from bw.model.record import PUBLISHER
from bw.model.statuses import NOBODY, OWNER, Status
from bw.workspace.events.conditions import AGENT, FILE
from bw.workspace.events.events_and_actions import (
    STAFF,
    STATUS_PREFIX,
    Action,
    Notify,
    Purge,
    Report,
    Update,
    updated,
)
from bw.workspace.events.grammar import Grammar
from bw.workspace.events.rule import Rule, read_rule

OVERRIDE_LEVELS = ("no", "alerts", "all")
_KEYS = (
    *("actions", "also", "override", "when", "require", "message"),
    *("after", "repeat", "every", "at"),
)


class TimedEvent(NamedTuple):
    name: str
    every: timedelta
    purges: list[Purge]


class TimedSection(NamedTuple):
    times: Recurrence
    rule: Rule


class Rules:
    def __init__(
        self, ini: Ini, grammar: Grammar, problems: Problems, services: Container[str] = ()
    ) -> None:
        """`services` are those that are loaded. The sections of any other are passed over."""
        self.grammar = grammar
        self.all: list[Rule] = []
        self.timed_sections: list[TimedSection] = []
        self.timers: dict[str, dict[str, Rule]] = {}  # by event, and then by name
        self.requirements: dict[str, list[Rule]] = {}  # by status
        self._at_once: dict[str, list[Rule]] = {}
        self._by_event: dict[str, Rule] = {}  # all that an event does without a condition
        self._targets: dict[str, Place] = {}
        for status in grammar.fields.own_statuses.values():
            own = ini[STATUS_PREFIX + status.name]
            is_replaced = own.get("actions") and not any(map(own.get, ("when", "after", "repeat")))
            if status.turn and not is_replaced:
                self._add(_alert_of_turn(status))
        for section in ini:
            section.allow_only(_KEYS, problems, translated="message")
            event = _event_of(section)
            with problems.at(section.place):
                if section.get("every") or section.get("at"):
                    self._read_timed(section, problems)
                elif grammar.knows(event) or not _is_off(event, services):
                    self.read(section, problems)
        for name in grammar.fields.sgml:  # so that a site's own DTD needs only its table
            self._by_event.setdefault(
                updated(name), Rule([Update(source=name, target=CORE_PATTERN)])
            )
        names = (*grammar.fields.core, *grammar.fields.documents)
        # For each field, the conversions that its change sets off; and the events of such changes.
        self.updates = {
            name: [x for x in self[updated(name)].actions if isinstance(x, Update)]
            for name in names
        }
        self.of_content = frozenset(map(updated, names))
        self.with_work = {
            name for name, rule in self._by_event.items() if self._has_work(name, rule)
        }
        self.test_files = any(x.subject.name == FILE for rule in self.all for x in rule.tests)

    def _has_work(self, event: str, rule: Rule) -> bool:
        """Most events ask only for conversions, which are made before they fire."""
        is_settled = event in self.of_content and all(isinstance(x, Update) for x in rule.actions)
        return rule.override != "no" or not is_settled or any(x.when for x in self.of(event))

    def __getitem__(self, event: str) -> Rule:
        return self._by_event.get(event) or Rule()

    def of(self, event: str) -> list[Rule]:
        """Those that act as soon as it occurs, in their order."""
        return self._at_once.get(event, [])

    @property
    def timed(self) -> list[TimedEvent]:
        return [
            TimedEvent(x.name, times.every, [y for y in x.actions if isinstance(y, Purge)])
            for times, x in self.timed_sections
        ]

    @property
    def loans(self) -> Any:
        """Only for programs that were written against an earlier release."""
        return import_module("bw.workspace.events.loans").LoanRules(self.grammar.messages, self)

    def overridable(self) -> list[str]:
        return [event for event, rule in self._by_event.items() if rule.override != "no"]

    def targets(self) -> Iterator[tuple[str, Place]]:
        """Yield the agents and types that rules name. Only the store knows which agents exist."""
        return iter(self._targets.items())

    def personal(self, agent: Agent, event: str) -> list[Action] | None:
        """Return an agent's own actions for an event, or None if the site's stand."""
        chosen = None
        for pattern, lines in agent.actions.items():
            with suppress(Refusal):  # the site has since dropped what the profile refers to
                for name, binding in self.grammar.events(pattern):
                    if name == event:
                        own = [self.grammar.action(line, binding) for line in lines]
                        chosen = (chosen or []) + own
        return chosen

    def read(self, section: Section, problems: Problems) -> None:
        level = section.read("override", _override_level, problems) or "no"
        found = Problems()  # a pattern would report each of them for each of its events
        for event, binding in self.grammar.events(_event_of(section)):
            rule = read_rule(section, event, binding, self.grammar, found)
            rule.override = level
            if event in self.grammar.of_services:  # a profile cannot override them
                _refuse_keys(section, ["override"], found)
            _check_keys(section, rule, found)
            self._add(rule)
        first = {(x.place, x.phrase.key): x for x in reversed(found)}
        problems += sorted(first.values(), key=lambda problem: problem.place)

    def _add(self, rule: Rule) -> None:
        self._note(rule)
        whole = self._by_event.setdefault(rule.event, Rule())
        whole.override = max(whole.override, rule.override, key=OVERRIDE_LEVELS.index)
        if rule.require:
            self.requirements.setdefault(rule.status, []).append(rule)
        if rule.delay:
            self.timers.setdefault(rule.event, {})[rule.name] = rule
        elif rule.actions:
            self._at_once.setdefault(rule.event, []).append(rule)
            whole.actions += (
                [] if rule.when else [x for x in rule.actions if x not in whole.actions]
            )

    def _note(self, rule: Rule) -> None:
        self.all.append(rule)
        group = STAFF if rule.event in self.grammar.of_services else ""
        for action, line in zip(rule.actions, rule.lines, strict=True):
            if isinstance(action, Notify | Report):
                named = (x for x in action.targets if x.casefold() != group)
                self._targets |= dict.fromkeys(named, line.place)
        for line, tests in rule.when + rule.require:
            for test in tests:
                if test.subject.name in (AGENT, PUBLISHER) and test.operator.startswith("is"):
                    self._targets |= dict.fromkeys(test.values, line.place)

    def _read_timed(self, section: Section, problems: Problems) -> None:
        if section.name.upper().startswith("BWR"):
            raise Refusal("timed-record-event", event=section.name)
        _refuse_keys(section, ["require", "message", "after", "repeat"], problems)
        rule = read_rule(section, section.name, {}, self.grammar, problems)
        for action, line in zip(rule.actions, rule.lines, strict=True):
            if not (isinstance(action, Purge | Report) or section.lines("when")):
                problems.add(line.place, "timed-action", action=line.text)
        if section.lines("at") and (x := section.get("every")) and x.place.file.startswith(SHIPPED):
            section = Section(section.name, section.place, {"at": section.entries["at"]})
        if times := read_recurrence(section, problems):
            self._note(rule)
            self.timed_sections.append(TimedSection(times, rule))


def _event_of(section: Section) -> str:
    return section.name.partition(":")[0].strip()


def _alert_of_turn(status: Status) -> Rule:
    action = Notify("BWR-status", (PUBLISHER if status.turn in (OWNER, NOBODY) else status.turn,))
    line = Line(f"Notify {action.alert}({action.targets[0]})", place := Place(STATUSES_FILE))
    event = STATUS_PREFIX + status.name
    return Rule([action], name=event, event=event, place=place, lines=[line])


def _check_keys(section: Section, rule: Rule, problems: Problems) -> None:
    for action, line in zip(rule.actions, rule.lines, strict=True):
        if isinstance(action, Report):
            problems.add(line.place, "report-needs-time")
    if entry := section.get("require"):
        if not rule.status:
            problems.add(entry.place, "require-needs-status")
        elif rule.delay:
            problems.add(entry.place, "keys-exclusive", key="require", other="after")
    elif rule.message:
        problems.add(rule.place, "setting-needs", key="message", other="require")
    if entry := section.get("when") or section.get("after") or section.get("repeat"):
        if not (section.lines("actions") or section.lines("also") or section.get("require")):
            problems.warn(entry.place, "setting-needs", key=entry.key, other="actions")
        elif any(x.place.file.startswith(SHIPPED) for x in rule.lines):
            problems.warn(entry.place, "rule-needs-label", key=entry.key, section=section.name)


def _is_off(event: str, loaded: Container[str]) -> bool:
    """A service's events start with its name."""
    name = event.casefold().partition("_")[0]
    return (
        name not in loaded and name.isalnum() and name not in ("bw", "bwr") and is_installed(name)
    )


def _refuse_keys(section: Section, keys: list[str], problems: Problems) -> None:
    for entry in filter(None, map(section.get, keys)):
        hint = suggestion("", ["actions", "also", "when"])
        problems.add(entry.place, "ini-key", key=entry.key, section=section.name, hint=hint)


def _override_level(text: str) -> str:
    synonyms = {"yes": "all", "true": "all", "on": "all", "false": "no", "off": "no"}
    return synonyms.get(text.lower()) or one_of(*OVERRIDE_LEVELS)(text)
