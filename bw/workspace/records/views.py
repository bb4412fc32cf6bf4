"""A record as one agent receives it."""

import io
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from bw.errors import Phrase, Refusal
from bw.formats.charsets.names import UTF8
from bw.formats.converting import convert_marc, core_values
from bw.formats.format_names import CORE_FORMATS, FOR_PRINTING, MARC21_FORMATS, SYNONYMS
from bw.formats.input.incoming import Incoming
from bw.formats.losses import Loss
from bw.formats.marc.flavour import Flavour
from bw.formats.marc.record import MarcField, MarcRecord
from bw.formats.marc.writing import not_shown
from bw.formats.output.writer import Outgoing, Sink, Writer
from bw.formats.output.writing import Target, cip_lines, open_writer
from bw.formats.printing import layouts
from bw.formats.report import summarised
from bw.model.agent import Agent
from bw.model.fields import Field
from bw.model.record import STATUS, UNIMARC, Document, Origin, Record, Value
from bw.workspace.agents.access import Rights
from bw.workspace.records.conversions import read_sgml
from bw.workspace.records.draft import Context
from bw.workspace.site.configuration import Configuration

_FOR_READING = ("text", "html")  # these show the fields of the profile, and report no losses
_CONTAINER_LABELS = {
    "marcxml": ("application/marcxml+xml", "marc.xml"),
    "marcjson": ("application/json", "marc.json"),
    "mrk": ("text/plain", "mrk"),
}


class View(NamedTuple):
    filename: str
    media_type: str
    data: bytes
    notes: tuple[Phrase, ...] = ()
    charset: str = ""
    losses: tuple[Loss, ...] = ()
    more: tuple["View", ...] = ()  # further files of the same view

    @property
    def files(self) -> list["View"]:
        return [self, *self.more]


def labels(view: str, config: Configuration) -> tuple[str, str]:
    """Return a view's media type and the extension of its file."""
    field = config.document_field(view)
    return (
        (field.media_type, field.extension) if field else (CORE_FORMATS | _CONTAINER_LABELS)[view]
    )


def writer_for(view: str, agent: Agent, sink: Sink, context: Context) -> Writer:
    config = context.config
    flavour = next((f for f in config.crosswalks.flavours if f.traits.view == view), None)
    legacy = flavour.traits.legacy_charset if flavour else ""
    target = Target(view, charset=legacy if legacy in agent.encodings else UTF8)
    return open_writer(
        target, sink, config.crosswalks, config.settings.name, context.now, config.settings.address
    )


def _documents(record: Record, rights: Rights) -> dict[str, Document]:
    """A stored document would show the fields that this agent may not read."""
    return record.documents if len(rights.visible(record.values)) == len(record.values) else {}


def _require_readable(name: str, rights: Rights) -> None:
    if name not in rights.readable:
        raise Refusal("view-forbidden", field=name)


def _marc(documents: dict[str, Document], flavour: Flavour, context: Context) -> MarcRecord | None:
    if flavour.name in documents:
        return flavour.decode(documents[flavour.name])
    if UNIMARC in documents:
        return flavour.from_unimarc(context.config.crosswalks.unimarc.decode(documents[UNIMARC]))
    return None


def as_marc(record: Record, flavour: Flavour, rights: Rights, context: Context) -> MarcRecord:
    """Return what is stored in that format, or else what can be made."""
    _require_readable(flavour.name, rights)
    documents = {
        k: x for k, x in _documents(record, rights).items() if not record.is_out_of_date(k)
    }
    values, hub = rights.visible(record.values), context.config.crosswalks.unimarc
    stored = _marc(documents, flavour, context)
    return stored or flavour.from_unimarc(hub.build(values, context.stamp(record)))


def _left_in_uploads(
    record: Record, target: Flavour | None, rights: Rights, context: Context
) -> list[Loss]:
    """Name what cataloguers and publishers sent in other formats, and the target does not get."""
    crosswalks, losses = context.config.crosswalks, []
    for name, document in _documents(record, rights).items():
        lost: list[Loss] = []
        if (
            document.origin is not Origin.UPLOADED
            or name not in rights.readable
            or record.is_out_of_date(name)
        ):
            continue
        with suppress(Refusal):  # stored unread; its upload said so
            if (source := crosswalks.marc(name)) is None:
                lost = read_sgml(name, document, crosswalks).losses
            elif target:
                convert_marc(source.decode(document), source, target, lost)
            else:
                core_values(
                    Incoming(document=name, marc=source.decode(document), losses=lost), crosswalks
                )
        losses += [loss._replace(place=f"{name} {loss.place}") for loss in lost]
    return losses


def write(
    record: Record,
    view: str,
    writer: Writer,
    agent: Agent,
    rights: Rights,
    context: Context,
    added: Sequence[MarcField] = (),
) -> list[Loss]:
    """Add a record to a file, with the `added` fields if it is MARC. Return what it loses there."""
    values, marc = rights.visible(record.values), None
    if field := context.config.document_field("marc21" if view in MARC21_FORMATS else view):
        _require_readable(field.name, rights)
    if writer.flavour:
        marc = _marc(_documents(record, rights), writer.flavour, context)
    if writer.flavour and added:
        hub = context.config.crosswalks.unimarc
        marc = marc or writer.flavour.from_unimarc(hub.build(values, context.stamp(record)))
        marc = MarcRecord(marc.leader, [*marc.fields])
        for extra in (x for x in added if x not in marc.fields):
            marc.insert(extra)
    if view == "text":
        admin = (item.name for item in context.config.fields if item.name in record.admin)
        values += rights.visible(Value(name, record.admin[name]) for name in admin)
    if view in _FOR_READING:
        values = [value for value in values if not agent.fields or value.name in agent.fields]
    status = record.status if STATUS in rights.readable else ""
    losses = writer.add(Outgoing(record.id, status, values, context.stamp(record), marc))
    return losses + _left_in_uploads(record, writer.flavour, rights, context)


def _as_stored(record: Record, field: Field, rights: Rights, context: Context) -> View:
    stored, crosswalks = record.documents[field.name], context.config.crosswalks
    notes, losses = [], []
    if (flavour := crosswalks.marc(field.name)) and not record.is_out_of_date(field.name):
        with suppress(Refusal):  # stored unread, before the site had this table
            marc = flavour.decode(stored)
            losses = not_shown(record.values, marc, flavour, crosswalks, context.stamp(record))
            losses += _left_in_uploads(record, flavour, rights, context)
            label = flavour.label(marc)
            if stored.sent_in and label not in ("", stored.sent_in) and not stored.data.isascii():
                notes.append(Phrase("view-mislabelled", label=label, charset=stored.sent_in))
    name = f"{record.id}.{field.extension}"
    return View(name, field.media_type, stored.data, tuple(notes), stored.sent_in, tuple(losses))


def _written(record: Record, view: str, agent: Agent, rights: Rights, context: Context) -> View:
    file, field = io.BytesIO(), context.config.document_field(view)
    if field and not context.config.crosswalks.marc(field.name) and view not in SYNONYMS.values():
        raise Refusal("view-absent", id=record.id, field=field.name)
    writer = writer_for(view, agent, file.write, context)
    losses = write(record, view, writer, agent, rights, context)
    writer.close()
    notes = []
    if writer.flavour and agent.encodings and writer.charset not in agent.encodings:
        notes.append(Phrase("view-in-utf8", view=view, charset=agent.encodings[0]))
    media_type, extension = labels(view, context.config)
    losses = [] if view in _FOR_READING else losses
    return View(
        f"{record.id}.{extension}", media_type, file.getvalue(), tuple(notes), UTF8, tuple(losses)
    )


def _for_printing(record: Record, view: str, rights: Rights, context: Context) -> View:
    config, values = context.config, rights.visible(record.values)
    if view == "barcode":
        from bw.formats.printing import barcodes

        codes = barcodes.of_values(values)
        first, *more = (View(*file) for code in codes for file in code.files())
        return first._replace(
            notes=tuple(x for code in codes for x in code.notes), more=tuple(more)
        )
    outgoing = Outgoing(record.id, "", values, context.stamp(record))
    lines = cip_lines(outgoing, config.crosswalks, config.settings.name)
    page = layouts.page(f"CIP {record.id}", layouts.paragraphs(lines), config.settings.language)
    html = View(f"{record.id}.cip.html", "text/html", page, (), UTF8)
    text = "".join(f"{line}\n" for line in lines).encode()
    return View(f"{record.id}.cip.txt", "text/plain", text, (), UTF8, more=(html,))


def is_available(record: Record, view: str, rights: Rights, config: Configuration) -> bool:
    """It can be had, and is not merely another name for a view that is made from the fields."""
    field = config.document_field("marc21" if view in MARC21_FORMATS else view)
    if field is None:
        return True
    is_there = field.name in _documents(record, rights) or config.crosswalks.marc(field.name)
    return field.name in rights.readable and bool(is_there)


def render(record: Record, view: str, agent: Agent, rights: Rights, context: Context) -> View:
    view = context.config.view(view)
    field = context.config.document_field(view)
    if view in FOR_PRINTING and not field:
        return _for_printing(record, view, rights, context)
    documents = _documents(record, rights)
    is_marc = bool(field and context.config.crosswalks.marc(field.name))
    if field:
        _require_readable(field.name, rights)
    if field and field.name in documents and not (is_marc and agent.encodings):
        made = _as_stored(record, field, rights, context)
    else:
        made = _written(record, view, agent, rights, context)
    name = field.name if field else view
    notes = [*made.notes, *summarised(list(made.losses), name)]
    source = name if name in documents else UNIMARC if is_marc else ""
    if source in documents and record.is_out_of_date(source):
        notes.insert(0, Phrase("view-out-of-date", field=name))
    return made._replace(notes=tuple(notes))
