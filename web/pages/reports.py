"""The figures of a period with charts, and its spreadsheet and bibliography."""

from bw.errors import Refusal
from bw.workspace.records.draft import Context
from bw.workspace.reports.bibliography import Bibliography, marc_view
from bw.workspace.reports.figures import COUNTED, figures
from bw.workspace.reports.periods import Period, read_period

from ..visit import Page, Response, Visit, as_download, route


async def _asked(visit: Visit) -> tuple[Context, Period]:
    context = (await visit.reading()).context
    return context, read_period(
        " ".join(visit.query.get(x, "") for x in ("from", "to")), context.today
    )


@route("GET", "/report")
async def show(visit: Visit) -> Page:
    try:
        found = await figures(*await _asked(visit))
    except Refusal as refusal:
        return Page("report", {"found": None, "error": refusal.phrase}, 400)
    return Page("report", {"found": found, "counted": COUNTED, "error": None})


@route("GET", "/report/<what:re:spreadsheet|listing|marc>")
async def download(visit: Visit, what: str) -> Response:
    context, period = await _asked(visit)
    if what == "spreadsheet":
        made = (await figures(context, period)).spreadsheet(context)
    else:
        await (entries := Bibliography(context, period)).collect(
            visit.config.settings.import_records
        )
        made = entries.html() if what == "listing" else await entries.as_view(marc_view(context))
    return as_download(made.filename, made.media_type, made.data)
