"""Which mails a process is working on, kept in a file, so that its death can be laid to them.

The file is not synced: it need only outlast the process. Its lock shows that the process lives.
"""

import asyncio
import secrets
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bw.config.site import Site
from bw.store.mail import inbox
from bw.store.sqlite.database import Store


def _folder(site: Site) -> Path:
    return site.root / ".working"


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@contextmanager
def working_on(site: Site, mails: list[int]) -> Iterator[None]:
    mark = _folder(site) / f"{secrets.token_hex(8)}.mails"
    with ExitStack() as stack:
        with suppress(OSError):  # a full disk shows again, and better, at the commit
            mark.parent.mkdir(mode=0o700, exist_ok=True)
            stack.callback(_remove, mark.with_suffix(".lock"))
            stack.enter_context(FileLock(mark.with_suffix(".lock"), timeout=0))
            mark.write_text(" ".join(map(str, mails)))
        is_fatal = False
        try:
            yield
        except SystemExit:
            is_fatal = True
            raise
        finally:
            if not is_fatal:
                _remove(mark)


def _long_work_lock(site: Site, mail: int) -> FileLock:
    _folder(site).mkdir(mode=0o700, exist_ok=True)
    return FileLock(_folder(site) / f"{mail}.long", timeout=0)


def has_long_work(site: Site, mail: int) -> bool:
    """In any process."""
    lock = _long_work_lock(site, mail)
    if not Path(lock.lock_file).exists():
        return False
    with suppress(Timeout), lock:
        return False
    return True


@asynccontextmanager
async def long_work(site: Site, mail: int) -> AsyncIterator[None]:
    with ExitStack() as stack:
        lock = _long_work_lock(site, mail)
        while not lock.is_locked:
            with suppress(Timeout):
                stack.enter_context(lock)
            await asyncio.sleep(0 if lock.is_locked else 0.1)
        stack.callback(_remove, Path(lock.lock_file))
        yield


async def count_crashes(site: Site, store: Store) -> None:
    for mark in _folder(site).glob("*.mails"):
        lock = mark.with_suffix(".lock")
        with suppress(OSError):  # its process is alive, or has just finished
            with FileLock(lock, timeout=0):
                mails = [int(word) for word in mark.read_bytes().split() if word.isdigit()]
                async with store.write() as tx:
                    await inbox.count_crash(tx, mails)
                mark.unlink()
            lock.unlink()
