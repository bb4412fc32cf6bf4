"""The SQLite file: one writing connection with one owner at a time, and others for readers."""

import asyncio
import sqlite3
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager, closing
from pathlib import Path

import aiosqlite

from bw.errors import SiteError
from bw.store.connecting import BUSY_SECONDS, connect, is_busy, is_store_trouble
from bw.store.statements import Reader, ReadOnly, Transaction
from bw.store.upgrading import upgrade

__all__ = ["Reader", "Store", "Transaction", "is_busy", "is_store_trouble", "open_store"]

POLL_SECONDS = 0.002  # SQLite's own wait backs off to 100 ms, and would miss an import's pauses

Work = Callable[[Transaction], Awaitable[None]]


class Store:
    def __init__(
        self,
        writer: tuple[aiosqlite.Connection, sqlite3.Connection],
        reader: tuple[aiosqlite.Connection, sqlite3.Connection],
    ) -> None:
        self._writer, self._direct = writer
        self._turn = asyncio.Lock()
        self._small: dict[asyncio.Future[None], Work] = {}
        self._leaders: set[asyncio.Task[None]] = set()
        self._has_leader = False
        self.reader = Reader(*reader)
        self.read_only: Transaction = ReadOnly(reader[0])  # for a session that must not wait

    def widen_cache(self) -> None:
        """For an import, whose transactions touch more pages than the usual 2 MB hold."""
        self._direct.execute("PRAGMA cache_size = -32768")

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
        try:
            await self._begin(time.monotonic() + (patience or BUSY_SECONDS))
            yield (tx := Transaction(self._writer, self._direct))
            await tx.catch_up()
            await self._writer.commit()
        except BaseException:
            await asyncio.shield(self._writer.rollback())
            raise
        finally:
            self._turn.release()

    async def write_together(self, work: Work, patience: float) -> None:
        """Commit a small write with all others that wait, and fail with them.

        Raises TimeoutError if it has not begun within `patience` seconds.
        """
        done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._small[done] = work
        if not self._has_leader:
            self._has_leader = True
            self._leaders.add(leader := asyncio.create_task(self._lead()))
            leader.add_done_callback(self._leaders.discard)
        await asyncio.wait([done], timeout=patience)
        if self._small.pop(done, None):
            raise TimeoutError
        await done

    def _take_small(self) -> dict[asyncio.Future[None], Work]:
        taken, self._small, self._has_leader = self._small, {}, False
        return taken

    async def _lead(self) -> None:
        group = None
        try:
            async with self.write() as tx:
                for work in (group := self._take_small()).values():
                    await work(tx)
        except Exception as error:
            for done in self._take_small() if group is None else group:
                done.set_exception(error)
        else:
            for done in group:
                done.set_result(None)

    async def aclose(self) -> None:
        for leader in self._leaders:
            leader.cancel()
        await asyncio.gather(*self._leaders, return_exceptions=True)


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
            writer.execute("PRAGMA busy_timeout = 0")
        except sqlite3.Error as error:
            remedy = "" if is_store_trouble(error) else " `bwmaild restore` puts a backup in place."
            raise SiteError(f"Cannot open {path}: {error}.{remedy}") from error
        store = Store((await threaded(writer), writer), (await threaded(long_reader), reader))
        stack.push_async_callback(store.aclose)
        yield store
