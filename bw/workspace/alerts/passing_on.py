"""What becomes of an alert or a comment: a mail now, or a line in a digest."""

from bw.errors import Phrase
from bw.model import clock
from bw.model.agent import PERIODS, Agent
from bw.store import imports, journal, records
from bw.store.kept import comments
from bw.store.mail import threads
from bw.store.scheduled import digest_alerts
from bw.store.scheduled.digest_alerts import Waiting
from bw.store.sqlite.database import Transaction
from bw.workspace.alerts import digests
from bw.workspace.alerts.alert_texts import (
    Alert,
    brief_alert,
    quotation,
    write_alert,
    write_comment,
)
from bw.workspace.events.engine import DueAlert
from bw.workspace.exchange import sent_versions
from bw.workspace.records.comments import audience
from bw.workspace.records.draft import Draft


async def _for_digest(tx: Transaction, draft: Draft, agent: Agent, said: Waiting) -> Alert:
    await digest_alerts.add(tx, digests.next_time(agent, draft.context), agent.name, said)
    return Alert(agent, draft.id, said.subject, said.text, [], is_held=True)


async def alert(tx: Transaction, draft: Draft, summons: DueAlert, batch: str) -> list[Alert]:
    """The alerts of an imported record wait in `batch`."""
    record, context, at = draft.record, draft.context, clock.timestamp(draft.context.now)
    agent = context.directory[summons.recipient]
    notes = draft.for_owner if agent.name == record.owner else []
    said = brief_alert(record, summons, context, draft.remark, notes)
    await journal.add_alert(tx, at, agent.name, draft.id, said.subject)
    if agent.alerting in PERIODS:
        return [await _for_digest(tx, draft, agent, said)] * (not draft.imported)
    if agent.alerting == "email":
        await sent_versions.note(tx, record, agent.name, agent.views, context.config)
    if draft.imported:
        await imports.hold(tx, batch, at, imports.Held(context.actor.name, draft.id, *summons))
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
