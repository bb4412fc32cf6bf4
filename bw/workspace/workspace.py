"""An open site: its store, and a configuration that follows the files."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from copy import copy
from datetime import datetime
from functools import partial

from bw.config.ini import Problems
from bw.config.site import Overlay, Site
from bw.errors import SiteError
from bw.model import clock
from bw.model.agent import Agent, Directory
from bw.model.record import ENTITY_SERVICE
from bw.store import configurations, journal, search, waits
from bw.store.agents import DirectoryCache
from bw.store.backup.backups import scratch
from bw.store.records import Cause
from bw.store.sqlite.database import Reader, Store, Transaction, copy_to, open_store, own_reader
from bw.workspace.agents import registration
from bw.workspace.agents.logins import Logins
from bw.workspace.alerts.alarms import raise_alarm
from bw.workspace.records.draft import Context
from bw.workspace.service import Service
from bw.workspace.session import Session
from bw.workspace.site.audit_log import AuditLog
from bw.workspace.site.clock_changes import follow_since_last_use
from bw.workspace.site.configuration import (
    Configuration,
    describe,
    read_configuration,
    read_for_services,
    services_in_settings,
)

log = logging.getLogger("bwmaild")
_LONG_IMPORTS = 3  # at once, since each has its processes


class Workspace:
    def __init__(
        self,
        site: Site,
        store: Store,
        overlay: Overlay,
        also: Iterable[str] = (),
        flags: Iterable[str] | None = None,
    ) -> None:
        """The services in `also` are read even if they are off.

        `flags` are those that `serve --enable` names. Default: those of the daemon's last start.
        """
        self.site = site
        self.store = store
        self._to_read = set(also)
        self._flagged = site.last_served if flags is None else [*flags].copy
        self.config: Configuration = self._read(overlay)
        self.overlay = overlay  # the files that it was read from
        self._seen: Overlay | str = overlay  # the files as last examined, or why they were not
        self._agents = DirectoryCache()
        self.logins = Logins()
        self.audit = AuditLog()
        self.long_imports = asyncio.Semaphore(_LONG_IMPORTS)
        self.trace: list[str] | None = None  # for `events try`

    def _read(self, overlay: Overlay) -> Configuration:
        names = {*services_in_settings(overlay), *self._flagged(), *self._to_read}
        config = read_for_services(overlay, names, warnings := Problems())
        if registration.depends_on_services(config):
            config = read_configuration(overlay, warnings := Problems())
        self._to_read = names  # one that an edit switches off runs on until the restart
        for warning in warnings:
            log.warning("%s", describe(warning))
        return config

    @property
    def services(self) -> set[str]:
        """The names of those that are enabled."""
        return {*self.config.settings.services, *self._flagged()} & {*self.config.services}

    def enabled(self) -> dict[str, Service]:
        names = self.services
        return {name: x for name, x in self.config.services.items() if name in names}

    async def directory(self, db: Reader | None = None) -> Directory:
        return await self._agents.load(db or self.store.reader)

    async def session(
        self, tx: Transaction, actor: Agent, cause: Cause, now: datetime | None = None
    ) -> Session:
        directory = await self.directory(tx)
        context = Context(self.config, directory, actor, now or clock.now(), trace=self.trace)
        return Session(tx, context, cause)

    @asynccontextmanager
    async def rehearsal(self) -> AsyncIterator["Workspace"]:
        """A throw-away copy, for a dry run that is too long to hold the store's lock."""
        async with self.long_imports, AsyncExitStack() as stack:
            folder = stack.enter_context(scratch(self.site.root))
            async with own_reader(self.store.path) as reader:
                await copy_to(reader, path := folder / "copy")
            async with open_store(path) as store:
                twin = copy(self)
                twin.store, twin._agents = store, DirectoryCache()
                twin.long_imports = asyncio.Semaphore()  # it has its turn already
                yield twin

    async def reload(self) -> None:
        """Take up edited files. If they are broken, raise an alarm and keep what is running."""
        current: Overlay | str = ""
        try:
            current = self.site.overlay()
            if current == self._seen:
                return
            config = self._read(current)
        except SiteError as error:
            current = current or str(error)
            if current != self._seen:
                text = self.config.messages["en"]("configuration-broken") + f"\n{error}"
                async with self.store.write() as tx:
                    await raise_alarm(tx, "error", text)
        else:
            await _remember(self.site, self.store, current)
            self.config, self.overlay = config, current
            log.info("Configuration reloaded")
        self._seen = current


async def _remember(site: Site, store: Store, overlay: Overlay) -> None:
    if await configurations.latest(store.reader) == overlay.files:
        return
    async with store.write() as tx:  # another process may have been writing the files
        if await configurations.latest(tx) != overlay.files and site.overlay() == overlay:
            await configurations.add(tx, overlay.files, at := clock.timestamp())
            await journal.log(tx, at, "configuration", "read from disk")


async def _on_last_good(store: Store, opened: Callable[[Overlay], Workspace]) -> Workspace | None:
    """A version that was good while a service was off may be broken now that it is on."""
    for version in reversed(await configurations.every(store.reader)):
        with suppress(SiteError):
            return opened(Overlay(version.files))
    return None


@asynccontextmanager
async def open_workspace(
    site: Site, also: Iterable[str] = (), flags: Iterable[str] | None = None
) -> AsyncIterator[Workspace]:
    """Open a site. If its files are broken, it runs on the last ones that were good."""
    site.require()
    async with open_store(site.database) as store:
        last_logged = await waits.last_logged(store.reader)  # before this process logs anything
        if await search.has_had_entities(store.reader):  # they must stay within reach
            also = [*also, ENTITY_SERVICE]
        opened = partial(Workspace, site, store, also=also, flags=flags)
        try:
            workspace = opened(overlay := site.overlay())
        except SiteError:
            if (last_good := await _on_last_good(store, opened)) is None:
                raise
            workspace = last_good
            await workspace.reload()
        else:
            await _remember(site, store, overlay)
        await follow_since_last_use(store, workspace.config, last_logged)
        yield workspace
