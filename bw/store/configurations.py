"""Each good configuration that the site has run with."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from bw.store.database import Reader, Transaction


class FileVersion(NamedTuple):
    id: int
    at: str
    author: str  # empty for an edit on disk
    data: bytes


async def versions_of(db: Reader, path: str) -> list[FileVersion]:
    """Return each state that one file has had, newest first."""
    found: list[FileVersion] = []
    for key, at, author, files in await db.rows(
        "SELECT id, at, author, files FROM configurations ORDER BY id"
    ):
        data = json.loads(files).get(path, "").encode(errors="surrogateescape")
        if not found or data != found[-1].data:
            found.append(FileVersion(key, at, author, data))
    return found[::-1]


async def latest(db: Reader) -> dict[str, bytes] | None:
    text = await db.value("SELECT files FROM configurations ORDER BY id DESC LIMIT 1")
    if text is None:
        return None
    files = json.loads(text)
    return {path: content.encode(errors="surrogateescape") for path, content in files.items()}


async def add(tx: Transaction, files: Mapping[str, bytes], at: str, author: str = "") -> None:
    texts = {path: content.decode(errors="surrogateescape") for path, content in files.items()}
    sql = "INSERT INTO configurations (at, files, author) VALUES (?, ?, ?)"
    await tx.execute(sql, at, json.dumps(texts), author)
