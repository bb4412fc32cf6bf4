"""Many alerts as one mail: those of an import, of a run of rules, of a day or of a week."""

import asyncio
import io
import re
from collections.abc import Container, Mapping
from dataclasses import replace
from datetime import timedelta

from bw.errors import Phrase, Refusal
from bw.formats.report import Tally
from bw.model import clock
from bw.model.agent import SYSTEM, Agent
from bw.model.record import TITLE, Record
from bw.model.text import one_line, shorten
from bw.store import imports, records
from bw.store.mail.threads import Mention
from bw.store.scheduled import digest_alerts, progress
from bw.store.scheduled.digest_alerts import Waiting
from bw.store.sqlite.database import Reader, Transaction
from bw.workspace.agents.access import Access, Rights
from bw.workspace.alerts import cards
from bw.workspace.alerts.alert_texts import Alert, brief_alert, seen_by, write_alert
from bw.workspace.alerts.cards import Card, Layout
from bw.workspace.events.engine import DueAlert
from bw.workspace.exchange import sent_versions
from bw.workspace.records import steps, views
from bw.workspace.records.draft import Context

MAX_LISTED = 1000
_MOST_CARDS = 30
_PAUSE_SECONDS = 0.002  # after each record. A busy event loop starves the thread that commits
_ABANDONED_AFTER = timedelta(minutes=10)

_Entry = tuple[Record, Waiting]


async def abandoned(db: Reader) -> list[str]:
    """Return the batches of imports that were stopped before their end."""
    since = clock.timestamp(clock.now() - _ABANDONED_AFTER)
    return await imports.batches_idle_since(db, since)


async def left_over_work(db: Reader) -> list[str]:
    """Likewise, but of their notes of progress."""
    return await progress.given_up(db, clock.timestamp(clock.now() - _ABANDONED_AFTER))


async def _attachment(
    seen: list[tuple[Record, Rights]],
    view: str,
    agent: Agent,
    context: Context,
    room: int,
    pause: float,
) -> views.View:
    file, tally = io.BytesIO(), Tally()
    writer = views.writer_for(view, agent, file.write, context)
    for record, rights in seen:
        tally.add(views.write(record, view, writer, agent, rights, context))
        await asyncio.sleep(pause)  # a thousand records take a second
        if file.tell() > room:
            raise Refusal("digest-too-large", view=view)
    writer.close()
    media_type, extension = views.labels(view, context.config)
    notes = tuple(tally.summary(view))
    return views.View(f"records.{extension}", media_type, file.getvalue(), notes, "UTF-8")


def _without(ids: Container[str], text: str) -> str:
    """With one of the digest's ids, a text could pass for a word that its reader wrote."""
    return re.sub(r"\w{7,}", lambda word: "..." if word[0].upper() in ids else word[0], text)


def _title(record: Record, ids: Container[str]) -> str:
    return _without(ids, shorten(one_line(record.title)))


def _blocks(due: list[_Entry], agent: Agent, context: Context) -> list[str | Card]:
    """Each record with its buttons, and above them those that suit all."""
    blocks: list[str | Card] = []
    offers, own, ids = [], replace(context, actor=agent), list({x.id: 0 for x, _ in due})
    for record, said in due:
        blocks += [said.subject, said.text]
        if record.version and not record.entity and (draft := seen_by(agent, record, context)):
            blocks.append(
                cards.glance(draft)._replace(
                    title=_title(record, ids) * (TITLE in draft.rights.readable)
                )
            )
            offers.append(steps.offered(draft))
    for_all = [
        cards.button(verb, "", ids, own)
        for verb in ("accept", "finish")
        if sum((verb, "") in x for x in offers) == len(due)
    ]
    word = cards.step_word("all", own)
    return [
        Card(buttons=[x._replace(label=f"{x.label} {word}", hint="") for x in for_all]),
        *blocks,
    ]


async def _digest(
    agent: Agent,
    subject: str,
    due: list[_Entry],
    total: int,
    context: Context,
    more: Mapping[str, set[str]] | None = None,
    pause: float = 0,
) -> Alert:
    """`more` has further views, each with the records that get it."""
    say, access = context.config.messages[agent.language], Access(agent, context.config)
    lines, seen, mentions, ids = [], {}, [], {record.id for record, _ in due}
    for record, said in due:
        lines.append(said.subject)
        mentions.append(Mention(record.id, record.version, line=lines[-1]))
        if record.version and (rights := access.rights(record)):
            seen[record.id] = record, rights
            lines += ["    " + _title(record, ids)] * (TITLE in rights.readable)
        lines += [f"    {x}".rstrip() for x in _without(ids - {record.id}, said.text).splitlines()]
    notes = [Phrase("digest-more", count=total - len(due))] if total > len(due) else []
    attached: list[views.View] = []
    for view, wanted in {**(more or {}), **dict.fromkeys(agent.views, ids)}.items() if seen else ():
        room = context.config.settings.mail_size // 2 - sum(len(item.data) for item in attached)
        try:
            attached.append(
                await _attachment(
                    [x for key, x in seen.items() if key in wanted],
                    view,
                    agent,
                    context,
                    room,
                    pause,
                )
            )
            notes += attached[-1].notes
        except Refusal as refusal:
            notes.append(Phrase("digest-without-view", view=view, reason=refusal.phrase))
    own = replace(context, actor=agent)
    verbs = [x for x in steps.of_role(access) if x in ("assign", "accept", "finish", "reject")]
    advice = [say("digest-advice")]
    if verbs:
        advice.insert(
            0, say("digest-beside", words=", ".join(cards.step_word(x, own) for x in verbs))
        )
    if "accept" in verbs:
        advice.insert(
            0,
            say(
                "digest-all", word=f"{cards.step_word('accept', own)} {cards.step_word('all', own)}"
            ),
        )
    closing = ["\n".join(map(say.render, notes)), "\n".join(advice)]
    body = "\n\n".join(filter(None, [subject, "\n".join(lines), *closing])) + "\n"
    blocks = [subject, *_blocks(due, agent, context), *closing] if len(due) <= _MOST_CARDS else []
    return Alert(agent, "", subject, body, attached, Layout(blocks, mentions))


async def release(tx: Transaction, batch: str, context: Context) -> list[Alert]:
    alerts = await written(tx, batch, context)
    await imports.drop_held(tx, batch)
    return alerts


async def written(db: Reader, batch: str, context: Context) -> list[Alert]:
    """The mails for a batch, which stays held. A recipient of only one alert gets it as usual."""
    alerts, pause = [], 0 if isinstance(db, Transaction) else _PAUSE_SECONDS
    for total, held in await imports.held(db, batch, MAX_LISTED):
        agent = context.directory[held[0].recipient]
        own = replace(context, actor=context.directory.get(held[0].actor) or SYSTEM)
        due = [
            (
                record,
                DueAlert(agent.name, item.alert, item.scheme, item.views),
                _as_phrases(item.notes),
            )
            for item in held
            if (record := await records.load(db, item.record))
        ]
        if len(due) > 1:
            key = "digest-of-rules" if own.actor is SYSTEM else "digest-subject"
            subject = context.config.messages[agent.language](
                key, count=total, agent=own.actor.name
            )
            entries = [(x, brief_alert(x, summons, own, "", notes)) for x, summons, notes in due]
            more: dict[str, set[str]] = {}
            for item in held:
                for view in item.views.split():
                    more.setdefault(view, set()).add(item.record)
            alerts.append(await _digest(agent, subject, entries, total, own, more, pause))
        elif due:
            alerts.append(write_alert(*due[0][:2], own, also=due[0][2]))
    return alerts


def _as_phrases(text: str) -> list[Phrase]:
    return [Phrase("as-it-is", text=line) for line in text.splitlines()]


def next_time(agent: Agent, context: Context) -> str:
    """Of its digest. If it no longer wants one, what has been collected goes at once."""
    settings = context.config.settings
    times = {"daily": settings.digests_daily, "weekly": settings.digests_weekly}.get(agent.alerting)
    return clock.timestamp(
        times.next_after(context.now, settings.timezone) if times else context.now
    )


async def periodic(tx: Transaction, name: str, context: Context) -> list[Alert]:
    waiting = await digest_alerts.take(tx, name, MAX_LISTED)
    if not ((agent := context.directory.get(name)) and agent.enabled):
        return []
    found = {x: await records.load(tx, x) for x in {said.record for said in waiting}}
    for record in filter(None, found.values()):
        await sent_versions.note(tx, record, agent.name, agent.views, context.config)
    entries = [(found[x.record] or Record(x.record), x) for x in waiting]
    key = "digest-weekly" if agent.alerting == "weekly" else "digest-daily"
    subject = context.config.messages[agent.language](key, count=len(entries))
    return [await _digest(agent, subject, entries, len(entries), context)]
