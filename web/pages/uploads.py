"""Uploading a file: first as a preview of which nothing is kept, then for good."""

import asyncio
import csv
import gzip
import io
from itertools import islice

from bw.errors import Phrase, Refusal
from bw.formats.format_names import FOR_PRINTING, READ_ONLY, format_names
from bw.formats.report import Details
from bw.model.record import PUBLISHER_COMPLETE
from bw.workspace.bulk.long_import import read_if_short
from bw.workspace.exchange.uploads import read_ahead, upload

from .. import importing
from ..page_state import Upload
from ..visit import Page, Response, Visit, as_download, finish, route
from . import record

_WAIT_SECONDS, _REFRESH_SECONDS = 3, 2  # for a long file, before and on its page of progress
_CHOICES = ("record", "version", "format", "encoding", "status")


async def _form(visit: Visit, choices: dict[str, str], error: Phrase | None = None) -> Page:
    record_id, about = choices.get("record"), None
    if record_id:
        about = record.heading(await (await visit.reading()).open(record_id))
    statuses = [
        x for x in visit.access.statuses if x == PUBLISHER_COMPLETE or x.endswith("-requested")
    ]
    own = visit.access.own_statuses
    statuses = [x for x in statuses if x not in own]
    statuses += [x for x in visit.access.statuses if x in own and "" in own[x].follows]
    data = {
        "about": about,
        "choices": choices,
        "statuses": statuses,
        "formats": [
            x
            for x in (*format_names(visit.config.fields), *READ_ONLY)
            if x not in ("text", *FOR_PRINTING)
        ],
        "error": error,
    }
    return Page("upload", data, 422 if error else 200)


def _result(waiting: Upload, data: dict[str, object], *, preview: bool) -> Page:
    with gzip.open(io.BytesIO(waiting.report), "rt", encoding="utf-8-sig", newline="") as text:
        losses = list(islice(csv.reader(text), 1, importing.SHOWN + 1))
    return Page("preview", data | {"upload": waiting, "preview": preview, "losses": losses})


async def _to_record(visit: Visit, waiting: Upload, *, preview: bool) -> Page | Response:
    rows: list[bytes] = []
    choices = waiting.choices
    read = await read_ahead(lambda: importing.source_of(visit, waiting), visit.config)
    async with visit.writing(keep=not preview) as session:
        if waiting.is_done:  # a second click
            raise Refusal("upload-forgotten")
        draft = await session.open(choices["record"])
        if preview:
            choices["version"] = str(draft.record.version)
        record.require_version(visit, draft, choices["version"])
        incoming, said = await upload(session.tx, draft, *read())
        Details(rows.append, visit.say).add(incoming)
        said += await finish(session, dry_run=preview)
        waiting.is_done = not preview
    if not preview:
        return record.after_change(visit, draft, said)
    waiting.report = gzip.compress(b"".join(rows))
    data = {"outcomes": [], "unshown": 0, "said": said, "has_effect": True}
    return _result(waiting, data, preview=True)


async def _run(visit: Visit, waiting: Upload, *, preview: bool) -> Page | Response:
    if waiting.choices["record"]:
        return await _to_record(visit, waiting, preview=preview)
    given = [importing.source_of(visit, waiting)], visit.config.crosswalks
    if (
        not waiting.running
        and (items := await asyncio.to_thread(read_if_short, *given)) is not None
    ):
        data = await importing.at_once(visit, waiting, items, preview=preview)
        return _result(waiting, data, preview=preview)
    await importing.start(visit, waiting, preview=preview)
    running = waiting.running
    assert running
    if (await asyncio.wait([running.task], timeout=_WAIT_SECONDS))[0]:
        return _result(waiting, running.result(), preview=running.is_preview)
    return visit.redirect(f"/upload/{waiting.key}")


@route("GET", "/upload")
async def form(visit: Visit) -> Page:
    return await _form(visit, {"record": visit.query.get("record", "")})


@route("POST", "/upload")
async def preview(visit: Visit) -> Page | Response:
    choices = {name: visit.typed(name).strip() for name in _CHOICES}
    try:
        if visit.file is None:
            raise Refusal("file-missing")
        visit.memory.keep_upload(waiting := Upload(visit.agent.name, visit.file, choices))
        return await _run(visit, waiting, preview=True)
    except Refusal as refusal:
        return await _form(visit, choices, refusal.phrase)


@route("POST", "/upload/<key>")
async def commit(visit: Visit, key: str) -> Page | Response:
    waiting = visit.memory.upload(visit.agent.name, key)
    try:
        return await _run(visit, waiting, preview=False)
    except Refusal as refusal:
        return await _form(visit, waiting.choices, refusal.phrase)


@route("GET", "/upload/<key>")
async def progress(visit: Visit, key: str) -> Page:
    waiting = visit.memory.upload(visit.agent.name, key)
    if not (running := waiting.running):
        raise Refusal("upload-forgotten")
    if not running.task.done():
        done = await running.done() if running.done else None
        data = {"upload": waiting, "preview": running.is_preview, "done": done}
        return Page("progress", data | {"seconds": _REFRESH_SECONDS}, 202)
    try:
        return _result(waiting, running.result(), preview=running.is_preview)
    except Refusal as refusal:
        return await _form(visit, waiting.choices, refusal.phrase)


@route("GET", "/upload/<key>/losses.csv")
async def losses(visit: Visit, key: str) -> Response:
    rows = gzip.GzipFile(fileobj=io.BytesIO(visit.memory.upload(visit.agent.name, key).report))
    download = as_download("losses.csv", "text/csv; charset=utf-8", b"")
    return download._replace(stream=iter(lambda: rows.read(2**16), b""))
