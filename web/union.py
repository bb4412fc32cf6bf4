"""The union's page, and its SRU address."""

from bw.errors import Phrase, Refusal
from bw.formats.format_names import FOR_PRINTING, format_names
from bw.services.protocols import sru
from bw.services.union import copying, queries, reports, search_results
from bw.services.union.asking import target_choice
from bw.services.union.running_searches import RunningUnion
from bw.services.union.thesaurus import terms
from bw.workspace.records.views import render
from bw.workspace.session import require_mandatory

from . import guards, protocols, statuses
from .pages import record
from .visit import Page, Response, Route, Tab, Visit, as_download, finish, route

statuses.declare(410, "lookup-forgotten")
TAB = Tab("/union", "web-union", 10)
_GLANCE_SECONDS, _STOPPING_SECONDS = 0.4, 10
_NUMBER = "<number:re:[0-9]{1,15}>"


def _union(visit: Visit) -> RunningUnion:
    service = visit.backend.services["union"]
    assert isinstance(service, RunningUnion)
    return service


async def _sru(visit: Visit) -> Response:
    """A login is not needed, but a wrong one must not pass for none."""
    if "authorization" in visit.headers:
        await guards.log_in(visit)
    agent, arguments = visit.agent if visit.is_known else None, protocols.arguments_of(visit)
    return protocols.as_xml(
        await sru.answer(_union(visit).database, arguments, agent), is_open=not agent
    )


get_sru, post_sru = (Route(x, "/union/sru", _sru, True, False, True) for x in ("GET", "POST"))


async def _page(visit: Visit, error: Phrase | None = None, **data: object) -> Page:
    workspace = visit.backend.workspace
    usual = {
        "asked": {"text": visit.query.get("q", ""), "merge": True, "targets": []},
        "available": await target_choice.available(workspace, visit.agent),
        "has_thesauri": bool(await terms.loaded(workspace.store.reader)),
        "formats": [x for x in format_names(visit.config.fields) if x not in FOR_PRINTING],
        **dict.fromkeys(("report", "entries", "number", "is_running")),
    }
    return Page("union", usual | data | {"error": error}, 422 if error else 200)


@route("GET", "/union")
async def form(visit: Visit) -> Page:
    if not (term := visit.query.get("term", "").strip()):
        return await _page(visit)
    db = visit.backend.workspace.store.reader
    try:
        matches, _ = await terms.find(db, term)
    except Refusal as refusal:
        return await _page(visit, refusal.phrase)
    return await _page(visit, entries=[await terms.entry(db, match) for match in matches])


@route("POST", "/union")
async def start(visit: Visit) -> Page | Response:
    text, targets = " ".join(visit.typed("q").split()), tuple(visit.form.get("at", ()))
    switches = {name: bool(visit.typed(name)) for name in ("exact", "expand", "merge")}
    try:
        if not targets:
            raise Refusal("lookup-nowhere")
        question = queries.UnionQuery(queries.parse(text), text, targets, **switches)
        number = await _union(visit).watched.start(visit.agent, question, visit.say)
    except Refusal as refusal:
        return await _page(
            visit, refusal.phrase, asked={"text": text, "targets": targets, **switches}
        )
    return Response(303, headers=(("Location", visit.url(f"/union/{number}")),))


@route("GET", f"/union/{_NUMBER}")
async def show(visit: Visit, number: str, error: Phrase | None = None) -> Page:
    report, is_running = await _union(visit).watched.report(
        visit.agent, int(number), visit.say, wait=_GLANCE_SECONDS
    )
    data = {"report": report, "asked": report.asked, "number": number, "is_running": is_running}
    return await _page(visit, error, **data)


@route("POST", f"/union/{_NUMBER}")
async def act(visit: Visit, number: str) -> Page | Response:
    if not (result := visit.typed("result")):
        await _union(visit).watched.report(
            visit.agent, int(number), visit.say, wait=_STOPPING_SECONDS, stop=True
        )
        return Response(303, headers=(("Location", visit.url(f"/union/{number}")),))
    try:
        async with visit.writing() as session:
            _, sources = await reports.sources_of(session.tx, session.context, result, number)
            draft = await session.open_or_create(visit.typed("record").strip())
            said = await copying.copy(session.tx, draft, sources)
            require_mandatory(draft)
            said += await finish(session)
    except Refusal as refusal:
        page: Page = await show.handler(visit, number, refusal.phrase)  # type: ignore[assignment]
        return page
    return record.after_change(visit, draft, said)


@route("GET", f"/union/{_NUMBER}/download")
async def download(visit: Visit, number: str) -> Response:
    session, result = await visit.reading(), visit.query.get("result", "1")
    name, sources = await reports.sources_of(session.tx, session.context, result, number)
    draft, _ = await search_results.merged(session.tx, sources, name, session.context)
    wanted = visit.query.get("format", "marc21")
    view = render(draft.record, wanted, visit.agent, draft.rights, session.context)
    return as_download(view.filename, view.media_type, view.data)
