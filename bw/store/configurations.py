"""Each good configuration that the site has run with."""

import json
from collections.abc import Mapping

from bw.store.database import Reader, Transaction


async def latest(db: Reader) -> dict[str, bytes] | None:
    text = await db.value("SELECT files FROM configurations ORDER BY id DESC LIMIT 1")
    if text is None:
        return None
    files = json.loads(text)
    return {path: content.encode(errors="surrogateescape") for path, content in files.items()}


async def add(tx: Transaction, files: Mapping[str, bytes], at: str) -> None:
    texts = {path: content.decode(errors="surrogateescape") for path, content in files.items()}
    await tx.execute("INSERT INTO configurations (at, files) VALUES (?, ?)", at, json.dumps(texts))
