"""The daemon's own entries in the log, and the alarms that only time can raise."""

import time
from contextlib import suppress
from datetime import timedelta

from bw.model import clock
from bw.store import disk, journal
from bw.store.mail import queues
from bw.store.scheduled import transfers
from bw.workspace.alerts.alarms import raise_alarm
from bw.workspace.site import health
from bw.workspace.workspace import Workspace

_CHECK_SECONDS, _REPORT_SECONDS = 60, 3600
_STILL_TRUE = timedelta(days=1)


class Monitor:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._has_begun = False
        self._next_check = self._next_report = 0.0
        self._counted = dict(workspace.audit.counts)
        self._since = time.monotonic(), time.process_time()

    async def look(self) -> bool:
        if not self._has_begun:
            await self._begin()
        if time.monotonic() >= self._next_report:
            self._report(with_performance=bool(self._next_report))
            self._next_report = time.monotonic() + _REPORT_SECONDS
        await self._workspace.audit.flush(self._workspace.store)
        if time.monotonic() >= self._next_check:
            await self._check()
            self._next_check = time.monotonic() + _CHECK_SECONDS
        return False

    async def _begin(self) -> None:
        async with self._workspace.store.write() as tx:
            now, earlier = clock.timestamp(), await journal.last_run(tx, journal.RUNNING)
            text = f"started; the run from {earlier} did not stop cleanly" if earlier else "started"
            await journal.log(tx, now, "daemon", text, failed=bool(earlier))
            await journal.record_run(tx, journal.RUNNING, now)
        self._has_begun = True

    def _report(self, with_performance: bool) -> None:
        audit, room = self._workspace.audit, health.disk_use(self._workspace.site)
        text = f"store {disk.size(room['store'])}, {disk.size(room['free'])} free"
        audit.note("disk", text, agent="", failed=False, **room)
        if with_performance:
            now, counts = (time.monotonic(), time.process_time()), dict(audit.counts)
            seconds, cpu = (round(new - old, 1) for new, old in zip(now, self._since, strict=True))
            done = {key: round(count - self._counted[key], 3) for key, count in counts.items()}
            text = f"{done['mails_processed']} mails and {cpu} s of CPU in {seconds} s"
            audit.note("performance", text, agent="", failed=False, **done)
            self._since, self._counted = now, counts

    async def _check(self) -> None:
        workspace = self._workspace
        say, limit = workspace.config.messages["en"], workspace.config.settings.free_disk
        alarms = []
        if health.disk_use(workspace.site)["free"] < limit:
            alarms.append(say("disk-low", limit=disk.size(limit)))
        stuck = await queues.oldest_waiting(workspace.store.reader, "outbox")
        if stuck and stuck.at < clock.timestamp(clock.now() - health.LONG_WAIT):
            alarms.append(say("outbox-stuck", time=stuck.at))
        for first in await transfers.first_collected(workspace.store.reader):
            if first.destination not in workspace.config.destinations:
                alarms.append(say("destination-gone", name=first.destination))
        for text in alarms:
            async with workspace.store.write() as tx:
                await raise_alarm(tx, "warning", text, quiet=_STILL_TRUE)

    async def aclose(self) -> None:
        store, audit = self._workspace.store, self._workspace.audit
        with suppress(Exception):  # a full disk or a lock must not keep the daemon from stopping
            self._report(with_performance=True)
            audit.note("daemon", "stopped")
            await audit.flush(store, patience=1)
            async with store.write(patience=1) as tx:
                await journal.record_run(tx, journal.RUNNING, "")
