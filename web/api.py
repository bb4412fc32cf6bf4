"""The routes for programs. GET /records and /records/ID give a browser their pages instead."""

import hashlib
import re

from bw.errors import Failure, Phrase, Refusal
from bw.formats.charsets.names import parse_input
from bw.formats.input.incoming import Source
from bw.workspace.exchange import sent_versions
from bw.workspace.exchange.uploads import read_ahead, upload
from bw.workspace.records import status
from bw.workspace.records.draft import Draft
from bw.workspace.records.views import View, render
from bw.workspace.session import require_mandatory

from .pages import browse, record
from .visit import Page, Response, Visit, as_download, as_json, finish, route


def _etag(draft: Draft, data: bytes = b"") -> tuple[str, str]:
    return "ETag", f'"{draft.record.version}-{hashlib.sha256(data).hexdigest()[:12]}"'


def _require_match(visit: Visit, draft: Draft) -> None:
    """The tag of any view will do, since they share the version."""
    given = visit.headers.get("if-match", "*")
    if given != "*" and str(draft.record.version) not in re.findall(r'"(\d+)-', given):
        raise Refusal("record-changed", id=draft.id)


def _view(draft: Draft, name: str) -> View:
    status.require_undeleted(draft)
    return render(draft.record, name, draft.context.actor, draft.rights, draft.context)


def _source(visit: Visit, view: str) -> Source:
    assert visit.file
    encoding = parse_input(visit.query["encoding"]) if "encoding" in visit.query else ""
    return visit.file.source(visit.config.source_format(view), encoding)


async def _take(visit: Visit, view: str, record_id: str = "") -> tuple[Draft, dict[str, object]]:
    read = await read_ahead(lambda: _source(visit, view), visit.config)
    async with visit.writing() as session:
        draft = await session.open_or_create(record_id)
        _require_match(visit, draft)
        _, said = await upload(session.tx, draft, *read())
        if wrong := next((phrase for phrase in said if isinstance(phrase, Failure)), None):
            raise Refusal.of(wrong)  # a program reads the status, and not the remarks
        require_mandatory(draft)
        if wanted := visit.query.get("status"):
            said += status.set_status(draft, wanted)
        said = [Phrase("record-created", id=draft.id)] * draft.is_new + said + await finish(session)
    messages = list(map(visit.say.render, said))
    return draft, {"id": draft.id, "version": draft.record.version, "messages": messages}


@route("GET", "/records")
async def find(visit: Visit) -> Page | Response:
    if visit.wants_html:
        return await browse.listing(visit)
    hits, paging = await browse.search(visit, visit.query.get("status", "all"))
    found = [{"id": hit.id, "status": hit.status, "title": hit.title} for hit in hits]
    return as_json(
        {"total": paging.total, "page": paging.number, "pages": paging.last, "records": found}
    )


@route("POST", "/records", api=True)
async def create(visit: Visit) -> Response:
    draft, answer = await _take(visit, visit.query.get("format", ""))
    return as_json(answer, 201, ("Location", visit.url(f"/records/{draft.id}")), _etag(draft))


@route("GET", "/records/<record_id>")
async def show(visit: Visit, record_id: str) -> Page | Response:
    if visit.wants_html:
        return await record.page(visit, record_id)
    draft = await (await visit.reading()).open(record_id)
    data = _view(draft, "json").data
    return Response(200, data, (("Content-Type", "application/json"), _etag(draft, data)))


@route("DELETE", "/records/<record_id>")
async def delete(visit: Visit, record_id: str) -> Response:
    async with visit.writing() as session:
        _require_match(visit, draft := await session.open(record_id))
        said = status.delete(draft) + await finish(session)
    return as_json({"id": draft.id, "messages": list(map(visit.say.render, said))})


@route("GET", "/records/<record_id>/<view>")
async def download(visit: Visit, record_id: str, view: str) -> Response:
    draft = await (await visit.reading()).open(record_id)
    made = _view(draft, view := visit.config.view(view))
    if name := visit.query.get("file"):
        if not (named := [x for x in made.files if x.filename == name]):
            raise Refusal("page-unknown")
        made = named[0]
    if sent_versions.has_marc([view], visit.config):  # an upload may come back edited from this
        record, agent, config = draft.record, visit.agent.name, visit.config
        await visit.backend.workspace.store.write_soon(
            lambda tx: sent_versions.note(tx, record, agent, [view], config)
        )
    is_text = made.charset and made.media_type.startswith("text/")
    media_type = made.media_type + (f"; charset={made.charset.lower()}" if is_text else "")
    return as_download(made.filename, media_type, made.data, _etag(draft, made.data))


@route("PUT", "/records/<record_id>/<view>")
async def replace(visit: Visit, record_id: str, view: str) -> Response:
    draft, answer = await _take(visit, view, record_id)
    return as_json(answer, 200, _etag(draft))
