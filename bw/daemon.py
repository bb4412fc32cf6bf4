"""`serve`: starting, watching and stopping the listeners and the jobs."""

import asyncio
import gc
import logging
import signal
from collections.abc import Callable, Mapping, Sequence
from contextlib import AsyncExitStack, aclosing, suppress
from wsgiref.types import WSGIApplication

from bw.config.settings import Endpoint
from bw.config.site import Site
from bw.errors import SiteError
from bw.mail.command import Commands
from bw.mail.intake.imap import Poller
from bw.mail.intake.smtp_server import MailServer
from bw.mail.running import service_mail
from bw.mail.running.processor import Processor
from bw.mail.running.scheduled_work import do_scheduled_work
from bw.mail.sending import sender_lock
from bw.mail.sending.outbox import Sender
from bw.mail.sending.transferring import Transferrer
from bw.workspace.records.indexing import renew_some
from bw.workspace.service import RunningService
from bw.workspace.serving.backend import Backend
from bw.workspace.serving.http_server import HttpServer
from bw.workspace.serving.jobs import GRACE_SECONDS, Job, pacemaker, ticking
from bw.workspace.serving.sockets import ListeningSocket, Server
from bw.workspace.site.monitor import Monitor
from bw.workspace.site.scheduled_backups import ScheduledBackups
from bw.workspace.workspace import Workspace, open_workspace

log = logging.getLogger("bwmaild")
_RECOVERY_SECONDS = 2
# Listeners whose server comes from a service, and what to say if none offers one.
_FOR_SERVICES = {
    "z3950": "Z39.50 has nothing to serve. Add --enable catalogue, registry, union or ill.",
    "ftp": "FTP takes only name authorities. Add --enable names.",
}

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
        self._doors: list[ListeningSocket] = []
        self._services: dict[str, RunningService] = {}
        self._servers: dict[str, Server] = {}

    def _endpoint(self, name: str) -> Endpoint | None:
        return self._flags.get(name, getattr(self._workspace.config.settings, name))

    async def _mend_doors(self) -> bool:
        for door in self._doors:
            await door.mend()
        return False

    async def _start_jobs(self, stack: AsyncExitStack, processor: Processor) -> list[Job]:
        """The first of them works on the inbox."""
        workspace = self._workspace
        watch = await stack.enter_async_context(aclosing(Monitor(workspace)))
        sender = Sender(workspace, lambda: self._endpoint("relay"), starts_anew=True)
        stack.push_async_callback(_close_in_time, sender)
        sending = Job(workspace, "outbox", sender.send_batch)
        processing = Job(workspace, "inbox", processor.process_batch, then=sending)
        processor.network_tasks.on_return = processing.wake
        stack.push_async_callback(processor.network_tasks.aclose)
        transferrer = await stack.enter_async_context(aclosing(Transferrer(workspace)))
        delivering = Job(workspace, "delivery", transferrer.start_due)

        def after_transfer() -> None:
            delivering.wake()
            sending.wake()

        transferrer.on_return = after_transfer
        jobs = [
            processing,
            sending,
            Job(workspace, "schedule", lambda: do_scheduled_work(workspace), then=sending),
            delivering,
            Job(workspace, "IMAP", Poller(workspace).poll, then=processing),
            Job(workspace, "log", watch.look),
            Job(workspace, "backup", (backups := ScheduledBackups(workspace)).carry_out),
            Job(workspace, "index", lambda: renew_some(workspace.store, workspace.config.fields)),
        ]
        for service in self._services.values():
            jobs += [Job(workspace, *job, then=sending) for job in service.jobs.items()]
        for job in (sending, processing, *jobs[2:]):  # they stop from the last to the first
            await stack.enter_async_context(job.running())
        stack.callback(backups.stop)
        return jobs

    async def _start_services(self, stack: AsyncExitStack) -> None:
        listeners = {door.name: door.endpoint for door in self._doors}
        for name, service in self._workspace.enabled().items():
            self._services[name] = (
                await stack.enter_async_context(
                    service.running(self._workspace, listeners, dict(self._services))
                )
                if service.running
                else RunningService()
            )
            self._servers |= self._services[name].servers
        for name, remedy in _FOR_SERVICES.items():
            if name in listeners and name not in self._servers:
                raise SiteError(remedy)

    async def start(
        self, stack: AsyncExitStack, commands: Commands, web_app: WebApp, enabled: Sequence[str]
    ) -> None:
        workspace = self._workspace
        # HTTP comes last, since /healthz vouches for the others.
        for name in ("smtp", "lmtp", *_FOR_SERVICES, "http"):
            if endpoint := self._endpoint(name):
                self._doors.append(ListeningSocket(workspace, name, endpoint))
        await self._start_services(stack)
        if enabled or workspace.site.served.exists():
            workspace.site.served.write_text(" ".join(enabled))
        processor = Processor(workspace, commands, service_mail.of_services(workspace))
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
            elif door.name in _FOR_SERVICES:
                await door.open(self._servers[door.name])
            else:
                await door.open(MailServer(workspace, door.name, jobs[0].wake))
        jobs.append(Job(workspace, "listener", self._mend_doors))
        await stack.enter_async_context(jobs[-1].running())
        await stack.enter_async_context((first := pacemaker(workspace, jobs)).running())
        stack.enter_context(ticking([first]))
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
        stack.enter_context(sender_lock.as_daemon(site))
        workspace = await stack.enter_async_context(open_workspace(site, flags=services))
        await _Daemon(workspace, flags).start(stack, commands, web_app, services)
        gc.freeze()  # what is loaded by now stays, so no collection need look at it again
        await stop.wait()
    log.info("Stopped")
