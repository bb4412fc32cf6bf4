"""Timers, timed sections, expiry and retention. Due times are stored, so downtime is caught up."""

import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from datetime import UTC, datetime

from bw.errors import Phrase, Refusal
from bw.model import clock
from bw.model.agent import SYSTEM
from bw.model.record import DELETED, ENTITY_STATUSES, Record
from bw.store import imports, journal, records, retention
from bw.store.kept import files
from bw.store.records import Cause
from bw.store.scheduled import digest_alerts
from bw.store.scheduled import timers as stored
from bw.store.scheduled.timers import Timer
from bw.store.sqlite.database import Reader, Transaction, is_store_trouble
from bw.workspace.alerts import digests
from bw.workspace.alerts.alarms import raise_alarm
from bw.workspace.alerts.alert_texts import Alert
from bw.workspace.events import timers
from bw.workspace.events.conditions import Case, all_hold, statuses_allowed
from bw.workspace.events.events_and_actions import Purge, Report
from bw.workspace.events.rule import Rule, explained
from bw.workspace.events.rules import TimedSection
from bw.workspace.session import Session
from bw.workspace.workspace import Workspace

log = logging.getLogger("bwmaild")
_EXPIRIES_AT_ONCE, _RECORDS_AT_ONCE = 50, 200
_BATCH_SECONDS = 0.1
_ONE_BY_ONE = 20  # timers. The alerts of more go as digests
_OF_TIMERS = "timers"  # names the batch of those alerts

Act = Callable[[Rule], Awaitable[None]]


async def _due_sections(db: Reader, workspace: Workspace, now: datetime) -> list[TimedSection]:
    """One with times of the calendar is also returned when it is new, to be noted."""
    zone, due = workspace.config.settings.timezone, []
    for section in workspace.config.rules.timed_sections:
        last = await journal.last_run(db, section.rule.name)
        since = datetime.fromisoformat(last).replace(tzinfo=UTC) if last else None
        if not since or section.times.next_after(since, zone) <= now:
            due.append(section)
    return due


def _kept_since(workspace: Workspace, now: datetime) -> dict[str, str]:
    settings = workspace.config.settings
    periods = {
        "log": settings.retention_log,
        "mail": settings.retention_mail,
        "alerts": settings.retention_alerts,
    }
    return {name: clock.timestamp(now - period) for name, period in periods.items() if period}


async def is_due(workspace: Workspace) -> bool:
    db, now = workspace.store.reader, clock.now()
    at = clock.timestamp(now)
    return bool(
        await stored.due(db, at, 1)
        or await stored.runs(db)
        or await stored.known_rules(db) != timers.contents(workspace.config)
        or await digest_alerts.next_recipient(db, at)
        or await records.expiring(db, at, 1)
        or await retention.overdue(db, _kept_since(workspace, now))
        or await _due_sections(db, workspace, now)
    )


class Scheduler:
    """Does the work of one moment, in one transaction."""

    def __init__(self, tx: Transaction, workspace: Workspace, now: datetime) -> None:
        self._tx = tx
        self._workspace = workspace
        self._now, self._at = now, clock.timestamp(now)
        self._deadline = time.monotonic() + _BATCH_SECONDS
        self.alerts: list[Alert] = []

    async def session(self) -> Session:
        return await self._workspace.session(self._tx, SYSTEM, Cause("schedule"), self._now)

    @asynccontextmanager
    async def _guarded(self, rule: Rule, record_id: str) -> AsyncIterator[None]:
        """One record's trouble must not hold up all the others."""
        try:
            async with self._tx.savepoint():
                yield
                await journal.log(self._tx, self._at, "rule", f"[{rule.name}]", record=record_id)
        except Exception as error:
            if is_store_trouble(error):
                raise
            log.exception("The rule [%s] failed on %s", rule.name, record_id)
            detail = error.phrase if isinstance(error, Refusal) else repr(error)
            failure = Phrase("rule-failed", rule=rule.name, id=record_id, detail=detail)
            await raise_alarm(
                self._tx, "error", self._workspace.config.messages["en"].render(failure)
            )

    async def _files(self, record_id: str) -> set[str]:
        is_asked = self._workspace.config.rules.test_files
        return await files.kinds_with(self._tx, record_id) if is_asked else set()

    def _trace(self, heading: str, rule: Rule, case: Case) -> None:
        if (trace := self._workspace.trace) is not None:
            trace += [f"{self._at}: record {case.record.id}: {heading}", *explained(rule, case)]

    async def _run(self, session: Session, record: Record, rule: Rule, batch: str) -> None:
        await session.run_rule(record, rule, in_bulk=bool(batch))
        self.alerts += await session.finish(held_for=batch)

    async def _subject(
        self, session: Session, timer: Timer, batch: str
    ) -> tuple[Record, Act] | None:
        for service in self._workspace.config.services.values():
            if timer.event in service.events and service.recall:
                return await service.recall(session, self._workspace.site, timer.record)
        if not (record := await records.load(self._tx, timer.record)):
            return None
        return record, lambda rule: self._run(session, record, rule, batch)

    async def fire(self, timer: Timer, batch: str = "") -> None:
        """Or only work out its time anew, if that has not come."""
        session, config = await self.session(), self._workspace.config
        rule = timers.rule_of(timer, config)
        subject = await self._subject(session, timer, batch) if rule else None
        if not (rule and subject) or timers.has_lapsed(timer, rule, subject[0]):
            await stored.remove(self._tx, timer)
            return
        case = timers.case_of(timer, subject[0], session.context, await self._files(timer.record))
        timer = timers.with_due(timer, rule, case, config)
        if not timer.due or timer.due > self._at:
            await stored.put(self._tx, timer)
            return
        await stored.put(self._tx, timers.as_fired(timer, rule, case, session.context))
        self._trace("a timer is due", rule, case)
        if all_hold(rule.when, case):
            async with self._guarded(rule, subject[0].id):
                await subject[1](rule)

    async def _fire_timers(self) -> None:
        tx = self._tx
        is_many = len(await stored.due(tx, self._at, _ONE_BY_ONE + 1)) > _ONE_BY_ONE
        batch = _OF_TIMERS if is_many or await imports.has_held(tx, _OF_TIMERS) else ""
        while due := await stored.due(tx, self._at, 1):
            await self.fire(due[0], batch)
            if time.monotonic() > self._deadline and await stored.due(tx, self._at, 1):
                return
        if batch:
            await self.release(batch)

    async def release(self, batch: str) -> None:
        self.alerts += await digests.release(self._tx, batch, (await self.session()).context)

    def statuses_for(self, rule: Rule) -> list[str]:
        """Deleted records and entities are selected only by naming their status."""
        live = ["", *(x for x in self._workspace.config.fields.statuses if x != DELETED)]
        named = statuses_allowed(rule.when)
        return [
            x for x in (*live, DELETED, *ENTITY_STATUSES) if x in (live if named is None else named)
        ]

    async def apply(self, rule: Rule, record: Record) -> None:
        """Run a timed section on a record, if it selects that."""
        session = await self.session()
        context, kinds = session.context, await self._files(record.id)
        case = Case(record, SYSTEM, record.status, context.today, kinds, context.blocks_of)
        self._trace("a timed section runs", rule, case)
        if all_hold(rule.when, case) and (whole := await records.load(self._tx, record.id)):
            async with self._guarded(rule, record.id):
                await self._run(session, whole, rule, rule.name)

    async def report(self, rule: Rule) -> None:
        for action in (x for x in rule.actions if isinstance(x, Report)):
            from bw.workspace.reports.mailing import reports

            async with self._guarded(rule, ""):
                self.alerts += await reports(action, (await self.session()).context)

    async def _go_on(self, name: str, key: int) -> None:
        sections = self._workspace.config.rules.timed_sections
        rule = next((x.rule for x in sections if x.rule.name.casefold() == name.casefold()), None)
        found = rule and await records.after_key(
            self._tx, key, self.statuses_for(rule), _RECORDS_AT_ONCE
        )
        if not (rule and found):
            await stored.set_run(self._tx, name, None)
            await self.release(name)
            return
        for key, record in found:  # noqa: B007 (the last is kept)
            await self.apply(rule, record)
            if time.monotonic() > self._deadline:
                break
        await stored.set_run(self._tx, name, key)

    async def _start_sections(self, session: Session) -> None:
        tx = self._tx
        for times, rule in await _due_sections(tx, self._workspace, self._now):
            is_new = not await journal.last_run(tx, rule.name)
            await journal.record_run(tx, rule.name, self._at)
            if times.crons and is_new:
                continue
            for action in (x for x in rule.actions if isinstance(x, Purge)):
                await session.purge(action.age)
            await self.report(rule)
            if rule.when and rule.name not in await stored.runs(tx):
                await stored.set_run(tx, rule.name, 0)

    async def run(self) -> None:
        tx, session = self._tx, await self.session()
        await timers.follow_rules(tx, self._workspace.config)
        await self._start_sections(session)
        await retention.remove_overdue(tx, _kept_since(self._workspace, self._now))
        for record_id in await records.expiring(tx, self._at, _EXPIRIES_AT_ONCE):
            await session.expire(record_id)
        self.alerts += await session.finish()
        await self._fire_timers()
        for name, key in (await stored.runs(tx)).items():
            await self._go_on(name, key)
        if recipient := await digest_alerts.next_recipient(tx, self._at):
            self.alerts += await digests.periodic(tx, recipient, session.context)


async def run_due(tx: Transaction, workspace: Workspace) -> list[Alert]:
    """Do one batch of what is due."""
    await (scheduler := Scheduler(tx, workspace, clock.now())).run()
    return scheduler.alerts
