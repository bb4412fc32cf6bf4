"""Work that no mail sets off: expiry, timed events, and mailing alarms."""

from bw.mail.letters import Letters
from bw.store import journal
from bw.workspace import schedule
from bw.workspace.workspace import Workspace


async def do_round(workspace: Workspace) -> bool:
    """Do one batch of what is due. Return whether there was any."""
    await workspace.reload()
    if not await schedule.is_due(workspace) and not await journal.unmailed_alarms(
        workspace.store.reader
    ):
        return False
    async with workspace.store.write() as tx:
        letters = Letters(tx, workspace.config)
        await letters.alerts(await schedule.run_due(tx, workspace))
        await letters.alarms(await workspace.directory(tx))
    return True
