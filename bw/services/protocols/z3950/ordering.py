"""What the listener needs of a service that takes Item Orders."""

from abc import abstractmethod
from collections.abc import Awaitable, Callable
from typing import Protocol

from bw.services.protocols.searchable import Searchable
from bw.services.protocols.z3950.codec import Message
from bw.services.protocols.z3950.dialect import Dialect

PACKAGES = "ir-extend-1"

Ordered = Callable[[bytes, int], Awaitable[bytes]]  # from a result set and a position to MARC 21


class Account(Searchable):
    """One partner's orders. As a database, it holds their task packages."""

    name = PACKAGES

    @abstractmethod
    async def order(self, request: Message, ordered: Ordered, dialect: Dialect) -> Message: ...


class Orders(Protocol):
    def log_in(self, peer: str, name: str, password: str) -> Account | None: ...

    async def converse(self, apdu: bytes, peer: str) -> bytes:
        """Answer an APDU of ISO 10161 that came without Z39.50 around it."""
