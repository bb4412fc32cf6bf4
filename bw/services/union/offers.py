"""What an agent may search, and what each target says that it can do."""

import asyncio
from contextlib import suppress

from bw.config.targets import Target
from bw.errors import Refusal
from bw.model.agent import Agent
from bw.services.union import directory, remote
from bw.services.union.adapting import Adapter
from bw.services.union.questions import BY_NAME
from bw.workspace.workspace import Workspace

_PATIENCE_SECONDS = 3


async def offers(workspace: Workspace, agent: Agent) -> list[tuple[Target, list[str]]]:
    """Each target comes with its indexes, if it tells them."""

    async def indexes(target: Target) -> list[str]:
        with suppress(Refusal):
            access = remote.access_to(workspace, target, agent)
            if (explained := await remote.capabilities(access, _PATIENCE_SECONDS)).indexes:
                return list(filter(Adapter(target, explained, exact=False).own_name, BY_NAME))
        return []

    targets = await directory.available(workspace, agent)
    told = await asyncio.gather(*map(indexes, targets[: directory.MOST_TARGETS]))
    return list(zip(targets, told + [[]] * (len(targets) - len(told)), strict=True))
