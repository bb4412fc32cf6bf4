"""The union, as the daemon runs it."""

from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing, asynccontextmanager
from dataclasses import dataclass

from bw.services.union import tables
from bw.services.union.database import Union
from bw.services.union.watching import Watched
from bw.workspace.offerings import Doors, Offering
from bw.workspace.workspace import Workspace


@dataclass(kw_only=True)
class UnionOffering(Offering):
    watched: Watched


@asynccontextmanager
async def running(
    workspace: Workspace, doors: Doors, _: Mapping[str, Offering]
) -> AsyncIterator[Offering]:
    async with workspace.store.write() as tx:
        await tables.bring_up(tx)
    async with aclosing(Union(workspace, doors)) as union, aclosing(Watched(workspace)) as watched:
        yield UnionOffering(database=union, watched=watched)
