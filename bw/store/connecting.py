"""Connections to the SQLite file, and what their errors mean."""

import sqlite3
from pathlib import Path

BUSY_SECONDS = 10
_PRAGMAS = (
    "journal_mode = WAL",
    "synchronous = FULL",
    "foreign_keys = ON",
    "wal_autocheckpoint = 4000",
    "journal_size_limit = 33554432",
)


def connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(
        path, isolation_level=None, timeout=BUSY_SECONDS, check_same_thread=False
    )
    connection.row_factory = sqlite3.Row
    try:
        for pragma in _PRAGMAS:
            connection.execute(f"PRAGMA {pragma}").fetchall()
    except BaseException:
        connection.close()
        raise
    return connection


def take_over(connection: sqlite3.Connection) -> bool:
    """Keep all others out until it is closed. Return False if another has the file open."""
    connection.execute("PRAGMA busy_timeout = 0")
    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    try:
        connection.executescript("BEGIN EXCLUSIVE; COMMIT")
    except sqlite3.OperationalError as error:
        if is_busy(error):
            return False
        raise
    return True


def _code(error: Exception) -> int:
    return int(getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR)) & 0xFF


def is_busy(error: Exception) -> bool:
    return isinstance(error, TimeoutError) or _code(error) == sqlite3.SQLITE_BUSY


def is_store_trouble(error: Exception) -> bool:
    """A full disk, a lock or an I/O error, as opposed to a statement that SQLite rejects."""
    return isinstance(error, sqlite3.OperationalError) and _code(error) != sqlite3.SQLITE_ERROR
