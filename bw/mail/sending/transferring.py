"""Taking queued files to their destinations and calling plug-ins, each in order, with retries."""

import asyncio
import base64
import hmac
import logging
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from datetime import timedelta
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from bw.config.destinations import Destination
from bw.errors import Refusal, SiteError
from bw.mail.sending.composing import compose
from bw.model import clock
from bw.model.agent import SYSTEM
from bw.model.masking import masked
from bw.model.text import one_line, shorten
from bw.store import disk, journal
from bw.store.mail import outbox
from bw.store.records import Cause
from bw.store.scheduled import transfers
from bw.store.scheduled.transfers import OF_PLUGIN, Transfer
from bw.store.sqlite.database import Transaction
from bw.workspace.alerts.alarms import raise_alarm
from bw.workspace.events import delivering
from bw.workspace.records.views import View
from bw.workspace.workspace import Workspace

log = logging.getLogger("bwmaild")
_LONGEST_PAUSE = 3600  # seconds
_ALARM_AT = 3  # attempts
_ABOUT_THE_FILE = (400, 413, 415, 422)  # such an answer must not hold up the files behind it
_PREFIX = "whsec_"


class _Rejected(Exception):
    """Another attempt would fare no better."""


def secret_path(destination: Destination, root: Path) -> Path:
    return root / (destination.secret_file or f"keys/{destination.name.casefold()}.secret")


def read_secret(destination: Destination, root: Path) -> bytes:
    """Make it if the destination names no file."""
    path = secret_path(destination, root)
    if not (destination.secret_file or path.exists()):
        path.parent.mkdir(mode=0o700, exist_ok=True)
        (part := path.with_suffix(".part")).touch(mode=0o600)
        part.write_text(f"{_PREFIX}{base64.b64encode(secrets.token_bytes(32)).decode()}\n")
        disk.put_in_place(part, path)
    if not (text := path.read_bytes().removeprefix(b"\xef\xbb\xbf").strip()):
        raise SiteError(f"{path} holds no secret")
    return (
        base64.b64decode(text[len(_PREFIX) :] + b"==")
        if text.startswith(_PREFIX.encode())
        else text
    )


def _post(workspace: Workspace, destination: Destination, transfer: Transfer, data: bytes) -> None:
    """Signed as Standard Webhooks describes."""
    from bw.workspace.exchange.url_fetching import Known, fetch

    moment = str(int(clock.now().timestamp()))
    signed = f"{transfer.key}.{moment}.".encode() + data
    digest = hmac.digest(read_secret(destination, workspace.site.root), signed, "sha256")
    headers = {
        "Content-Type": transfer.media_type,
        "Content-Disposition": f'attachment; filename="{transfer.name}"',
        "Idempotency-Key": transfer.key,
        "webhook-id": transfer.key,
        "webhook-timestamp": moment,
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }
    statuses = (*range(200, 300), *_ABOUT_THE_FILE)
    known = Known(urlsplit(destination.url).netloc, headers, statuses, data)
    if (answer := fetch(destination.url, workspace.config.settings, known)).status >= 400:
        raise _Rejected(
            f"HTTP {answer.status} {answer.data[:200].decode(errors='replace')}".strip()
        )


def _write(folder: Path, name: str, data: bytes, may_make: bool) -> None:
    """A folder that has gone may be a share that is not mounted, so it is made only at first."""
    if may_make and not folder.exists():
        folder.mkdir(parents=True)
        folder.chmod(0o755)
    part = folder / f".{name}.part"
    try:
        part.write_bytes(data)
        with suppress(OSError):  # the folder's own mode decides who can read it
            part.chmod(0o644)
        disk.put_in_place(part, folder / name)
    finally:
        with suppress(OSError):
            part.unlink()


async def _in_own_thread(work: Callable[[], object]) -> None:
    """Unlike one of the pool's, a thread that hangs here does not keep the process from ending."""

    def run() -> None:
        try:
            done.set_result(work())
        except BaseException as error:
            done.set_exception(error if isinstance(error, Exception) else RuntimeError(repr(error)))

    done: Future[object] = Future()
    done.set_running_or_notify_cancel()
    threading.Thread(target=run, daemon=True).start()
    await asyncio.wrap_future(done)


class Transferrer:
    """Only one may run on a site at a time. A slow destination waits by itself."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._under_way: dict[str, asyncio.Task[None]] = {}
        self.on_return: Callable[[], None] = lambda: None

    async def start_due(self) -> bool:
        """Return whether there was anything to do."""
        workspace, store = self._workspace, self._workspace.store
        for name, task in list(self._under_way.items()):
            if task.done():
                self._under_way.pop(name).result()
        busy = set(self._under_way)  # what these finish while the store is read is not due again
        context = (await workspace.session(store.read_only, SYSTEM, Cause("schedule"))).context
        if first := await delivering.due_file(store.reader, context):
            await (file := delivering.CollectedFile(first, context)).write(store.reader)
            async with store.write() as tx:
                await file.queue(tx)
        waiting, now = await transfers.oldest_of_each(store.reader), clock.timestamp()
        due = [x for x in waiting if x.due <= now and x.destination not in busy]
        for transfer in due:
            task = self._under_way[transfer.destination] = asyncio.create_task(self._try(transfer))
            task.add_done_callback(lambda _: self.on_return())
        return bool(first or due)

    async def wait(self) -> bool:
        """Return whether any was under way."""
        tasks, self._under_way = self._under_way.values(), {}
        return bool(await asyncio.gather(*tasks))

    async def aclose(self) -> None:
        if tasks := self._under_way.values():
            for task in (await asyncio.wait(tasks, timeout=2))[1]:
                task.cancel()  # it is tried again at the next start, under the same key

    async def _carry(self, transfer: Transfer, data: bytes) -> Destination | None:
        """Return a destination that takes mail, which goes by the outbox."""
        workspace, config = self._workspace, self._workspace.config
        if transfer.destination.startswith(OF_PLUGIN):
            name = transfer.destination.removeprefix(OF_PLUGIN)
            if name not in config.plugins.later_actions:
                raise SiteError(f"no plug-in declares the action {name} any longer")
            committed, arguments = delivering.read_call(data, transfer.key)
            await _in_own_thread(partial(config.plugins.later_actions[name], committed, *arguments))
        elif not (destination := config.destinations.get(transfer.destination)):
            raise SiteError(f"etc/destinations.ini has no section [{transfer.destination}]")
        elif destination.folder:
            is_first = not await transfers.has_arrived_at(
                workspace.store.reader, transfer.destination
            )
            folder = workspace.site.root / destination.folder
            await _in_own_thread(partial(_write, folder, transfer.name, data, is_first))
        elif destination.url:
            await _in_own_thread(partial(_post, workspace, destination, transfer, data))
        else:
            return destination
        return None

    async def _try(self, transfer: Transfer) -> None:
        store = self._workspace.store
        data = await store.reader.blob("transfers_bodies", transfer.id)
        try:
            by_mail = await self._carry(transfer, data)
        except Exception as error:
            await store.write_together(partial(self._failed, transfer, error))
        else:
            await store.write_together(partial(self._arrived, transfer, by_mail, data))

    async def _arrived(
        self, transfer: Transfer, by_mail: Destination | None, data: bytes, tx: Transaction
    ) -> None:
        config, at = self._workspace.config, clock.timestamp()
        if by_mail:
            say = config.messages[config.settings.language]
            subject = say("delivery-subject", file=transfer.name, site=config.settings.name)
            file, text = (
                View(transfer.name, transfer.media_type, data),
                f"{subject}\n\n{transfer.notes}",
            )
            await outbox.add(
                tx, compose(config.settings, "delivery", by_mail.email, subject, text, [file]), at
            )
        await transfers.record_attempt(tx, transfer.id, "sent", at, "")
        detail = f"to-{transfer.id}: {transfer.name} to {transfer.destination}. {transfer.notes}"
        await journal.log(tx, at, "delivery", detail.strip())

    async def _failed(self, transfer: Transfer, error: Exception, tx: Transaction) -> None:
        config, now = self._workspace.config, clock.now()
        say = config.messages["en"]
        cause = (
            str(error.phrase.values.get("detail") or say.render(error.phrase))
            if isinstance(error, Refusal)
            else disk.cause(error)
        )
        cause = shorten(masked(one_line(cause)), 300).rstrip(".")
        is_final = isinstance(error, _Rejected)
        is_final |= transfer.created <= clock.timestamp(now - config.settings.retry_for)
        pause = max(2 ** min(transfer.attempts + 1, 12), getattr(error, "seconds", 0))
        due = clock.timestamp(now + timedelta(seconds=min(pause, _LONGEST_PAUSE)))
        await transfers.record_attempt(
            tx, transfer.id, "failed" if is_final else "waiting", due, cause
        )
        log.warning("to-%d did not reach %s: %s", transfer.id, transfer.destination, cause)
        values = {"name": transfer.destination, "error": cause, "number": f"to-{transfer.id}"}
        if is_final:
            await raise_alarm(tx, "error", say("delivery-given-up", file=transfer.name, **values))
        elif transfer.attempts + 1 >= _ALARM_AT:
            await raise_alarm(
                tx, "warning", say("delivery-failing", **values), quiet=timedelta(days=1)
            )
