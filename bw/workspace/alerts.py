"""Alerts, each in its recipient's language and with the views of its profile."""

from typing import NamedTuple

from bw.errors import Phrase, Refusal
from bw.model.agent import Agent
from bw.model.record import TITLE
from bw.workspace.access import Access, Rights
from bw.workspace.draft import Draft
from bw.workspace.events.engine import Summons
from bw.workspace.views import View, render


class Alert(NamedTuple):
    recipient: Agent
    record_id: str
    subject: str
    body: str
    views: list[View]


def _views(draft: Draft, agent: Agent, rights: Rights) -> tuple[list[View], list[Phrase]]:
    views: list[View] = []
    notes: list[Phrase] = []
    for view in agent.views:
        try:
            views.append(render(draft.record, view, agent, rights, draft.context))
            notes += views[-1].notes
        except Refusal as refusal:
            notes.append(refusal.phrase)
    return views, notes


def write_alert(draft: Draft, summons: Summons) -> Alert:
    context, record = draft.context, draft.record
    agent = context.directory[summons.recipient]
    say = context.config.messages[agent.language]
    rights = Access(agent, context.config).rights(record)
    values = {
        "id": record.id,
        "agent": context.actor.name,
        "title": record.title if rights and TITLE in rights.readable else "",
        "status": record.status,
        "scheme": summons.scheme,
    }
    name = summons.alert.lower()
    subject = say(f"alert-{name}", **values)
    about = [Phrase("about-title", **values)] if values["title"] else []
    if rights and record.status:
        about.append(Phrase("about-status", **values))
    if rights and draft.remark and name.endswith("-rejected"):
        about.append(Phrase("about-reason", reason=draft.remark))
    if (
        name == "bwr-identifier-assigned"
        and summons.scheme
        and not record.has_identifier(summons.scheme)
    ):
        about.append(Phrase("about-no-identifier", scheme=summons.scheme))
    views, notes = _views(draft, agent, rights) if rights else ([], [])
    advice = f"alert-advice-{name}-{agent.type}"
    paragraphs = [
        subject,
        "\n".join(map(say.render, about)),
        "\n".join(map(say.render, notes)),
        say(advice, **values) if advice in say else "",
    ]
    return Alert(agent, record.id, subject, "\n\n".join(filter(None, paragraphs)) + "\n", views)
