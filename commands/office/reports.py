from bw.errors import Refusal
from bw.mail.command import command
from bw.mail.run import Run
from bw.workspace.records.draft import Context
from bw.workspace.records.views import View
from bw.workspace.reports.bibliography import Bibliography, marc_view
from bw.workspace.reports.figures import figures
from bw.workspace.reports.periods import read_period
from bw.workspace.workspace import Workspace

_FEW = 100  # records, which are listed within the mail's transaction
_DATE = r"(?:\d{1,2} )?(?:[^\W\d]{3,10} )?(?:\d\d?[./-]){0,2}(?:19|20)\d\d(?:[./-]\d\d?){0,2}"
_PERIOD = rf"(?:(?:from|for) )?{_DATE}(?: (?:to |- |until )?{_DATE})?"
_PERIOD += r"|(?:last|this) (?:week|month|quarter|year)|(?:last )?\d+ days"


@command("report [FROM] [TO...]", shape=f"|{_PERIOD}", needs_ranges=True)
async def report(run: Run, *words: str) -> None:
    """Count the records and numbers that you may see, with a spreadsheet attached.

    Give a year, a month, two dates, or words such as "last month". Alone, it is about this year.
    """
    period = read_period(" ".join(words), run.session.context.today)

    async def answer() -> None:
        found = await figures(context := run.session.context, period)
        run.report(found.text(context))
        run.attach(found.spreadsheet(context))

    run.later(answer)


@command("bibliography FROM [TO...]", shape=_PERIOD, needs_ranges=True)
async def bibliography(run: Run, *words: str) -> None:
    """Send the records that were finished in a period, as a listing by Dewey class and as MARC."""
    period = read_period(" ".join(words), run.session.context.today)

    limit, agent, cause = run.config.settings.import_records, run.agent, run.session.cause

    async def make(context: Context) -> tuple[int, list[View]]:
        await (made := Bibliography(context, period)).collect(limit)
        return len(made), [made.html(), await made.as_view(marc_view(context))] if made else []

    async def make_apart(workspace: Workspace) -> tuple[int, list[View]]:
        return await make(
            (await workspace.session(workspace.store.read_only, agent, cause)).context
        )

    async def answer() -> None:
        count, views = ready or await make(run.session.context)
        run.respond("bibliography-count", count=count, first=period.first, last=period.last)
        for view in views:
            if not run.has_room_for(len(view.data)):
                raise Refusal("bibliography-too-long", limit=min(limit, count - 1))
            run.attach(view)
            run.report(view.notes)

    is_long = run.batch and len(await Bibliography(run.session.context, period).ids(_FEW)) > _FEW
    ready = run.apart(make_apart) if is_long else None
    run.later(answer)
