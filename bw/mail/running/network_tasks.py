"""Mail that waits for other servers, or for long work. It holds up only its agent's later mail.

For a server, its first run is undone and only tells what it needs. Meanwhile it stays in the inbox.
"""

import asyncio
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from bw.errors import BwError
from bw.workspace.workspace import Workspace

_AT_ONCE = 4  # for one mail

NetworkTask = Callable[[Workspace], Awaitable[object]]
Results = dict[int, object]  # by the position of their command. An exception is one too


class Postponed(BwError):
    def __init__(self, wanted: dict[int, NetworkTask], results: Results) -> None:
        self.wanted, self.results = wanted, results


async def carry_out(postponed: Postponed, workspace: Workspace) -> Results:
    async def each(task: NetworkTask) -> object:
        async with turns:
            return await task(workspace)

    turns, wanted = asyncio.Semaphore(_AT_ONCE), postponed.wanted
    found = await asyncio.gather(*map(each, wanted.values()), return_exceptions=True)
    return postponed.results | dict(zip(wanted, found, strict=True))


class _Away(NamedTuple):
    agent: str
    task: asyncio.Task[Results]


class NetworkTasks:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._mails: dict[int, _Away] = {}
        self._behind: dict[int, set[int]] = {}  # later mails of its agent, which must not overtake
        self.under_way: dict[int, str] = {}  # mails that are run in parts, here or elsewhere
        self.on_return: Callable[[], None] = lambda: None

    @property
    def waiting(self) -> list[int]:
        away = [mail for mail, x in self._mails.items() if not x.task.done()]
        self._behind = {x: y for x, y in self._behind.items() if x in away or x in self.under_way}
        return [*away, *(x for later in self._behind.values() for x in later)]

    def holds_back(self, mail: int, agent: str) -> bool:
        earlier = {x: away.agent for x, away in self._mails.items() if x < mail}
        for other, name in (earlier | self.under_way).items():
            if name == agent and mail not in self.under_way:
                self._behind.setdefault(other, set()).add(mail)
                return True
        return False

    def forget_all_but(self, mails: list[int], up_to: int | None) -> None:
        """Those have left the queue in another way."""
        for mail in [x for x in self._mails if x not in mails and (up_to is None or x < up_to)]:
            self._mails.pop(mail).task.cancel()

    def start(self, mail: int, agent: str, postponed: Postponed) -> None:
        task = asyncio.create_task(carry_out(postponed, self._workspace))
        task.add_done_callback(lambda _: self.on_return())
        self._mails[mail] = _Away(agent, task)

    def peek(self, mail: int) -> Results:
        away = self._mails.get(mail)
        return away.task.result() if away and away.task.done() else {}

    def take(self, mail: int) -> Results:
        away = self._mails.pop(mail, None)
        return away.task.result() if away else {}

    async def wait(self) -> bool:
        """Wait until one is back. Return whether any was away."""
        if tasks := [away.task for away in self._mails.values()]:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        return bool(tasks)

    async def aclose(self) -> None:
        for away in self._mails.values():
            away.task.cancel()
        await asyncio.gather(*(x.task for x in self._mails.values()), return_exceptions=True)
