"""Files that must outlast a power cut, and the room that they take."""

import os
from contextlib import suppress
from pathlib import Path


def sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    with suppress(PermissionError):  # Windows cannot open a directory
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def put_in_place(finished: Path, target: Path) -> None:
    sync(finished)
    finished.replace(target)
    sync_folder(target.parent)


def size(count: float) -> str:
    for unit in ("KB", "MB", "GB"):
        if (count := count / 1024) < 1000 or unit == "GB":
            break
    return f"{count:,.{int(count < 10)}f} {unit}"


def cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror + (f" ({error.filename})" if error.filename else "")
    return str(error) or type(error).__name__
