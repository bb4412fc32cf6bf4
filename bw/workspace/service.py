"""The interface of optional services. docs/reference/services.md describes it."""

from collections.abc import Awaitable, Callable, Container, Iterable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from bw.config import services
from bw.config.ini import Parsers, Problems
from bw.config.settings import Endpoint, Settings
from bw.config.site import Overlay, Site
from bw.model.agent import Directory
from bw.model.fields import Fields
from bw.model.record import Record
from bw.workspace.events.events_and_actions import ServiceEvents

if TYPE_CHECKING:
    from bw.formats.losses import Loss
    from bw.formats.marc.record import MarcField
    from bw.store.sqlite.database import Reader
    from bw.workspace.events.rule import Rule
    from bw.workspace.session import Session
    from bw.workspace.site.configuration import Configuration
    from bw.workspace.workspace import Workspace

Listeners = dict[str, Endpoint]  # the daemon's, by name


@dataclass
class RunningService:
    """What a service gives the daemon while that runs."""

    jobs: dict[str, Callable[[], Awaitable[bool]]] = field(default_factory=dict)
    database: Any = None  # what it serves by the library protocols
    servers: dict[str, Any] = field(default_factory=dict)  # by listener; the last offered is opened
    orders: Any = None  # what takes Item Orders at the Z39.50 listener


class Addition(NamedTuple):
    """What a service keeps about a record, as `bwmaild export` takes it."""

    fields: Sequence["MarcField"] = ()
    losses: Sequence["Loss"] = ()  # what the format has no place for


# It gets records' ids, and the name of a MARC format or "". It answers by id.
Export = Callable[["Reader", Sequence[str], str], Awaitable[Mapping[str, Addition]]]
# It gets the key that was given to `Session.fire`. It answers with the subject as it is now, and a
# function that fires a timer's rule on it; or with None if it is gone.
Recall = Callable[
    ["Session", Site, str], Awaitable[tuple[Record, Callable[["Rule"], Awaitable[None]]] | None]
]
Start = Callable[
    ["Workspace", Listeners, Mapping[str, RunningService]],
    AbstractAsyncContextManager[RunningService],
]


@dataclass(frozen=True, kw_only=True)
class Service:
    """What a service adds to a site. Its package's `service.py` has one, named SERVICE."""

    uses: tuple[str, ...] = ()  # services whose settings it needs, also while they are off
    settings: Parsers = field(default_factory=dict)  # the keys of its section in bw.ini
    # Reads its own files. `Configuration.of` then finds each result by its class.
    configure: Callable[[Overlay, Settings, Fields, Problems], Mapping[str, object]] | None = None
    check: Callable[["Configuration", Directory, Problems], None] | None = None
    events: ServiceEvents = field(default_factory=dict)
    # What the conditions of those events can name beside the fields, each with any choices.
    event_fields: Mapping[str, Sequence[str]] = field(default_factory=dict)
    recall: Recall | None = None  # with it, its events can have timers
    before_save: Callable[["Session"], Awaitable[None]] | None = None
    after_set: Callable[..., Awaitable[None]] | None = None  # gets run, draft, field and content
    # Powers that a role must lack if strangers can register for it.
    privileged: Callable[["Configuration"], Container[str]] | None = None
    mail: Callable[["Workspace"], Any] | None = None  # returns a `ServiceMail`
    running: Start | None = None
    export: Export | None = None
    # The next three name modules, which are imported when they are needed.
    commands: str = ""
    pages: str = ""
    subcommands: Mapping[str, str] = field(default_factory=dict)  # name -> MODULE:COMMAND
    due_times: tuple[str, ...] = ()  # TABLE.COLUMN, of work to do at once if the clock is set back


def load_services(names: Iterable[str]) -> dict[str, Service]:
    """Import the declarations of these services, and of those that they use."""
    loaded: dict[str, Service] = {}
    waiting = list(names)
    while waiting:
        if (name := waiting.pop(0)) not in loaded and services.is_installed(name):
            loaded[name] = services.declaration(name)
            waiting += loaded[name].uses
    return {name: loaded[name] for name in sorted(loaded, key=_start_order)}


async def with_tables(db: "Reader") -> list[str]:
    """The names under which tables were made. Their data stays while a service is off."""
    return [row[0] for row in await db.rows("SELECT service FROM service_formats")]


def _start_order(name: str) -> tuple[bool, str]:
    return name not in services.SHIPPED_SERVICES, name
