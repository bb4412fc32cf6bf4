"""An open site: its store, and a configuration that follows the files."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from copy import copy

from bw.config.ini import Problems
from bw.config.site import Overlay, Site
from bw.errors import SiteError
from bw.model import clock
from bw.model.agent import Agent, Directory
from bw.store import configurations, journal
from bw.store.agents import DirectoryCache
from bw.store.backups import scratch
from bw.store.database import Reader, Store, Transaction, copy_to, open_store
from bw.store.records import Cause
from bw.workspace.alarms import raise_alarm
from bw.workspace.audit import Audit
from bw.workspace.configuration import Configuration, describe, read_configuration
from bw.workspace.draft import Context
from bw.workspace.logins import Logins
from bw.workspace.session import Session

log = logging.getLogger("bwmaild")


def _read(overlay: Overlay) -> Configuration:
    warnings = Problems()
    config = read_configuration(overlay, warnings)
    for warning in warnings:
        log.warning("%s", describe(warning))
    return config


class Workspace:
    def __init__(self, site: Site, store: Store, overlay: Overlay) -> None:
        self.site = site
        self.store = store
        self.config: Configuration = _read(overlay)
        self.overlay = overlay  # the files that it was read from
        self._seen: Overlay | str = overlay  # the files as last examined, or why they were not
        self._agents = DirectoryCache()
        self.logins = Logins()
        self.audit = Audit()

    @property
    def services(self) -> set[str]:
        with suppress(OSError):
            return {*self.config.settings.services, *self.site.served.read_text().split()}
        return set(self.config.settings.services)

    async def directory(self, db: Reader | None = None) -> Directory:
        return await self._agents.load(db or self.store.reader)

    async def session(self, tx: Transaction, actor: Agent, cause: Cause) -> Session:
        context = Context(self.config, await self.directory(tx), actor, clock.now())
        return Session(tx, context, cause)

    @asynccontextmanager
    async def rehearsal(self) -> AsyncIterator["Workspace"]:
        """A throw-away copy, for a dry run that is too long to hold the store's lock."""
        with scratch(self.site.root) as folder:
            await copy_to(self.store.reader, path := folder / "copy")
            async with open_store(path) as store:
                twin = copy(self)
                twin.store, twin._agents = store, DirectoryCache()
                yield twin

    async def reload(self) -> None:
        """Take up edited files. If they are broken, raise an alarm and keep what is running."""
        current: Overlay | str = ""
        try:
            current = self.site.overlay()
            if current == self._seen:
                return
            config = _read(current)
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


@asynccontextmanager
async def open_workspace(site: Site) -> AsyncIterator[Workspace]:
    """Open a site. If its files are broken, it runs on the last ones that were good."""
    site.require()
    async with open_store(site.database) as store:
        try:
            overlay = site.overlay()
            workspace = Workspace(site, store, overlay)
        except SiteError:
            last_good = await configurations.latest(store.reader)
            if last_good is None:
                raise
            workspace = Workspace(site, store, Overlay(last_good))
            await workspace.reload()
        else:
            await _remember(site, store, overlay)
        yield workspace
