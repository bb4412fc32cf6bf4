"""`serve`: starting, watching and stopping the listeners and the jobs."""

import asyncio
import errno
import logging
import signal
import socket
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from datetime import UTC
from pathlib import Path
from typing import Any, cast
from wsgiref.types import WSGIApplication

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from waitress import wasyncore
from waitress.server import create_server

from bw.config.settings import Endpoint
from bw.config.site import Site
from bw.errors import SiteError
from bw.mail import locks
from bw.mail.command import Commands
from bw.mail.imap import Poller
from bw.mail.listener import Listener
from bw.mail.outbox import Sender
from bw.mail.processor import Processor
from bw.mail.rounds import do_round
from bw.model import clock
from bw.store import outbox
from bw.workspace.backend import Backend
from bw.workspace.workspace import Workspace, open_workspace

log = logging.getLogger("bwmaild")
_TICK_SECONDS = 1
_GRACE_SECONDS = 5
_HTTP_THREADS = 12

WebApp = Callable[[Callable[[], bool], Backend], WSGIApplication]


class Job:
    """Repeats a batch of work while there is any, then sleeps until it is woken."""

    def __init__(self, name: str, batch: Callable[[], Awaitable[bool]], then: "Job | None") -> None:
        self.failing = False
        self._name = name
        self._batch = batch
        self._then = then
        self._woken = asyncio.Event()
        self._stopping = False

    def wake(self) -> None:
        self._woken.set()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        task = asyncio.create_task(self._work())
        try:
            yield
        finally:
            self._stopping = True
            self.wake()
            with suppress(TimeoutError):  # what is cut short stays queued for the next start
                await asyncio.wait_for(task, _GRACE_SECONDS)

    async def _work(self) -> None:
        while not self._stopping:
            self._woken.clear()
            try:
                busy, self.failing = await self._batch(), False
            except Exception:
                if not self.failing:
                    log.exception("The %s job failed, and will keep trying", self._name)
                busy, self.failing = False, True
            if not busy:
                await self._woken.wait()
            elif self._then:
                self._then.wake()


def _socket_file(path: Path) -> socket.socket:
    """Anyone may connect, as to a loopback port. Its directory can narrow that."""
    if path.is_socket():
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(str(path)) == errno.ECONNREFUSED:  # left behind by a crash
                path.unlink()
    listening = socket.create_server(str(path), family=socket.AF_UNIX)
    path.chmod(0o666)
    return listening


def _listen(door: str, endpoint: Endpoint, site: Site) -> socket.socket:
    family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
    try:
        if endpoint.is_socket_file:
            return _socket_file(site.root / endpoint.host)
        return socket.create_server(endpoint, family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise SiteError(
            f"Cannot listen for {door.upper()} on {endpoint}: {cause}. "
            f"Choose another address with --{door} or in etc/bw.ini."
        ) from error


@asynccontextmanager
async def _http_server(
    app: WSGIApplication, listening: socket.socket, largest: int
) -> AsyncIterator[None]:
    channels: dict[int, Any] = {}
    options = {"threads": _HTTP_THREADS, "max_request_body_size": largest, "ident": "bwmaild"}
    # The app reads X-Forwarded-For itself, since the trusted proxies can change while it runs.
    server = cast(Any, create_server)(
        app, map=channels, sockets=[listening], clear_untrusted_proxy_headers=False, **options
    )
    thread = threading.Thread(target=server.run, name="http", daemon=True)
    thread.start()

    def stop() -> None:
        server.task_dispatcher.shutdown(timeout=_GRACE_SECONDS)
        server.trigger.pull_trigger(lambda: wasyncore.close_all(channels))
        thread.join(_GRACE_SECONDS)

    try:
        yield
    finally:
        await asyncio.to_thread(stop)  # requests under way still need the event loop


@contextmanager
def _ticks(jobs: list[Job]) -> Iterator[None]:
    async def tick() -> None:
        for job in jobs:
            job.wake()

    scheduler = AsyncIOScheduler(timezone=UTC)
    scheduler.add_job(tick, "interval", seconds=_TICK_SECONDS, misfire_grace_time=None)
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown(wait=False)


def _stop_on_signals() -> asyncio.Event:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set))
    return stop


async def _close_in_time(sender: Sender) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(sender.aclose(), _GRACE_SECONDS)


class _Daemon:
    def __init__(self, workspace: Workspace, flags: Mapping[str, Endpoint | None]) -> None:
        self._workspace = workspace
        self._flags = flags

    def _endpoint(self, name: str) -> Endpoint | None:
        return self._flags.get(name, getattr(self._workspace.config.settings, name))

    async def start(self, stack: AsyncExitStack, commands: Commands, web_app: WebApp) -> None:
        workspace = self._workspace
        sockets = {
            door: stack.enter_context(_listen(door, endpoint, workspace.site))
            for door in ("smtp", "lmtp", "http")
            if (endpoint := self._endpoint(door))
        }
        async with workspace.store.write() as tx:
            await outbox.make_all_due(tx, clock.timestamp())
        sender = Sender(workspace, lambda: self._endpoint("relay"))
        stack.push_async_callback(_close_in_time, sender)
        sending = Job("outbox", sender.send_batch, then=None)
        processing = Job("inbox", Processor(workspace, commands).process_batch, then=sending)
        jobs = [sending, processing, Job("schedule", lambda: do_round(workspace), then=sending)]
        jobs.append(Job("IMAP", Poller(workspace).poll, then=processing))
        for job in jobs:
            await stack.enter_async_context(job.running())
        stack.enter_context(_ticks(jobs))
        for door, listening in sockets.items():
            name = listening.getsockname()
            log.info(
                "%s on %s", door.upper(), name if isinstance(name, str) else Endpoint(*name[:2])
            )
            if door == "http":  # the last, so that /healthz vouches for the others
                backend = Backend(workspace, asyncio.get_running_loop(), str(Endpoint(*name[:2])))
                app = web_app(lambda: not any(job.failing for job in jobs), backend)
                largest = workspace.config.settings.mail_size
                await stack.enter_async_context(_http_server(app, listening, largest))
            else:
                listener = Listener(workspace, door, processing.wake)
                await listener.start(listening)
                stack.push_async_callback(listener.stop)
        if mailbox := workspace.config.settings.imap_server:
            log.info("IMAP from %s", mailbox)
        relay = self._endpoint("relay")
        way_out = f"the relay {relay}" if relay else f"the Maildir {workspace.site.maildir}"
        log.info("Ready for %s. Mail goes out to %s", workspace.config.settings.address, way_out)


async def serve(
    site: Site, flags: Mapping[str, Endpoint | None], commands: Commands, web_app: WebApp
) -> None:
    """Run until SIGTERM or Ctrl-C. `flags` override the settings smtp, lmtp, http and relay."""
    stop = _stop_on_signals()
    site.require()
    async with AsyncExitStack() as stack:
        stack.enter_context(locks.as_daemon(site))
        workspace = await stack.enter_async_context(open_workspace(site))
        await _Daemon(workspace, flags).start(stack, commands, web_app)
        await stop.wait()
    log.info("Stopped")
