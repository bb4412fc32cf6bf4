"""The ranges of numbers, and all that an agency or a publisher can do with them."""

import asyncio

from bw.errors import Failure, Phrase, Refusal
from bw.formats.sheets import tables
from bw.workspace.numbers import confirming, ranges, register, single_numbers
from bw.workspace.records.views import labels
from bw.workspace.session import Session

from ..page_state import Upload
from ..statuses import status_of
from ..visit import Page, Response, Visit, as_download, finish, route


async def _page(visit: Visit, error: Phrase | None = None, **more: object) -> Page:
    context = (session := await visit.reading()).context
    found, shown = (
        await ranges.visible(context, visit.query.get("q", "")),
        visit.page_range(session),
    )
    own = found[shown.start : shown.stop]
    header, *rows = ranges.table(own, context)
    data = {
        "header": header,
        "rows": list(zip(own, rows, strict=True)),
        "paging": visit.paging(shown, len(found)),
        "managed": (managed := ranges.managed(context)),
        "schemes": [
            x for x in context.ledger.schemes if x in managed or any(y.scheme == x for y in found)
        ],
        "sizes": ranges.BLOCK_SIZES,
        "error": error,
        "preview": [],
        "upload": "",
    }
    return Page("numbers", data | more, status_of(error) if error else 200)


@route("GET", "/numbers")
async def show(visit: Visit) -> Page:
    if not (number := visit.query.get("number", "").strip()):
        return await _page(visit)
    try:
        return await _page(
            visit, notes=single_numbers.show((await visit.reading()).context, number)
        )
    except Refusal as refusal:
        return await _page(visit, refusal.phrase)


async def _act(visit: Visit, session: Session) -> list[Phrase]:
    context = session.context
    scheme, agent, text = (visit.typed(x).strip() for x in ("scheme", "agent", "text"))
    match action := visit.typed("action"):
        case "add":
            return await ranges.add(context, scheme, text, agent)
        case "give":
            return await ranges.give(context, agent, text, scheme)
        case "close" | "open":
            return await ranges.close(context, text, is_closed=action == "close")
        case "confirm":
            return await confirming.confirm(context, text)
        case "cancel":
            return await single_numbers.cancel(session, f"{text} {visit.typed('reason')}")
        case "draw":
            numbers = await single_numbers.draw(context, text, scheme, agent)
            return [
                Phrase("numbers-drawn", count=len(numbers)),
                *(Phrase("as-it-is", text=x) for x in numbers),
            ]
        case "load":
            waiting = visit.memory.upload(visit.agent.name, text)
            return await register.load(context, [waiting.file.source()])
    raise Refusal("request-malformed")


async def _preview(visit: Visit) -> Page:
    if visit.file is None:
        raise Refusal("file-missing")
    async with visit.writing(keep=False) as session:
        said = await register.load(session.context, [visit.file.source()])
    visit.memory.keep_upload(waiting := Upload(visit.agent.name, visit.file, {}))
    is_whole = not any(isinstance(x, Failure) for x in said)
    return await _page(visit, preview=said, upload=waiting.key * is_whole)


@route("POST", "/numbers")
async def act(visit: Visit) -> Page | Response:
    try:
        if visit.typed("action") == "preview":
            return await _preview(visit)
        async with visit.writing() as session:
            said = await _act(visit, session) + await finish(session)
    except Refusal as refusal:
        return await _page(visit, refusal.phrase)
    return visit.redirect("/numbers", said)


@route("GET", "/numbers/register.xlsx")
async def export(visit: Visit) -> Response:
    found = await register.export((await visit.reading()).context)
    data = await asyncio.to_thread(tables.as_workbook, found)
    return as_download("register.xlsx", labels("xlsx", visit.config)[0], data)
