"""What the three protocols need of a body of records."""

import asyncio
import sqlite3
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urlsplit

from bw.model.agent import Agent
from bw.services.protocols.access_points import AccessPoint
from bw.services.protocols.problems import Problem, Why
from bw.services.protocols.searcher import ResultSet, Searcher
from bw.services.protocols.shelf import Listed, Shelf, term_of
from bw.store.query import Query, Term, leaves
from bw.workspace.offerings import Doors
from bw.workspace.workspace import Workspace

MOST_SCANNED = 200
_TURN_SECONDS = 0.002
_WAIT_SECONDS = 1  # for the latest changes to be published, before a request is answered anyway


class XmlFormat(NamedTuple):
    form: str
    title: str
    namespace: str
    schema: str
    sru_name: str = ""
    sru_identifier: str = ""
    oai_prefix: str = ""


class Scanned(NamedTuple):
    terms: list[Listed]
    before: int  # how many of them precede the term that was asked for
    is_first: bool
    is_last: bool


class Database(ABC):
    """A form is one way of presenting a record. Text and XML come as UTF-8."""

    name: str
    path: str  # under which /oai and /sru are
    points: tuple[AccessPoint, ...]
    xml_formats: tuple[XmlFormat, ...]  # the first is SRU's default
    z_forms: Mapping[str, Mapping[str, str]]  # by syntax and element set; the first are defaults

    def __init__(self, workspace: Workspace, doors: Doors) -> None:
        self.workspace = workspace
        self.doors = doors
        self.shelf = Shelf(workspace.store, self.name)
        self.searcher = Searcher(workspace.site.database)
        self._publishing = asyncio.Lock()
        self._next_pause = 0.0

    async def aclose(self) -> None:
        await self.searcher.aclose()

    @property
    def site_url(self) -> str:
        door = self.doors.get("http") or self.workspace.config.settings.domain
        return self.workspace.config.settings.web_url or f"http://{door}"

    @property
    def contact(self) -> str:
        settings = self.workspace.config.settings
        return settings.catalogue_admin or f"postmaster@{settings.domain}"

    @property
    def z3950_address(self) -> str | None:
        """Its host is that of the web pages, if they have an address."""
        if (door := self.doors.get("z3950")) is None:
            return None
        host = urlsplit(self.workspace.config.settings.web_url).hostname
        return str(door._replace(host=host) if host else door)

    @property
    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    async def _selection(self, query: Query, agent: Agent | None) -> tuple[str, Sequence[object]]:
        """Return a SELECT of the keys that match, of the records that the agent may see."""

    @abstractmethod
    async def fetch(
        self, keys: Sequence[int], form: str, agent: Agent | None = None
    ) -> list[bytes | Problem]: ...

    @abstractmethod
    async def _publish_some(self, patience: float | None) -> bool: ...

    async def publish_some(self, patience: float | None = None) -> bool:
        """Bring a batch of changes to the shelf. Return whether there were any."""
        async with asyncio.timeout(patience):
            await self._publishing.acquire()
        try:
            return await self._publish_some(patience)
        finally:
            self._publishing.release()

    async def give_way(self) -> None:
        """Long work must not hold up the listeners."""
        if time.monotonic() > self._next_pause:
            await asyncio.sleep(0)
            self._next_pause = time.monotonic() + _TURN_SECONDS

    async def catch_up(self) -> None:
        """So that what was changed a moment ago is served as it is now."""
        with suppress(TimeoutError, sqlite3.OperationalError):  # the job reports such trouble
            await self.publish_some(_WAIT_SECONDS)

    async def search(self, query: Query, agent: Agent | None = None) -> ResultSet:
        is_slow = any(isinstance(leaf, Term) and leaf.prefix for leaf in leaves(query))
        return await self.searcher.search(*await self._selection(query, agent), is_slow)

    async def scan(
        self, point: AccessPoint, wants_words: bool, start: str, count: int, position: int
    ) -> Scanned:
        """The start stands at `position`, counted from 1. With 0, the list begins after it."""
        if not point.scans:
            raise Problem(Why.INDEX, f"{point.title} cannot be scanned")
        if count > MOST_SCANNED:
            raise Problem(Why.SCAN_SIZE, MOST_SCANNED)
        if not 0 <= position <= count + 1:
            raise Problem(Why.SCAN_POSITION, position)
        await self.catch_up()
        kind = "words" if wants_words and "words" in point.scans else point.scans[0]
        wanted, start = max(0, position - 1), term_of(start) + "\1" * (position == 0)
        before, after = await self.shelf.terms(f"{point.name} {kind}", start, wanted + 1, count + 1)
        is_first, before = len(before) <= wanted, before[max(0, len(before) - wanted) :]
        room = count - len(before)
        return Scanned(before + after[:room], len(before), is_first, len(after) <= room)
