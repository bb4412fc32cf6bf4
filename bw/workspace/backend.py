"""How a door that runs in threads of its own reaches the daemon's workspace."""

import asyncio
from collections.abc import Coroutine
from dataclasses import dataclass
from typing import Any, TypeVar

from bw.workspace.workspace import Workspace

T = TypeVar("T")


@dataclass(frozen=True)
class Backend:
    workspace: Workspace
    loop: asyncio.AbstractEventLoop
    address: str  # of the HTTP listener

    def call(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self.loop).result()
