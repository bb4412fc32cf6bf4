"""Where accepted mail waits while the store is busy with a long script."""

import json
import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

from bw.mail.mime.headers import claimed_author
from bw.store import disk
from bw.store.mail import inbox
from bw.store.mail.inbox import Envelope
from bw.store.sqlite.database import Store, Transaction
from bw.workspace.alerts.alarms import raise_alarm

_AT_ONCE = 100


def waiting(spool: Path) -> list[Path]:
    return sorted(spool.glob("*.mail"), key=str)


def is_empty(spool: Path) -> bool:
    with suppress(FileNotFoundError), os.scandir(spool) as entries:
        return not any(entry.name.endswith(".mail") for entry in entries)
    return True


def write(spool: Path, raw: bytes, envelope: Envelope, at: str) -> None:
    if not spool.is_dir():
        spool.mkdir(mode=0o700, exist_ok=True)
        disk.sync_folder(spool.parent)
    path = spool / f"{time.time_ns()}-{secrets.token_hex(4)}.part"
    try:
        path.touch(mode=0o600, exist_ok=False)
        with path.open("wb") as file:
            file.writelines([json.dumps([at, envelope]).encode(), b"\n", raw])
        disk.put_in_place(path, path.with_suffix(".mail"))
    finally:
        path.unlink(missing_ok=True)


async def _move(tx: Transaction, path: Path) -> None:
    try:
        with path.open("rb") as file:
            at, details = json.loads(file.readline())
            envelope, raw = Envelope(*details), file.read()
    except (ValueError, TypeError):
        path.rename(kept := path.with_suffix(".damaged"))
        await raise_alarm(tx, "error", f"{kept} is not a spooled mail, and was left out.")
    else:
        await inbox.add(tx, raw, envelope, at, path.name, claimed_author(raw))


async def move_to_inbox(spool: Path, store: Store) -> None:
    """The inbox remembers each file's name, so a crash before its removal does no harm."""
    paths = [] if is_empty(spool) else waiting(spool)
    for start in range(0, len(paths), _AT_ONCE):
        async with store.write() as tx:
            for path in (some := paths[start : start + _AT_ONCE]):
                with suppress(FileNotFoundError):  # another process was quicker
                    await _move(tx, path)
        for path in some:
            path.unlink(missing_ok=True)
