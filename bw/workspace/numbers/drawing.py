"""Finding the next free numbers, and saying when few are left."""

from datetime import timedelta

from bw.errors import Phrase, Refusal
from bw.store.numbers import ledger, ranges
from bw.store.numbers.ledger import Entry, How
from bw.store.numbers.ranges import POOL, Range
from bw.workspace.alerts.alarms import raise_alarm
from bw.workspace.alerts.alert_texts import Alert
from bw.workspace.numbers import numbering
from bw.workspace.numbers.ledger import stamped
from bw.workspace.numbers.ranges import recounted, this_year
from bw.workspace.records.draft import Context

_QUIET = timedelta(days=7)
Drawn = tuple[Range, Entry]


class Shortage(Refusal):
    """The request is in order, and can be met later."""


def open_ranges(context: Context, scheme: str, holder: str) -> list[Range]:
    return [x for x in context.ledger.blocks(holder) if x.scheme == scheme and not x.is_closed]


async def next_free(
    context: Context, scheme: str, owner: str, count: int, *, from_pool: bool
) -> list[Drawn]:
    """From the owner's blocks, and then from the pool. They are not used until they are entered."""
    book, found = context.ledger, list[Drawn]()
    for holder in [owner] * bool(owner) + [POOL] * from_pool:
        own = open_ranges(context, scheme, holder) if len(found) < count else []
        book.drawn_from |= {(scheme, holder): None} if own else {}
        for item in own:
            if item.is_unconfirmed and len(found) < count:
                raise Shortage("ranges-unconfirmed", scheme=scheme)
            item = item if this_year(item, context) is item else await recounted(context, item)
            serial = item.next
            while item.free and len(found) < count:
                if (
                    serial := await ledger.first_free(book.tx, scheme, item.series, serial)
                ) > item.last:
                    break
                number = numbering.number_at(item, serial)
                key = numbering.key_of(scheme, number)
                entry = Entry(scheme, key, number, item.series, serial, How.GIVEN)
                if not (ledger.get(book.tx, scheme, key) or book.typed_on(entry)):
                    found.append((item, stamped(entry, How.GIVEN, owner, context)))
                serial += 1
    if len(found) < count:
        raise Shortage("numbers-run-out", scheme=scheme, count=count, left=len(found))
    return found


async def shortages(context: Context) -> list[Alert]:
    """Raise an alarm for what was drawn from and is low, and tell its agencies and its holder."""
    book, alerts = context.ledger, []
    drawn_from, book.drawn_from = book.drawn_from, {}
    for scheme, holder in drawn_from:
        own = [this_year(x, context) for x in ranges.held_by(book.tx, holder) if x.scheme == scheme]
        own = [x for x in own if x.free and not x.is_closed]
        left, size = sum(x.free for x in own), sum(x.size for x in own)
        if left and left > context.config.settings.numbers_low.of(size):
            continue
        keys = ("block-low", "block-empty") if holder else ("pool-low", "pool-empty")
        text = Phrase(keys[not left], scheme=scheme, agent=holder)
        severity = "warning" if left or holder else "error"
        if await raise_alarm(
            book.tx, severity, context.config.messages["en"].render(text), quiet=_QUIET
        ):
            for agent in (
                x for x in context.directory.active if scheme in x.schemes or x.name == holder
            ):
                say = context.config.messages[agent.language]
                said = Phrase("own-block-low", scheme=scheme) if agent.name == holder else text
                body = f"{say.render(said)}\n{say('numbers-left', count=left)}\n"
                subject = say("numbers-low-subject", scheme=scheme)
                alerts.append(Alert(agent, "", subject, body, [], is_about_site=True))
    return alerts
