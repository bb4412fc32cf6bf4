"""The Bottle app: it reads each request in its thread, and runs the handler on the event loop."""

import hashlib
import logging
import re
import time
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from importlib import import_module
from operator import length_hint
from typing import IO, TYPE_CHECKING, Any, cast
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import bottle

from bw.errors import Phrase, Refusal, SiteError
from bw.mail.mime.content import MAX_UNPACKED, Attachment
from bw.mail.mime.headers import decoded
from bw.model.decoding import decode
from bw.store.numbers import ranges
from bw.store.sqlite.database import is_busy, is_store_trouble
from bw.workspace.serving.backend import Backend

from . import api, guards, metrics
from .page_state import PageState
from .pages import (
    account,
    admin,
    browse,
    editor,
    files,
    forms,
    numbers,
    public,
    record,
    reports,
    uploads,
)
from .statuses import status_of
from .visit import Page, Response, Route, Tab, Visit, as_json

if TYPE_CHECKING:
    from .templating import Templates

log = logging.getLogger("bwmaild")
# The API comes last, so that /records/ID/VIEW does not take /records/ID/edit.
_MODULES = (
    *(public, browse, record, forms, files, uploads, account, numbers, reports),
    *(admin, editor, metrics, api),
)
_LINK = re.compile(
    r"(?:(?<=/password/)|(?<=/register/)|(?<=/documents/)).+", re.I | re.S
)  # even one cut short
_LARGEST_PUBLIC_FORM, _MOST_FIELDS = 2**16, 100_000
_STREAMS = "bw.streams"
_ASSETS = {"style.css": "text/css; charset=utf-8", "icon.svg": "image/svg+xml"}


class _Request(bottle.BaseRequest):  # type: ignore[misc]
    """waitress has read the whole body, in chunks or not, and has held it to `mail_size`."""

    @property
    def MEMFILE_MAX(self) -> int:
        """Bottle refuses a form whose parts in memory are larger than this."""
        in_memory = 0 if self.environ.get(_STREAMS) else int(self.content_length)
        return max(in_memory, _LARGEST_PUBLIC_FORM)

    @property
    def body(self) -> IO[bytes]:
        """Bottle would make a copy."""
        (body := self.environ["wsgi.input"]).seek(0)
        return cast(IO[bytes], body)

    def has_countless_fields(self) -> bool:
        """An empty field takes two bytes to send, and a hundred to keep."""
        is_multipart = self.content_type.startswith("multipart/")
        mark = b"\ncontent-disposition" if is_multipart else b"&"
        pieces = iter(partial(self.body.read, 2**20), b"")
        return sum(piece.lower().count(mark) for piece in pieces) >= _MOST_FIELDS


def _read_input(request: _Request, visit: Visit, route: Route) -> None:
    request.environ[_STREAMS] = route.streams
    if route.is_public and request.content_length > _LARGEST_PUBLIC_FORM:
        raise Refusal("request-malformed")
    if route.is_form:
        if request.has_countless_fields() or set(request.files) - {"file"}:
            raise Refusal("request-malformed")
        for name, text in request.forms.decode().allitems():
            visit.form.setdefault(name, []).append(text or "")
        if (file := request.files.get("file")) and file.raw_filename:
            name = decoded(file.raw_filename).replace("\\", "/").rpartition("/")[2][:200]
            visit.stream, data = (file.file, b"") if route.streams else (None, file.file.read())
            visit.file = Attachment(name, file.content_type or "", data, "", MAX_UNPACKED)
    elif route.streams:
        visit.stream = request.body
    elif route.method in ("POST", "PUT"):
        media_type, _, parameters = request.content_type.partition(";")
        charset = parameters.partition("charset=")[2].partition(";")[0].strip('" ')
        visit.file = Attachment(
            "body", media_type.strip(), request.body.read(), charset, MAX_UNPACKED
        )


class _Site:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._memory = PageState()
        enabled = (backend.workspace.config.services[name] for name in backend.services)
        self.modules = [import_module(x.pages) for x in enabled if x.pages]

    @cached_property
    def _templates(self) -> "Templates":
        from .templating import Templates  # many sites never show a page

        tabs = [x for module in self.modules for x in vars(module).values() if isinstance(x, Tab)]
        folder = self._backend.workspace.site.root / "templates"
        return Templates(folder, self._backend.services, tabs)

    def _visit(self, request: _Request) -> Visit:
        headers = {
            key[5:].replace("_", "-").lower(): decode(text.encode("latin-1")).text
            for key, text in request.environ.items()
            if key.startswith("HTTP_")
        }
        peer = guards.client_address(
            request.environ["REMOTE_ADDR"],
            headers.get("x-forwarded-for", ""),
            self._backend.workspace.config.settings,
        )
        return Visit(self._backend, self._memory, request.method, request.path, peer, headers)

    def _handle(
        self, route: Route, request: _Request, visit: Visit, **parts: str
    ) -> Page | Response:
        if route.method != "GET":
            guards.require_own_site(visit)
        if not route.is_public:
            self._backend.call(guards.log_in(visit))
        try:
            visit.raw_query = request.query_string
            visit.query = {} if route.reads_query else dict(request.query.decode().allitems())
            _read_input(request, visit, route)
        except (UnicodeError, LookupError, bottle.HTTPError):
            raise Refusal("request-malformed") from None
        if route.is_form and not route.is_public:
            guards.require_token(visit)

        async def work() -> Page | Response:
            if visit.wants_html:
                visit.has_ranges = bool(ranges.schemes(db := self._backend.workspace.store.reader))
                visit.has_block = visit.has_ranges and bool(ranges.held_by(db, visit.agent.name))
            return await route.handler(visit, **parts)

        return self._backend.call(work())

    def serve(self, route: Route, /, **parts: str) -> bottle.HTTPResponse:
        visit = self._visit(request := _Request(bottle.request.environ))
        return self._logged(visit, partial(self._answer, route, request, visit, parts))

    def _logged(self, visit: Visit, answer: Callable[[], Any]) -> bottle.HTTPResponse:
        start, audit = time.monotonic(), self._backend.workspace.audit
        response = answer()
        status = response.status_code
        audit.count("http_requests")
        audit.count("http_errors", status >= 500)
        if visit.path != "/metrics" or status != 200:
            audit.note(
                *("http", f"{visit.method} {_LINK.sub('...', visit.path)[:300]}"),
                agent=visit.agent.name * visit.is_known,
                failed=status >= 400,
                status=status,
                peer=visit.peer,
                received=bottle.request.environ.get("CONTENT_LENGTH"),
                size=int(response.get_header("Content-Length") or length_hint(response.body)),
                type=response.content_type.partition(";")[0],
                seconds=round(time.monotonic() - start, 3),
            )
        return response

    def _answer(
        self, route: Route, request: _Request, visit: Visit, parts: dict[str, str]
    ) -> bottle.HTTPResponse:
        try:
            return self._send(visit, self._handle(route, request, visit, **parts))
        except Refusal as refusal:
            return self._refuse(visit, refusal.phrase)
        except Exception as error:
            if is_busy(error) or is_store_trouble(error):
                return self._refuse(visit, Phrase("site-busy"))
            # The pattern and not the path, which may hold a mailed link's secret.
            log.error(
                "%s %s failed: %s",
                route.method,
                route.path,
                error,
                exc_info=not isinstance(error, SiteError),
            )
            return self._refuse(visit, Phrase("site-fault"))

    def no_route(self, error: bottle.HTTPError) -> bottle.HTTPResponse:
        keys = {404: "page-unknown", 405: "method-unknown", 500: "site-fault"}
        visit = self._visit(_Request(bottle.request.environ))
        phrase = Phrase(keys.get(error.status_code, "request-malformed"))
        response = self._logged(visit, partial(self._refuse, visit, phrase))
        if allowed := error.get_header("Allow"):
            response.set_header("Allow", allowed)
        return response

    def asset(self, name: str) -> bottle.HTTPResponse:
        data = self._templates.asset(name)
        headers = (
            ("Content-Type", _ASSETS[name]),
            ("ETag", f'"{hashlib.sha256(data).hexdigest()[:16]}"'),
        )
        visit = self._visit(_Request(bottle.request.environ))
        return self._logged(visit, partial(self._send, visit, Response(200, data, headers)))

    def _refuse(self, visit: Visit, phrase: Phrase) -> bottle.HTTPResponse:
        status = status_of(phrase)
        if visit.wants_html:
            response = self._send(
                visit, Page("refusal", {"reason": phrase, "status": status}, status)
            )
        else:
            problem = {"error": phrase.key, "message": visit.say.render(phrase)}
            response = self._send(visit, as_json(problem, status))
        if status == 401:
            response.set_header("WWW-Authenticate", 'Basic realm="bwmaild", charset="UTF-8"')
        elif status in (429, 503):
            response.set_header("Retry-After", "600" if status == 429 else "30")
        return response

    def _send(self, visit: Visit, answer: Page | Response) -> bottle.HTTPResponse:
        if isinstance(answer, Page):
            body = self._templates.render(answer, visit).encode(errors="replace")
            answer = Response(answer.status, body, (("Content-Type", "text/html; charset=utf-8"),))
        headers = guards.HEADERS | dict(answer.headers)
        known = visit.headers.get("if-none-match", "")
        if visit.method in ("GET", "HEAD") and (tag := headers.get("ETag")) and tag in known:
            return bottle.HTTPResponse(b"", 304, headers)
        return bottle.HTTPResponse(answer.stream or answer.body, answer.status, headers)


def _add_routes(app: bottle.Bottle, site: _Site) -> None:
    def callback(route: Route) -> Callable[..., Any]:
        return lambda **parts: site.serve(route, **parts)

    for module in (*site.modules, *_MODULES):
        for item in vars(module).values():
            if isinstance(item, Route):
                app.route(item.path, item.method, callback(item))
    for name in _ASSETS:
        app.get(f"/{name}", callback=partial(site.asset, name))
    app.default_error_handler = site.no_route


def create_app(is_healthy: Callable[[], bool], backend: Backend | None = None) -> WSGIApplication:
    def healthz() -> str:
        healthy = is_healthy()
        bottle.response.status = 200 if healthy else 503
        bottle.response.content_type = "text/plain; charset=utf-8"
        bottle.response.set_header("Cache-Control", "no-store")
        return "ok\n" if healthy else "not ready\n"

    app = bottle.Bottle()
    app.get("/healthz", callback=healthz)
    if backend is None:
        return cast(WSGIApplication, app)
    _add_routes(app, _Site(backend))

    def under_prefix(environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        """A proxy may pass the prefix on, or take it off."""
        prefix, path = backend.workspace.config.settings.web_prefix, environ["PATH_INFO"]
        if prefix and f"{path}/".startswith(f"{prefix}/"):
            environ["PATH_INFO"] = path.removeprefix(prefix) or "/"
        return cast(Iterable[bytes], app(environ, start))

    return under_prefix
