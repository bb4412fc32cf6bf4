"""Looking for damage in a store of any format."""

import hashlib
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import groupby, islice
from operator import itemgetter
from pathlib import Path

from bw.store.kept.documents import digest_of, unpacked
from bw.store.schema.upgrading import format_of
from bw.store.sqlite.connecting import connect

_MOST = 20
_TALLIED_SINCE, _FILES_SINCE, _PACKED_SINCE = 5, 10, 12
_RULES = {
    "Record {} lacks a version": """SELECT id FROM records
        WHERE version != (SELECT count(*) FROM versions WHERE record = key)""",
    "Record {} is not in the search index": """SELECT id FROM records
        WHERE NOT EXISTS (SELECT 1 FROM search_content WHERE id = key)""",
    "A version of record {} is garbled": """SELECT id FROM versions JOIN records ON key = record
        WHERE NOT json_valid(content)""",
    "Record {} lacks a stored MARC or SGML record": """SELECT records.id
        FROM versions AS v JOIN records ON records.key = v.record,
            json_each(iif(json_valid(content), content, '{}'), '$.documents') AS named
        WHERE NOT EXISTS (SELECT 1 FROM documents
            WHERE record = v.record AND digest = json_extract(named.value, '$[0]'))""",
    "Mail {} waits, but has no content": """SELECT id FROM inbox
        WHERE state IN ('waiting', 'held', 'set-aside')
        AND NOT EXISTS (SELECT 1 FROM inbox_bodies WHERE mail = id)""",
    "Mail out-{} waits, but has no content": """SELECT id FROM outbox
        WHERE state IN ('waiting', 'paused')
        AND NOT EXISTS (SELECT 1 FROM outbox_bodies WHERE mail = id)""",
    "The profile of {} is garbled": "SELECT name FROM agents WHERE NOT json_valid(profile)",
}
_TALLIES = """SELECT DISTINCT iif(owner = '', 'the site', owner) FROM (
    SELECT owner, stage, -records AS count FROM tallies
    UNION ALL SELECT owner, stage, count(*) FROM records GROUP BY owner, stage
    UNION ALL SELECT '', stage, count(*) FROM records GROUP BY stage
) GROUP BY owner, stage HAVING sum(count)"""


def _garbled_documents(db: sqlite3.Connection, version: int) -> Iterator[str]:
    base = "base" if version >= _PACKED_SINCE else "NULL"
    rows = db.execute(
        f"SELECT id, digest, {base}, CAST(data AS BLOB) FROM documents JOIN records ON key = record"
        " ORDER BY record"
    )
    for record_id, own in groupby(rows, itemgetter(0)):
        stored = {row[1]: (row[2], row[3]) for row in own}
        with suppress(KeyError, zlib.error, RecursionError):
            if all(digest_of(unpacked(digest, stored)) == digest for digest in stored):
                continue
        yield f"A MARC or SGML record of {record_id} is garbled"


def _garbled_files(db: sqlite3.Connection) -> Iterator[str]:
    sql = "SELECT files.id, name, sha256, records.id FROM files JOIN records ON key = record"
    for file, name, checksum, record_id in db.execute(sql):
        digest = hashlib.sha256()
        for (data,) in db.execute(
            "SELECT CAST(data AS BLOB) FROM file_pieces WHERE file = ? ORDER BY number", (file,)
        ):
            digest.update(data)
        if digest.hexdigest() != checksum:
            yield f"The file {name} of record {record_id} does not match its checksum"


def _faults(db: sqlite3.Connection, version: int, is_ours_alone: bool) -> Iterator[str]:
    if not version:
        yield "The store is empty"
        return
    if found := [row[0] for row in db.execute("PRAGMA integrity_check") if row[0] != "ok"]:
        yield from (f"SQLite: {line}" for text in found for line in text.splitlines())
        return
    for table, *_ in db.execute("PRAGMA foreign_key_check"):
        yield f"A row of {table} belongs to nothing"
    tallies = (
        {"The count of records is wrong for {}": _TALLIES} if version >= _TALLIED_SINCE else {}
    )
    for text, sql in (_RULES | tallies).items():
        yield from (text.format(row[0]) for row in db.execute(sql))
    yield from _garbled_documents(db, version)
    yield from _garbled_files(db) if version >= _FILES_SINCE else ()
    if is_ours_alone:  # this one takes the write lock
        db.execute("INSERT INTO search (search) VALUES ('integrity-check')")


def faults(path: Path, *, is_ours_alone: bool = False) -> list[str]:
    """Return the first few. It reads one state of the store, while others go on writing."""
    try:
        with closing(connect(path)) as db:
            db.execute("BEGIN")
            return list(islice(_faults(db, format_of(db, path), is_ours_alone), _MOST))
    except sqlite3.DatabaseError as error:
        return [f"SQLite: {error}"]
