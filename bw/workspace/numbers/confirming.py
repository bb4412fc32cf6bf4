"""After a restore, numbers may have been given that the ledger no longer knows of."""

from bw.errors import Phrase, Refusal
from bw.model.agent import SYSTEM
from bw.store import records
from bw.store.numbers import ledger
from bw.store.numbers import ranges as stored
from bw.store.sqlite.database import Reader
from bw.workspace.numbers import numbering, ranges, single_numbers
from bw.workspace.records.draft import Context
from bw.workspace.session import Session


def _require_admin(context: Context) -> None:
    if context.actor is not SYSTEM:
        context.access.require("write-all")


async def _conclusion(context: Context, count: int) -> list[Phrase]:
    tx = context.ledger.tx
    said = [Phrase("ranges-confirmed", count=count, left=await stored.count_unconfirmed(tx))]
    for scheme in context.ledger.schemes:
        said += await ranges.waiting(context, scheme)
    return said


async def confirm(context: Context, text: str) -> list[Phrase]:
    """`text` is the last number that a range has given, a range that has given none, or `all`."""
    _require_admin(context)
    tx, said = context.ledger.tx, []
    if text.strip().casefold() == "all":
        found = [x for x in await stored.every(tx) if x.is_unconfirmed]
        await stored.forget_restore(tx)
    else:
        item = ranges.this_year(ranges.named(context, text), context)
        number = text.strip().removeprefix(item.scheme).strip()
        try:
            at = numbering.position_in(item, numbering.key_of(item.scheme, number))
        except Refusal:
            at = None
        found = [item._replace(next=max(item.next, at.serial + 1)) if at else item]
    for item in found:
        item = await ranges.recounted(context, item._replace(is_unconfirmed=False))
        if len(found) == 1:
            first = numbering.number_at(item, item.next) if item.free else "-"
            said.append(Phrase("range-stands", range=ranges.described(item), number=first))
    await ranges.log(context, f"confirmed {text.strip()}")
    return said + await _conclusion(context, len(found))


async def confirm_from(session: Session, later: Reader) -> list[Phrase]:
    """Take the ranges and the ledger of the store that the restore has replaced."""
    _require_admin(context := session.context)
    book, tx = context.ledger, context.ledger.tx
    ours, theirs = await stored.every(tx), await stored.every(later)
    for item in ours:
        if sum(x.size for x in stored.overlapping(later, *item[:4])) < item.size:
            raise Refusal("store-not-later", range=ranges.described(item))
    for item in ours:
        await stored.remove(tx, item)
    for scheme in (x for x in stored.schemes(later) if x not in book.schemes):
        await book.add_scheme(scheme)
    count = 0
    async for entry in ledger.every(later):
        own = ledger.get(tx, entry.scheme, entry.key)
        if not own:
            if entry.record and not await records.is_taken(tx, entry.record):
                lost = await records.without_documents(later, [entry.record])
                # By its title, it gets this number again when its mail is run again.
                entry = entry._replace(record="", title=lost[0].title if lost else "")
            await ledger.put(tx, entry)
            count += 1
        elif entry.cancelled and not own.cancelled:
            await ledger.put(
                tx, own := own._replace(cancelled=entry.cancelled, reason=entry.reason)
            )
            await single_numbers.take_off(session, own.record, own)
    for item in theirs:
        await ranges.recounted(context, item._replace(id=None))
    if not await stored.is_restored(later):
        await stored.forget_restore(tx)
    await ranges.log(context, f"confirmed from another store, with {count} more numbers")
    confirmed = sum(not x.is_unconfirmed for x in theirs)
    return [Phrase("numbers-recovered", count=count), *await _conclusion(context, confirmed)]
