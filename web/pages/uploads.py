"""Uploading a file: first as a preview of which nothing is kept, then for good."""

import csv
import io
from itertools import islice

from bw.errors import Phrase, Refusal
from bw.formats.charsets.names import parse_input
from bw.formats.format_names import FOR_PRINTING, READ_ONLY, format_names
from bw.formats.input.incoming import Source
from bw.formats.report import Details, Report
from bw.model.record import PUBLISHER_COMPLETE
from bw.workspace.exchange.importing import Importer
from bw.workspace.exchange.uploads import upload, with_format
from bw.workspace.session import Session

from ..page_state import Upload
from ..visit import Page, Response, Visit, as_download, finish, route
from . import record

_SHOWN = 200  # records, and lines of the report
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


def _source(visit: Visit, waiting: Upload) -> Source:
    view, encoding = waiting.choices["format"], waiting.choices["encoding"]
    return waiting.file.source(visit.config.source_format(view), encoding and parse_input(encoding))


async def _import(
    visit: Visit, session: Session, waiting: Upload, details: Details, *, preview: bool
) -> dict[str, object]:
    importer = Importer(session.context, waiting.choices["status"], Report(details))
    taken = importer.take_files(session, [_source(visit, waiting)])
    outcomes = [outcome async for _, outcome in taken if outcome]
    told = await finish(session, dry_run=preview)
    importer.collect_notes(session)
    outcomes.sort(key=lambda outcome: (outcome.result != "failed", not outcome.look_alikes))
    return {
        "outcomes": outcomes[:_SHOWN],
        "unshown": max(0, len(outcomes) - _SHOWN),
        "said": importer.summary()[::-1] + told,
        "has_effect": any(
            outcome.result in ("created", "updated", "deleted") for outcome in outcomes
        ),
    }


async def _run(visit: Visit, waiting: Upload, *, preview: bool) -> Page | Response:
    report = io.BytesIO()
    details, choices = Details(report.write, visit.say), waiting.choices
    async with visit.writing(keep=not preview) as session:
        if waiting.is_done:  # a second click
            raise Refusal("upload-forgotten")
        if choices["record"]:
            draft = await session.open(choices["record"])
            if preview:
                choices["version"] = str(draft.record.version)
            record.require_version(visit, draft, choices["version"])
            source = with_format(_source(visit, waiting), visit.config)
            incoming, said = await upload(session.tx, draft, source)
            details.add(incoming)
            said += await finish(session, dry_run=preview)
            data = {"outcomes": [], "unshown": 0, "said": said, "has_effect": True}
        else:
            data = await _import(visit, session, waiting, details, preview=preview)
        waiting.is_done = not preview
    if choices["record"] and not preview:
        return record.after_change(visit, draft, said)
    waiting.report = report.getvalue()
    rows = csv.reader(io.StringIO(waiting.report.decode("utf-8-sig"), newline=""))
    losses = list(islice(rows, 1, _SHOWN + 1))
    return Page("preview", data | {"upload": waiting, "preview": preview, "losses": losses})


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


@route("GET", "/upload/<key>/losses.csv")
async def losses(visit: Visit, key: str) -> Response:
    report = visit.memory.upload(visit.agent.name, key).report
    return as_download("losses.csv", "text/csv; charset=utf-8", report)
