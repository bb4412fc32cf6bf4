"""Checking the passwords of SMTP AUTH, with a limit on guesses."""

import asyncio
import logging
import time
from collections import deque

from bw.model.agent import Agent
from bw.workspace import profiles
from bw.workspace.workspace import Workspace

log = logging.getLogger("bwmaild")
_GUESSES, _PERIOD_SECONDS, _REMEMBERED = 10, 600, 10_000


class TooManyGuesses(Exception):
    pass


class Logins:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._failures: deque[tuple[float, str]] = deque(maxlen=_REMEMBERED)
        self._turn = asyncio.Lock()  # a hash takes 64 MB

    async def check(self, peer: str, name: str, password: str) -> Agent | None:
        """`name` is an agent's name or one of its addresses."""
        async with self._turn:
            since = time.monotonic() - _PERIOD_SECONDS
            if sum(at > since and who == peer for at, who in self._failures) >= _GUESSES:
                raise TooManyGuesses
            directory = await self._workspace.directory()
            agent = directory.get(name) or directory.by_address(name)
            if await asyncio.to_thread(profiles.has_password, agent, password):
                return agent
            self._failures.append((time.monotonic(), peer))
        log.warning("Wrong password from %s for %s", peer, agent.name if agent else "no agent")
        return None
