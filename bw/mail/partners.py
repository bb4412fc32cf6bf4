"""What the inbox needs of a service whose partners are programs, and no agents."""

from typing import Protocol

from bw.mail.arrival import Arrival
from bw.mail.triage import Decision
from bw.model.agent import Agent
from bw.store.database import Transaction


class PartnerMail(Protocol):
    def sender(self, address: str) -> Agent | None:
        """Return a stand-in for the partner with this address, by which its proof is checked."""

    async def take(self, tx: Transaction, arrival: Arrival, is_agent: bool) -> Decision | None:
        """Deal with a mail, or return None if it is to go the usual way."""

    async def do_due(self) -> bool:
        """Do some of what no mail sets off. Return whether there was any."""
