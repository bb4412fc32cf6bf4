"""Files that are kept with a record."""

import hashlib
from collections.abc import AsyncIterator
from functools import partial
from itertools import count
from typing import IO, NamedTuple

from bw.store.records import KEY_OF_ID
from bw.store.sqlite.database import Reader, Transaction

_PIECE = 2**20


class File(NamedTuple):
    agent: str
    kind: str
    name: str
    media_type: str
    size: int
    sha256: str
    at: str
    id: int = 0


async def add(tx: Transaction, record_id: str, file: File, content: IO[bytes]) -> File:
    """Return it with its id and checksum."""
    sql = f"INSERT INTO files VALUES (NULL, {KEY_OF_ID}, ?, ?, ?, ?, ?, ?, ?)"
    key, digest = await tx.insert(sql, record_id, *file[:-1]), hashlib.sha256()
    content.seek(0)
    for number, data in enumerate(iter(partial(content.read, _PIECE), b"")):
        digest.update(data)
        await tx.long_rows("INSERT INTO file_pieces VALUES (?, ?, ?)", key, number, data)
    await tx.execute("UPDATE files SET sha256 = ? WHERE id = ?", digest.hexdigest(), key)
    return file._replace(id=key, sha256=digest.hexdigest())


async def of_record(db: Reader, record_id: str) -> list[File]:
    sql = f"SELECT {', '.join(File._fields)} FROM files WHERE record = {KEY_OF_ID} ORDER BY id"
    return [File(*row) for row in await db.rows(sql, record_id)]


async def piece(db: Reader, file: File, number: int) -> bytes:
    """There is none after the last."""
    sql = "SELECT data FROM file_pieces WHERE file = ? AND number = ?"
    rows = await db.long_rows(sql, file.id, number)
    return rows[0][0] if rows else b""


async def pieces(db: Reader, file: File) -> AsyncIterator[bytes]:
    for number in count():
        if not (data := await piece(db, file, number)):
            return
        yield data


async def whole(db: Reader, file: File) -> bytes:
    return b"".join([data async for data in pieces(db, file)])


async def remove(tx: Transaction, file: File) -> None:
    await tx.long_rows("DELETE FROM files WHERE id = ?", file.id)


async def size_by(db: Reader, agent: str) -> int:
    return int(await db.value("SELECT total(size) FROM files WHERE agent = ?", agent))


async def kinds_with(db: Reader, record_id: str) -> set[str]:
    return {
        x[0] for x in await db.rows(f"SELECT kind FROM files WHERE record = {KEY_OF_ID}", record_id)
    }
