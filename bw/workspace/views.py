"""A record as one agent receives it."""

from typing import NamedTuple

from bw.errors import Phrase, Refusal
from bw.formats import html_view, json_view, text_view
from bw.model.agent import Agent
from bw.model.fields import Field, Kind
from bw.model.record import STATUS, UNIMARC, Origin, Record, Value
from bw.workspace.access import Rights
from bw.workspace.draft import Context


class View(NamedTuple):
    filename: str
    media_type: str
    data: bytes
    notes: tuple[Phrase, ...] = ()


def render(record: Record, view: str, agent: Agent, rights: Rights, context: Context) -> View:
    view = context.config.view(view)
    if field := context.config.document_field(view):
        return _document(record, field, rights, context)
    values = rights.visible(record.values)
    if view == "json":
        status = record.status if STATUS in rights.readable else ""
        data = json_view.write(record.id, status, values)
        return View(f"{record.id}.json", "application/json", data)
    if view == "text":
        values += rights.visible(
            Value(field.name, record.admin[field.name])
            for field in context.config.fields
            if field.name in record.admin
        )
    values = [value for value in values if not agent.fields or value.name in agent.fields]
    if view == "html":
        return View(f"{record.id}.html", "text/html", html_view.write(record.id, values))
    return View(f"{record.id}.txt", "text/plain", text_view.write(values))


def _document(record: Record, field: Field, rights: Rights, context: Context) -> View:
    if field.name not in rights.readable:
        raise Refusal("view-forbidden", field=field.name)
    values = rights.visible(record.values)
    # A stored document would show the fields that this agent may not read.
    documents = record.documents if len(values) == len(record.values) else {}
    hub = context.config.crosswalks.unimarc
    national = context.config.crosswalks.national.get(field.name)
    source = field.name if field.name in documents else UNIMARC
    stored = documents.get(source)
    if stored and source == field.name:
        data = stored.data
    elif national or field.name == UNIMARC:
        unimarc = hub.decode(stored.data) if stored else hub.build(values, context.stamp(record))
        data = national.encode(national.from_unimarc(unimarc)) if national else hub.encode(unimarc)
    else:
        raise Refusal("view-absent", id=record.id, field=field.name)
    notes = []
    if stored and record.is_out_of_date(source):
        notes.append(Phrase("view-out-of-date", field=field.name))
    made_here = field.kind is Kind.MARC and not (stored and stored.origin is Origin.UPLOADED)
    if made_here and (left_out := dict.fromkeys(value.name for value in hub.unmapped(values))):
        notes.append(Phrase("view-lacks", field=field.name, fields=", ".join(left_out)))
    return View(f"{record.id}.{field.extension}", field.media_type, data, tuple(notes))
