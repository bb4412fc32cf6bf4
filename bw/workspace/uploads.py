"""Changing a record by sending one of its views."""

from bw.errors import Failure, Phrase, Refusal
from bw.formats import html_view, json_view
from bw.formats.detect import detect
from bw.model.decoding import decode
from bw.model.fields import Field, Kind
from bw.model.record import Document, Origin, freshness_field
from bw.store.database import Reader
from bw.workspace import merging, status
from bw.workspace.changes import require_writable, value_changes
from bw.workspace.conversions import Flow, settle
from bw.workspace.draft import Draft
from bw.workspace.marc_uploads import MarcUpload


async def upload(
    db: Reader, draft: Draft, view: str, data: bytes, filename: str, charset: str = ""
) -> list[Phrase]:
    """Take a view, whole or not at all, and say what it changed in the core fields."""
    config = draft.context.config
    field = config.document_field(view)
    status.require_open(draft)
    draft.rights.require_any_write()
    if not data.strip():
        raise Refusal("file-empty", file=filename)
    settle(draft)
    before, earlier_notes = draft.record.copy(), len(draft.notes)
    with draft.all_or_nothing():
        if field:
            await _store_document(db, draft, field, data)
        else:
            _overlay_core(draft, view, data, charset)
        require_writable(draft, before.values, draft.record.values)
    draft.edits += 1
    notes, draft.notes = draft.notes[earlier_notes:], draft.notes[:earlier_notes]
    if field:
        done = Phrase("field-modified", id=draft.id, field=field.name, content=filename)
    else:
        done = Phrase("view-read", id=draft.id, file=filename)
    return [done, *value_changes(before.values, draft.record.values), *notes]


def _overlay_core(draft: Draft, view: str, data: bytes, charset: str) -> None:
    fields = draft.context.config.fields
    if view not in ("html", "json"):
        raise Refusal("view-one-way", view=view)
    text, guess = decode(data, (view == "html" and html_view.declared_charset(data)) or charset)
    checked = merging.check(
        html_view.read(text, fields) if view == "html" else json_view.read(text), fields
    )
    draft.rights.require_sight(checked.valid)
    if guess:
        draft.notes.append(Phrase("read-as", charset=guess))
    # These views are not stored, so a wrong value is lost like a wrong line of a script.
    for value, note in checked.invalid.items():
        draft.notes.append(Failure(note.key, **note.values) if fields.get(value.name) else note)
    draft.record.values = fields.in_order(
        merging.overlay(draft.record.values, checked.valid, fields)
    )


async def _store_document(db: Reader, draft: Draft, field: Field, data: bytes) -> None:
    draft.rights.require_write(field.name)
    if field.kind is Kind.MARC:
        if crosswalk := draft.context.config.crosswalks.marc(field.name):
            data = await MarcUpload(draft, field.name, crosswalk, data).prepare(db)
    elif (found := detect(data)) not in ("", field.view):
        raise Refusal("wrong-format", field=field.name, found=found.upper())
    stored = draft.record.documents.get(field.name)
    if stored and stored.data == data and not draft.record.is_out_of_date(field.name):
        draft.notes.append(Phrase("document-unchanged", field=field.name))
        return
    draft.record.documents[field.name] = Document(data, Origin.UPLOADED)
    draft.record.set_admin(freshness_field(field.name), "")
    Flow(draft, field.name).run()
