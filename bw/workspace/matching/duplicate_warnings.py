"""Warning whoever makes a record of those that it may duplicate."""

import math
from collections.abc import Collection
from contextlib import suppress

from bw.errors import Phrase, Refusal
from bw.formats.mapping_tables import Crosswalks
from bw.model.record import DELETED, MARC21, UNIMARC, Origin, Record
from bw.model.text import shorten
from bw.store import imports, match_keys, records
from bw.store.search import Visibility
from bw.store.sqlite.database import Reader
from bw.workspace.agents.access import Rights
from bw.workspace.exchange.same_record import PART
from bw.workspace.matching import source_details
from bw.workspace.matching.candidate_keys import stored_keys
from bw.workspace.matching.features import Features
from bw.workspace.records.draft import Context, Draft

_COMPARED, _NAMED, _KEPT = 10, 3, 1000


def keys_of(record: Record | None) -> set[int]:
    if record is None or record.entity or record.status == DELETED:
        return set()
    return stored_keys(Features(record.values))


def features_of(
    record: Record, rights: Rights, crosswalks: Crosswalks, volume: str = ""
) -> Features:
    """Of what the agent may read, since a verdict would give the rest away."""
    values = rights.visible(record.values)
    for name in (MARC21, UNIMARC) if len(values) == len(record.values) else ():
        stored = record.documents.get(name)
        is_current = name in rights.readable and not record.is_out_of_date(name)
        if stored and stored.origin is not Origin.GENERATED and is_current:
            with suppress(Refusal):
                marc = crosswalks.flavour(name).decode(stored)
                return Features(values, source_details.of_marc(marc, name, crosswalks))
    return Features(values, source_details.SourceDetails(volume=volume))


async def candidates(db: Reader, context: Context, keys: Collection[int]) -> list[str]:
    """For a record that is not stored yet."""
    if not keys or math.isinf(context.config.weights.warning):
        return []
    return await match_keys.sharing(db, context.access.visibility, keys, _COMPARED)


async def warnings(db: Reader, draft: Draft, keys: set[int]) -> list[Phrase]:
    if not (ids := await candidates(db, draft.context, keys)):
        return []
    own = features_of(draft.record, draft.rights, draft.context.config.crosswalks, draft.volume)
    return await _compared(db, draft.context, own, ids)


async def warnings_for_stored(
    db: Reader, context: Context, record_id: str, ids: list[str]
) -> list[Phrase]:
    """`ids` are its `candidates`."""
    own = await _stored(db, context, record_id) if ids else None
    return await _compared(db, context, own[1], ids) if own else []


async def _stored(db: Reader, context: Context, record_id: str) -> tuple[str, Features] | None:
    """Its title and its features. The volumes of a series meet each other again and again."""
    volume, known = await volume_column(db, record_id), context.compared
    key = context.actor.name, record_id, volume, await records.version_number(db, record_id)
    if not (found := known.pop(key, None)):
        record = await records.load(db, record_id)
        if not (record and (rights := context.access.rights(record))):
            return None
        found = record.title, features_of(record, rights, context.config.crosswalks, volume)
    known[key] = found
    if len(known) > _KEPT:
        del known[next(iter(known))]
    return found


async def _compared(db: Reader, context: Context, own: Features, ids: list[str]) -> list[Phrase]:
    from bw.workspace.matching.comparing import compare  # most records never need its library

    config, access = context.config, context.access
    found: list[tuple[float, Phrase]] = []
    for record_id in ids:
        if stored := await _stored(db, context, record_id):
            title, theirs = stored
            verdict = compare(own, theirs, config.weights)
            if verdict.points >= config.weights.warning:
                reason = verdict.reason(config.messages[access.agent.language])
                title = shorten(title) if theirs.title else "-"
                said = Phrase("possible-duplicate", other=record_id, title=title, reason=reason)
                found.append((verdict.points, said))
        if len(found) == _NAMED:
            break
    return [said for _, said in sorted(found, key=lambda item: -item[0])]


async def numbered_like(draft: Draft, scheme: str) -> list[Record]:
    """Its likely duplicates that have such a number, whoever may see them."""
    from bw.workspace.matching.comparing import compare

    book, config, keys = draft.context.ledger, draft.context.config, keys_of(draft.record)
    everything = Rights(frozenset(x.name for x in config.fields), frozenset(), manages=False)
    unsaved = {x.id: x for key in keys for x in book.numbered.get(key, [])[-_COMPARED:]}
    others = [(x.record, x.volume) for x in unsaved.values()]
    for record_id in await match_keys.sharing(
        book.tx, Visibility("", True, ()), keys, 2 * _COMPARED
    ):
        if record_id not in unsaved and (record := await records.load(book.tx, record_id)):
            others.append((record, await volume_column(book.tx, record_id)))
    own = features_of(draft.record, everything, config.crosswalks, draft.volume)
    least = min(config.weights.warning, config.weights.duplicate)
    return [
        other
        for other, volume in others
        if other.id != draft.id and other.has_identifier(scheme)
        if compare(
            own, features_of(other, everything, config.crosswalks, volume), config.weights
        ).points
        >= least
    ][:_NAMED]


async def volume_column(db: Reader, record_id: str) -> str:
    """No field holds it, but the record's import remembers it."""
    return " ".join(x.text for x in await imports.sent_by_anyone(db, record_id, PART))
