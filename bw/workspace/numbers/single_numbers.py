"""Numbers apart from a request: drawing a list of them, looking one up, and cancelling one."""

from contextlib import suppress

from bw.errors import Phrase, Refusal
from bw.model import clock
from bw.model.record import CANCELLED, DELETED, IDENTIFIER
from bw.model.text import clean, one_line, shorten
from bw.store import records
from bw.store.numbers import ledger
from bw.store.numbers.ledger import How
from bw.workspace.events.events_and_actions import NUMBER_CANCELLED
from bw.workspace.numbers import drawing, ranges
from bw.workspace.numbers.ledger import Located, manages, stamped
from bw.workspace.records.draft import Context, Draft
from bw.workspace.session import Session

MOST_DRAWN = 1_000


async def draw(context: Context, count: str, scheme: str = "", agent: str = "") -> list[str]:
    """For a publisher to use elsewhere, or to type into its records later."""
    scheme = ranges.scheme_named(context, scheme)
    if not (count.isdecimal() and len(count) < 9 and 0 < int(count) <= MOST_DRAWN):
        raise Refusal("draw-count", value=count, limit=MOST_DRAWN)
    is_agency, own = manages(context.access, scheme), context.actor.name
    holder = ranges.holder_named(context, agent) if is_agency and agent else own
    if not is_agency and agent and context.directory.find(agent) is not context.directory.get(own):
        raise Refusal("numbers-forbidden", scheme=scheme)
    if not (is_agency or drawing.open_ranges(context, scheme, own)):
        raise Refusal("no-block")
    if is_agency and not (agent and context.directory.get(holder)):
        raise Refusal("draw-for-whom")
    drawn = await drawing.next_free(context, scheme, holder, int(count), from_pool=is_agency)
    for item, entry in drawn:
        await context.ledger.enter(item, entry)
    numbers = [entry.number for _, entry in drawn]
    await ranges.log(context, f"drew {count} {scheme} for {holder}: {numbers[0]} to {numbers[-1]}")
    return numbers


def _split(context: Context, text: str) -> tuple[Located, str]:
    """A number may have spaces in it, and its scheme before it. Return what follows it too."""
    words, schemes, fault = text.split(), context.ledger.schemes, None
    if own := [x for x in schemes if words and x.casefold() == words[0].casefold().rstrip(":")]:
        schemes, words = own, words[1:]
    for count in range(min(len(words), 6), 0, -1):
        for scheme in schemes:
            try:
                found = context.ledger.locate(scheme, " ".join(words[:count]).rstrip(":,"))
            except Refusal as refusal:
                fault = refusal if refusal.phrase.key == "check-digit" else fault
            else:
                if found.range:
                    return found, " ".join(words[count:]).lstrip(":–- ")
    raise fault or Refusal("number-not-ours", value=shorten(text))


def show(context: Context, text: str) -> list[Phrase]:
    """A publisher learns only of its own numbers."""
    (item, entry, is_stored), _ = _split(context, text)
    assert item
    own = {item.holder, entry.holder}
    if not manages(context.access, entry.scheme) and context.actor.name not in own:
        raise Refusal("number-not-yours", number=entry.number)
    said = [Phrase("number-is-in", number=entry.number, range=ranges.described(item))]
    if not is_stored:
        was_passed = entry.series == item.series and (entry.serial or 0) < item.next
        return [*said, Phrase("number-passed" if was_passed else "number-free")]
    details = ", ".join(filter(None, (entry.holder, entry.at[:10], entry.title)))
    said.append(Phrase("number-used", details=details or "-"))
    record = entry.record and context.ledger.record(context.ledger.heirs(entry.record)[-1])
    if record and context.rights_on(record):
        said.append(Phrase("number-of-record", id=record.id, title=record.title))
    if entry.cancelled:
        said.append(Phrase("number-cancelled-on", date=entry.cancelled[:10], reason=entry.reason))
    return said


async def _without(session: Session, record_id: str, entry: ledger.Entry) -> Draft:
    """Even a locked record loses it, since the number is no longer its own."""
    if not (draft := session.drafts.get(record_id)):
        record = await records.load(session.tx, record_id)
        assert record
        draft = await session.open_for_rules(record)
    draft.came_locked, values = False, draft.record.variants(IDENTIFIER)
    draft.set_variants(
        IDENTIFIER, [x for x in values if not session.context.ledger.is_number(x, entry)]
    )
    return draft


async def take_off(session: Session, record_id: str, entry: ledger.Entry) -> list[Phrase]:
    """Of a cancelled number, which the record then lists as that."""
    book, fields = session.context.ledger, session.context.config.fields
    record = book.record(book.heirs(record_id)[-1])
    if not record or (record.status == DELETED and not book.has(record, entry)):
        return []
    (draft := await _without(session, record.id, entry)).remark = entry.reason
    with suppress(Refusal):  # a site may have taken the field or the scheme out
        void = fields.core_field(CANCELLED).value(entry.number, entry.scheme)
        draft.set_variants(
            CANCELLED, list(dict.fromkeys([*draft.record.variants(CANCELLED), void]))
        )
    draft.raise_event(NUMBER_CANCELLED)
    draft.tell(draft.record.owner, Phrase("number-cancelled", number=entry.number))
    is_seen = session.context.rights_on(draft.record)
    return [Phrase("number-taken-from", id=draft.id)] if is_seen else []


async def cancel(session: Session, text: str) -> list[Phrase]:
    """`text` is the number, and then any reason."""
    ranges.require_manager(context := session.context)
    (item, entry, is_stored), reason = _split(context, text)
    ranges.require_manager(context, entry.scheme)
    if entry.cancelled:
        raise Refusal("number-cancelled-before", number=entry.number)
    entry = entry._replace(cancelled=clock.timestamp(context.now), reason=one_line(clean(reason)))
    if is_stored:
        await ledger.put(session.tx, entry)
    else:
        holder = item.holder if item and item.is_block else ""
        await context.ledger.enter(item, stamped(entry, How.FOUND, holder, context))
    await ranges.log(context, f"cancelled {entry.scheme} {entry.number}")
    said = [Phrase("number-cancelled", number=entry.number)]
    if record_id := entry.record or context.ledger.typed_on(entry):
        said += await take_off(session, record_id, entry)
    return said


async def after_unmerge(session: Session, draft: Draft, kept_id: str) -> list[Phrase]:
    """Each number of the record that was set aside ends up on one of the two at most."""
    book, said = session.context.ledger, list[Phrase]()
    kept_id = book.heirs(kept_id)[-1]
    for entry in await ledger.of_record(session.tx, draft.id) if book.schemes else ():
        is_here, is_there = (book.has(x, entry) for x in (draft.record, book.record(kept_id)))
        if entry.cancelled and is_here:
            said += await take_off(session, draft.id, entry)
        elif is_there and not is_here:
            await ledger.put(session.tx, entry._replace(record=kept_id))
        elif is_there and book.locate(entry.scheme, entry.number).range:
            await _without(session, kept_id, entry)
            said.append(Phrase("number-returned", number=entry.number, id=draft.id, other=kept_id))
    return said
