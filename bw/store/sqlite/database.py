"""The SQLite file: one writing connection with one owner at a time, and others for readers."""

import asyncio
import logging
import os
import sqlite3
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager, closing, nullcontext
from pathlib import Path

import aiosqlite

from bw.errors import SiteError
from bw.store.schema.upgrading import upgrade
from bw.store.sqlite.connecting import BUSY_SECONDS, checkpoint, connect, is_busy, is_store_trouble
from bw.store.sqlite.statements import Reader, ReadOnly, Transaction

__all__ = ["Reader", "Store", "Transaction", "is_busy", "is_store_trouble", "open_store"]

log = logging.getLogger("bwmaild")
POLL_SECONDS = 0.002  # SQLite's own wait backs off to 100 ms, and would miss an import's pauses
_SOON_SECONDS = 1
_LOG_BYTES, _IMPORT_LOG_BYTES = 16 * 2**20, 80 * 2**20  # beyond which there is a checkpoint

Work = Callable[[Transaction], Awaitable[None]]
_Small = dict[asyncio.Future[None], Work]


def _settle(writes: _Small, error: Exception | None) -> None:
    for done in (done for done in writes if not done.done()):
        done.set_exception(error) if error else done.set_result(None)


class Store:
    def __init__(
        self,
        writer: tuple[aiosqlite.Connection, sqlite3.Connection],
        reader: tuple[aiosqlite.Connection, sqlite3.Connection],
    ) -> None:
        self._writer, self._direct = writer
        self._turn = asyncio.Lock()
        self._small: _Small = {}
        self._later: set[asyncio.Task[None]] = set()
        self._leader: asyncio.Task[None] | None = None
        self.reader = Reader(*reader)
        self.read_only: Transaction = ReadOnly(*reader)  # for a session that must not wait
        sql = "SELECT CAST(file AS BLOB) FROM pragma_database_list"  # with links followed
        self.path = Path(os.fsdecode(self._direct.execute(sql).fetchall()[0][0]))
        self._log = Path(f"{self.path}-wal")
        self._limit_log(_LOG_BYTES)

    def _limit_log(self, size: int) -> None:
        """SQLite cuts the log to this size as it starts it anew, so a longer one has grown."""
        self._log_limit = size
        self._direct.execute(f"PRAGMA journal_size_limit = {size}").fetchall()

    def widen_cache(self, *, beside_others: bool = False) -> None:
        """For an import, whose transactions touch more pages than the usual 2 MB hold.

        A long log saves work, but others wait for as long as its checkpoint takes.
        """
        self._direct.execute("PRAGMA cache_size = -32768")
        self._limit_log(_LOG_BYTES // 2 if beside_others else _IMPORT_LOG_BYTES)

    async def _begin(self, patience: float) -> None:
        await self._lock(time.monotonic() + patience)
        if self._log.exists() and self._log.stat().st_size > self._log_limit:
            # Leaving this block waits for the thread, so the lock outlasts it even if we are
            # cancelled.
            with ThreadPoolExecutor(1) as thread:
                await asyncio.wrap_future(thread.submit(checkpoint, self.path))
            self._direct.rollback()  # only a transaction begun after it can start the log anew
            await self._lock(time.monotonic() + patience)

    async def _lock(self, deadline: float) -> None:
        while True:
            try:
                self._direct.execute("BEGIN IMMEDIATE")
                return
            except sqlite3.OperationalError as error:
                if not is_busy(error) or time.monotonic() > deadline:
                    raise
            await asyncio.sleep(POLL_SECONDS)

    @asynccontextmanager
    async def write(self, patience: float | None = None) -> AsyncIterator[Transaction]:
        """Coroutines on one connection share its transaction, so they take turns.

        Raises what `is_busy` knows if the turn does not come within `patience` seconds.
        """
        async with asyncio.timeout(patience):
            await self._turn.acquire()
        riders: _Small = {}
        try:
            await self._begin(patience or BUSY_SECONDS)
            yield (tx := Transaction(self._writer, self._direct))
            await tx.catch_up()
            riders, self._small = self._small, {}
            await self._take_along(tx, riders)
            await self._writer.commit()
        except BaseException as error:
            _settle(riders, error if isinstance(error, Exception) else InterruptedError())
            await asyncio.shield(self._writer.rollback())
            raise
        else:
            _settle(riders, None)
        finally:
            self._turn.release()

    async def _take_along(self, tx: Transaction, riders: _Small) -> None:
        try:
            async with tx.savepoint() if riders else nullcontext():
                for work in riders.values():
                    await work(tx)
        except Exception as error:
            if not tx.is_open:
                raise
            if len(riders) == 1:
                _settle(riders, error)
            else:  # so that only the one at fault fails
                for done, work in riders.items():
                    await self._take_along(tx, {done: work})

    async def write_together(self, work: Work, patience: float | None = None) -> None:
        """Have a small write committed with the next transaction and the other small ones.

        Raises TimeoutError if it has not begun within `patience` seconds.
        """
        done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._small[done] = work
        if not self._leader or self._leader.done():
            self._leader = asyncio.create_task(self._lead())
        try:
            await asyncio.wait([done], timeout=patience)
        finally:
            is_left = self._small.pop(done, None)
        if is_left:
            raise TimeoutError
        await done

    async def write_soon(self, work: Work) -> None:
        """For a reader, who must not be refused. If the store stays busy, it is done afterwards."""

        async def persist() -> None:
            while True:
                try:
                    return await self.write_together(work)
                except sqlite3.OperationalError as error:
                    if not is_busy(error):
                        log.warning("A download could not be noted: %s", error)
                        return None

        self._later.add(task := asyncio.create_task(persist()))
        task.add_done_callback(self._later.discard)
        await asyncio.wait([task], timeout=_SOON_SECONDS)

    async def _lead(self) -> None:
        """Start transactions for as long as no other takes the small writes along."""
        while self._small:
            async with self._turn:
                pass
            try:
                if self._small:
                    async with self.write():
                        pass
            except Exception as error:
                _settle(self._small, error)
                self._small = {}

    async def aclose(self) -> None:
        for task in [*self._later, *filter(None, [self._leader])]:
            task.cancel()
            await asyncio.wait([task])


async def copy_to(db: Reader, path: Path) -> None:
    await db.long_rows("VACUUM INTO ?", str(path))


@asynccontextmanager
async def own_reader(path: Path) -> AsyncIterator[Reader]:
    """For a statement so long that other readers must not queue behind it."""
    async with aiosqlite.Connection(lambda: connect(path), 64) as connection:
        try:
            yield Reader(connection)
        finally:
            await connection.interrupt()


@asynccontextmanager
async def open_store(path: Path) -> AsyncIterator[Store]:
    """Open the file, creating it or bringing its schema up to date."""

    async def threaded(connection: sqlite3.Connection) -> aiosqlite.Connection:
        return await stack.enter_async_context(aiosqlite.Connection(lambda: connection, 64))

    async with AsyncExitStack() as stack:
        try:
            upgrade(path)
            writer, long_reader, reader = (
                stack.enter_context(closing(connect(path))) for _ in range(3)
            )
            # Each mail has a savepoint, whose journal would otherwise go to a file.
            writer.executescript("PRAGMA busy_timeout = 0; PRAGMA temp_store = MEMORY")
        except sqlite3.Error as error:
            remedy = "" if is_store_trouble(error) else " `bwmaild restore` puts a backup in place."
            raise SiteError(f"Cannot open {path}: {error}.{remedy}") from error
        store = Store((await threaded(writer), writer), (await threaded(long_reader), reader))
        stack.push_async_callback(store.aclose)
        yield store
