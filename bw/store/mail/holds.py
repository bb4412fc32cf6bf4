"""Mail that waits for its sender to confirm it, and the tokens that release it."""

import json
from typing import Any, NamedTuple

from bw.store.sqlite.database import Reader, Transaction

WAITING = "waiting"
FIRST_MAIL = "first mail"  # among the details of an application that is also to be run
_COLUMNS = "mail, agent, address, digest, details, expires, state, notice"


class Hold(NamedTuple):
    mail: int
    agent: str  # empty for someone who wants to register
    address: str
    digest: str
    details: dict[str, Any]
    expires: str
    state: str = WAITING
    notice: str = ""  # the Message-ID of the mail with its token


async def _select(db: Reader, condition: str, *parameters: object) -> list[Hold]:
    rows = await db.rows(f"SELECT {_COLUMNS} FROM holds WHERE {condition}", *parameters)
    return [Hold(*row)._replace(details=json.loads(row["details"])) for row in rows]


async def add(tx: Transaction, hold: Hold, fingerprint: str | None) -> None:
    await tx.execute(
        f"INSERT INTO holds ({_COLUMNS}, fingerprint) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        *(*hold[:4], json.dumps(hold.details), *hold[5:], fingerprint),
    )


async def is_held(db: Reader, fingerprint: str | None) -> bool:
    sql = "SELECT 1 FROM holds WHERE fingerprint = ? AND state = 'waiting'"
    return bool(await db.value(sql, fingerprint))


async def is_waiting(db: Reader, mail: int) -> bool:
    return bool(await db.value("SELECT state = 'waiting' FROM holds WHERE mail = ?", mail))


async def named_by(db: Reader, tokens: list[str], answered: str) -> list[Hold]:
    condition = "token IN (SELECT value FROM json_each(?1)) OR (notice = ?2 AND ?2 != '')"
    return await _select(db, condition + " ORDER BY mail", json.dumps(tokens), answered)


async def next_unasked(db: Reader, now: str) -> list[Hold]:
    """For each address, its oldest mail that has no token yet."""
    oldest = "SELECT min(mail) FROM holds WHERE state = 'waiting' AND token IS NULL AND expires > ?"
    return await _select(db, f"mail IN ({oldest} GROUP BY address)", now)


async def first_mails(db: Reader, address: str) -> list[Hold]:
    """Those that an applicant has confirmed as its own."""
    found = await _select(db, "agent = '' AND state = 'confirmed' AND address = ?", address)
    return [x for x in found if FIRST_MAIL in x.details]


async def count_unasked(db: Reader, address: str) -> int:
    sql = "SELECT count(*) FROM holds WHERE state = 'waiting' AND token IS NULL AND address = ?"
    return int(await db.value(sql, address))


async def token(db: Reader, mail: int) -> str:
    return str(await db.value("SELECT token FROM holds WHERE mail = ?", mail))


async def set_token(tx: Transaction, mail: int, token: str, notice: str, expires: str) -> None:
    sql = "UPDATE holds SET token = ?, notice = ?, expires = ? WHERE mail = ?"
    await tx.execute(sql, token, notice, expires, mail)


async def expired(db: Reader, now: str) -> list[Hold]:
    return await _select(db, "state = 'waiting' AND expires <= ? LIMIT 100", now)


async def close(tx: Transaction, mail: int, state: str) -> None:
    await tx.execute("UPDATE holds SET state = ? WHERE mail = ?", state, mail)
