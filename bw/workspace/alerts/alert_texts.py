"""Alerts, each in its recipient's language and with the views of its profile."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from bw.config.messages import ALERT_TEXT, Messages
from bw.errors import Phrase, Refusal
from bw.model.agent import Agent
from bw.model.fields import Fields
from bw.model.record import (
    DELETED,
    IDENTIFIER,
    MERGED_INTO,
    NBA_COMPLETE,
    PUBLISHER,
    STATUS,
    TITLE,
    Record,
    Value,
)
from bw.model.text import split_lines
from bw.store.mail.threads import Mention
from bw.store.scheduled.digest_alerts import Waiting
from bw.workspace.agents.access import Access, Rights
from bw.workspace.alerts import cards
from bw.workspace.alerts.cards import Card, Layout
from bw.workspace.events.engine import DueAlert
from bw.workspace.labelled.form import Labels
from bw.workspace.numbers.ledger import manages
from bw.workspace.records.draft import Context, Draft
from bw.workspace.records.views import View, render


class Alert(NamedTuple):
    recipient: Agent
    record_id: str  # empty in a digest
    subject: str
    body: str
    views: list[View]
    layout: Layout = Layout()
    also_to: tuple[str, ...] = ()  # addresses that took part in the conversation
    is_held: bool = False  # it waits for a daily or weekly digest
    is_about_site: bool = False  # and not about what its cause's reply tells of


def seen_by(agent: Agent, record: Record, context: Context) -> Draft | None:
    own = replace(context, actor=agent)
    rights = own.access.rights(record)
    return Draft(record, own, rights) if rights else None


def _views(
    record: Record, agent: Agent, rights: Rights, context: Context, more: str
) -> tuple[list[View], list[Phrase]]:
    views: list[View] = []
    notes: list[Phrase] = []
    for view in ["text"] if record.entity else dict.fromkeys([*more.split(), *agent.views]):
        try:
            made = render(record, view, agent, rights, context)
            views += made.files
            notes += made.notes
            notes += [Phrase(f"label-attached-{view}")] * (view in ("barcode", "cip"))
        except Refusal as refusal:
            notes.append(refusal.phrase)
    return views, notes


def field_values(
    say: Messages, keys: Iterable[str], record: Record, rights: Rights | None, fields: Fields
) -> dict[str, str]:
    """For the fields that these texts name. One that the reader may not see is empty."""
    found = {}
    for spelling in (x for key in keys for x in say.fields_in(key)):
        name, _, scheme = spelling.partition(":")
        field, texts = fields.get(name), []
        if field and rights and field.name in rights.readable:
            own = (
                x
                for x in record.variants(field.name)
                if not scheme or x.scheme == field.scheme(scheme)
            )
            texts = [*(x.full_text for x in own), record.admin.get(field.name, "")]
        found[spelling] = "; ".join(filter(None, texts)) or "-"
    return found


def _values(
    record: Record, summons: DueAlert, context: Context, remark: str = ""
) -> dict[str, str]:
    config, agent = context.config, context.directory[summons.recipient]
    access, owner = Access(agent, config), context.directory.get(record.owner)
    rights = access.rights(record)
    if record.status == DELETED and not rights:  # an agency still learns which one it was
        rights = access.rights_before_deletion(record)
    keys = [start + summons.alert.lower() for start in ("alert-", ALERT_TEXT)]
    keys.append(f"alert-advice-{summons.alert.lower()}-{agent.type}")
    readable, url = rights.readable if rights else (), config.settings.web_url
    # A publisher's request that is met at once is met by the site.
    is_own_request = summons.alert == "BWR-identifier-assigned" and not manages(
        context.access, summons.scheme
    )
    return {
        "id": record.id,
        "agent": config.settings.name if is_own_request else context.actor.name,
        "title": record.title if rights and TITLE in rights.readable else "",
        "status": record.status,
        "version": str(record.version),
        "scheme": summons.scheme,
        "other": record.admin.get(MERGED_INTO, ""),
        "stage": Labels(config, agent.language).status(record.status) if STATUS in readable else "",
        "reason": remark if STATUS in readable else "",
        "publisher": owner.organisation if owner and PUBLISHER in readable else "",
        "url": f"{url}/records/{record.id}" if url else "-",
        **field_values(config.messages[agent.language], keys, record, rights, config.fields),
    }


def alert_subject(record: Record, summons: DueAlert, context: Context) -> str:
    say = context.config.messages[context.directory[summons.recipient].language]
    return say(f"alert-{summons.alert.lower()}", **_values(record, summons, context))


def _has_reason(record: Record, summons: DueAlert, context: Context) -> bool:
    return (
        summons.alert.endswith(("-rejected", "-cancelled"))
        or record.status in context.config.fields.own_statuses
    )


def _can_finish(record: Record, context: Context) -> bool:
    declared = context.config.fields.declared_statuses.get(NBA_COMPLETE)
    return not (declared and declared.follows) or record.status in declared.follows


def _own_text(summons: DueAlert, say: Messages, values: dict[str, str]) -> str:
    return say(key, **values) if (key := ALERT_TEXT + summons.alert.lower()) in say else ""


def brief_alert(
    record: Record,
    summons: DueAlert,
    context: Context,
    remark: str = "",
    notes: Sequence[Phrase] = (),
) -> Waiting:
    """What a digest says of it."""
    say = context.config.messages[context.directory[summons.recipient].language]
    values = _values(record, summons, context, remark)
    reason = values["reason"] * _has_reason(record, summons, context)
    is_numbered = (
        summons.alert == "BWR-identifier-assigned" and summons.scheme in context.numbered_schemes
    )
    access = Access(context.directory[summons.recipient], context.config)
    rights = access.rights(record) if is_numbered else None
    numbers = (
        [x for x in rights.visible(record.variants(IDENTIFIER)) if x.scheme == summons.scheme]
        if rights
        else []
    )
    labels = Labels(context.config, access.agent.language)
    lines = [
        *(f"{x.text} [{labels.of(x)}]" for x in numbers),
        reason and say("about-reason", reason=reason),
        *map(say.render, notes),
        _own_text(summons, say, values),
    ]
    subject = say(f"alert-{summons.alert.lower()}", **values)
    return Waiting(record.id, subject, "\n".join(filter(None, lines)))


def write_alert(
    record: Record,
    summons: DueAlert,
    context: Context,
    remark: str = "",
    earlier: list[Value] | None = None,
    also: Sequence[Phrase] = (),
) -> Alert:
    agent = context.directory[summons.recipient]
    say = context.config.messages[agent.language]
    rights = Access(agent, context.config).rights(record)
    values = _values(record, summons, context, remark)
    name = summons.alert.lower()
    subject, own_text = say(f"alert-{name}", **values), _own_text(summons, say, values)
    about = [Phrase("about-title", **values)] if values["title"] else []
    if rights and record.status:
        about.append(Phrase("about-status", **values))
    if rights and remark and _has_reason(record, summons, context):
        about.append(Phrase("about-reason", reason=remark))
    if (
        name == "bwr-identifier-assigned"
        and summons.scheme
        and not record.has_identifier(summons.scheme)
    ):
        about.append(Phrase("about-no-identifier", scheme=summons.scheme))
    about += also
    views, notes = _views(record, agent, rights, context, summons.views) if rights else ([], [])
    advice = f"alert-advice-{name}" + f"-{agent.type}" * (not record.entity)
    if name == "bwr-complete" and say.is_shipped(advice) and not _can_finish(record, context):
        advice = ""
    if summons.scheme in context.numbered_schemes and say.is_shipped(advice):
        advice = ""  # it is about typing a number
    remarks = "\n".join(map(say.render, notes))
    seen = None if record.entity else seen_by(agent, record, context)
    card = cards.glance(seen, earlier) if seen else None
    paragraphs = [
        *(
            subject,
            own_text,
            "\n".join(map(say.render, about)),
            _summary(card, say) if card else "",
            remarks,
        ),
        card.hints if card else "",
        say(advice, **values) if advice in say else "",
    ]
    layout = Layout(mentions=[Mention(record.id, record.version)])
    if card:
        beyond_card = [x for x in about if x.key not in ("about-title", "about-status")]
        lead = "\n".join(map(say.render, beyond_card))
        is_on_commands = name in ("bwr-complete", "bwr-identifier-requested")  # it has buttons
        own_advice = "" if is_on_commands and say.is_shipped(advice) else paragraphs[-1]
        layout = layout._replace(blocks=[subject, own_text, lead, card, remarks, own_advice])
    return Alert(agent, record.id, subject, _joined(paragraphs), views, layout)


def _summary(card: Card, say: Messages) -> str:
    """Not as labelled lines, which would change the record if they came back without a quote."""
    facts = " · ".join(f"{x.text} [{x.label}]" for x in card.lines)
    changes = (say("about-change", change=change) for change in card.changes)
    return "\n".join(filter(None, [facts, *changes]))


def _joined(paragraphs: list[str]) -> str:
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def quotation(texts: list[str]) -> str:
    return "\n".join(f"> {x}".rstrip() for x in split_lines("\n\n".join(texts)))


def write_comment(
    record: Record, agent: Agent, texts: list[str], context: Context, also_to: Iterable[str]
) -> Alert:
    """The text is quoted, so that no reply can run a command that stands in it."""
    say, seen = context.config.messages[agent.language], seen_by(agent, record, context)
    assert seen
    card = cards.glance(seen)
    subject = say("comment-subject", id=record.id, agent=context.actor.name)
    quoted = quotation(texts)
    title = say("about-title", title=card.title) if card.title else ""
    body = _joined([subject, quoted, title, card.hints])
    layout = Layout([subject, quoted, card], [Mention(record.id, record.version)])
    return Alert(agent, record.id, subject, body, [], layout, tuple(also_to))


def who_was_told(alerts: list[Alert], *, dry_run: bool) -> list[Phrase]:
    told: dict[str, dict[str, None]] = {}
    for alert in (x for x in alerts if not x.is_about_site):
        told.setdefault(alert.record_id, {})[alert.recipient.name] = None
    said = []
    for record_id, names in told.items():
        keys = ("alerted", "would-alert") if record_id else ("digest-sent", "would-send-digest")
        said.append(Phrase(keys[dry_run], id=record_id, agents=", ".join(names)))
    return said
