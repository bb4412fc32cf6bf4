"""How each agent's recent mail has gone, for telling a loop from work."""

from typing import NamedTuple

from bw.store.database import Reader, Transaction


class Pace(NamedTuple):
    day: str = ""
    replies: int = 0  # on that day
    last: str = ""  # when its last mail was run
    digest: str = ""  # of that mail's request
    suspicion: int = 0
    paused: bool = False


async def load(db: Reader, agent: str) -> Pace:
    rows = await db.rows(f"SELECT {', '.join(Pace._fields)} FROM paces WHERE agent = ?", agent)
    return Pace(*rows[0]) if rows else Pace()


async def save(tx: Transaction, agent: str, pace: Pace) -> None:
    await tx.execute("REPLACE INTO paces VALUES (?, ?, ?, ?, ?, ?, ?)", agent, *pace)
