"""Adding ranges, cutting publishers' blocks from them, closing them, and seeing what is left."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from bw.errors import Phrase, Refusal, suggestion
from bw.model import clock
from bw.model.record import IDENTIFIER
from bw.store import journal, search
from bw.store.numbers import ledger, ranges
from bw.store.numbers.ranges import FOR_BLOCKS, POOL, Range
from bw.workspace.numbers import numbering
from bw.workspace.numbers.ledger import manages
from bw.workspace.records.draft import Context

BLOCK_SIZES = (10, 100, 1_000, 10_000, 100_000)
BLOCKS = "blocks"  # typed in place of an agent
_MOST_CANDIDATES = 30_000  # places at which a block is tried


def managed(context: Context) -> list[str]:
    return [x for x in context.config.fields.identifier_schemes if manages(context.access, x)]


def require_manager(context: Context, scheme: str = "") -> None:
    if not (manages(context.access, scheme) if scheme else managed(context)):
        raise Refusal("numbers-forbidden", scheme=scheme or "ISBN")


def scheme_named(context: Context, text: str) -> str:
    """Without a name, the first with ranges that the agent gives out or has a block of."""
    if text:
        return context.config.fields[IDENTIFIER].scheme(text) or text
    own = {*managed(context), *(x.scheme for x in context.ledger.blocks(context.actor.name))}
    if not (found := [x for x in context.ledger.schemes if x in own]):
        raise Refusal("no-ranges" if own else "no-block")
    return "ISBN" if "ISBN" in found else found[0]


def holder_named(context: Context, text: str) -> str:
    directory = context.directory
    if agent := directory.find(text) or directory.get("-".join(text.split())):
        return agent.name
    if text.casefold() in ("", "pool", BLOCKS):
        return FOR_BLOCKS if text.casefold() == BLOCKS else POOL
    hint = suggestion(text, (x.name for x in directory))
    raise Refusal("holder-unknown", agent=text, hint=hint if hint.key == "did-you-mean" else "")


async def log(context: Context, text: str) -> None:
    at = clock.timestamp(context.now)
    await journal.log(context.ledger.tx, at, "numbers", text, agent=context.actor.name)


def this_year(item: Range, context: Context) -> Range:
    """A pattern with the year starts anew each year."""
    series = numbering.series_of(item.pattern, context.today.year)
    is_old = series != item.series
    return item._replace(series=series, next=item.first, free=item.size) if is_old else item


async def recounted(context: Context, item: Range) -> Range:
    """Store it, with where it stands by the ledger."""
    tx, item = context.ledger.tx, this_year(item, context)
    start = await ledger.first_free(tx, item.scheme, item.series, max(item.first, item.next))
    start = min(start, item.last + 1)
    used = await ledger.count(tx, item.scheme, item.series, start, item.last)
    return await ranges.put(tx, item._replace(next=start, free=item.last + 1 - start - used))


def described(item: Range) -> Phrase:
    key = {POOL: "range-of-pool", FOR_BLOCKS: "range-for-blocks"}.get(item.holder, "range-of-agent")
    return Phrase(key, scheme=item.scheme, range=item.name, agent=item.holder)


def _rivals(context: Context, item: Range) -> list[Range]:
    """Two patterns can spell the same numbers."""
    tx = context.ledger.tx
    if not item.pattern:
        return ranges.overlapping(tx, *item[:4])

    def reaches(own: Range, other: Range) -> bool:
        steps = (10**n for n in range(12) if own.first < 10**n < own.last)  # it grows by a digit
        ends = (
            numbering.number_at(this_year(own, context), x) for x in (own.first, *steps, own.last)
        )
        return any(numbering.position_in(other, numbering.key_of(own.scheme, x)) for x in ends)

    return [
        x for x in ranges.with_patterns(tx, item.scheme) if reaches(item, x) or reaches(x, item)
    ]


async def insert(context: Context, item: Range) -> Range:
    if rivals := _rivals(context, item):
        other = rivals[0]
        is_inside = not other.is_block and other.first <= item.first <= item.last <= other.last
        advice = Phrase("range-give-instead", agent=item.holder, range=item.name)
        hint = advice if is_inside and item.is_block and not item.pattern else ""
        raise Refusal("range-overlaps", range=item.name, other=described(other), hint=hint)
    tx = context.ledger.tx
    if item.scheme not in context.ledger.schemes:
        await context.ledger.add_scheme(item.scheme)
    for entry in await ledger.without_series(tx, item.scheme) if item.pattern else ():
        if at := numbering.position_in(item, entry.key):  # perhaps with other padding
            key = numbering.key_of(item.scheme, numbering.number_at(item, at.serial, at.series))
            await ledger.put(tx, entry._replace(key=key, series=at.series, serial=at.serial))
    series = numbering.series_of(item.pattern, context.today.year)
    item = item._replace(is_unconfirmed=await ranges.is_restored(tx))
    return await recounted(
        context, item._replace(created=clock.timestamp(context.now), series=series)
    )


async def _announced(context: Context, item: Range) -> list[Phrase]:
    await log(context, f"added {item.scheme} {item.name} {item.holder}".strip())
    first = numbering.number_at(item, item.next) if item.free else "-"
    said = [Phrase("range-added", range=described(item), count=item.free, number=first)]
    said += [Phrase("ranges-unconfirmed", scheme=item.scheme)] * item.is_unconfirmed
    if used := item.size - item.free:
        said.append(Phrase("range-partly-used", count=used))
    if item.is_block and item.scheme in ("ISBN", "ISMN"):
        usual = numbering.size_of_prefix(item.scheme, item.first)
        said += [Phrase("block-not-a-prefix", size=usual)] * (usual not in (0, item.size))
    return said + await waiting(context, item.scheme)


async def waiting(context: Context, scheme: str) -> list[Phrase]:
    count = (await search.count_by_status(context.ledger.tx)).get(f"{scheme}-requested")
    return [Phrase("requests-wait", scheme=scheme, count=count)] if count else []


def read(context: Context, scheme: str, text: str) -> Range:
    return numbering.read_range(context.config.fields[IDENTIFIER], scheme, text)


async def add(context: Context, scheme: str, text: str, holder: str = "") -> list[Phrase]:
    require_manager(context, scheme := scheme_named(context, scheme))
    item = read(context, scheme, text)._replace(holder=holder_named(context, holder))
    return await _announced(context, await insert(context, item))


async def cut(context: Context, pool: Range, block: Range) -> Range:
    """What is left on either side of the block stays in the pool."""
    await ranges.remove(context.ledger.tx, pool)
    for first, last in ((pool.first, block.first - 1), (block.last + 1, pool.last)):
        if first <= last:
            name = numbering.name_of(pool.scheme, pool.pattern, first, last, pool.name)
            await recounted(context, pool._replace(first=first, last=last, name=name, id=None))
    at = clock.timestamp(context.now)
    own = block._replace(next=pool.next, created=at, is_unconfirmed=pool.is_unconfirmed)
    return await recounted(context, own)


def _places(pool: Range, size: int, *, exact: bool) -> Iterator[int]:
    """With `exact`, only where a publisher's prefix has that size.

    From a pool for single numbers, blocks come off the far end, so that it stays in one piece.
    """
    low, high = -(-pool.next // size) * size, (pool.last + 1) // size * size - size
    is_upward = pool.holder == FOR_BLOCKS
    start = low if is_upward else high
    for _ in range(_MOST_CANDIDATES):
        if not low <= start <= high:
            return
        usual = numbering.size_of_prefix(pool.scheme, start) if exact else size
        if usual == size:
            yield start
        step = max(usual, size)
        start = start // step * step + (step if is_upward else -size)


async def _free_block(context: Context, scheme: str, size: int) -> tuple[Range, int]:
    tx = context.ledger.tx
    pools = [x for holder in (FOR_BLOCKS, POOL) for x in ranges.held_by(tx, holder)]
    pools = [x for x in pools if x.scheme == scheme and not (x.pattern or x.is_closed)]
    for exact in (True, False) if scheme != "ISSN" else (False,):
        for pool in (x for x in pools if x.free >= size):
            for start in islice(_places(pool, size, exact=exact), _MOST_CANDIDATES):
                if not await ledger.has_any(tx, scheme, "", start, start + size - 1):
                    return pool, start
    raise Refusal("no-room-for-block", scheme=scheme, size=size)


async def give(context: Context, agent: str, what: str, scheme: str = "") -> list[Phrase]:
    """`what` is a size, or a prefix that lies in the pool."""
    require_manager(context, scheme := scheme_named(context, scheme))
    holder, figure = holder_named(context, agent), re.sub("[,. ']", "", what)
    if holder in (POOL, FOR_BLOCKS):
        raise Refusal("holder-unknown", agent=agent, hint="")
    if figure.isdecimal() and not figure.startswith("97") and len(figure) < 7:
        if (size := int(figure)) not in BLOCK_SIZES:
            raise Refusal("block-size", value=what)
        pool, start = await _free_block(context, scheme, size)
        name = numbering.name_of(scheme, "", start, start + size - 1, pool.name)
        block = Range(scheme, "", start, start + size - 1, name)
    else:
        block = read(context, scheme, what)
        pool = pool_around(context, block)
    if pool.is_unconfirmed:
        raise Refusal("ranges-unconfirmed", scheme=scheme)
    return await _announced(context, await cut(context, pool, block._replace(holder=holder)))


def pool_around(context: Context, block: Range) -> Range:
    found = _rivals(context, block)
    for other in (x for x in found if x.is_block or x.pattern):
        raise Refusal("range-overlaps", range=block.name, other=described(other), hint="")
    if len(found) != 1 or not found[0].first <= block.first <= block.last <= found[0].last:
        raise Refusal("block-outside-pool", range=block.name)
    return found[0]


def named(context: Context, text: str) -> Range:
    """By its prefix or pattern, or by any of its numbers. The scheme may stand before that."""
    require_manager(context)
    schemes = [x for x in context.ledger.schemes if manages(context.access, x)]
    word, _, rest = text.strip().partition(" ")
    if own := [x for x in schemes if x.casefold() == word.casefold()]:
        schemes, text = own, rest
    for scheme in schemes:
        found: list[Range] = []
        with suppress(Refusal):
            found = [x for x in [context.ledger.locate(scheme, text).range] if x]
        with suppress(Refusal):
            found = found or _rivals(context, read(context, scheme, text))
        if len(found) > 1:
            raise Refusal("range-ambiguous", value=text, names="; ".join(x.name for x in found[:5]))
        if found:
            return found[0]
    raise Refusal("range-unknown", value=text)


async def close(context: Context, text: str, *, is_closed: bool = True) -> list[Phrase]:
    item = await ranges.put(context.ledger.tx, named(context, text)._replace(is_closed=is_closed))
    await log(context, f"{'closed' if is_closed else 'opened'} {item.scheme} {item.name}")
    key = "range-closed" if is_closed else "range-opened"
    return [Phrase(key, range=described(item), count=item.free)]


async def visible(context: Context, words: str = "") -> list[Range]:
    """Pools first. Each word must be in a range's scheme, name or holder."""
    own = managed(context)
    found = (
        await ranges.every(context.ledger.tx) if own else context.ledger.blocks(context.actor.name)
    )
    found = [x for x in found if x.scheme in own or x.holder == context.actor.name]
    for word in words.casefold().replace("-", "").split():
        found = [
            x
            for x in found
            if word in f"{x.scheme} {x.name} {x.holder}".casefold().replace("-", "")
        ]
    return sorted((this_year(x, context) for x in found), key=lambda x: x.is_block)


def table(found: list[Range], context: Context) -> list[list[str | int]]:
    say = context.config.messages[context.actor.language]
    names = "scheme", "range", "holder", "size", "left", "next", "state"
    rows: list[list[str | int]] = [[say(f"label-column-{x}") for x in names]]
    for item in found:
        holder = {POOL: say("label-pool"), FOR_BLOCKS: say("label-for-blocks")}.get(item.holder)
        state = "unconfirmed" if item.is_unconfirmed else "open" if item.free else "used-up"
        state = say(f"label-range-{'closed' if item.is_closed else state}")
        first = numbering.number_at(item, item.next) if item.free and not item.is_closed else "-"
        rows.append(
            [item.scheme, item.name, holder or item.holder, item.size, item.free, first, state]
        )
    return rows
