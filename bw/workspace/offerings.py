"""What an optional service gives the daemon. The layers below the services know only this."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any

from bw.config.settings import Endpoint


@dataclass
class Offering:
    jobs: dict[str, Callable[[], Awaitable[bool]]] = field(default_factory=dict)
    database: Any = None  # what it serves by the library protocols
    servers: dict[str, Any] = field(default_factory=dict)  # its own, by their listeners' names
    orders: Any = None  # what takes Item Orders at the Z39.50 listener


Doors = dict[str, Endpoint]  # the daemon's listeners, by name
