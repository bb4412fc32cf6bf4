"""Trying the rules on a mail or an event, in a transaction that is rolled back."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import datetime

from bw.config.messages import shipped_messages
from bw.errors import Refusal, SiteError
from bw.mail.command import Commands
from bw.mail.mime.admin_view import readable
from bw.mail.running.processor import Processor
from bw.mail.sending.outgoing_mail import OutgoingMail
from bw.model import clock
from bw.model.agent import SYSTEM, Agent
from bw.model.ids import parse_id
from bw.model.record import DELETED, EXPIRES, Record
from bw.store import journal, records
from bw.store.records import Cause
from bw.store.scheduled import timers as stored
from bw.store.sqlite.database import Transaction
from bw.workspace.agents.access import Access
from bw.workspace.events import timers
from bw.workspace.events.events_and_actions import STATUS_PREFIX
from bw.workspace.events.schedule import Scheduler
from bw.workspace.records import requirements, status
from bw.workspace.workspace import Workspace

_MOST_STEPS, _MOST_RECORDS = 1000, 50
# Of each table, how to describe a row that the trial has added.
_RESULTS = {
    "outbox_bodies": "SELECT raw",
    "transfers": "SELECT 'Delivery: ' || name || ' to ' || destination",
    "collected": "SELECT 'Record ' || record || ' waits for the next file to ' || destination",
    "digest_alerts": "SELECT 'In the digest for ' || recipient || ' at ' || due || ': ' || subject",
    "alarms": "SELECT 'Alarm: ' || text",
}


class Trial:
    def __init__(self, tx: Transaction, workspace: Workspace) -> None:
        self._tx = tx
        self._workspace = workspace
        self.lines = workspace.trace = list[str]()
        self._last: dict[str, int] = {}
        self._ids: list[str] = []

    async def _report(self) -> None:
        """What has been queued since the last time."""
        for table, select in _RESULTS.items():
            sql = f"{select} FROM {table} WHERE rowid > ?"
            for (found,) in (
                await self._tx.rows(sql, self._last[table]) if table in self._last else ()
            ):
                text = found if isinstance(found, str) else f"Mail:\n{readable(found).as_text()}"
                self.lines += ["", text.replace("\n", "\n  | ")]
            self._last[table] = await self._tx.value(f"SELECT max(rowid) FROM {table}") or 0
        self.lines += [""] * bool(self.lines and self.lines[-1])

    async def begin(self) -> None:
        await timers.follow_rules(self._tx, self._workspace.config)
        await self._report()

    async def mail(self, raw: bytes, commands: Commands, agent: Agent | None) -> None:
        last = await self._tx.value("SELECT max(id) FROM log") or 0
        await Processor(self._workspace, commands).try_out(self._tx, raw, agent)
        sql = "SELECT DISTINCT record FROM log WHERE id > ? AND kind = 'events' LIMIT ?"
        self._ids = [row[0] for row in await self._tx.rows(sql, last, _MOST_RECORDS)]
        await self._report()

    def _event_named(self, text: str) -> str:
        config = self._workspace.config
        if not config.rules.grammar.knows(text) and "_" not in text:
            return STATUS_PREFIX + config.fields.status(text)
        return config.rules.grammar.events(text)[0][0]

    async def event(self, typed_id: str, name: str, agent: Agent | None) -> None:
        """Without a name, nothing happens to the record but that time passes."""
        tx, rules = self._tx, self._workspace.config.rules
        if not (record := await records.load(tx, parse_id(typed_id))):
            raise Refusal("record-unknown", id=typed_id)
        self._ids = [record.id]
        if timed := [
            x.rule
            for x in rules.timed_sections
            if name.casefold() in (x.rule.name.casefold(), x.rule.label.casefold())
        ]:
            await (scheduler := Scheduler(tx, self._workspace, clock.now())).apply(timed[0], record)
            await scheduler.report(timed[0])
            await self._post(scheduler)
        elif name:
            event = self._event_named(name)
            await self._fire(record, event, agent or await self._likely_agent(record, event))

    async def _likely_agent(self, record: Record, event: str) -> Agent:
        """The record's publisher, unless only an agency can set that status."""
        directory, config = await self._workspace.directory(self._tx), self._workspace.config
        owner = directory.get(record.owner) or SYSTEM
        for access in (Access(x, config) for x in (owner, *directory.active)):
            is_usual = access.agent is owner or access.business
            if (
                is_usual
                and event.removeprefix(STATUS_PREFIX) in access.statuses
                and access.rights(record)
            ):
                return access.agent
        return owner

    async def _fire(self, record: Record, event: str, agent: Agent) -> None:
        if event in self._workspace.config.rules.grammar.of_services:
            raise SiteError(f"{event} does not happen to a record. Try the mail that causes it.")
        session = await self._workspace.session(self._tx, agent, Cause("trial"))
        draft = await session.open_for_rules(record)
        try:
            if (
                event.startswith(STATUS_PREFIX)
                and (wanted := event.removeprefix(STATUS_PREFIX)) != record.status
            ):
                status.require_in_order(draft, wanted)
                requirements.require_met(draft, wanted)
                draft.came_locked = False
                draft.set_status(wanted)
        except Refusal as refusal:
            self.lines.append(shipped_messages().render(refusal.phrase))
            return
        draft.raise_event(event)
        await OutgoingMail(self._tx, self._workspace.config).alerts(await session.finish())
        self.lines += map(shipped_messages().render, draft.notes)
        await self._report()

    async def _post(self, scheduler: Scheduler) -> None:
        for rule in (x.rule for x in self._workspace.config.rules.timed_sections):
            await scheduler.release(rule.name)
        await OutgoingMail(self._tx, self._workspace.config).alerts(scheduler.alerts)
        await self._report()

    async def _records(self) -> list[Record]:
        return [x for record_id in self._ids if (x := await records.load(self._tx, record_id))]

    async def pass_time(self, until: datetime) -> None:
        """Each timer, expiry and timed section acts at its own time, on these records alone."""
        tx, config, now = self._tx, self._workspace.config, clock.now()
        zone, sections = (
            config.settings.timezone,
            [x for x in config.rules.timed_sections if x.rule.when],
        )
        turns = []
        for times, rule in sections:
            last = await journal.last_run(tx, rule.name)
            turns.append(times.next_after(datetime.fromisoformat(last) if last else now, zone))
        expiries = {
            x.id: x.admin[EXPIRES]
            for x in await self._records()
            if x.admin.get(EXPIRES, "") > clock.timestamp(now)
        }
        unmatched: list[list[str]] = []
        for _ in range(_MOST_STEPS):
            waiting = [
                x for y in self._ids for x in await stored.of_record(tx, y) if x.due is not None
            ]
            times_due = [
                *(x.due or "" for x in waiting),
                *map(clock.timestamp, turns),
                *expiries.values(),
            ]
            if (at := min(times_due, default="9")) > clock.timestamp(until):
                return
            now = max(now, datetime.fromisoformat(at).replace(tzinfo=now.tzinfo)) if at else now
            scheduler, start = Scheduler(tx, self._workspace, now), len(self.lines)
            if due := [x for x in waiting if x.due == at]:
                await scheduler.fire(due[0])
            elif ids := [x for x, moment in expiries.items() if moment == at]:
                del expiries[ids[0]]
                await (session := await scheduler.session()).expire(ids[0])
                scheduler.alerts += await session.finish()
            else:
                place = turns.index(min(turns))
                times, rule = sections[place]
                turns[place] = times.next_after(now, zone)
                for record in (
                    x for x in await self._records() if x.status in scheduler.statuses_for(rule)
                ):
                    await scheduler.apply(rule, record)
                if (said := self.lines[start + 1 :]) and said[0].endswith("not match"):
                    del self.lines[
                        start if said in unmatched else len(self.lines) :
                    ]  # once is enough
                    unmatched.append(said)
            await self._post(scheduler)
        self.lines.append(
            f"The trial stops at {clock.timestamp(now)}, after {_MOST_STEPS:,} steps."
        )

    async def conclude(self) -> None:
        context = (await self._workspace.session(self._tx, SYSTEM, Cause("trial"))).context
        shown = "\n".join(self.lines)
        own = (
            x
            for x in context.config.rules.all
            if x.place.file == "etc/events.ini" and (x.actions or x.require)
        )
        if idle := dict.fromkeys(x.name for x in own if f"[{x.name}] (" not in shown):
            self.lines += [
                "Rules whose event or time did not come:",
                *(f"  [{x}]" for x in idle),
                "",
            ]
        for record in await self._records():
            state = (
                "is deleted"
                if record.status == DELETED
                else f"has the status {record.status or 'new'}"
            )
            self.lines.append(f"In the end, record {record.id} {state}.")
            waiting = (x for x in await stored.of_record(self._tx, record.id) if x.due is not None)
            self.lines += [
                f"  [{x.rule}] waits until {x.due or 'now'}"
                for x in sorted(waiting, key=lambda x: x.due or "")
            ]


@asynccontextmanager
async def trial(workspace: Workspace) -> AsyncIterator[Trial]:
    async with workspace.store.write() as tx, tx.savepoint(keep=False):
        await (made := Trial(tx, workspace)).begin()
        yield made
        await made.conclude()
