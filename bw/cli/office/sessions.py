"""Running one operation on a site, for these subcommands."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

from bw.config.site import Site
from bw.model.agent import SYSTEM
from bw.store.records import Cause
from bw.workspace.session import Session
from bw.workspace.terminal.files import standard_output
from bw.workspace.workspace import open_workspace

T = TypeVar("T")
_CAUSE = Cause("command line")


async def read(site: Site, work: Callable[[Session], Awaitable[T]], agent: str = "") -> T:
    async with open_workspace(site) as workspace:
        actor = (await workspace.directory())[agent] if agent else SYSTEM
        return await work(await workspace.session(workspace.store.read_only, actor, _CAUSE))


async def change(site: Site, work: Callable[[Session], Awaitable[T]], *, keep: bool = True) -> T:
    """Its result is returned only once it is stored."""
    from bw.mail.running.scheduled_work import send_without_daemon
    from bw.mail.sending.outgoing_mail import OutgoingMail

    async with open_workspace(site) as workspace:
        async with workspace.store.write() as tx, tx.savepoint(keep=keep):
            result = await work(session := await workspace.session(tx, SYSTEM, _CAUSE))
            posted = await OutgoingMail(tx, workspace.config).alerts(await session.finish())
        if posted and keep:
            await send_without_daemon(workspace)
    return result


def write_file(data: bytes) -> None:
    with standard_output() as write:
        write(data)
