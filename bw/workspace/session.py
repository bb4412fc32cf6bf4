"""One agent's piece of work, such as a mail: records are changed in memory, then saved together."""

from collections.abc import Iterable
from datetime import timedelta

from bw.errors import Phrase, Refusal
from bw.model import clock
from bw.model.agent import SYSTEM, Agent, Directory
from bw.model.ids import new_id, parse_id
from bw.model.record import ENTITY, MERGED_INTO, Origin, Record, Value
from bw.store import agents, imports, journal, match_keys, records, search
from bw.store.kept import files
from bw.store.records import Cause, Version
from bw.store.scheduled import digest_alerts
from bw.store.sqlite.database import Transaction
from bw.workspace.agents.access import Rights
from bw.workspace.alerts import passing_on
from bw.workspace.alerts.alarms import raise_alarm
from bw.workspace.alerts.alert_texts import Alert
from bw.workspace.alerts.digests import next_time, release
from bw.workspace.events import delivering, timers
from bw.workspace.events import events_and_actions as events
from bw.workspace.events.engine import Effects, Engine, ServiceEngine
from bw.workspace.events.rule import Rule
from bw.workspace.matching import duplicate_warnings
from bw.workspace.numbers import assigning, drawing
from bw.workspace.numbers.ledger import Ledger
from bw.workspace.records.conversions import update_formats
from bw.workspace.records.draft import Context, Draft
from bw.workspace.records.indexing import index_texts

_NO_RIGHTS = Rights(frozenset(), frozenset(), manages=False)


class Session:
    def __init__(self, tx: Transaction, context: Context, cause: Cause) -> None:
        self.tx = tx
        self.context = context
        self.drafts: dict[str, Draft] = {}
        context.numbers = Ledger(tx, self.drafts)
        self.opens_entities = cause.door in ("mail", "schedule")  # other doors have no use for them
        self.cause = cause
        self._at = clock.timestamp(context.now)
        # If set, no look-alikes of new records are sought, and their keys are put here instead.
        self.unchecked: set[int] | None = None
        self._late: dict[str, Rule] = {}  # by record: the rule of a timer or of a timed section

    def page(self, number: int) -> range:
        size = self.context.config.settings.page_size
        return range((number - 1) * size, number * size)

    def _draft(self, record: Record, rights: Rights | None) -> Draft:
        self.drafts[record.id] = Draft(record, self.context, rights or _NO_RIGHTS)
        return self.drafts[record.id]

    async def create(self, entity: str = "") -> Draft:
        """With the name of a type, an entity is made instead of a publication's record."""
        access = self.context.access
        if not (entity and access.agent is SYSTEM):
            access.require("describe" if entity else "create")
        record_id = new_id()
        while record_id in self.drafts or await records.is_taken(self.tx, record_id):
            record_id = new_id()
        record = Record(record_id, self._at, access.agent.name)
        record.set_admin(ENTITY, entity)
        draft = self._draft(record, access.rights(record))
        draft.raise_event(events.CREATED)
        return draft

    async def open(self, typed_id: str) -> Draft:
        """A record that the actor may not see gets the same answer as one that is not there."""
        record_id = parse_id(typed_id)
        if record_id in self.drafts:
            return self.drafts[record_id]
        record = await records.load(self.tx, record_id)
        rights = self.context.access.rights(record) if record else None
        other = record.admin.get(MERGED_INTO) if record and not rights else None
        if record and other and self.context.access.rights_before_deletion(record):
            raise Refusal("is-merged", id=record_id, other=other)  # as its alert has said
        if record is None or rights is None or (record.entity and not self.opens_entities):
            raise Refusal("record-unknown", id=record_id)
        return await self._stored_draft(record, rights)

    async def open_for_rules(self, record: Record) -> Draft:
        """Whatever the actor's rights."""
        return await self._stored_draft(record, None)

    async def _stored_draft(self, record: Record, rights: Rights | None) -> Draft:
        draft = self._draft(record, rights)
        if self.context.config.rules.test_files:
            draft.files = await files.kinds_with(self.tx, record.id)
        return draft

    async def open_or_create(self, typed_id: str) -> Draft:
        return await (self.open(typed_id) if typed_id else self.create())

    async def expire(self, record_id: str) -> None:
        await records.mark_expired(self.tx, record_id)
        if record := await records.load(self.tx, record_id):
            (await self.open_for_rules(record)).raise_event(events.EXPIRED)

    async def run_rule(self, record: Record, rule: Rule, *, in_bulk: bool = False) -> None:
        """Have its actions run when the session finishes. In bulk, its alerts go into a digest."""
        (await self.open_for_rules(record)).imported = in_bulk
        self._late[record.id] = rule

    async def purge(self, age: timedelta) -> None:
        deleted_by = clock.timestamp(self.context.now - age)
        for record_id in await records.purge(self.tx, deleted_by, self._at):
            await self._log("purged", "", record_id)

    async def save_agent(self, agent: Agent) -> None:
        context = self.context
        await agents.save(self.tx, agent, self._at, context.actor.name)
        await self._log("profile", f"changed {agent.name} by {self.cause.door}", "")
        if (old := context.directory.get(agent.name)) and old.alerting != agent.alerting:
            await digest_alerts.move(self.tx, agent.name, next_time(agent, context))
        others = (other for other in context.directory if other.name != agent.name)
        context.directory = Directory([*others, agent])
        if context.actor.name == agent.name:
            context.actor = agent

    async def finish(self, *, held_for: str = "") -> list[Alert]:
        """Check new records, fire the events, and save a version of whatever changed.

        The alerts of imported records become digests, unless they are `held_for` a later release.
        """
        alerts, purges, batch = [], [], held_for or "now"
        for service in self.context.config.services.values():
            if service.before_save:
                await service.before_save(self)
        for draft in self.drafts.values():
            if (
                draft.refusal
                if draft.record.entity
                else draft.is_new and not check_mandatory(draft)
            ):
                continue
            engine, late = Engine(draft), self._late.pop(draft.id, None)
            if late:
                engine.run_late(late)
            effects = await self._fired(engine)
            _note_missing_identifiers(draft)
            await self._save(draft)
            for summons in passing_on.with_attachments(draft, effects):
                alerts += await passing_on.alert(self.tx, draft, summons, batch)
            if draft.comments:
                alerts += await passing_on.comments_of(self.tx, draft, self.cause.address)
            is_timed = bool(late and not late.delay)  # such a section purges once, beforehand
            purges += [] if is_timed else effects.purges
            await self._carry_out(draft, effects, together=is_timed)
        if not held_for and any(draft.imported for draft in self.drafts.values()):
            alerts += await release(self.tx, batch, self.context)
        for action in dict.fromkeys(purges):
            await self.purge(action.age)
        return alerts + await drawing.shortages(self.context)

    async def _fired(self, engine: Engine) -> Effects:
        """Numbers need the store, so they are given and entered between runs of the engine."""
        draft, effects, done = engine.draft, engine.fire(), set()
        while waiting := [x for x in effects.assignments.items() if x[0] not in done]:
            done.add(waiting[0][0])
            alarm = await assigning.by_rule(draft, *waiting[0])
            (effects := engine.fire()).alarms.extend(filter(None, [alarm]))
        values = draft.record.values
        await self.context.ledger.settle(draft)
        return effects if draft.record.values is values else engine.fire()

    async def fire(
        self,
        event: str | Rule,
        subject: Record,
        staff: Iterable[Agent] = (),
        key: str = "",
    ) -> Effects:
        """Run the rules for a service's event, or a timer's rule. Its own actions and the alerts
        are left to the service.

        `subject` shows conditions and plug-ins what the event is about. `staff` are those who work
        on it. `key` is what `Service.recall` gets, by default the subject's id.
        """
        draft = Draft(subject, self.context, _NO_RIGHTS)
        engine = ServiceEngine(draft, event if isinstance(event, str) else "", staff)
        if isinstance(event, Rule):
            engine.run_late(event)
        await self._carry_out(draft, effects := engine.fire(), key=key)
        for action in dict.fromkeys(effects.purges):
            await self.purge(action.age)
        return effects

    async def _carry_out(
        self, draft: Draft, effects: Effects, *, together: bool = False, key: str = ""
    ) -> None:
        if effects.deliveries or effects.later:
            await delivering.queue(self.tx, draft.record, effects, self.context, together=together)
        if self.context.config.rules.timers and (draft.events or draft.record != draft.stored):
            await timers.follow(self.tx, draft, key)
        for alarm in effects.alarms:
            await raise_alarm(self.tx, "error", self.context.config.messages["en"].render(alarm))

    async def _save(self, draft: Draft) -> None:
        record, stored = draft.record, draft.stored
        if draft.events:
            await self._log("events", " ".join(draft.events), record.id)
        if record == stored:
            return
        keys = duplicate_warnings.keys_of(record)
        if draft.is_new and self.unchecked is not None:
            self.unchecked |= keys
        elif draft.is_new:
            draft.warn_of(await duplicate_warnings.warnings(self.tx, draft, keys))
        record.version += 1
        remark = "; ".join(filter(None, (draft.remark, *draft.sources)))
        version = Version(
            record, self._at, self.context.actor.name, self.cause, remark, draft.by_rules
        )
        await records.save(self.tx, version, stored)
        if draft.sent:
            await imports.save_sent(self.tx, version.agent, record.id, draft.sent, record.values)
            draft.sent = []
        await match_keys.change(self.tx, record.id, duplicate_warnings.keys_of(stored), keys)
        indexed = stored and (stored.values, stored.documents, stored.status)
        if indexed != (record.values, record.documents, record.status):
            texts = index_texts(record, self.context.config.fields)
            search.index(self.tx, record.id, texts, record.status)

    async def _log(self, kind: str, detail: str, record_id: str) -> None:
        agent, mail = self.context.actor.name, self.cause.mail
        await journal.log(self.tx, self._at, kind, detail, agent=agent, mail=mail, record=record_id)


def check_mandatory(draft: Draft) -> bool:
    """Fill a new record from its creator's defaults, and see that it has what is mandatory."""
    fields = draft.context.config.fields
    draft.fill_defaults()
    if missing := [name for name in fields.mandatory if not draft.record.variants(name)]:
        key = "not-created-empty" if draft.left_empty & set(missing) else "not-created-mandatory"
        draft.refusal = Phrase(key)
        draft.notes = [Phrase("mandatory-remedy", fields=", ".join(missing), field=missing[0])]
    return not missing


def supply_publisher(draft: Draft) -> list[Phrase]:
    """For a new record from a catalogue. Its MARC stays as it came."""
    config, name = draft.context.config, "DC.Publisher"
    if (
        draft.record.variants(name)
        or name in draft.context.actor.defaults
        or not draft.record.title
    ):
        return []
    text = config.fields.choices("words").word("no-publisher", config.settings.language)
    update_formats(draft)
    draft.set_variants(name, [Value(name, text)])
    if any(document.origin is Origin.UPLOADED for document in draft.record.documents.values()):
        draft.mark_settled()
    return [Phrase("publisher-supplied", content=text)]


def supply_own_name(draft: Draft) -> list[Phrase]:
    """For a new record whose sender describes its own publication. A default comes first."""
    actor, name = draft.context.actor, "DC.Publisher"
    if draft.record.variants(name) or name in actor.defaults or not draft.record.title:
        return []
    draft.set_variants(name, [Value(name, actor.organisation)])
    return [Phrase("publisher-is-you", name=actor.organisation)]


def require_mandatory(draft: Draft) -> None:
    if draft.is_new and not check_mandatory(draft):
        raise Refusal("import-mandatory", **draft.notes[0].values)


def _note_missing_identifiers(draft: Draft) -> None:
    for scheme in draft.context.config.fields.identifier_schemes:
        assigned = f"{events.STATUS_PREFIX}{scheme}-assigned" in draft.events
        if assigned and not draft.record.has_identifier(scheme):
            draft.notes.append(Phrase("assigned-but-absent", id=draft.id, scheme=scheme))
