"""What becomes of an alert or a comment: a mail now, or a line in a digest."""

from collections.abc import Iterator

from bw.errors import Phrase
from bw.model import clock
from bw.model.agent import PERIODS, Agent
from bw.model.record import STATUS
from bw.model.statuses import OWNER
from bw.store import imports, journal, records
from bw.store.kept import comments
from bw.store.mail import threads
from bw.store.scheduled import digest_alerts
from bw.store.scheduled.digest_alerts import Waiting
from bw.store.sqlite.database import Transaction
from bw.workspace.agents.access import Access
from bw.workspace.alerts import digests
from bw.workspace.alerts.alert_texts import (
    Alert,
    brief_alert,
    quotation,
    write_alert,
    write_comment,
)
from bw.workspace.events.engine import DueAlert, Effects
from bw.workspace.exchange import sent_versions
from bw.workspace.labelled.form import Labels
from bw.workspace.records.comments import audience
from bw.workspace.records.draft import Draft

_FOR_PRINTING = {"ISBN": ["barcode", "cip"], "ISMN": ["barcode", "cip"], "ISSN": ["barcode"]}


async def _for_digest(tx: Transaction, draft: Draft, agent: Agent, said: Waiting) -> Alert:
    await digest_alerts.add(tx, digests.next_time(agent, draft.context), agent.name, said)
    return Alert(agent, draft.id, said.subject, said.text, [], is_held=True)


def with_attachments(draft: Draft, effects: Effects) -> Iterator[DueAlert]:
    """The alerts that are still of use, with the views that the publisher gets beside its own."""
    drawn = {x.scheme for x in draft.drawn if draft.record.status != f"{x.scheme}-requested"}
    for due in effects.alerts:
        if due.alert == "BWR-identifier-requested" and due.scheme in drawn:
            continue
        views = effects.attached
        if views is None and due.alert == "BWR-identifier-assigned":
            has_ranges = due.scheme in draft.context.numbered_schemes
            views = _FOR_PRINTING.get(due.scheme) if has_ranges else None
        is_owner = due.recipient == draft.record.owner
        yield due._replace(views=" ".join(dict.fromkeys(views))) if views and is_owner else due


async def _how_it_stands(tx: Transaction, draft: Draft, summons: DueAlert) -> list[Phrase]:
    """A reminder says since when the record has waited, for what, and with whom."""
    record, config, agent = (
        draft.record,
        draft.context.config,
        draft.context.directory[summons.recipient],
    )
    rights, own = (
        Access(agent, config).rights(record),
        config.fields.own_statuses.get(record.status),
    )
    if (
        summons.alert not in ("BWR-status", "BWR-reminder", "BWR-overdue")
        or not rights
        or STATUS not in rights.readable
    ):
        return []
    said = []
    if summons.alert != "BWR-status" and (found := await records.status_since(tx, record.id)):
        name = Labels(config, agent.language).status(record.status)
        said.append(Phrase("about-waiting", status=name, date=found[0][:10]))
        said += [Phrase("about-reason", reason=found[1])] * bool(
            own and found[1] and not draft.remark
        )
        if agents := [x for names in record.routes.values() for x in names if x != agent.name]:
            said += [Phrase("about-routed", agents=", ".join(agents))] * (
                summons.alert == "BWR-overdue"
            )
    is_owners = own and own.turn == OWNER and agent.name == record.owner
    return said + [Phrase("about-your-turn")] * bool(is_owners and not draft.imported)


async def alert(tx: Transaction, draft: Draft, summons: DueAlert, batch: str) -> list[Alert]:
    """The alerts of an imported record wait in `batch`."""
    record, context, at = draft.record, draft.context, clock.timestamp(draft.context.now)
    agent = context.directory[summons.recipient]
    notes = [*await _how_it_stands(tx, draft, summons), *draft.told.get(agent.name, [])]
    said = brief_alert(record, summons, context, draft.remark, notes)
    await journal.add_alert(tx, at, agent.name, draft.id, said.subject)
    if agent.alerting in PERIODS and not summons.views:  # files for the printer cannot wait
        return [await _for_digest(tx, draft, agent, said)] * (not draft.imported)
    if agent.alerting == "email":
        await sent_versions.note(tx, record, agent.name, agent.views, context.config)
    if draft.imported:
        text = "\n".join(map(context.config.messages[agent.language].render, notes))
        held = imports.Held(context.actor.name, draft.id, *summons, text)
        await imports.hold(tx, batch, at, held)
        return []
    earlier = draft.stored
    shown = await threads.last_shown(tx, draft.id, agent.name) if earlier else 0
    if earlier and 0 < shown < earlier.version:
        earlier = await records.load(tx, draft.id, shown)
    values = earlier.values if earlier and (shown or agent.name == record.owner) else None
    return [write_alert(record, summons, context, draft.remark, values, notes)]


async def comments_of(tx: Transaction, draft: Draft, address: str) -> list[Alert]:
    """Store them, and pass them on. `address` is the one that wrote."""
    record, context, at = draft.record, draft.context, clock.timestamp(draft.context.now)
    earlier, alerts = await comments.seen_by(tx, draft.id, name := context.actor.name), []
    for text, kind in draft.comments:
        await comments.add(
            tx, draft.id, comments.Comment(at, name, address, record.version, text, kind)
        )
    texts = [text for text, kind in draft.comments if kind != comments.NOTE]
    draft.comments = []
    for agent in audience(record, context, earlier) if texts else []:
        also_to = {x.address for x in earlier if x.agent == agent.name} & {*agent.emails}
        made = write_comment(record, agent, texts, context, sorted(also_to))
        await journal.add_alert(tx, at, agent.name, draft.id, made.subject)
        if agent.alerting in PERIODS:
            made = await _for_digest(
                tx, draft, agent, Waiting(draft.id, made.subject, quotation(texts))
            )
        alerts.append(made)
    if texts and not alerts:
        draft.notes.append(Phrase("comment-unheard", id=draft.id))
    return alerts
