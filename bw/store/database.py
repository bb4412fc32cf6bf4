"""The SQLite file: one writing connection with one owner at a time, and others for readers."""

import asyncio
import sqlite3
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager, closing, nullcontext
from pathlib import Path

import aiosqlite

from bw.errors import SiteError
from bw.store.connecting import BUSY_SECONDS, connect, is_busy, is_store_trouble
from bw.store.statements import Reader, ReadOnly, Transaction
from bw.store.upgrading import upgrade

__all__ = ["Reader", "Store", "Transaction", "is_busy", "is_store_trouble", "open_store"]

POLL_SECONDS = 0.002  # SQLite's own wait backs off to 100 ms, and would miss an import's pauses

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
        self._leader: asyncio.Task[None] | None = None
        self.reader = Reader(*reader)
        self.read_only: Transaction = ReadOnly(reader[0])  # for a session that must not wait

    def widen_cache(self) -> None:
        """For an import, whose transactions touch more pages than the usual 2 MB hold."""
        self._direct.executescript("PRAGMA cache_size = -32768; PRAGMA wal_autocheckpoint = 20000")

    async def _begin(self, deadline: float) -> None:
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
            await self._begin(time.monotonic() + (patience or BUSY_SECONDS))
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
        if self._leader:
            self._leader.cancel()
            await asyncio.wait([self._leader])


async def copy_to(db: Reader, path: Path) -> None:
    await db.long_rows("VACUUM INTO ?", str(path))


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
