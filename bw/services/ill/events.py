"""Handing a loan's events to the event engine, and carrying out the actions and alerts due."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from bw.config.messages import ALERT_TEXT, ALERT_VALUES
from bw.config.site import Site
from bw.errors import Phrase, Refusal
from bw.mail.sending.outgoing_mail import OutgoingMail
from bw.model import clock
from bw.model.agent import SYSTEM, Agent
from bw.model.record import STATUS, Record
from bw.model.text import shorten
from bw.services.ill import tables, texts
from bw.services.ill.operations import answering, documents, held_documents, requesting
from bw.services.ill.rules import PREFIX
from bw.services.ill.transactions import items, staff, store
from bw.services.ill.transactions import messages as m
from bw.services.ill.transactions.messages import Message
from bw.services.ill.transactions.session import Event, LoanSession
from bw.services.ill.transactions.store import LoanTransaction
from bw.store import journal
from bw.store.records import Cause
from bw.workspace.agents.access import Rights
from bw.workspace.alerts.alarms import raise_alarm
from bw.workspace.alerts.alert_texts import Alert, field_values
from bw.workspace.events.events_and_actions import ServiceAction
from bw.workspace.events.rule import Rule
from bw.workspace.session import Session
from bw.workspace.workspace import Workspace


def _as_record(deal: LoanTransaction) -> Record:
    """What plug-ins see of a loan."""
    admin = {STATUS: deal.state, "ILL.Partner": deal.partner, "ILL.Role": deal.role}
    values = items.as_values(deal.request.item)
    return Record(deal.loan, deal.opened, deal.agent, 1, values, admin=admin)


async def _alert(
    desk: LoanSession, event: Event, key: str, agent: Agent, notes: list[Phrase]
) -> Alert:
    """Whoever may not see the loan hears what happened, but gets no document."""
    say, deal = desk.config.messages[agent.language], event.deal
    values = {"id": deal.loan, "agent": deal.partner, "title": shorten(deal.title)}
    is_staff, text_key = staff.may_see(desk, agent, deal), key.replace("alert-", ALERT_TEXT, 1)
    rights = Rights(frozenset(desk.config.fields.core), frozenset(), False) if is_staff else None
    values |= field_values(say, [key, text_key], _as_record(deal), rights, desk.config.fields)
    values |= dict.fromkeys(("status", "stage"), texts.state_of(say, deal.state))
    values = dict.fromkeys(ALERT_VALUES, "") | values
    subject = say(key, **values)
    attempts = await store.of_loan(desk.tx, deal.loan)
    later = [x for x in attempts if x.is_ours and (x.number or 0) > (deal.number or 0)]
    standing = [texts.summary(say, x) for x in (deal, *later[-1:])]
    if deal.is_ours and event.name in ("unfilled", "expired") and not later:
        standing.append(Phrase("loan-ended"))
    advice = texts.advice(deal, event.name == "delivered") if is_staff else None
    if is_staff and event.name == "trouble":
        advice = Phrase("loan-advice-trouble", id=deal.loan)
    paragraphs = [
        subject,
        say(text_key, **values) if text_key in say else "",
        texts.described(say, event.message) * is_staff,
        "\n".join(texts.item_lines(say, deal.request.item)) * is_staff,
        "\n".join(map(say.render, [*notes, *standing])),
        say.render(advice) if advice else "",
    ]
    body = "\n\n".join(filter(None, paragraphs)) + "\n"
    return Alert(agent, deal.loan, subject, body, [*event.files] * is_staff)


async def notify(
    desk: LoanSession, event: Event, key: str, agents: list[Agent], notes: list[Phrase]
) -> None:
    for agent in agents:
        alert = await _alert(desk, event, key, agent, notes)
        await journal.add_alert(
            desk.tx, clock.timestamp(), agent.name, event.deal.loan, alert.subject
        )
        for mail in await OutgoingMail(desk.tx, desk.config).alerts([alert]):
            await documents.note_copy(desk, "outbox", mail if alert.views else None)


async def _act(desk: LoanSession, event: Event, action: ServiceAction, notes: list[Phrase]) -> None:
    """An earlier action may have settled the request. Then this one has nothing to do."""
    deal = event.deal
    if action.verb == "Next":
        await requesting.ask_next_lender(desk, deal)
    elif action.verb == "Receive" and deal.after("send received"):
        await desk.send(deal, Message(m.RECEIVED))
    elif action.verb == "Answer" and deal.is_open:
        await answering.answer(desk, deal, Message(m.ANSWER, action.arguments[0]))
    elif action.verb == "Fill" and (file := await held_documents.for_request(desk, deal)):
        await documents.ship(desk, deal, Message(m.SHIPPED), file)
        notes.append(Phrase("stock-shipped", file=file.filename))


async def _fire_one(desk: LoanSession, event: Event, timer: Rule | None = None) -> None:
    """Alerts come after an event's other actions, so that they show how it stands."""
    deal, notes = event.deal, list[Phrase]()
    key, own = f"{deal.loan}/{deal.number}", staff.of(desk, deal)
    effects = await desk.session.fire(timer or PREFIX + event.name, _as_record(deal), own, key)
    for action in effects.service_actions:
        try:
            await _act(desk, event, action, notes)
        except Refusal as refusal:
            notes.append(Phrase("loan-action-failed", action=action.verb, reason=refusal.phrase))
    for due in effects.alerts:
        agent = desk.session.context.directory[due.recipient]
        await notify(desk, event, f"alert-{due.alert.lower()}", [agent], notes)
    for _ in effects.unheard:
        text = desk.config.messages["en"]("loan-unheard", id=event.deal.loan)
        await raise_alarm(desk.tx, "warning", text)


async def fire(desk: LoanSession) -> None:
    while desk.events:
        await _fire_one(desk, desk.events.popleft())


async def recall(
    session: Session, site: Site, key: str
) -> tuple[Record, Callable[[Rule], Awaitable[None]]] | None:
    async def act(rule: Rule) -> None:
        async with loan_session(session, site) as desk:
            await _fire_one(desk, Event(rule.event.removeprefix(PREFIX), deal, deal.request), rule)

    loan, _, number = key.rpartition("/")
    deals = [x for x in await store.of_loan(session.tx, loan) if str(x.number) == number]
    return (_as_record(deal := deals[0]), act) if deals else None


@asynccontextmanager
async def loan_session(session: Session, site: Site) -> AsyncIterator[LoanSession]:
    """If the block raises, nothing of it stays."""
    await tables.migrate(session.tx)
    async with session.tx.savepoint():
        yield (desk := LoanSession(session, site))
        desk.actor = SYSTEM
        await fire(desk)


@asynccontextmanager
async def system_loan_session(workspace: Workspace, door: str) -> AsyncIterator[LoanSession]:
    """With a transaction of its own, for work that no agent has asked for."""
    async with workspace.store.write() as tx:
        session = await workspace.session(tx, SYSTEM, Cause(door))
        async with loan_session(session, workspace.site) as desk:
            yield desk
