"""Work that no mail sets off: expiry, timed events, left-over digests, held mail, and alarms."""

from contextlib import aclosing

from bw.mail.command import Commands
from bw.mail.running.processor import Processor
from bw.mail.running.service_mail import ServiceMail
from bw.mail.sending import alarm_mail, sender_lock
from bw.mail.sending.outbox import Sender
from bw.mail.sending.outgoing_mail import OutgoingMail
from bw.mail.sending.transferring import Transferrer
from bw.mail.trust import held_mail
from bw.model.agent import SYSTEM
from bw.store.records import Cause
from bw.store.scheduled import progress
from bw.workspace.alerts import digests
from bw.workspace.events import schedule
from bw.workspace.workspace import Workspace


async def do_scheduled_work(workspace: Workspace) -> bool:
    """Do one batch of what is due. Return whether there was any."""
    await workspace.reload()
    reader = workspace.store.reader
    config, abandoned = workspace.config, await digests.abandoned(reader)
    left_over = await digests.left_over_work(reader)
    if not (
        abandoned
        or left_over
        or await schedule.is_due(workspace)
        or await held_mail.is_due(reader, config)
        or await alarm_mail.is_due(reader, config, await workspace.directory())
    ):
        return False
    async with workspace.store.write() as tx:
        outgoing = OutgoingMail(tx, workspace.config)
        await outgoing.alerts(await schedule.run_due(tx, workspace))
        for batch in abandoned:
            session = await workspace.session(tx, SYSTEM, Cause("schedule"))
            await outgoing.alerts(await digests.release(tx, batch, session.context))
        for batch in left_over:
            await progress.forget(tx, batch)
        directory = await workspace.directory(tx)
        await held_mail.do_due(tx, workspace.config, directory)
        await alarm_mail.post_due(tx, workspace.config, directory)
    return True


async def send_without_daemon(workspace: Workspace) -> None:
    """Do what is due and send what waits, unless a daemon runs that will."""
    with sender_lock.as_sole_sender(workspace.site) as our_turn:
        async with aclosing(Sender(workspace, lambda: workspace.config.settings.relay)) as sender:
            transferrer = Transferrer(workspace)
            while our_turn and (
                await do_scheduled_work(workspace)
                or await transferrer.start_due()
                or await transferrer.wait()
                or await sender.send_batch()
                or await sender.wait_for_slow()
            ):
                pass


async def process_without_daemon(
    workspace: Workspace, commands: Commands, partners: ServiceMail | None = None
) -> None:
    """Run the mail that waits, and then stand in for the daemon."""
    processor = Processor(workspace, commands, partners)
    while await processor.process_batch() or await processor.network_tasks.wait():
        pass
    while partners and await partners.do_due():
        pass
    await send_without_daemon(workspace)
