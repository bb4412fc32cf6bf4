"""Changing a record by sending one of its views."""

import asyncio
from collections.abc import Callable, Iterable

from bw.errors import Failure, Phrase, Refusal
from bw.formats.converting import core_values
from bw.formats.format_names import READ_ONLY, SYNONYMS
from bw.formats.input.incoming import Incoming, Source
from bw.formats.input.reading import read_single
from bw.formats.input.validation import Checked
from bw.formats.input.view_detection import view_of
from bw.formats.report import not_taken, summarised
from bw.model.fields import Field, Kind
from bw.model.record import Document, Origin, freshness_field
from bw.store import imports
from bw.store.sqlite.database import Reader, Transaction
from bw.workspace.exchange import sent_versions, uploaded_values
from bw.workspace.exchange.marc_uploads import MarcUpload
from bw.workspace.records import status
from bw.workspace.records.changes import require_writable, value_changes
from bw.workspace.records.conversions import Conversion, KnownContent, update_formats
from bw.workspace.records.draft import Draft
from bw.workspace.session import supply_own_name, supply_publisher
from bw.workspace.site.configuration import Configuration


def _unread(source: Source, field: Field) -> Incoming:
    return Incoming(
        document=field.name, data=source.head(-1), charset=source.encoding, file=source.name
    )


def _read(source: Source, config: Configuration) -> Incoming:
    """An SGML document that cannot be read is still stored, and so is a format without a table."""
    crosswalks = config.crosswalks
    field = config.document_field(SYNONYMS.get(source.format, source.format))
    if source.format == "text":
        raise Refusal("view-one-way", view="text")
    if not source.head().strip():
        raise Refusal("file-empty", file=source.name)
    if field and field.kind is Kind.MARC and not crosswalks.marc(field.name):
        return _unread(source, field)
    try:
        incoming = read_single(source, crosswalks)
    except Refusal as refusal:
        if refusal.phrase.key == "format-differs":
            found = view_of(source, crosswalks).upper()
            raise Refusal("wrong-format", field=source.format.upper(), found=found) from None
        if (
            field
            and field.kind is Kind.SGML
            and refusal.phrase.key.startswith(("xml-", "no-", "several-"))
        ):
            return _unread(source, field)
        raise
    if field and incoming.document != field.name:
        raise Refusal(
            "wrong-format",
            field=field.name,
            found=crosswalks.fields[incoming.document].view.upper(),
        )
    return incoming


def with_format(source: Source, config: Configuration) -> Source:
    """Name the format of a file whose sender did not."""
    source.format = source.format or view_of(source, config.crosswalks)
    if not source.format:
        read_single(source, config.crosswalks)  # which refuses it with the reason
        raise Refusal("format-unknown")
    return source


async def read_ahead(
    source: Callable[[], Source], config: Configuration
) -> Callable[[], tuple[Source, Incoming]]:
    """For `upload`, before its transaction. A refusal waits, since one about rights comes first."""

    def read() -> tuple[Source, Incoming]:
        return (named := with_format(source(), config)), _read(named, config)

    await asyncio.wait([reading := asyncio.ensure_future(asyncio.to_thread(read))])
    reading.exception()  # so that asyncio logs none that is never asked for
    return reading.result


async def upload(
    db: Transaction, draft: Draft, source: Source, incoming: Incoming | None = None
) -> tuple[Incoming, list[Phrase]]:
    """Take a file of one record, and say what it changed and what it could not give."""
    config = draft.context.config
    status.require_editable(draft)
    if incoming is None and source.format in READ_ONLY:  # it must not hold up the listeners
        incoming = await asyncio.to_thread(_read, source, config)
    incoming = incoming or _read(source, config)
    checked = core_values(incoming, config.crosswalks)
    said = await take(db, draft, incoming, checked)
    said += supply_publisher(draft) if incoming.cites_part and draft.is_new else []
    said += supply_own_name(draft) if incoming.is_own and draft.is_new else []
    if incoming.marc and incoming.id:  # so that the same file finds the record as an import
        key = sent_versions.id_key(incoming.id, incoming.marc)
        await imports.add_keys(db, draft.context.actor.name, draft.id, [key])
    if incoming.document:
        done = Phrase("field-modified", id=draft.id, field=incoming.document, content=source.name)
    else:
        done = Phrase("view-read", id=draft.id, file=source.name)
    wrong = [not_taken(loss) for loss in checked.losses if loss.wrong]
    if not incoming.document:  # it is not stored, so a wrong value is lost like a wrong line
        fails = [bool(config.fields.get(value.name)) for value in checked.invalid]
        wrong = [Failure(x.key, **x.values) if y else x for x, y in zip(wrong, fails, strict=True)]
    summary = summarised(incoming.losses + checked.dropped, Phrase("into-fields"))
    summary += kept_in([incoming.document]) if summary else []
    incoming.losses += checked.losses
    return incoming, [done, *said, *incoming.warnings[:20], *wrong, *summary]


def kept_in(documents: Iterable[str]) -> list[Phrase]:
    names = " or ".join(filter(None, documents))
    return [Phrase("losses-stored", field=names)] if names else []


async def take(
    db: Reader, draft: Draft, incoming: Incoming, checked: Checked, *, listing: bool = True
) -> list[Phrase]:
    """Take a record that was read, whole or not at all, and list the changes."""
    status.require_editable(draft)
    update_formats(draft)
    before, earlier_notes = draft.record.copy(), len(draft.notes)
    with draft.all_or_nothing():
        draft.rights.require_sight(checked.valid)
        if incoming.document:
            await _store_document(db, draft, incoming, checked)
        else:
            fields = draft.context.config.fields
            values = uploaded_values.overlay(
                draft.record.values, checked.valid, fields, draft.last_sent
            )
            draft.record.values = fields.in_order(values)
        require_writable(draft, before.values, draft.record.values)
    draft.edits += 1
    notes, draft.notes = draft.notes[earlier_notes:], draft.notes[:earlier_notes]
    return [*(value_changes(before.values, draft.record.values) if listing else []), *notes]


async def _store_document(db: Reader, draft: Draft, incoming: Incoming, checked: Checked) -> None:
    name = incoming.document
    draft.rights.require_write(name)
    if incoming.marc:
        document = await MarcUpload(draft, incoming, incoming.marc).prepare(db)
    else:
        document = Document(incoming.data, Origin.UPLOADED, incoming.charset)
    stored = draft.record.documents.get(name)
    same = stored and stored.data == document.data and stored.sent_in in ("", document.sent_in)
    if same and not draft.record.is_out_of_date(name):
        draft.notes.append(Phrase("document-unchanged", field=name))
        return
    is_first = not (draft.record.values or draft.record.documents)
    draft.record.documents[name] = document
    draft.record.set_admin(freshness_field(name), "")
    known = KnownContent(incoming.unimarc, checked) if incoming.marc and is_first else None
    Conversion(draft, name, known).run()
