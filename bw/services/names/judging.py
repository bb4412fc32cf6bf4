"""What people decide: whether two records are one person, and whom a publication names."""

import re

from bw.errors import Phrase, Refusal
from bw.formats.authorities.record import parse_heading
from bw.formats.marc import unimarc_frame
from bw.model import clock
from bw.model.record import UNIMARC, Document, Origin
from bw.services.names import lookup
from bw.services.names.comparing import DOUBTFUL
from bw.services.names.linking import LINKED
from bw.services.names.persons import Link, Person, Reading
from bw.services.names.relinking import Relinker
from bw.store import journal
from bw.store.database import Transaction
from bw.workspace import conversions, status
from bw.workspace.draft import Context, Draft

POWER = "review-names"
_FIELDS = {"700": "DC.Creator", "701": "DC.Creator", "702": "DC.Contributor"}
_SUGGESTED = 5


async def waiting(reading: Reading, context: Context, page: range) -> tuple[int, list[Link]]:
    context.access.require(POWER)
    ((total,),) = await reading.db.long_rows(
        "SELECT count(*) FROM names_pairs WHERE state = 'review'"
    )
    condition = "state = 'review' ORDER BY points DESC, a, b LIMIT ? OFFSET ?"
    return total, await reading.links(condition, len(page), page.start)


async def judge(
    tx: Transaction, context: Context, first: str, second: str, is_same: bool
) -> Phrase:
    """Without `second`, `first` is the id of a link."""
    context.access.require(POWER)
    if not second and (parts := re.fullmatch(r"(?i)(N\d+)-(N\d+)", first)):
        first, second = parts.groups()
    reading = await Reading.of(tx, context.config)
    a, b = sorted([(await reading.record(x)).number for x in (first, second or first)])
    if a == b:
        raise Refusal("link-two")
    at, agent, relinker = clock.timestamp(), context.actor.name, Relinker(tx, context.config)
    async with tx.savepoint():
        await tx.execute(
            "REPLACE INTO names_verdicts VALUES (?, ?, ?, ?, ?)", a, b, is_same, agent, at
        )
        await relinker.compare(a)
        await relinker.decide([a, b])
        if person := await reading.person_of(a):
            await _require_consistent(reading, person, f"N{a}-N{b}")
    said = Phrase("link-made" if is_same else "link-denied", a=f"N{a}", b=f"N{b}")
    await journal.log(tx, at, "names", context.config.messages["en"].render(said), agent=agent)
    return said


async def _require_consistent(reading: Reading, person: Person, own: str) -> None:
    """Verdicts must not make one person of two records that a verdict keeps apart."""
    ids, judged = (
        {x.id for x in person.records},
        [x for x in await reading.links_of(person) if x.agent],
    )
    inside = [x for x in judged if {x.a.id, x.b.id} <= ids]
    if any(x.state != LINKED for x in inside):
        raise Refusal("link-contradicts", links=", ".join(x.id for x in inside if x.id != own))


async def suggestions(reading: Reading, text: str) -> list[Person]:
    try:
        question = lookup.Question.of(text)
        found = await lookup.find(reading, question) if question.name else []
    except Refusal:
        return []
    name = parse_heading(question.name)
    return [x for x in found[:_SUGGESTED] if lookup.closeness(x, name) >= DOUBTFUL]


async def identify(reading: Reading, draft: Draft, chosen: str, name: str = "") -> Phrase:
    """Put an authority's number beside a name in UNIMARC. The national formats follow."""
    status.require_editable(draft)
    held, record = await reading.record(chosen), draft.record
    conversions.settle(draft)
    hub, stored = draft.context.config.crosswalks.unimarc, record.documents.get(UNIMARC)
    if stored is None or record.is_out_of_date(UNIMARC):
        raise Refusal("identify-no-marc", id=draft.id)
    marc, person = hub.decode(stored), await reading.person(chosen)
    fields = [x for x in marc.fields if _FIELDS.get(x.tag) in draft.rights.readable]
    names = [", ".join(x.strip(" ,") for x in field.values("ab")) for field in fields]
    if name:
        asked = sorted(lookup.Question.of(name).words)
        scores = [DOUBTFUL * (sorted(lookup.Question(x).words) == asked) for x in names]
    else:
        scores = [lookup.closeness(person, parse_heading(x)) for x in names]
    if max(scores, default=0) < DOUBTFUL or scores.count(max(scores)) > 1:
        raise Refusal("identify-which", id=draft.id, person=held.id, names="; ".join(names) or "-")
    field = fields[place := scores.index(max(scores))]
    draft.rights.require_write(_FIELDS[field.tag])
    field.set_first("3", cited := held.provider.citation_of(held.authority.id))
    unimarc_frame.mark_written(marc, draft.context.stamp(record), marc.text("005"))
    origin = Origin.CONVERTED if stored.origin is Origin.GENERATED else stored.origin
    record.documents[UNIMARC] = Document(hub.encode(marc), origin)
    conversions.Flow(draft, UNIMARC).run()
    return Phrase(
        "identified", id=draft.id, name=names[place], person=held.authority.heading, cited=cited
    )
