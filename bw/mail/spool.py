"""Where accepted mail waits while the store is busy with a long script."""

import json
import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

from bw.store import inbox
from bw.store.database import Store
from bw.store.inbox import Envelope


def waiting(spool: Path) -> list[Path]:
    return sorted(spool.glob("*.mail"))


def write(spool: Path, raw: bytes, envelope: Envelope, at: str) -> None:
    spool.mkdir(mode=0o700, exist_ok=True)
    path = spool / f"{time.time_ns()}-{secrets.token_hex(4)}.part"
    try:
        with path.open("xb") as file:
            file.write(json.dumps([at, envelope]).encode() + b"\n" + raw)
            file.flush()
            os.fsync(file.fileno())
        path.rename(path.with_suffix(".mail"))
    finally:
        path.unlink(missing_ok=True)
    with suppress(PermissionError):  # Windows cannot open a directory
        directory = os.open(spool, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)


async def move_to_inbox(spool: Path, store: Store) -> None:
    """The inbox remembers each file's name, so a crash before its removal does no harm."""
    for path in waiting(spool):
        with suppress(FileNotFoundError):  # another process was quicker
            head, _, raw = path.read_bytes().partition(b"\n")
            at, envelope = json.loads(head)
            async with store.write() as tx:
                await inbox.add(tx, raw, Envelope(*envelope), at, spooled_as=path.name)
            path.unlink()
