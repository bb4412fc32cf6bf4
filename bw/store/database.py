"""The SQLite file: one writing connection with one owner at a time, and one for readers."""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from typing import Any

import aiosqlite

from bw.errors import SiteError
from bw.store.migrations import MIGRATIONS

_BUSY_SECONDS = 10


class Reader:
    def __init__(self, connection: aiosqlite.Connection) -> None:
        self._connection = connection

    async def rows(self, sql: str, *parameters: object) -> list[sqlite3.Row]:
        return list(await self._connection.execute_fetchall(sql, parameters))

    async def value(self, sql: str, *parameters: object) -> Any:
        """Return the first column of the first row, or None."""
        rows = await self.rows(sql, *parameters)
        return rows[0][0] if rows else None


class Transaction(Reader):
    async def execute(self, sql: str, *parameters: object) -> None:
        await self.rows(sql, *parameters)

    async def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        if listed := list(rows):
            await self._connection.executemany(sql, listed)

    @asynccontextmanager
    async def savepoint(self, *, keep: bool = True) -> AsyncIterator[None]:
        """Undo the block's writes if it raises, or in any case without `keep`."""
        await self.execute("SAVEPOINT step")
        try:
            yield
        except BaseException:
            keep = False
            raise
        finally:
            if self._connection.in_transaction:  # a full disk ends it by itself
                if not keep:
                    await self.execute("ROLLBACK TO step")
                await self.execute("RELEASE step")


class _ReadOnly(Transaction):
    async def execute(self, sql: str, *parameters: object) -> None:
        raise TypeError("This session only reads")

    async def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        await self.execute(sql)


class Store:
    def __init__(self, writer: aiosqlite.Connection, reader: aiosqlite.Connection) -> None:
        self._writer = writer
        self._turn = asyncio.Lock()
        self.reader = Reader(reader)
        self.read_only: Transaction = _ReadOnly(reader)  # for a session that must not wait

    @asynccontextmanager
    async def write(self, patience: float | None = None) -> AsyncIterator[Transaction]:
        """Coroutines on one connection share its transaction, so they take turns.

        Raises TimeoutError if the turn does not come within `patience` seconds.
        """
        async with asyncio.timeout(patience):
            await self._turn.acquire()
        try:
            await self._writer.execute_fetchall("BEGIN IMMEDIATE")
            yield Transaction(self._writer)
            await self._writer.commit()
        except BaseException:
            await self._writer.rollback()
            raise
        finally:
            self._turn.release()


async def copy_to(db: Reader, path: Path) -> None:
    await db.rows("VACUUM INTO ?", str(path))


def is_busy(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", None)
    return isinstance(error, TimeoutError) or code == sqlite3.SQLITE_BUSY


def is_store_trouble(error: Exception) -> bool:
    """A full disk, a lock or an I/O error, as opposed to a statement that SQLite rejects."""
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR)
    return isinstance(error, sqlite3.OperationalError) and code != sqlite3.SQLITE_ERROR


def _statements(script: str) -> Iterator[str]:
    # executescript() would commit first, and a migration must be all or nothing.
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""


async def _migrate(store: Store, path: Path) -> None:
    if await store.reader.value("PRAGMA user_version") == len(MIGRATIONS):
        return
    async with store.write() as tx:
        version = await tx.value("PRAGMA user_version")
        if version > len(MIGRATIONS):
            raise SiteError(f"{path} was written by a newer bwmaild. Upgrade this one.")
        for _, script in MIGRATIONS[version:]:
            for statement in _statements(script):
                await tx.execute(statement)
        await tx.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


@asynccontextmanager
async def _connect(path: Path) -> AsyncIterator[aiosqlite.Connection]:
    async with aiosqlite.connect(path, isolation_level=None, timeout=_BUSY_SECONDS) as connection:
        connection.row_factory = sqlite3.Row
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            await connection.execute_fetchall(f"PRAGMA {pragma}")
        yield connection


@asynccontextmanager
async def open_store(path: Path) -> AsyncIterator[Store]:
    """Open the file, creating it or bringing its schema up to date."""
    async with AsyncExitStack() as stack:
        try:
            writer = await stack.enter_async_context(_connect(path))
            store = Store(writer, await stack.enter_async_context(_connect(path)))
            await _migrate(store, path)
        except sqlite3.Error as error:
            raise SiteError(f"Cannot open {path}: {error}.") from error
        yield store
