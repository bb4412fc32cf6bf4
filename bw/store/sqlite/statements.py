"""Running SQL. A short statement costs far less than the hop to a thread, so it runs in place."""

import asyncio
import sqlite3
import time
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from itertools import groupby
from typing import Any

import aiosqlite

_SLICE_SECONDS = 0.001  # of work, after which the event loop's other tasks get a turn
_LARGE, _FEW = 2**18, 20  # bytes of a blob, and rows, beyond which a write goes to the thread

Statement = tuple[str, Sequence[object]]


class Reader:
    def __init__(
        self, connection: aiosqlite.Connection, direct: sqlite3.Connection | None = None
    ) -> None:
        """Without `direct`, every statement runs in the connection's thread."""
        self._connection = connection
        self._direct = direct
        self._slice_ends = 0.0

    async def give_way(self) -> None:
        if time.monotonic() > self._slice_ends:
            await asyncio.sleep(0)
            self._slice_ends = time.monotonic() + _SLICE_SECONDS

    async def rows(self, sql: str, *parameters: object) -> list[sqlite3.Row]:
        if self._direct is None:
            return await self.long_rows(sql, *parameters)
        if time.monotonic() > self._slice_ends:
            await self.give_way()
        return self._direct.execute(sql, parameters).fetchall()

    def rows_now(self, sql: str, *parameters: object) -> list[sqlite3.Row]:
        """For a look-up by key, from code that cannot wait."""
        assert self._direct
        return self._direct.execute(sql, parameters).fetchall()

    async def long_rows(self, sql: str, *parameters: object) -> list[sqlite3.Row]:
        """For a statement whose time grows with the store, or with what a user asked."""
        return list(await self._connection.execute_fetchall(sql, parameters))

    async def value(self, sql: str, *parameters: object) -> Any:
        """Return the first column of the first row, or None."""
        rows = await self.rows(sql, *parameters)
        return rows[0][0] if rows else None

    async def blob(self, table: str, key: int, most: int = -1) -> bytes:
        """Read the column `raw`; a large one without the second copy that a SELECT would make."""
        sql = f"SELECT raw FROM {table} WHERE rowid = ? AND length(raw) < {_LARGE}"
        if (small := await self.value(sql, key)) is not None:  # blobopen leaks a little each time
            return bytes(small if most < 0 else small[:most])
        assert self._direct
        with self._direct.blobopen(table, "raw", key, readonly=True) as blob:
            return blob.read(most)


class Transaction(Reader):
    def __init__(
        self, connection: aiosqlite.Connection, direct: sqlite3.Connection | None = None
    ) -> None:
        super().__init__(connection, direct)
        self._deferred: list[Statement] = []

    @property
    def is_open(self) -> bool:
        return self._connection.in_transaction

    async def long_rows(self, sql: str, *parameters: object) -> list[sqlite3.Row]:
        await self.catch_up()
        return await super().long_rows(sql, *parameters)

    async def execute(self, sql: str, *parameters: object) -> None:
        """A blob must be the last parameter."""
        is_large = parameters and type(last := parameters[-1]) is bytes and len(last) > _LARGE
        await (self.long_rows if is_large else self.rows)(sql, *parameters)

    async def insert(self, sql: str, *parameters: object) -> int:
        """Return the new row's id, or 0 if none was added. SQLite 3.34 cannot return rows."""
        await self.rows(sql, *parameters)
        return int(await self.value("SELECT iif(changes(), last_insert_rowid(), 0)"))

    async def change(self, sql: str, *parameters: object) -> int:
        """Return how many rows it changed."""
        await self.rows(sql, *parameters)
        return int(await self.value("SELECT changes()"))

    async def take(self, columns: str, which: str, *parameters: object) -> list[sqlite3.Row]:
        """Delete the rows of `TABLE WHERE ...`, and return those columns of them."""
        if rows := await self.rows(f"SELECT {columns} FROM {which}", *parameters):
            await self.execute(f"DELETE FROM {which}", *parameters)
        return rows

    async def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        for row in rows:
            await self.execute(sql, *row)

    def defer(self, sql: str, *parameters: object) -> None:
        """Run it with its like, before the next long statement or the commit.

        The full-text index writes a new segment whenever another statement comes between two.
        """
        self._deferred.append((sql, parameters))

    async def catch_up(self) -> None:
        deferred, self._deferred = self._deferred, []
        for sql, group in groupby(deferred, lambda statement: statement[0]):
            if len(rows := [parameters for _, parameters in group]) > _FEW:
                await self._connection.executemany(sql, rows)
            else:
                await self.execute_many(sql, rows)

    async def write_index(self) -> None:
        """Meet now any fault of the full-text index. A new SQLite leaves it to the commit."""
        await self.catch_up()
        async with self.savepoint():
            pass

    @asynccontextmanager
    async def savepoint(self, *, keep: bool = True) -> AsyncIterator[None]:
        """Undo the block's writes if it raises, or in any case without `keep`."""
        deferred = self._deferred[:]
        await self.rows("SAVEPOINT step")
        try:
            yield
        except Exception:
            await self._undo(deferred)
            raise
        await (self.rows("RELEASE step") if keep else self._undo(deferred))

    async def _undo(self, deferred: list[Statement]) -> None:
        self._deferred = []
        if self.is_open:  # a full disk ends it by itself
            await self.long_rows("ROLLBACK TO step")
            await self.rows("RELEASE step")
            self._deferred = deferred


class ReadOnly(Transaction):
    async def rows(self, sql: str, *parameters: object) -> list[sqlite3.Row]:
        return await self.long_rows(sql, *parameters)

    async def execute(self, sql: str, *parameters: object) -> None:
        raise TypeError("This session only reads")
