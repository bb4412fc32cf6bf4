"""Giving a record what it lacks from another of the same publication, and undoing a merge."""

import json
from collections.abc import Iterable

from bw.errors import Phrase, Refusal
from bw.model.record import CHECKSUM, DELETED, IDENTIFIER, MERGE_GAVE, MERGED_INTO, Origin, Value
from bw.model.text import fold, shorten, skeleton
from bw.store.database import Reader
from bw.workspace import history, status
from bw.workspace.changes import require_writable, value_changes
from bw.workspace.conversions import settle
from bw.workspace.draft import Draft
from bw.workspace.indexing import standard_number
from bw.workspace.look_alikes import traits_of

_NAMES = ("DC.Creator", "DC.Contributor")
_LISTS = ("DC.Subject", IDENTIFIER)
_SHOWN = 10


def _kind(value: Value) -> str:
    """Catalogues spell one name in many ways, and differ on whose work it is."""
    is_body = value.name.endswith(".Organization")
    return ("body" if is_body else "person") if value.name.startswith(_NAMES) else value.name


def _spelling(value: Value) -> tuple[str, str]:
    number = value.name == IDENTIFIER and standard_number(value.text)
    return _kind(value), number or skeleton(fold(value.text))


def lacking(own: list[Value], others: Iterable[Value]) -> list[Value]:
    """Whole fields, and further subjects and identifiers. A checksum is of one copy only."""
    kinds, known, found = set(map(_kind, own)), set(map(_spelling, own)), []
    for value in others:
        is_wanted = value.name in _LISTS or _kind(value) not in kinds
        if is_wanted and value.name != CHECKSUM and _spelling(value) not in known:
            known.add(_spelling(value))
            found.append(value)
    return found


def add_lacking(draft: Draft, values: list[Value]) -> list[Value]:
    """Nothing that the record has is changed. Return what was added."""
    own, fields = draft.record.values, draft.context.config.fields
    added = [x for x in lacking(own, values) if draft.rights.may_write(x.name, x.scheme)]
    draft.record.values = fields.in_order(own + added)
    draft.edits += 1
    settle(draft)
    return added


def passed_over(draft: Draft, values: list[Value]) -> list[Phrase]:
    known = set(map(_spelling, draft.rights.visible(draft.record.values)))
    left = [value for value in values if _spelling(value) not in known]
    said = [Phrase("value-passed-over", field=x.name, value=shorten(x.text)) for x in left]
    more = [Phrase("more-passed-over", count=len(said) - _SHOWN)]
    return said if len(said) <= _SHOWN else said[:_SHOWN] + more


def _doubt(kept: Draft, duplicate: Draft) -> list[Phrase]:
    from bw.workspace.matching.comparing import compare

    config = kept.context.config
    first, second = (traits_of(x.record, x.rights, config.crosswalks) for x in (kept, duplicate))
    if not (verdict := compare(first, second, config.weights)).speaks_against(config.weights):
        return []
    reason = verdict.reason(config.messages[kept.context.actor.language])
    return [Phrase("merge-doubtful", reason=reason)]


def merge(kept: Draft, duplicate: Draft) -> list[Phrase]:
    """The duplicate counts as deleted, but is not purged for as long as the other is there."""
    if kept is duplicate or kept.record.entity or duplicate.record.entity:
        raise Refusal("merge-needs-two")
    if kept.is_new or duplicate.is_new:
        raise Refusal("merge-new")
    status.require_editable(kept)
    doubt, values = _doubt(kept, duplicate), duplicate.rights.visible(duplicate.record.values)
    with kept.all_or_nothing(), duplicate.all_or_nothing():
        status.delete(duplicate)
        added = add_lacking(kept, values)
    duplicate.record.admin |= {MERGED_INTO: kept.id, MERGE_GAVE: json.dumps(added)}
    kept.note_source(f"merge {kept.id} {duplicate.id}")
    duplicate.note_source(f"merge {kept.id} {duplicate.id}")
    documents = duplicate.record.documents.items()
    staying = [name for name, x in documents if x.origin is Origin.UPLOADED]
    return [
        *(Phrase("records-merged", id=kept.id, other=duplicate.id), *doubt),
        *(*value_changes([], added), *passed_over(kept, values)),
        *(Phrase("merge-leaves-document", field=name, other=duplicate.id) for name in staying),
    ]


def _take_back(kept: Draft, given: list[Value]) -> list[Phrase]:
    status.require_editable(kept)
    before = kept.record.values
    require_writable(kept, before, after := [value for value in before if value not in given])
    mandatory = kept.context.config.fields.mandatory
    needed = {x.name for x in before if x.name in mandatory} - {x.name for x in after}
    kept.record.values = [x for x in before if x not in given or x.name in needed]
    kept.edits += 1
    settle(kept)
    return value_changes(before, kept.record.values)


async def unmerge(db: Reader, duplicate: Draft, kept: Draft | None) -> list[Phrase]:
    """Later changes stay. `kept` is None if the agent can no longer open that record."""
    marks = duplicate.record.admin
    other, given = marks[MERGED_INTO], [Value(*x) for x in json.loads(marks[MERGE_GAVE])]
    with duplicate.all_or_nothing():
        del marks[MERGED_INTO], marks[MERGE_GAVE]
        await history.undelete(db, duplicate)
    duplicate.edits += 1
    duplicate.note_source(f"unmerge {duplicate.id}")
    said = [Phrase("records-unmerged", id=other, other=duplicate.id)]
    try:
        if kept is None:
            raise Refusal("record-unknown", id=other)
        if given and kept.record.status != DELETED:
            said += _take_back(kept, given)
            kept.note_source(f"unmerge {duplicate.id}")
    except Refusal as refusal:
        said += [Phrase("unmerge-in-part", id=other, reason=refusal.phrase)] if given else []
    return said
