"""What no message sets off: expiry, mail that did not arrive, and the removal of documents."""

from bw.model import clock
from bw.services.ill import borrowing, documents, ledger, states
from bw.services.ill import messages as m
from bw.services.ill.desk import Desk
from bw.services.ill.events import own_desk
from bw.services.ill.ledger import Deal, Entry
from bw.services.ill.messages import Message
from bw.workspace.workspace import Workspace

_OVERDUE = "due <= ? LIMIT 20"
_RETURNED = (
    "outcome = 'posted' AND mail IN (SELECT message_id FROM outbox INDEXED BY outbox_unsent"
    " WHERE state != 'sent' AND state IN ('failed', 'bounced') AND kind = 'loan')"
)


async def undelivered(desk: Desk, entry: Entry, cause: str) -> None:
    await ledger.settle(desk.tx, entry.id, ledger.FAILED, cause)
    deal, say = await ledger.numbered(desk.tx, entry.number), desk.config.messages["en"]
    note = say("loan-undelivered", message=entry.message.kind, cause=cause)
    is_unheard = all(x.direction != ledger.IN for x in await ledger.history(desk.tx, deal))
    if entry.message.kind == m.REQUEST and is_unheard and deal.after("give up"):
        desk.tell("unfilled", deal, await desk.close(deal, "give up", note))
    elif entry.message.kind not in (m.REPORT, m.ERROR):
        desk.tell("trouble", deal, Message(m.ERROR, note=note, link=entry.message.link))


async def _expire(desk: Desk, deal: Deal) -> None:
    """A requester that has heard nothing cancels, in case the partner is still at work on it."""
    history = await ledger.history(desk.tx, deal)
    is_stuck = any(x.outcome == ledger.WAITING for x in history)
    if not deal.is_ours:
        is_asked = deal.state == states.CANCEL_PENDING
        sent, _ = await desk.send(
            deal, Message(m.CANCEL_REPLY, "yes") if is_asked else Message(m.EXPIRED)
        )
        desk.tell("expired", deal, sent)
    elif deal.state == states.CANCEL_PENDING:
        await desk.close(deal, "give up")
    elif is_stuck or deal.level == 1:
        desk.tell("expired", deal, await desk.close(deal, "give up"))
    else:
        desk.tell("expired", deal, (await borrowing.cancel(desk, deal, ""))[0])


async def do_due(workspace: Workspace) -> bool:
    db, now = workspace.store.reader, clock.timestamp()
    if not (
        await ledger.deals(db, _OVERDUE, now)
        or await ledger.entries(db, _RETURNED)
        or await documents.are_due(db)
    ):
        return False
    async with own_desk(workspace, "schedule") as desk:
        for deal in await ledger.deals(desk.tx, _OVERDUE, now):
            await _expire(desk, deal)
    async with own_desk(workspace, "schedule") as desk:
        await documents.remove_due(desk)
    for entry in await ledger.entries(db, _RETURNED):
        async with own_desk(workspace, "schedule") as desk:
            sql = (
                "SELECT o.error FROM outbox o, ill_messages m WHERE message_id = mail AND m.id = ?"
            )
            await undelivered(desk, entry, await desk.tx.value(sql, entry.id) or "bounced")
    return True
