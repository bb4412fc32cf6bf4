"""One request, as its handler sees it, and what a handler can answer."""

import json
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple
from urllib.parse import quote, urlencode

from bw.config.messages import Messages
from bw.errors import Phrase, Refusal
from bw.mail.mime.content import Attachment
from bw.mail.sending.outgoing_mail import OutgoingMail
from bw.model.agent import SYSTEM, Agent
from bw.store.records import Cause
from bw.workspace.agents.access import Access
from bw.workspace.alerts.alert_texts import who_was_told
from bw.workspace.serving.backend import Backend
from bw.workspace.session import Session
from bw.workspace.site.configuration import Configuration

from .page_state import PageState

_PATIENCE_SECONDS = 20
_CAUSE = Cause("web")


class Page(NamedTuple):
    template: str
    data: dict[str, Any]
    status: int = 200


class Response(NamedTuple):
    status: int
    body: bytes = b""
    headers: tuple[tuple[str, str], ...] = ()
    stream: Iterator[bytes] | None = None  # in place of the body


def as_json(data: object, status: int = 200, *headers: tuple[str, str]) -> Response:
    body = json.dumps(data, ensure_ascii=False).encode(errors="replace") + b"\n"
    return Response(status, body, (("Content-Type", "application/json"), *headers))


def as_download(name: str, media_type: str, data: bytes, *headers: tuple[str, str]) -> Response:
    """A browser must save it and never show it, since its content is someone else's."""
    own = (
        ("Content-Type", media_type),
        ("Content-Disposition", f'attachment; filename="{quote(name)}"'),
        ("Content-Security-Policy", "sandbox; default-src 'none'"),
    )
    return Response(200, data, (*own, *headers))


Handler = Callable[..., Awaitable[Page | Response]]


class Route(NamedTuple):
    method: str
    path: str
    handler: Handler
    is_public: bool
    is_form: bool
    reads_query: bool = False  # a protocol has its own answers to a malformed one
    streams: bool = False  # an uploaded file is not read into memory


def route(
    method: str, path: str, *, public: bool = False, api: bool = False
) -> Callable[[Handler], Route]:
    return lambda handler: Route(method, path, handler, public, method == "POST" and not api)


class Tab(NamedTuple):
    """A service's entry in the menu. It stands in the module of its pages."""

    path: str
    label: str  # a key of the message catalogue
    position: int = 100  # among the services' entries
    is_public: bool = False
    powers: tuple[str, ...] = ()  # the agent needs one of them
    ids: str = ""  # a pattern: alerts about such an id link to PATH/ID


class Paging(NamedTuple):
    number: int
    last: int
    total: int


@dataclass
class Visit:
    backend: Backend
    memory: PageState
    method: str
    path: str
    peer: str
    headers: dict[str, str]  # by their names in lower case
    agent: Agent = SYSTEM  # until someone has logged in
    query: dict[str, str] = field(default_factory=dict)
    raw_query: str = ""
    form: dict[str, list[str]] = field(default_factory=dict)
    file: Attachment | None = None  # of a form, or the body itself
    stream: IO[bytes] | None = None  # that file's content instead, if the route streams
    has_ranges: bool = False  # the site has
    has_block: bool = False  # the agent has

    @property
    def config(self) -> Configuration:
        return self.backend.workspace.config

    @property
    def access(self) -> Access:
        return Access(self.agent, self.config)

    @property
    def is_known(self) -> bool:
        return self.agent is not SYSTEM

    @property
    def wants_html(self) -> bool:
        return "text/html" in self.headers.get("accept", "")

    @property
    def language(self) -> str:
        accepted = re.findall(r"(?:^|,)\s*([\w-]+)", self.headers.get("accept-language", ""))
        wishes = (
            [self.agent.language] if self.is_known else [*accepted, self.config.settings.language]
        )
        return next(filter(None, map(self.config.messages.closest, wishes)), "en")

    @property
    def say(self) -> Messages:
        return self.config.messages[self.language].on_web

    @property
    def site_url(self) -> str:
        """For mailed links. It is never taken from the request, which anyone can make up."""
        return self.config.settings.web_url or f"http://{self.backend.address}"

    def url(self, path: str, /, **query: object) -> str:
        pairs = {key: value for key, value in query.items() if value}
        return self.config.settings.web_prefix + quote(path) + "?" * bool(pairs) + urlencode(pairs)

    def typed(self, name: str) -> str:
        return next(iter(self.form.get(name, [])), "")

    def redirect(
        self, path: str, said: Iterable[Phrase] = (), query: Mapping[str, str] | None = None
    ) -> Response:
        """What was said is shown once on the next page."""
        key = self.memory.keep_notes(self.agent.name, list(said))
        return Response(303, headers=(("Location", self.url(path, done=key, **query or {})),))

    def page_range(self, session: Session) -> range:
        if not re.fullmatch(r"[1-9][0-9]{0,6}", number := self.query.get("page", "1")):
            raise Refusal("page-malformed", value=number)
        return session.page(int(number))

    def paging(self, shown: range, total: int) -> Paging:
        return Paging(shown.start // len(shown) + 1, max(1, -(-total // len(shown))), total)

    async def reading(self) -> Session:
        workspace = self.backend.workspace
        return await workspace.session(workspace.store.read_only, self.agent, _CAUSE)

    @asynccontextmanager
    async def writing(self, *, keep: bool = True) -> AsyncIterator[Session]:
        """One transaction. Without `keep`, or if the block raises, nothing of it stays."""
        workspace = self.backend.workspace
        async with workspace.store.write(_PATIENCE_SECONDS) as tx, tx.savepoint(keep=keep):
            if self.is_known:  # its profile may have changed while it waited for its turn
                self.agent = (await workspace.directory(tx))[self.agent.name]
            yield await workspace.session(tx, self.agent, _CAUSE)


async def finish(session: Session, *, dry_run: bool = False) -> list[Phrase]:
    """Fire the events, save, post the alerts, and return what the agent should hear of it."""
    alerts = await session.finish()
    await OutgoingMail(session.tx, session.context.config).alerts(alerts)
    notes = [x for draft in session.drafts.values() if not draft.imported for x in draft.notes]
    return notes + who_was_told(alerts, dry_run=dry_run)
