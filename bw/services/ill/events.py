"""Running the actions that events.ini gives a loan's events, and writing its alerts."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bw.config.site import Site
from bw.errors import Phrase, Refusal
from bw.mail.letters import Letters
from bw.model import clock
from bw.model.agent import SYSTEM, Agent
from bw.model.text import shorten
from bw.services.ill import answering, borrowing, documents, ledger, staff, stock, tables, wording
from bw.services.ill import messages as m
from bw.services.ill.desk import Desk, Event
from bw.services.ill.messages import Message
from bw.store import journal
from bw.store.records import Cause
from bw.workspace.alarms import raise_alarm
from bw.workspace.alerts import Alert
from bw.workspace.events.loans import STAFF, LoanAction
from bw.workspace.session import Session
from bw.workspace.workspace import Workspace


def _recipients(desk: Desk, event: Event, target: str) -> list[Agent]:
    if target.casefold() == STAFF:
        return staff.of(desk, event.deal)
    active = desk.session.context.directory.active
    return [x for x in active if target.casefold() in (x.name.casefold(), x.type)]


async def _alert(desk: Desk, event: Event, key: str, agent: Agent, notes: list[Phrase]) -> Alert:
    """Whoever may not see the loan hears what happened, but gets no document."""
    say, deal = desk.config.messages[agent.language], event.deal
    values = {"id": deal.loan, "agent": deal.partner, "title": shorten(deal.title)}
    subject = say(key, status=wording.state_of(say, deal.state), scheme="", version="", **values)
    attempts = await ledger.of_loan(desk.tx, deal.loan)
    later = [x for x in attempts if x.is_ours and (x.number or 0) > (deal.number or 0)]
    standing = [wording.summary(say, x) for x in (deal, *later[-1:])]
    if deal.is_ours and event.name in ("unfilled", "expired") and not later:
        standing.append(Phrase("loan-ended"))
    is_staff = staff.may_see(desk, agent, deal)
    advice = wording.advice(deal, event.name == "delivered") if is_staff else None
    if is_staff and event.name == "trouble":
        advice = Phrase("loan-advice-trouble", id=deal.loan)
    paragraphs = [
        subject,
        wording.described(say, event.message) * is_staff,
        "\n".join(wording.item_lines(say, deal.request.item)) * is_staff,
        "\n".join(map(say.render, [*notes, *standing])),
        say.render(advice) if advice else "",
    ]
    body = "\n\n".join(filter(None, paragraphs)) + "\n"
    return Alert(agent, deal.loan, subject, body, [*event.files] * is_staff)


async def notify(
    desk: Desk, event: Event, key: str, agents: list[Agent], notes: list[Phrase]
) -> None:
    for agent in agents:
        alert = await _alert(desk, event, key, agent, notes)
        await journal.add_alert(
            desk.tx, clock.timestamp(), agent.name, event.deal.loan, alert.subject
        )
        for mail in await Letters(desk.tx, desk.config).alerts([alert]):
            await documents.note_copy(desk, "outbox", mail if alert.views else None)


async def _act(desk: Desk, event: Event, action: LoanAction, notes: list[Phrase]) -> None:
    """An earlier action may have settled the request. Then this one has nothing to do."""
    deal = event.deal
    if action.verb == "Next":
        await borrowing.move_on(desk, deal)
    elif action.verb == "Receive" and deal.after("send received"):
        await desk.send(deal, Message(m.RECEIVED))
    elif action.verb == "Answer" and deal.is_open:
        await answering.answer(desk, deal, Message(m.ANSWER, action.arguments[0]))
    elif action.verb == "Fill" and (file := await stock.for_request(desk, deal)):
        await documents.ship(desk, deal, Message(m.SHIPPED), file)
        notes.append(Phrase("stock-shipped", file=file.filename))


async def fire(desk: Desk) -> None:
    """Alerts come after an event's other actions, so that they show how it stands."""
    while desk.events:
        event = desk.events.popleft()
        notes: list[Phrase] = []
        actions = desk.config.rules.loans[event.name]
        for action in actions:
            try:
                await _act(desk, event, action, notes)
            except Refusal as refusal:
                notes.append(
                    Phrase("loan-action-failed", action=action.verb, reason=refusal.phrase)
                )
        for key in dict.fromkeys(action.alert for action in actions if action.alert):
            targets = [y for x in actions if x.alert == key for y in x.arguments]
            agents = {x.name: x for target in targets for x in _recipients(desk, event, target)}
            await notify(desk, event, key, [*agents.values()], notes)
            if not agents:
                text = desk.config.messages["en"]("loan-unheard", id=event.deal.loan)
                await raise_alarm(desk.tx, "warning", text)


@asynccontextmanager
async def desk_in(session: Session, site: Site) -> AsyncIterator[Desk]:
    """If the block raises, nothing of it stays."""
    await tables.bring_up(session.tx)
    async with session.tx.savepoint():
        yield (desk := Desk(session, site))
        desk.actor = SYSTEM
        await fire(desk)


@asynccontextmanager
async def own_desk(workspace: Workspace, door: str) -> AsyncIterator[Desk]:
    """With a transaction of its own, for work that no agent has asked for."""
    async with workspace.store.write() as tx:
        session = await workspace.session(tx, SYSTEM, Cause(door))
        async with desk_in(session, workspace.site) as desk:
            yield desk
