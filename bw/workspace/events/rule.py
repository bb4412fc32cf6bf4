"""One section of events.ini, as it applies to one event."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from typing import NamedTuple

from bw.config.ini import Line, Place, Problems, Section
from bw.errors import Refusal, Wording
from bw.model.record import ENTITY_STATUSES, STATUS
from bw.workspace.events.conditions import (
    Case,
    Condition,
    Subject,
    Test,
    all_hold,
    parse_span,
    statuses_allowed,
)
from bw.workspace.events.events_and_actions import STATUS_PREFIX, Action
from bw.workspace.events.grammar import Binding, Grammar

_FROM_FIELD = re.compile(r"(?P<span>.+?)\s+(?P<way>after|from|before)\s+(?P<field>.+)", re.I)
_PLUS = re.compile(r"(?P<field>[A-Za-z]\S*\..*?)(?:\s*(?P<way>\+|(?<=\s)[−-])\s*(?P<span>.+))?")


class Delay(NamedTuple):
    text: str
    span: timedelta
    start: Subject | None = None  # the field from whose date it counts, in place of the event
    repeat: timedelta | None = None


@dataclass
class Rule:
    actions: list[Action] = field(default_factory=list)
    override: str = "no"
    name: str = ""  # the section's
    event: str = ""
    place: Place = Place("")  # noqa: RUF009 (a tuple)
    when: tuple[Condition, ...] = ()
    require: tuple[Condition, ...] = ()
    message: Wording = field(default_factory=Wording)
    delay: Delay | None = None
    lines: list[Line] = field(default_factory=list)  # of its actions, as written

    @property
    def label(self) -> str:
        return self.name.partition(":")[2].strip() or self.name

    @property
    def status(self) -> str:
        """That which its event sets, if any."""
        return self.event.removeprefix(STATUS_PREFIX) * self.event.startswith(STATUS_PREFIX)

    @property
    def tests(self) -> Iterator[Test]:
        return (test for condition in self.when + self.require for test in condition.tests)

    @cached_property
    def tests_status(self) -> bool:
        return any(test.subject.name == STATUS for x in self.when for test in x.tests)

    @cached_property
    def is_about_entities(self) -> bool:
        return not {self.status, *(statuses_allowed(self.when) or ())}.isdisjoint(ENTITY_STATUSES)


def _conditions(
    section: Section, key: str, event: str, binding: Binding, grammar: Grammar, problems: Problems
) -> tuple[Condition, ...]:
    found = []
    for line in section.lines(key):
        with problems.at(line.place):
            found.append(grammar.condition(line, binding, event))
    return tuple(found)


def _after(text: str, event: str, grammar: Grammar) -> tuple[timedelta, Subject | None]:
    if not (found := _FROM_FIELD.fullmatch(text) or _PLUS.fullmatch(text)):
        return parse_span(text), None
    if not (start := grammar.subject(found["field"], event)).may_be_date:
        raise Refusal("not-a-date", field=start.name)
    span = parse_span(found["span"] or "0 days")
    return -span if (found["way"] or "").lower() in ("before", "-", "−") else span, start


def _delay(section: Section, event: str, grammar: Grammar, problems: Problems) -> Delay | None:
    after, repeat = section.text("after"), section.text("repeat")
    span, start, interval = timedelta(), None, None
    if repeat:
        with problems.at(section.lines("repeat")[0].place):
            span = interval = parse_span(repeat.lower().removeprefix("every").strip())
            if interval < timedelta(seconds=1):
                raise Refusal("interval-short")
    if after:
        with problems.at(section.lines("after")[0].place):
            span, start = _after(after, event, grammar)
    text = ", then ".join(filter(None, (after and f"after {after}", repeat and f"every {repeat}")))
    return Delay(text, span, start, interval) if text else None


def read_rule(
    section: Section, event: str, binding: Binding, grammar: Grammar, problems: Problems
) -> Rule:
    rule = Rule(
        name=section.name,
        event=event,
        place=next((x.place for x in reversed(list(section))), section.place),
        when=_conditions(section, "when", event, binding, grammar, problems),
        require=_conditions(section, "require", event, binding, grammar, problems),
        message=section.wording("message"),
        delay=_delay(section, event, grammar, problems),
    )
    if rule.place.file == section.place.file:
        rule.place = section.place
    for line in section.lines("actions") + section.lines("also"):
        with problems.at(line.place):
            if (action := grammar.action(line.text, binding, event)) not in rule.actions:
                rule.actions.append(action)
                rule.lines.append(line)
    return rule


def explained(rule: Rule, case: Case) -> Iterator[str]:
    """For an admin who tries the rules."""
    holds = all_hold(rule.when, case)
    yield f"  [{rule.name}] ({rule.place}) {'matches' if holds else 'does not match'}"
    yield from (f"      {x.explained(case)}" for x in rule.when)
    yield from (f"      does: {x.text}" for x in rule.lines if holds)
