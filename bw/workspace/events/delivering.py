"""Queueing what must leave the site once a change is stored: deliveries, and plug-ins' calls."""

import io
import json
from dataclasses import replace
from datetime import datetime

from bw.config.destinations import Destination
from bw.errors import Phrase, Refusal
from bw.formats.report import Tally
from bw.model import clock
from bw.model.agent import SYSTEM, Agent
from bw.model.record import Record, Value
from bw.store import records
from bw.store.scheduled import timers, transfers
from bw.store.scheduled.transfers import OF_PLUGIN, Collected, Transfer
from bw.store.sqlite.database import Reader, Transaction, is_store_trouble
from bw.workspace.agents.access import Rights
from bw.workspace.alerts.alarms import raise_alarm
from bw.workspace.events.engine import Effects
from bw.workspace.events.events_and_actions import Custom
from bw.workspace.events.plugins import Committed
from bw.workspace.records import views
from bw.workspace.records.draft import Context


def _reader(destination: Destination) -> tuple[Agent, Rights]:
    encodings = [destination.encoding] if destination.encoding else []
    agent = replace(SYSTEM, name=destination.name, encodings=encodings)
    return agent, Rights(destination.read, frozenset(), manages=False)


def _in_words(notes: list[Phrase], context: Context) -> str:
    return "\n".join(map(context.config.messages[context.config.settings.language].render, notes))


def _failure(record_id: str, destination: Destination, error: Exception) -> Phrase:
    reason = error.phrase if isinstance(error, Refusal) else repr(error)
    return Phrase("not-delivered", id=record_id, name=destination.name, reason=reason)


def _call(record: Record, event: str, action: Custom, context: Context) -> bytes:
    head = record.id, record.created, record.created_by, record.version
    values = [value.stored for value in record.values]
    return json.dumps(
        [head, values, record.admin, event, context.actor.name, action.arguments]
    ).encode()


def read_call(data: bytes, key: str) -> tuple[Committed, list[str]]:
    head, values, admin, event, agent, arguments = json.loads(data)
    record = Record(*head)
    record.values, record.admin = [Value(*value) for value in values], admin
    return Committed(record, event, agent, key), arguments


async def queue(
    tx: Transaction, record: Record, effects: Effects, context: Context, *, together: bool = False
) -> None:
    """With `together`, the records go as one file even if their destination has no times."""
    at = clock.timestamp(context.now)
    for view, name in effects.deliveries:
        destination = context.config.destinations[name]
        if together or destination.times:
            await transfers.collect(tx, at, name, view, record.id, record.version)
            continue
        try:
            made = views.render(record, view, *_reader(destination), context)
        except Refusal as refusal:
            effects.alarms.append(_failure(record.id, destination, refusal))
        else:
            for part in made.files:
                file = part.filename.replace(".", f"-{record.version}.", 1)
                notes = _in_words(list(part.notes), context)
                await transfers.add(tx, Transfer(name, file, part.media_type, notes), part.data, at)
    for action, event in effects.later.items():
        transfer = Transfer(OF_PLUGIN + action.name, record.id, "application/json")
        await transfers.add(tx, transfer, _call(record, event, action, context), at)


async def due_file(db: Reader, context: Context) -> Collected | None:
    """Return the first record of a file whose time has come."""
    zone = context.config.settings.timezone
    for first in await transfers.first_collected(db):
        if destination := context.config.destinations.get(first.destination):
            times, at = destination.times, datetime.fromisoformat(first.at)
            if times.next_after(at, zone) <= context.now if times else not await timers.runs(db):
                return first
    return None


class CollectedFile:
    """It is written outside any transaction. What has no room in it makes the next file."""

    def __init__(self, first: Collected, context: Context) -> None:
        self._first = first
        self._context = context
        self._file, self._tally = io.BytesIO(), Tally()
        self._taken: list[Collected] = []
        self._failures: list[Phrase] = []
        self._count = 0

    async def write(self, db: Reader) -> None:
        context, view = self._context, self._first.view
        destination = context.config.destinations[self._first.destination]
        agent, rights = _reader(destination)
        items, writer = await transfers.collected_like(db, self._first), None
        for item in items:
            self._taken.append(item)
            try:
                writer = writer or views.writer_for(
                    context.config.view(view), agent, self._file.write, context
                )
                if record := await records.load(db, item.record, item.version):
                    self._tally.add(views.write(record, view, writer, agent, rights, context))
                    self._count += 1
            except Exception as error:  # one record must not hold up the file
                if is_store_trouble(error):
                    raise
                self._failures.append(_failure(item.record, destination, error))
            if self._file.tell() > context.config.settings.mail_size // 2:
                break
        if writer:
            writer.close()

    async def queue(self, tx: Transaction) -> None:
        context, first, at = self._context, self._first, clock.timestamp(self._context.now)
        await transfers.remove_collected(tx, self._taken, at)
        for failure in self._failures:
            await raise_alarm(tx, "error", context.config.messages["en"].render(failure))
        if self._count:
            media_type, extension = views.labels(first.view, context.config)
            number = await transfers.next_number(tx)
            name = f"records-{context.now:%Y%m%dT%H%M%SZ}-{number}.{extension}"
            notes = [Phrase("delivery-count", count=self._count), *self._tally.summary(first.view)]
            transfer = Transfer(first.destination, name, media_type, _in_words(notes, context))
            await transfers.add(tx, transfer, self._file.getvalue(), at)
