from bw.errors import Failure, Phrase
from bw.formats.charsets.names import UTF8, parse_input
from bw.formats.report import Report
from bw.formats.sheets import csv_file
from bw.mail.command import command
from bw.mail.run import Run
from bw.workspace.exchange.importing import Importer, Outcome
from bw.workspace.records.views import View

_LISTED = 200  # records in the reply's text; a longer receipt is attached
_OPTION = r"(?:(?:format|status|encoding) ?= ?\S+\s*)*"


def _receipt(run: Run, outcomes: list[Outcome]) -> View:
    rows = [("file", "record", "source id", "outcome", "id", "title", "remarks")]
    for outcome in outcomes:
        incoming, result, record_id, title, *_ = outcome
        unreal = run.script.is_dry_run and result == "created"
        source = incoming.file, str(incoming.position or ""), incoming.id
        remarks = " ".join(map(run.messages.render, outcome.remarks))
        rows.append((*source, result, "" if unreal else record_id, title, remarks))
    return View(
        "receipt.csv", "text/csv", csv_file.BOM + b"".join(map(csv_file.write, rows)), (), UTF8
    )


def _answer(run: Run, importer: Importer, outcomes: list[Outcome]) -> None:
    importer.collect_notes(run.session)
    listed = outcomes
    if len(outcomes) > _LISTED:
        listed = [x for x in outcomes if x.result == "failed" or x.is_held_back][:_LISTED]
        run.attach(_receipt(run, outcomes))
        run.respond("receipt-attached", file="receipt.csv")
    for outcome in listed:
        run.report(outcome.lines(run.script.is_dry_run))
    run.report(["", *importer.summary()])
    if failed := importer.totals["failed"]:
        run.report([Failure("import-failures", count=failed)])


@command(
    "import [FILE...] [FORMAT=format] [STATUS=status] [ENCODING=name]",
    shape=rf'{_OPTION}(?:"?[^=]*\.\w[\w+]*"?\s*)?{_OPTION}',
)
async def import_files(run: Run, file: str = "", **options: str) -> None:
    """Create or update a record for each one in the attached files.

    A mail with such a file and no command does the same.
    A record that you sent before is updated, not made twice.
    FILE picks one attachment. STATUS=Publisher-complete hands the records on.
    FORMAT= and ENCODING= are needed only if the reply shows a wrong guess.
    """
    importer = Importer(run.session.context, options.get("status", ""), Report(run.details))
    view = run.config.source_format(options.get("format", ""))
    encoding = parse_input(options["encoding"]) if "encoding" in options else ""
    sources = [
        item.source(view, encoding) for item in run.attachments.take_all(" ".join(file.split()))
    ]
    outcomes: list[Outcome] = []

    async def answer() -> None:
        _answer(run, importer, outcomes)

    run.later(answer)
    async for incoming, outcome in importer.take_files(run.session, sources, run.imported):
        run.imported += bool(incoming.position)
        outcomes += filter(None, [outcome])
        run.has_losses |= bool(incoming.losses)


@command("losses")
async def losses(run: Run) -> None:
    """Attach the complete loss report of this mail's files and views, as CSV."""

    async def attach() -> None:
        run.attach(View("losses.csv", "text/csv", run.details_file.getvalue(), (), UTF8))
        run.report([Phrase("losses-attached", file="losses.csv")])

    run.later(attach)
