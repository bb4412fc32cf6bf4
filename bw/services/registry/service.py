"""The registry, as the daemon runs it."""

from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing, asynccontextmanager

from bw.services.registry.availability import Monitor
from bw.services.registry.database import Registry, bring_up
from bw.services.registry.own import describe_site
from bw.workspace.offerings import Doors, Offering
from bw.workspace.workspace import Workspace


@asynccontextmanager
async def running(
    workspace: Workspace, doors: Doors, others: Mapping[str, Offering]
) -> AsyncIterator[Offering]:
    async with workspace.store.write() as tx:
        await bring_up(tx)
    async with aclosing(Registry(workspace, doors)) as registry:
        await describe_site([registry, *(x.database for x in others.values() if x.database)])
        jobs = {"registry": registry.publish_some, "availability": Monitor(registry).check_some}
        yield Offering(dict(jobs), registry)
