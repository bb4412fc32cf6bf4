"""When a timer is due, and when it lapses. That is always worked out from the rule as it is now."""

import json
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from bw.model import clock, dates
from bw.model.agent import SYSTEM
from bw.model.record import DELETED, STATUS, Record
from bw.store import journal
from bw.store.scheduled import timers as stored
from bw.store.scheduled.timers import Timer
from bw.store.sqlite.database import Reader, Transaction
from bw.workspace.events.conditions import Case, all_hold
from bw.workspace.events.events_and_actions import STATUS_PREFIX
from bw.workspace.events.rule import Delay, Rule
from bw.workspace.records.draft import Context, Draft
from bw.workspace.site.configuration import Configuration


class Waiting(NamedTuple):
    label: str
    due: str


def rule_of(timer: Timer, config: Configuration) -> Rule | None:
    return config.rules.timers.get(timer.event, {}).get(timer.rule)


def case_of(timer: Timer, record: Record, context: Context, files: Collection[str] = ()) -> Case:
    agent = context.directory.get(timer.agent) or SYSTEM
    return Case(record, agent, timer.previous, context.today, files, context.blocks_of)


def has_lapsed(timer: Timer, rule: Rule, record: Record) -> bool:
    """A rule that tests the status says itself for how long it holds."""
    return record.status != timer.status and (record.status == DELETED or not rule.tests_status)


def _start(delay: Delay, case: Case) -> date | None:
    """Forward it counts from the end of a month or a year, and backward from its start."""
    assert delay.start
    days = next(filter(None, map(dates.days_of, delay.start.texts(case))), None)
    return days and days[delay.span >= timedelta()]


def _due(timer: Timer, delay: Delay, case: Case, config: Configuration) -> datetime | None:
    first = datetime.fromisoformat(timer.since) + delay.span
    fired = datetime.fromisoformat(timer.fired) if timer.fired else None
    if delay.start:
        if not (day := _start(delay, case)):
            return None
        first = datetime.combine(day, time(), config.settings.timezone) + delay.span
        if fired and first > fired and timer.fired_for != day.isoformat():  # it was put off
            return first
    return first if not fired else fired + delay.repeat if delay.repeat else None


def with_due(timer: Timer, rule: Rule, case: Case, config: Configuration) -> Timer:
    """It rests while a condition fails. Those that change by themselves wait until it is due."""
    assert rule.delay
    due = None
    if all(x.holds(case) or any(y.changes_by_itself for y in x.tests) for x in rule.when):
        with suppress(OverflowError):  # a date at the calendar's end
            moment = _due(timer, rule.delay, case, config)
            due = clock.timestamp(moment) if moment else None
    return timer._replace(due=due)


def as_fired(timer: Timer, rule: Rule, case: Case, context: Context) -> Timer:
    """A repeat keeps its beat, but those that were missed are not made up for."""
    assert rule.delay and timer.due
    day, now = rule.delay.start and _start(rule.delay, case), context.now
    is_on_time = (
        rule.delay.repeat and now - datetime.fromisoformat(timer.due) < rule.delay.repeat / 2
    )
    at = timer.due if is_on_time else clock.timestamp(now)
    timer = timer._replace(fired=at, fired_for=day.isoformat() if day else "")
    return with_due(timer, rule, case, context.config)


def _started(draft: Draft, key: str) -> Iterable[Timer]:
    """A status that comes without its event, as by `unlock`, starts its timers too."""
    record, context, rules = draft.record, draft.context, draft.context.config.rules
    events = list(draft.events)
    if draft.stored and draft.stored.status != record.status:
        events.append(STATUS_PREFIX + record.status)
    since = clock.timestamp(context.now + timedelta(microseconds=999_999))  # so never early
    for event in events:
        for rule in rules.timers.get(event, {}).values():
            status, previous = rule.status or record.status, draft.case(rule.status).previous
            yield Timer(key, rule.name, event, since, status, previous, context.actor.name)


async def follow(tx: Transaction, draft: Draft, key: str = "") -> None:
    """Start the timers of a draft's events, and bring the others into step with the record."""
    record, context, key = draft.record, draft.context, key or draft.id
    old = {x.rule: x for x in await stored.of_record(tx, key)} if draft.stored else {}
    started = {x.rule: x for x in _started(draft, key)}
    for timer in (old | started).values():
        if not (rule := rule_of(timer, context.config)):
            continue  # `follow_rules` sees to it
        if not has_lapsed(timer, rule, record):
            timer = with_due(timer, rule, case := case_of(timer, record, context), context.config)
            if context.trace is not None and timer.rule in started:
                verdict = f"sets a timer for {timer.due}" if timer.due else "sets no timer for now"
                context.trace.append(f"  [{rule.name}] ({rule.place}) {verdict}")
                context.trace += [f"      {x.explained(case)}" for x in rule.when]
                if (start := rule.delay and rule.delay.start) and not start.texts(case):
                    context.trace.append(f"      no: it has no {start.name} to count from")
            if timer != old.get(timer.rule):
                await stored.put(tx, timer)
        elif timer.rule in old:
            await stored.remove(tx, timer)
            if context.trace is not None and timer.due:
                context.trace.append(f"  [{rule.name}] ({rule.place}) loses its timer")


async def waiting(db: Reader, draft: Draft) -> list[Waiting]:
    """The timers that will fire if the record stays as it is, the next one first."""
    found, context = [], draft.context
    for timer in await stored.of_record(db, draft.id) if STATUS in draft.rights.readable else ():
        if (rule := rule_of(timer, context.config)) and not has_lapsed(timer, rule, draft.record):
            case = case_of(timer, draft.record, context, draft.files)
            if due := with_due(timer, rule, case, context.config).due:
                case.today = (
                    datetime.fromisoformat(due).astimezone(context.config.settings.timezone).date()
                )
                case.today = max(case.today, context.today)
                found += [Waiting(rule.label, due)] * all_hold(rule.when, case)
    return sorted(found, key=lambda item: item.due)


def contents(config: Configuration) -> dict[str, str]:
    """Of each rule with a timer: its events, what decides its time, and its actions."""
    found: dict[str, list[object]] = {}
    for rule in (x for own in config.rules.timers.values() for x in own.values()):
        timing = rule.delay and rule.delay.text, str(config.settings.timezone)
        lines = [x.line.text for x in rule.when], [x.text for x in rule.lines]
        found.setdefault(rule.name, [timing, *lines]).append(rule.event)
    return {name: json.dumps(content) for name, content in found.items()}


async def follow_rules(tx: Transaction, config: Configuration) -> None:
    """Bring the stored timers into step with rules that were edited, added, renamed or removed."""
    old, new = await stored.known_rules(tx), contents(config)
    if old == new:
        return
    for name in old.keys() - new.keys():
        was = json.loads(old[name])
        # It has the same events and actions, and the same time or conditions.
        for other in sorted(new.keys() - old.keys(), key=lambda x: new[x] != old[name]):
            now = json.loads(new[other])
            if now[3:] == was[3:] and now[2] == was[2] and (now[0] == was[0] or now[1] == was[1]):
                await stored.rename_rule(tx, name, other)
                old[other] = old[name]
                break
        await stored.remove_rule(tx, name)
    for name in (x for x in new if new[x] != old.get(x)):
        rules = [own[name] for own in config.rules.timers.values() if name in own]
        await stored.renew_rule(tx, name, [(x.event, x.status) for x in rules if x.status])
        await journal.log(tx, clock.timestamp(), "rule", f"the timers of [{name}] are set anew")
    await stored.set_known_rules(tx, new)
