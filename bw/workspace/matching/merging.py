"""Giving a record what it lacks from another of the same publication, and undoing a merge."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from bw.errors import Phrase, Refusal
from bw.model.qualifiers import as_options
from bw.model.record import (
    CHECKSUM,
    IDENTIFIER,
    MERGE_GAVE,
    MERGED_INTO,
    Origin,
    Value,
)
from bw.model.text import fold, shorten, skeleton
from bw.store import records
from bw.store.sqlite.database import Reader
from bw.workspace.matching.duplicate_warnings import features_of, volume_column
from bw.workspace.matching.features import Features
from bw.workspace.records import history, status
from bw.workspace.records.changes import require_writable, value_changes
from bw.workspace.records.conversions import update_formats
from bw.workspace.records.draft import Draft
from bw.workspace.records.indexing import standard_number

_NAMES = ("DC.Creator", "DC.Contributor")
_LISTS = ("DC.Subject", IDENTIFIER)
_MAY_DIFFER = ("role", "affiliation", "heading", "form")  # between two accounts of one value
_SHOWN = 10


def _spelling(value: Value) -> tuple[str, str]:
    number = value.name == IDENTIFIER and standard_number(value.text)
    return value.name, number or skeleton(fold(value.text))


def is_named_in(value: Value, own: list[Value]) -> bool:
    """Catalogues spell one name in many ways, and differ on whose work it is."""
    if not value.name.startswith(_NAMES):
        return False
    from bw.workspace.matching import similarity

    name, others = Features([value]), [Features([x]) for x in own if x.name.startswith(_NAMES)]
    return any(
        (name.people and x.people and similarity.people(name.people, x.people) == similarity.SAME)
        or (name.bodies and {*name.bodies} == {*x.bodies})
        for x in others
    )


def _kind(value: Value) -> tuple[str, str]:
    """A record with a subtitle may still lack its series."""
    kind = value.qualifier("type")
    is_usual = kind in ("subtitle", "summary", "pages", "general") or value.name == "DC.Date"
    return value.name, "" if is_usual else kind


def lacking(own: list[Value], others: Iterable[Value]) -> list[Value]:
    """Whole fields, and further subjects and identifiers. A checksum is of one copy only."""
    kinds, known, found = set(map(_kind, own)), set(map(_spelling, own)), []
    for value in others:
        is_wanted = value.name in _LISTS or (_kind(value) not in kinds and value.name != CHECKSUM)
        if is_wanted and _spelling(value) not in known and not is_named_in(value, own):
            known.add(_spelling(value))
            found.append(value)
    return found


def _twin(value: Value, own: list[Value]) -> int | None:
    """The place of the one value that is the same, and whose qualifiers do not deny it."""
    places = [
        place
        for place, other in enumerate(own)
        if (other.name, other.scheme) == (value.name, value.scheme)
        and all(
            other.qualifiers.get(k, x) == x or k in _MAY_DIFFER for k, x in value.qualifiers.items()
        )
    ]
    spelling = _spelling(value)
    same = [n for n in places if _spelling(own[n]) == spelling]
    same = same or [n for n in places if is_named_in(value, [own[n]])]
    return same[0] if len(same) == 1 else None


def completed(own: list[Value], others: Iterable[Value]) -> list[Value]:
    """Return the same values, with the qualifiers that only the others have."""
    own = list(own)
    for value in others:
        place = _twin(value, own) if value.qualifiers else None
        if place is not None and value.qualifiers.keys() - own[place].qualifiers.keys():
            own[place] = own[place]._replace(
                qualifiers={**value.qualifiers, **own[place].qualifiers}
            )
    return own


def add_lacking(draft: Draft, values: list[Value]) -> list[Value]:
    """Nothing that the record has is changed, but it may get qualifiers. Return the new values."""
    writable = [x for x in values if draft.rights.may_write(x.name, x.scheme)]
    own = completed(draft.record.values, writable)
    added = lacking(own, writable)
    draft.record.values = draft.context.config.fields.in_order(list(dict.fromkeys(own + added)))
    draft.edits += 1
    update_formats(draft)
    return added


def passed_over(draft: Draft, values: list[Value]) -> list[Phrase]:
    known: dict[tuple[str, str], set[tuple[str, str]]] = {}
    for value in draft.rights.visible(draft.record.values):
        known.setdefault(_spelling(value), set()).update(value.qualifiers.items())
    said = []
    for value in values:
        own = known.get(_spelling(value))
        left = {
            key: x for key, x in value.qualifiers.items() if own is not None and (key, x) not in own
        }
        if own is None or left:
            text = shorten(f"{as_options(left)} {value.full_text}".strip())
            said.append(Phrase("value-passed-over", field=value.name, value=text))
    more = [Phrase("more-passed-over", count=len(said) - _SHOWN)]
    return said if len(said) <= _SHOWN else said[:_SHOWN] + more


async def _doubt(db: Reader, kept: Draft, duplicate: Draft) -> list[Phrase]:
    from bw.workspace.matching.comparing import compare

    config = kept.context.config
    first, second = [
        features_of(x.record, x.rights, config.crosswalks, await volume_column(db, x.id))
        for x in (kept, duplicate)
    ]
    if not (verdict := compare(first, second, config.weights)).speaks_against(config.weights):
        return []
    reason = verdict.reason(config.messages[kept.context.actor.language])
    return [Phrase("merge-doubtful", reason=reason)]


_Mark = tuple[str, ...]  # the four parts of a value, and the name and text of one of its qualifiers


class _Gift(NamedTuple):
    version: int  # of the record that got it, before that
    values: list[Value]
    marks: set[_Mark]  # on values that it had already


def _marks(values: Iterable[Value]) -> set[_Mark]:
    return {(*value, *item) for value in values for item in value.qualifiers.items()}


def _without(value: Value, marks: set[_Mark]) -> Value:
    return value.qualified(**{mark[4]: "" for mark in _marks([value]) & marks})


def _gifts(kept: Draft) -> dict[str, _Gift]:
    stored = json.loads(kept.record.admin.get(MERGE_GAVE, "{}"))
    return {
        source: _Gift(version, [Value(*value) for value in values], set(map(tuple, marks)))
        for source, (version, values, *marks) in stored.items()
    }


def _as_json(gifts: dict[str, _Gift]) -> str:
    return json.dumps(
        {
            key: [x.version, [v.stored for v in x.values], *sorted(x.marks)]
            for key, x in gifts.items()
        }
    )


async def merge(db: Reader, kept: Draft, duplicate: Draft) -> list[Phrase]:
    """The duplicate counts as deleted, but is not purged for as long as the other is there."""
    if kept is duplicate or kept.record.entity or duplicate.record.entity:
        raise Refusal("merge-needs-two")
    if kept.is_new or duplicate.is_new:
        raise Refusal("merge-new")
    status.require_editable(kept)
    doubt = await _doubt(db, kept, duplicate)
    values = duplicate.rights.visible(duplicate.record.values)
    before = kept.record.values
    with kept.all_or_nothing(), duplicate.all_or_nothing():
        status.delete(duplicate)
        added = add_lacking(kept, values)
    gifts, spellings = _gifts(kept), set(map(_spelling, values))
    shared = [x for gift in gifts.values() for x in gift.values if _spelling(x) in spellings]
    marks = _marks(kept.record.values) - _marks(before + added)
    earlier = {mark for gift in gifts.values() for mark in gift.marks}
    marks |= earlier & _marks(completed([_without(x, earlier) for x in before], values))
    gifts[duplicate.id] = _Gift(kept.record.version, shared + added, marks)
    kept.record.admin[MERGE_GAVE], duplicate.record.admin[MERGED_INTO] = _as_json(gifts), kept.id
    for draft in (kept, duplicate):
        draft.note_source(f"merge {kept.id} {duplicate.id}")
    documents = duplicate.record.documents.items()
    staying = [name for name, x in documents if x.origin is Origin.UPLOADED]
    return [
        *(Phrase("records-merged", id=kept.id, other=duplicate.id), *doubt),
        *(*value_changes(before, kept.record.values), *passed_over(kept, values)),
        *(Phrase("merge-leaves-document", field=name, other=duplicate.id) for name in staying),
    ]


async def _take_back(db: Reader, kept: Draft, source: str) -> list[Phrase]:
    """A value stays if another merged record has it too, or if it was gone and typed in again."""
    gifts = _gifts(kept)
    version, given, marks = gifts.pop(source, _Gift(0, [], set()))
    going = set(given) - {value for gift in gifts.values() for value in gift.values}
    marks -= {mark for gift in gifts.values() for mark in gift.marks}
    count = kept.record.version - version
    for since in await records.versions(db, kept.id, count) if going or marks else ():
        present = {value[:4] for value in since.record.values}
        going = {value for value in going if value[:4] in present}
        marks &= _marks(since.record.values)
    before, mandatory = kept.record.values, kept.context.config.fields.mandatory
    unmarked = list(dict.fromkeys(_without(value, marks) for value in before))
    needed = {x.name for x in before if x.name in mandatory} - {
        x.name for x in unmarked if x not in going
    }
    after = [x for x in unmarked if x not in going or x.name in needed]
    if after == before and kept.context.config.fields.locks(kept.record.status):
        return []
    if after != before:
        status.require_editable(kept)
        require_writable(kept, before, after)
    kept.record.values = after
    kept.record.set_admin(MERGE_GAVE, _as_json(gifts) if gifts else "")
    kept.note_source(f"unmerge {source}")
    kept.edits += 1
    update_formats(kept)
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
