"""Work that no mail sets off: expiry, timed events, left-over digests, and alarms."""

from bw.mail import locks
from bw.mail.letters import Letters
from bw.mail.outbox import Sender
from bw.model.agent import SYSTEM
from bw.store import journal
from bw.store.records import Cause
from bw.workspace import digests, schedule
from bw.workspace.workspace import Workspace


async def do_round(workspace: Workspace) -> bool:
    """Do one batch of what is due. Return whether there was any."""
    await workspace.reload()
    reader = workspace.store.reader
    abandoned = await digests.abandoned(reader)
    if not (abandoned or await schedule.is_due(workspace) or await journal.unmailed_alarms(reader)):
        return False
    async with workspace.store.write() as tx:
        letters = Letters(tx, workspace.config)
        await letters.alerts(await schedule.run_due(tx, workspace))
        for batch in abandoned:
            session = await workspace.session(tx, SYSTEM, Cause("schedule"))
            await letters.alerts(await digests.release(tx, batch, session.context))
        await letters.alarms(await workspace.directory(tx))
    return True


async def stand_in(workspace: Workspace) -> None:
    """Do what is due and send what waits, unless a daemon runs that will."""
    with locks.as_stand_in(workspace.site) as our_turn:
        sender = Sender(workspace, lambda: workspace.config.settings.relay)
        while our_turn and (await do_round(workspace) or await sender.send_batch()):
            pass
