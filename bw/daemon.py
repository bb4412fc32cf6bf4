"""`serve`: starting, watching and stopping the listeners and the jobs."""

import asyncio
import gc
import logging
import signal
from collections.abc import Callable, Mapping, Sequence
from contextlib import AsyncExitStack, aclosing, suppress
from importlib import import_module
from wsgiref.types import WSGIApplication

from bw.cli.serving.doors import Door, Server
from bw.cli.serving.http_server import HttpServer
from bw.cli.serving.jobs import GRACE_SECONDS, Job, ticking
from bw.cli.serving.partners import partners_of
from bw.config.settings import SERVICES, Endpoint
from bw.config.site import Site
from bw.errors import SiteError
from bw.mail import locks
from bw.mail.command import Commands
from bw.mail.imap import Poller
from bw.mail.listener import Listener
from bw.mail.outbox import Sender
from bw.mail.processor import Processor
from bw.mail.rounds import do_round
from bw.workspace.backend import Backend
from bw.workspace.backup_plan import BackupPlan
from bw.workspace.indexing import renew_some
from bw.workspace.offerings import Offering
from bw.workspace.watch import Watch
from bw.workspace.workspace import Workspace, open_workspace

log = logging.getLogger("bwmaild")
_RECOVERY_SECONDS = 2

WebApp = Callable[[Callable[[], bool], Backend], WSGIApplication]


def _stop_on_signals() -> asyncio.Event:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set))
    return stop


async def _close_in_time(sender: Sender) -> None:
    try:
        await asyncio.wait_for(sender.aclose(), GRACE_SECONDS)
    except Exception as error:
        log.warning("Some mail may be sent again at the next start: %r", error)


class _Daemon:
    def __init__(self, workspace: Workspace, flags: Mapping[str, Endpoint | None]) -> None:
        self._workspace = workspace
        self._flags = flags
        self._doors: list[Door] = []
        self._services: dict[str, Offering] = {}

    def _endpoint(self, name: str) -> Endpoint | None:
        return self._flags.get(name, getattr(self._workspace.config.settings, name))

    async def _mend_doors(self) -> bool:
        for door in self._doors:
            await door.mend()
        return False

    async def _start_jobs(self, stack: AsyncExitStack, processor: Processor) -> list[Job]:
        """The first of them works on the inbox."""
        workspace = self._workspace
        watch = await stack.enter_async_context(aclosing(Watch(workspace)))
        sender = Sender(workspace, lambda: self._endpoint("relay"), starts_anew=True)
        stack.push_async_callback(_close_in_time, sender)
        sending = Job(workspace, "outbox", sender.send_batch)
        processing = Job(workspace, "inbox", processor.process_batch, then=sending)
        processor.errands.on_return = processing.wake
        stack.push_async_callback(processor.errands.aclose)
        jobs = [
            processing,
            sending,
            Job(workspace, "schedule", lambda: do_round(workspace), then=sending),
            Job(workspace, "IMAP", Poller(workspace).poll, then=processing),
            Job(workspace, "log", watch.look),
            Job(workspace, "backup", (backups := BackupPlan(workspace)).carry_out),
            Job(workspace, "index", lambda: renew_some(workspace.store, workspace.config.fields)),
        ]
        for offering in self._services.values():
            jobs += [Job(workspace, *job, then=sending) for job in offering.jobs.items()]
        for job in (sending, processing, *jobs[2:]):  # they stop from the last to the first
            await stack.enter_async_context(job.running())
        stack.callback(backups.stop)
        return jobs

    async def _start_services(self, stack: AsyncExitStack, enabled: Sequence[str]) -> None:
        site, settings = self._workspace.site, self._workspace.config.settings
        names = [name for name in SERVICES if name in (*enabled, *settings.services)]
        if self._endpoint("ftp") and "names" not in names:
            raise SiteError("FTP takes only name authorities. Add --enable names.")
        if self._endpoint("z3950") and not set(names) - {"names"}:
            raise SiteError(
                "Z39.50 has nothing to serve. Add --enable catalogue, registry, union or ill."
            )
        if enabled or site.served.exists():
            site.served.write_text(" ".join(enabled))
        doors = {door.name: door.endpoint for door in self._doors}
        for name in names:
            running = import_module(f"bw.services.{name}.service").running
            offering = running(self._workspace, doors, self._services)
            self._services[name] = await stack.enter_async_context(offering)

    def _z3950(self) -> Server:
        try:
            from bw.services.protocols.z3950.server import Z3950Server
        except ModuleNotFoundError as error:
            raise SiteError(
                f"Z39.50 needs the package {error.name}. Install biblink-workspace[catalogue]."
            ) from None
        offerings = self._services.values()
        orders = next((x.orders for x in offerings if x.orders), None)
        return Z3950Server(self._workspace, [x.database for x in offerings if x.database], orders)

    async def start(
        self, stack: AsyncExitStack, commands: Commands, web_app: WebApp, enabled: Sequence[str]
    ) -> None:
        workspace = self._workspace
        # HTTP comes last, since /healthz vouches for the others.
        for name in ("smtp", "lmtp", "z3950", "ftp", "http"):
            if endpoint := self._endpoint(name):
                self._doors.append(Door(workspace, name, endpoint))
        await self._start_services(stack, enabled)
        processor = Processor(workspace, commands, partners_of(workspace))
        jobs = await self._start_jobs(stack, processor)
        # Whoever kills us again as soon as we are ready must not make a mail look guilty.
        with suppress(TimeoutError):
            await asyncio.wait_for(processor.has_no_suspects.wait(), _RECOVERY_SECONDS)
        for door in self._doors:
            stack.push_async_callback(door.aclose)
            if door.name == "http":
                loop = asyncio.get_running_loop()
                backend = Backend(workspace, loop, str(door.endpoint), self._services)
                app = web_app(lambda: not any(job.failing for job in jobs), backend)
                await door.open(HttpServer(workspace, app))
            elif door.name == "z3950":
                await door.open(self._z3950())
            elif door.name == "ftp":
                await door.open(self._services["names"].servers["ftp"])
            else:
                await door.open(Listener(workspace, door.name, jobs[0].wake))
        jobs.append(Job(workspace, "listener", self._mend_doors))
        await stack.enter_async_context(jobs[-1].running())
        stack.enter_context(ticking(jobs))
        if mailbox := workspace.config.settings.imap_server:
            log.info("IMAP from %s", mailbox)
        relay = self._endpoint("relay")
        way_out = f"the relay {relay}" if relay else f"the Maildir {workspace.site.maildir}"
        log.info("Ready for %s. Mail goes out to %s", workspace.config.settings.address, way_out)


async def serve(
    site: Site,
    flags: Mapping[str, Endpoint | None],
    commands: Commands,
    web_app: WebApp,
    services: Sequence[str] = (),
) -> None:
    """Run until SIGTERM or Ctrl-C. `flags` override the settings of the listeners and the relay."""
    stop = _stop_on_signals()
    site.require()
    async with AsyncExitStack() as stack:
        stack.enter_context(locks.as_daemon(site))
        workspace = await stack.enter_async_context(open_workspace(site))
        await _Daemon(workspace, flags).start(stack, commands, web_app, services)
        gc.freeze()  # what is loaded by now stays, so no collection need look at it again
        await stop.wait()
    log.info("Stopped")
