"""Ranges of numbers. No two overlap."""

from typing import NamedTuple

from bw.store.sqlite.database import Reader, Transaction

POOL, FOR_BLOCKS = "", "*"  # in place of a holder
RESTORED = "ranges restored"  # in the schedule, until an admin has vouched for all ranges


class Range(NamedTuple):
    """Its numbers are counted without their check digits, as serials."""

    scheme: str
    pattern: str  # empty for a standard number
    first: int
    last: int
    name: str
    holder: str = POOL
    next: int = 0  # no serial below it is drawn
    free: int = 0  # how many are not in the ledger, from `next` on
    series: str = ""  # the pattern with the year that `next` and `free` are of
    is_closed: bool = False
    is_unconfirmed: bool = False  # since a restore
    created: str = ""
    id: int | None = None

    @property
    def size(self) -> int:
        return self.last - self.first + 1

    @property
    def is_block(self) -> bool:
        return self.holder not in (POOL, FOR_BLOCKS)


def _select(db: Reader, condition: str, *parameters: object) -> list[Range]:
    return [Range(*x) for x in db.rows_now(f"SELECT * FROM ranges WHERE {condition}", *parameters)]


def schemes(db: Reader) -> list[str]:
    """Those that have ranges, in the order in which they got them."""
    return [row[0] for row in db.rows_now("SELECT scheme FROM numbered_schemes ORDER BY rowid")]


async def add_scheme(tx: Transaction, scheme: str) -> None:
    await tx.execute("INSERT OR IGNORE INTO numbered_schemes VALUES (?)", scheme)


def overlapping(db: Reader, scheme: str, pattern: str, first: int, last: int) -> list[Range]:
    below = "SELECT max(first) FROM ranges WHERE scheme = ?1 AND pattern = ?2 AND first <= ?3"
    among = f"scheme = ?1 AND pattern = ?2 AND first BETWEEN coalesce(({below}), ?3) AND ?4"
    return _select(db, f"{among} AND last >= ?3 ORDER BY first", scheme, pattern, first, last)


def with_patterns(db: Reader, scheme: str) -> list[Range]:
    return _select(db, "scheme = ? AND pattern != ''", scheme)


def held_by(db: Reader, holder: str) -> list[Range]:
    """The oldest first."""
    return _select(db, "holder = ? ORDER BY created, first", holder)


async def every(db: Reader) -> list[Range]:
    rows = await db.long_rows("SELECT * FROM ranges ORDER BY scheme, pattern, first")
    return [Range(*row) for row in rows]


async def put(tx: Transaction, item: Range) -> Range:
    marks = ", ".join("?" * len(item))
    return item._replace(id=await tx.insert(f"REPLACE INTO ranges VALUES ({marks})", *item))


async def remove(tx: Transaction, item: Range) -> None:
    await tx.execute("DELETE FROM ranges WHERE id = ?", item.id)


async def count_unconfirmed(db: Reader) -> int:
    return int(await db.value("SELECT count(*) FROM ranges WHERE is_unconfirmed"))


async def is_restored(db: Reader) -> bool:
    """A range that is added now may be one that the restore has lost."""
    return bool(await db.value("SELECT 1 FROM schedule WHERE event = ?", RESTORED))


async def forget_restore(tx: Transaction) -> None:
    await tx.execute("DELETE FROM schedule WHERE event = ?", RESTORED)
