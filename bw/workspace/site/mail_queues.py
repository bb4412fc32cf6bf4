"""An admin's hand in the queues: running or sending a mail again, or giving it up."""

import re
from typing import NamedTuple

from bw.errors import SiteError
from bw.model import clock
from bw.store import journal
from bw.store.mail import queues
from bw.store.mail.queues import Box, Item
from bw.store.sqlite.database import Reader, Transaction

_PREFIXES: dict[Box, str] = {"inbox": "", "outbox": "out-", "transfers": "to-"}


class Name(NamedTuple):
    """12 came in, out-12 goes out, and to-12 goes to a destination."""

    box: Box
    number: int

    @classmethod
    def parse(cls, text: str) -> "Name":
        if not (
            found := re.fullmatch(r"(?:(in|out|to)(?:box)?[-:/]?)?([0-9]{1,15})", text.lower())
        ):
            raise SiteError(f'"{text}" is no mail\'s number. Write 12 or out-12, as the list does.')
        return cls(
            next((x for x, y in _PREFIXES.items() if y == f"{found[1]}-"), "inbox"), int(found[2])
        )

    def __str__(self) -> str:
        return f"{_PREFIXES[self.box]}{self.number}"


async def find(db: Reader, name: Name) -> Item:
    if item := await queues.find(db, *name):
        return item
    raise SiteError(f"There is no mail {name}. `bwmaild queue list` gives the numbers.")


async def _log(tx: Transaction, name: Name, action: str) -> None:
    mail = name.number if name.box == "inbox" else None
    await journal.log(tx, clock.timestamp(), "queue", f"{action} {name}", mail=mail)


async def retry(tx: Transaction, name: Name) -> None:
    """A mail that has had its effect cannot have it again, and none skips the proof."""
    item = await find(tx, name)
    if name.box == "inbox" and await queues.lacks_proof(tx, name.number):
        raise SiteError(f"Mail {name} has no proof of its sender, who must confirm or resend it.")
    was_turned_away = item.remark.startswith("not run") and "delivered before" not in item.remark
    if name.box == "inbox" and item.state == "done" and not was_turned_away:
        raise SiteError(f"Mail {name} has had its effect ({item.remark}), and cannot run twice.")
    if not await queues.has_body(tx, *name):
        raise SiteError(f"The content of mail {name} is no longer kept. See [retention] in bw.ini.")
    await queues.requeue(tx, *name, clock.timestamp())
    await _log(tx, name, "retry")


async def drop(tx: Transaction, name: Name) -> None:
    if (item := await find(tx, name)).state not in queues.UNFINISHED[name.box]:
        raise SiteError(f"Mail {name} is {item.state} already, so there is nothing to drop.")
    await queues.drop(tx, *name)
    await _log(tx, name, "drop")
