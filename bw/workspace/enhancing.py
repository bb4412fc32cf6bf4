"""Giving a record what it lacks from another of the same publication, and undoing a merge."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from bw.errors import Phrase, Refusal
from bw.model.record import (
    CHECKSUM,
    IDENTIFIER,
    MERGE_GAVE,
    MERGED_INTO,
    NBA_COMPLETE,
    Origin,
    Value,
)
from bw.model.text import fold, shorten, skeleton
from bw.store import records
from bw.store.database import Reader
from bw.workspace import history, status
from bw.workspace.changes import require_writable, value_changes
from bw.workspace.conversions import settle
from bw.workspace.draft import Draft
from bw.workspace.indexing import standard_number
from bw.workspace.look_alikes import traits_of, volume_column
from bw.workspace.matching.traits import Traits

_NAMES = ("DC.Creator", "DC.Contributor")
_LISTS = ("DC.Subject", IDENTIFIER)
_SHOWN = 10


def _spelling(value: Value) -> tuple[str, str]:
    number = value.name == IDENTIFIER and standard_number(value.text)
    return value.name, number or skeleton(fold(value.text))


def is_named_in(value: Value, own: list[Value]) -> bool:
    """Catalogues spell one name in many ways, and differ on whose work it is."""
    if not value.name.startswith(_NAMES):
        return False
    from bw.workspace.matching import texts

    name, others = Traits([value]), [Traits([x]) for x in own if x.name.startswith(_NAMES)]
    return any(
        (name.people and x.people and texts.people(name.people, x.people) == texts.SAME)
        or (name.bodies and {*name.bodies} == {*x.bodies})
        for x in others
    )


def lacking(own: list[Value], others: Iterable[Value]) -> list[Value]:
    """Whole fields, and further subjects and identifiers. A checksum is of one copy only."""
    names, known, found = {value.name for value in own}, set(map(_spelling, own)), []
    for value in others:
        is_wanted = value.name in _LISTS or value.name not in (*names, CHECKSUM)
        if is_wanted and _spelling(value) not in known and not is_named_in(value, own):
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


async def _doubt(db: Reader, kept: Draft, duplicate: Draft) -> list[Phrase]:
    from bw.workspace.matching.comparing import compare

    config = kept.context.config
    first, second = [
        traits_of(x.record, x.rights, config.crosswalks, await volume_column(db, x.id))
        for x in (kept, duplicate)
    ]
    if not (verdict := compare(first, second, config.weights)).speaks_against(config.weights):
        return []
    reason = verdict.reason(config.messages[kept.context.actor.language])
    return [Phrase("merge-doubtful", reason=reason)]


class _Gift(NamedTuple):
    version: int  # of the record that got it, before that
    values: list[Value]


def _gifts(kept: Draft) -> dict[str, _Gift]:
    stored = json.loads(kept.record.admin.get(MERGE_GAVE, "{}"))
    return {source: _Gift(x[0], [Value(*value) for value in x[1]]) for source, x in stored.items()}


async def merge(db: Reader, kept: Draft, duplicate: Draft) -> list[Phrase]:
    """The duplicate counts as deleted, but is not purged for as long as the other is there."""
    if kept is duplicate or kept.record.entity or duplicate.record.entity:
        raise Refusal("merge-needs-two")
    if kept.is_new or duplicate.is_new:
        raise Refusal("merge-new")
    status.require_editable(kept)
    doubt = await _doubt(db, kept, duplicate)
    values = duplicate.rights.visible(duplicate.record.values)
    with kept.all_or_nothing(), duplicate.all_or_nothing():
        status.delete(duplicate)
        added = add_lacking(kept, values)
    gifts, spellings = _gifts(kept), set(map(_spelling, values))
    shared = [x for gift in gifts.values() for x in gift.values if _spelling(x) in spellings]
    gifts[duplicate.id] = _Gift(kept.record.version, shared + added)
    kept.record.admin[MERGE_GAVE], duplicate.record.admin[MERGED_INTO] = json.dumps(gifts), kept.id
    for draft in (kept, duplicate):
        draft.note_source(f"merge {kept.id} {duplicate.id}")
    documents = duplicate.record.documents.items()
    staying = [name for name, x in documents if x.origin is Origin.UPLOADED]
    return [
        *(Phrase("records-merged", id=kept.id, other=duplicate.id), *doubt),
        *(*value_changes([], added), *passed_over(kept, values)),
        *(Phrase("merge-leaves-document", field=name, other=duplicate.id) for name in staying),
    ]


async def _take_back(db: Reader, kept: Draft, source: str) -> list[Phrase]:
    """A value stays if another merged record has it too, or if it was gone and typed in again."""
    gifts = _gifts(kept)
    version, given = gifts.pop(source, _Gift(0, []))
    going = set(given) - {value for gift in gifts.values() for value in gift.values}
    for since in (
        await records.versions(db, kept.id, kept.record.version - version) if going else ()
    ):
        going &= set(since.record.values)
    before, mandatory = kept.record.values, kept.context.config.fields.mandatory
    needed = {x.name for x in before if x.name in mandatory} - {
        x.name for x in before if x not in going
    }
    after = [x for x in before if x not in going or x.name in needed]
    if after == before and kept.record.status == NBA_COMPLETE:
        return []
    if after != before:
        status.require_editable(kept)
        require_writable(kept, before, after)
    kept.record.values = after
    kept.record.set_admin(MERGE_GAVE, json.dumps(gifts) if gifts else "")
    kept.note_source(f"unmerge {source}")
    kept.edits += 1
    settle(kept)
    return value_changes(before, after)


async def unmerge(db: Reader, duplicate: Draft, kept: Draft | None) -> list[Phrase]:
    """Later changes stay. `kept` is None if the agent can no longer open that record."""
    if not (duplicate.stored and MERGED_INTO in duplicate.stored.admin):
        raise Refusal("merged-just-now", id=duplicate.id)
    with duplicate.all_or_nothing():
        other = duplicate.record.admin.pop(MERGED_INTO)
        await history.undelete(db, duplicate)
    duplicate.edits += 1
    duplicate.note_source(f"unmerge {duplicate.id}")
    said = [Phrase("records-unmerged", id=other, other=duplicate.id)]
    try:
        if kept is None:
            raise Refusal("record-unknown", id=other)
        return said + await _take_back(db, kept, duplicate.id)
    except Refusal as refusal:
        return [*said, Phrase("unmerge-in-part", id=other, reason=refusal.phrase)]
