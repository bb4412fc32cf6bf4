"""Every number that is known to be used. No row is ever removed, not even by a purge."""

from collections.abc import AsyncIterator
from enum import StrEnum
from typing import NamedTuple

from bw.model.record import IDENTIFIER
from bw.store.sqlite.database import Reader, Transaction


class How(StrEnum):
    GIVEN = "given"  # drawn for a record or a list, or typed by an agency
    TYPED = "typed"  # by someone else
    LOADED = "loaded"  # from a spreadsheet
    FOUND = "found"  # in a record, while no range had it


class Entry(NamedTuple):
    scheme: str
    key: str  # the same for all spellings
    number: str
    series: str | None  # None while no pattern is known for it
    serial: int | None
    how: str
    holder: str = ""  # the publisher
    record: str = ""
    form: str = ""
    at: str = ""
    agent: str = ""
    title: str = ""  # of one that was loaded, or whose record a restore has lost
    cancelled: str = ""  # when
    reason: str = ""


def get(db: Reader, scheme: str, key: str) -> Entry | None:
    rows = db.rows_now("SELECT * FROM numbers WHERE scheme = ? AND key = ?", scheme, key)
    return Entry(*rows[0]) if rows else None


async def put(tx: Transaction, entry: Entry) -> None:
    await tx.execute(f"REPLACE INTO numbers VALUES ({', '.join('?' * len(entry))})", *entry)


async def of_record(db: Reader, record_id: str) -> list[Entry]:
    sql = "SELECT * FROM numbers WHERE record = ? AND record != '' ORDER BY at, key"
    return [Entry(*row) for row in await db.rows(sql, record_id)]


async def of_title(db: Reader, holder: str, title: str) -> list[Entry]:
    """Those that belong to no record."""
    sql = "SELECT * FROM numbers WHERE holder = ? AND title = ? AND record = '' AND title != ''"
    return [Entry(*row) for row in await db.rows(sql, holder, title)]


async def first_free(db: Reader, scheme: str, series: str, serial: int) -> int:
    """From that serial on."""
    has = "SELECT 1 FROM numbers WHERE scheme = ?1 AND series = ?2 AND serial"
    if not await db.value(f"{has} = ?3", scheme, series, serial):
        return serial
    if not await db.value(f"{has} = ?3", scheme, series, serial + 1):
        return serial + 1
    rows = await db.long_rows(
        f"""SELECT serial + 1 FROM numbers AS used WHERE scheme = ?1 AND series = ?2
        AND serial > ?3 AND NOT EXISTS ({has} = used.serial + 1) ORDER BY serial LIMIT 1""",
        *(scheme, series, serial),
    )
    return int(rows[0][0])


_BETWEEN = "FROM numbers WHERE scheme = ? AND series = ? AND serial BETWEEN ? AND ?"


async def count(db: Reader, scheme: str, series: str, first: int, last: int) -> int:
    return int(
        (await db.long_rows(f"SELECT count(*) {_BETWEEN}", scheme, series, first, last))[0][0]
    )


async def has_any(db: Reader, scheme: str, series: str, first: int, last: int) -> bool:
    return bool(await db.value(f"SELECT 1 {_BETWEEN} LIMIT 1", scheme, series, first, last))


async def without_series(db: Reader, scheme: str) -> list[Entry]:
    sql = "SELECT * FROM numbers WHERE scheme = ? AND series IS NULL"
    return [Entry(*row) for row in await db.long_rows(sql, scheme)]


async def every(db: Reader, holder: str | None = None) -> AsyncIterator[Entry]:
    last = "", ""
    sql = "SELECT * FROM numbers WHERE (scheme, key) > (?1, ?2) AND (?3 IS NULL OR holder = ?3)"
    while rows := await db.long_rows(f"{sql} ORDER BY scheme, key LIMIT 2000", *last, holder):
        last = rows[-1][0], rows[-1][1]
        for row in rows:
            yield Entry(*row)


async def in_records(db: Reader, scheme: str) -> list[tuple[str, str, str]]:
    """Each number that a record has or once had, with that record and its owner if it still has.

    Those that are still there come last, and of those the oldest record's.
    """
    rows = await db.long_rows(
        """SELECT json_extract(value, '$[1]') AS text, iif(max(number) = version, records.id, ''),
            iif(max(number) = version, owner, '')
        FROM versions JOIN records ON records.key = record, json_each(content, '$.values')
        WHERE instr(content, ?1) AND json_extract(value, '$[0]') = ?2
            AND json_extract(value, '$[2]') = ?1
        GROUP BY text, record ORDER BY max(number) = version, record DESC""",
        *(scheme, IDENTIFIER),
    )
    return [(row[0], row[1], row[2]) for row in rows]


async def tally(db: Reader, start: str, end: str) -> list[tuple[str, str, int, int]]:
    """By scheme and publisher: how many were given or typed in that time, and cancelled."""
    rows = await db.long_rows(
        f"""SELECT scheme, holder, sum(is_new), sum(is_cancelled) FROM (
            SELECT scheme, holder, cancelled >= ?1 AND cancelled < ?2 AS is_cancelled,
                how IN ('{How.GIVEN}', '{How.TYPED}') AND at >= ?1 AND at < ?2 AS is_new
            FROM numbers
        ) WHERE is_new OR is_cancelled GROUP BY scheme, holder""",
        *(start, end),
    )
    return [(row[0], row[1], row[2], row[3]) for row in rows]
