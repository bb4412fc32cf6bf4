"""Work that no mail sets off: expiry, timed events, left-over digests, held mail, and alarms."""

from contextlib import aclosing

from bw.mail import alarm_mail, locks
from bw.mail.command import Commands
from bw.mail.letters import Letters
from bw.mail.outbox import Sender
from bw.mail.partners import PartnerMail
from bw.mail.processor import Processor
from bw.mail.trust import holding
from bw.model.agent import SYSTEM
from bw.store.records import Cause
from bw.workspace import digests, schedule
from bw.workspace.workspace import Workspace


async def do_round(workspace: Workspace) -> bool:
    """Do one batch of what is due. Return whether there was any."""
    await workspace.reload()
    reader = workspace.store.reader
    config, abandoned = workspace.config, await digests.abandoned(reader)
    if not (
        abandoned
        or await schedule.is_due(workspace)
        or await holding.is_due(reader, config)
        or await alarm_mail.is_due(reader, config, await workspace.directory())
    ):
        return False
    async with workspace.store.write() as tx:
        letters = Letters(tx, workspace.config)
        await letters.alerts(await schedule.run_due(tx, workspace))
        for batch in abandoned:
            session = await workspace.session(tx, SYSTEM, Cause("schedule"))
            await letters.alerts(await digests.release(tx, batch, session.context))
        directory = await workspace.directory(tx)
        await holding.do_due(tx, workspace.config, directory)
        await alarm_mail.post_due(tx, workspace.config, directory)
    return True


async def stand_in(workspace: Workspace) -> None:
    """Do what is due and send what waits, unless a daemon runs that will."""
    with locks.as_stand_in(workspace.site) as our_turn:
        async with aclosing(Sender(workspace, lambda: workspace.config.settings.relay)) as sender:
            while our_turn and (
                await do_round(workspace)
                or await sender.send_batch()
                or await sender.wait_for_slow()
            ):
                pass


async def work_off(
    workspace: Workspace, commands: Commands, partners: PartnerMail | None = None
) -> None:
    """Run the mail that waits, and then stand in for the daemon."""
    processor = Processor(workspace, commands, partners)
    while await processor.process_batch() or await processor.errands.wait():
        pass
    while partners and await partners.do_due():
        pass
    await stand_in(workspace)
