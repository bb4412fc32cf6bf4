"""Which records a mail is about, so that a reply to it need not name them."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from bw.store.records import KEY_OF_ID
from bw.store.sqlite.database import Reader, Transaction


class Mention(NamedTuple):
    record: str
    version: int = 0  # that the mail showed
    has_form: bool = False
    line: str = ""  # in a digest


async def add(tx: Transaction, message_id: str, agent: str, mentions: Iterable[Mention]) -> None:
    """A record that was not stored is left out."""
    await tx.execute(
        """INSERT OR IGNORE INTO threads SELECT ?, ?, records.key, json_extract(value, '$[1]'),
            json_extract(value, '$[2]'), json_extract(value, '$[3]')
        FROM json_each(?) CROSS JOIN records ON records.id = json_extract(value, '$[0]')""",
        *(message_id, agent, json.dumps([*mentions])),
    )


async def mentions(db: Reader, message_id: str, agent: str) -> list[Mention]:
    rows = await db.rows(
        "SELECT id, threads.version, has_form, line FROM threads JOIN records ON key = record"
        " WHERE message_id = ? AND agent = ? ORDER BY record",
        *(message_id, agent),
    )
    return [Mention(row[0], row[1], bool(row[2]), row[3]) for row in rows]


async def last_shown(db: Reader, record_id: str, agent: str) -> int:
    """The newest version that the agent had a mail about, or 0."""
    sql = f"SELECT max(version) FROM threads WHERE record = {KEY_OF_ID} AND agent = ?"
    return await db.value(sql, record_id, agent) or 0
