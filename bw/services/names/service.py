"""The name authorities, as the daemon runs them."""

from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing, asynccontextmanager

from bw.errors import SiteError
from bw.services.names import relinking, tables
from bw.services.names.harvesting import Harvester
from bw.services.names.maintenance import Notifier
from bw.workspace.offerings import Doors, Offering
from bw.workspace.workspace import Workspace


def _servers(workspace: Workspace) -> dict[str, object]:
    try:
        from bw.services.names.ftp_server import UploadServer
    except ModuleNotFoundError as error:
        raise SiteError(
            f"FTP needs the package {error.name}. Install biblink-workspace[names]."
        ) from None
    return {"ftp": UploadServer(workspace)}


@asynccontextmanager
async def running(
    workspace: Workspace, doors: Doors, _: Mapping[str, Offering]
) -> AsyncIterator[Offering]:
    async def link() -> bool:
        if not await relinking.is_behind(workspace.store.reader):
            return False
        async with workspace.store.write() as tx:
            return await relinking.advance(tx, workspace.config)

    async with workspace.store.write() as tx:
        await tables.bring_up(tx)
    async with aclosing(Harvester(workspace)) as harvester:
        yield Offering(
            {
                "harvest": harvester.start_due,
                "linking": link,
                "notify": Notifier(workspace).tell_changes,
            },
            servers=_servers(workspace) if "ftp" in doors else {},
        )
