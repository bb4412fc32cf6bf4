"""The catalogue, as the daemon runs it."""

from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing, asynccontextmanager

from bw.services.catalogue import tables
from bw.services.catalogue.database import Catalogue
from bw.workspace.offerings import Doors, Offering
from bw.workspace.workspace import Workspace


@asynccontextmanager
async def running(
    workspace: Workspace, doors: Doors, _: Mapping[str, Offering]
) -> AsyncIterator[Offering]:
    async with workspace.store.write() as tx:
        await tables.bring_up(tx)
    async with aclosing(Catalogue(workspace, doors)) as catalogue:
        yield Offering({"catalogue": catalogue.publish_some}, catalogue)
