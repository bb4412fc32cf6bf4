"""Warning whoever makes a record of those that it may duplicate."""

import math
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
from bw.workspace.records.draft import Draft

_COMPARED, _NAMED = 10, 3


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


async def warnings(db: Reader, draft: Draft, keys: set[int]) -> list[Phrase]:
    context = draft.context
    config, access = context.config, context.access
    if not keys or math.isinf(config.weights.warning):
        return []
    if not (ids := await match_keys.sharing(db, access.visibility, keys, _COMPARED)):
        return []
    from bw.workspace.matching.comparing import compare  # most records never need its library

    own = features_of(draft.record, draft.rights, config.crosswalks, draft.volume)
    found: list[tuple[float, Phrase]] = []
    for record_id in ids:
        if (other := await records.load(db, record_id)) and (rights := access.rights(other)):
            volume = await volume_column(db, record_id)
            theirs = features_of(other, rights, config.crosswalks, volume)
            verdict = compare(own, theirs, config.weights)
            if verdict.points >= config.weights.warning:
                reason = verdict.reason(config.messages[access.agent.language])
                title = shorten(other.title) if theirs.title else "-"
                said = Phrase("possible-duplicate", other=other.id, title=title, reason=reason)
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
    return " ".join(x.text for x in await imports.sent_by_anyone(db, record_id) if x.name == PART)
