"""Loans, as the daemon runs them."""

from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing, asynccontextmanager
from functools import partial

from bw.services.ill import tables, timers
from bw.services.ill.by_z3950 import OrderDesk
from bw.services.ill.courier import Courier
from bw.workspace.offerings import Doors, Offering
from bw.workspace.workspace import Workspace


@asynccontextmanager
async def running(
    workspace: Workspace, doors: Doors, _: Mapping[str, Offering]
) -> AsyncIterator[Offering]:
    async with workspace.store.write() as tx:
        await tables.bring_up(tx)
        await tx.execute("UPDATE ill_messages SET due = '' WHERE outcome = 'waiting'")
    async with aclosing(Courier(workspace)) as courier:
        yield Offering(
            {"loans": partial(timers.do_due, workspace), "partners": courier.start_due},
            orders=OrderDesk(workspace),
        )
