"""What the requester does: asking one library after another, cancelling, receiving."""

from collections.abc import Mapping
from dataclasses import replace

from bw.config.partners import ISO18626, Partner
from bw.errors import Refusal, suggestion
from bw.model import clock
from bw.services.ill import credentials, items, ledger, states
from bw.services.ill import messages as m
from bw.services.ill.desk import Desk
from bw.services.ill.ledger import Deal
from bw.services.ill.messages import Item, Message, Reference

MOST_OPEN = 500  # requests of one agent


def partners_for(desk: Desk) -> list[Partner]:
    partners = desk.config.partners.by_name.values()
    return [x for x in partners if x.binding and x.is_served_by(desk.actor)]


def rota_for(desk: Desk, named: list[str], holders: Mapping[str, str]) -> list[list[str]]:
    """Those that were named, or else those whose catalogues have it, or else the usual ones."""
    possible = partners_for(desk)
    chosen = []
    for name in named if possible else ():
        if (partner := desk.config.partners.called(name)) not in possible:
            hint = suggestion(name, (x.name for x in possible))
            raise Refusal("partner-unknown", name=name, hint=hint)
        chosen.append(partner.name)
    numbers = {x.name: holders.get(x.target or x.name) for x in possible}
    chosen = chosen or [name for name, number in numbers.items() if number is not None]
    if not (chosen := chosen or [x.name for x in possible if x.usual]):
        raise Refusal("partners-none")
    return [[name, numbers[name] or ""] for name in dict.fromkeys(chosen)]


async def _ask(
    desk: Desk, loan: str, agent: str, request: Message, rota: list[list[str]]
) -> Deal | None:
    """Send it to the first library of the rota that is still a partner."""
    by_name = desk.config.partners.by_name
    if not (rota := [x for x in rota if x[0] in by_name and by_name[x[0]].binding]):
        return None
    partner, attempt = by_name[rota[0][0]], len(await ledger.of_loan(desk.tx, loan)) + 1
    last_day = clock.timestamp(clock.now() + partner.answer_within)[:10]
    request = replace(
        request,
        item=items.filled(request.item | {"record": rota[0][1]}),
        date=min(last_day, request.item.get("needed", last_day)),
        reference=Reference(loan, str(attempt)),
        requester=credentials.own_symbol(desk.config.settings),
        responder=partner.symbol or partner.email or partner.name,
    )
    level = 2 if partner.binding == ISO18626 else partner.level
    key, binding = str(request.reference), partner.binding
    deal = Deal(loan, states.REQUESTER, partner.name, key, binding, level, request, agent)
    deal.rota = rota[1:]
    await desk.send(deal, request)
    return deal


async def request(desk: Desk, item: Item, note: str, rota: list[list[str]]) -> Deal:
    if not items.title_of({x: text for x, text in item.items() if x != "citation"}):
        raise Refusal("request-vague")
    sql = "SELECT count(*) FROM ill_transactions WHERE is_open AND agent = ?"
    if await desk.tx.value(sql, desk.actor.name) >= MOST_OPEN:
        raise Refusal("requests-many", limit=MOST_OPEN)
    item = item | {"address": desk.config.settings.ill_postal_address}
    message = Message(m.REQUEST, note=note, item=item, services=(m.COPY,))
    deal = await _ask(desk, await ledger.new_loan(desk.tx), desk.actor.name, message, rota)
    assert deal
    return deal


async def open_twins(desk: Desk, deal: Deal) -> list[Deal]:
    """The agent's other open requests for the same."""
    names = ("article", "title", "isbn", "doi", "pages")
    same = " AND ".join(f"json_extract(request, '$.item.{name}') IS ?" for name in names)
    condition = f"is_open AND agent = ? AND loan != ? AND {same} LIMIT 3"
    return await ledger.deals(
        desk.tx, condition, deal.agent, deal.loan, *map(deal.request.item.get, names)
    )


async def move_on(desk: Desk, deal: Deal) -> Deal | None:
    """Ask the next library, unless the item has come or is no longer needed."""
    if not deal.is_ours or deal.request.item.get("needed", "9") < clock.timestamp()[:10]:
        return None
    if any(
        x.state in (states.SHIPPED, states.RECEIVED)
        for x in await ledger.of_loan(desk.tx, deal.loan)
    ):
        return None
    rota, deal.rota = deal.rota, []
    await ledger.save(desk.tx, deal)
    return await _ask(desk, deal.loan, deal.agent, deal.request, rota)


async def cancel(desk: Desk, deal: Deal, note: str) -> tuple[Message, str]:
    """The protocol has no Cancel while conditions wait, and level 1 has none at all."""
    if deal.state == states.CONDITIONAL:
        return await desk.send(deal, Message(m.CONDITIONAL_REPLY, "no", note))
    if deal.level == 2:
        return await desk.send(deal, Message(m.CANCEL, note=note))
    await desk.close(deal, "withdraw")
    return await desk.inform(deal, Message(m.CANCEL, note=note))
