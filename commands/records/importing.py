import asyncio
import gzip
import io
import shutil
import zipfile
from collections.abc import Sequence

from bw.errors import Failure, Phrase
from bw.formats.charsets.names import UTF8, parse_input
from bw.formats.input.incoming import Source
from bw.formats.report import Report
from bw.formats.sheets import csv_file
from bw.mail.command import command
from bw.mail.run import Committed, Run
from bw.mail.running.transcript import MOST_GLANCES
from bw.mail.sending.outgoing_mail import post_alerts
from bw.workspace.bulk.long_import import Ended, LongImport, read_if_short
from bw.workspace.exchange.importing import Importer, Outcome, read_all, within_limit
from bw.workspace.numbers.assigning import rows_of_numbers
from bw.workspace.records.views import View
from bw.workspace.workspace import Workspace

_LISTED = 200  # records in the reply's text; a longer receipt is attached
_OPTION = r"(?:(?:format|status|encoding) ?= ?\S+\s*)*"
_COLUMNS = ("file", "record", "source id", "outcome", "id", "title", "remarks")


def _table(run: Run, name: str, packed: bytes) -> View:
    """Of CSV in gzip's format. It is zipped if it would take over half of the reply's room."""
    with gzip.open(io.BytesIO(packed)) as rows:
        data = rows.read(run.config.settings.mail_size // 2)
        if run.has_room_for(2 * len(data)):
            return View(f"{name}.csv", "text/csv", data, (), UTF8)
        archive = zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        with archive, archive.open(f"{name}.csv", "w") as member:
            member.write(data)
            shutil.copyfileobj(rows, member)
    return View(f"{name}.zip", "application/zip", file.getvalue())


class _Receipt:
    """It keeps little of each record, since there may be very many."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._rows = [gzip.compress(csv_file.BOM + csv_file.write(_COLUMNS))]
        self._first: list[Outcome] = []
        self._troubled: list[Outcome] = []
        self._count = 0
        self._file: View | None = None

    def _row(self, outcome: Outcome) -> bytes:
        incoming, result, record_id, title, *_ = outcome
        unreal = self._run.script.is_dry_run and result == "created"
        source = incoming.file, str(incoming.position or ""), incoming.id
        remarks = " ".join(map(self._run.messages.render, outcome.remarks))
        return csv_file.write((*source, result, "" if unreal else record_id, title, remarks))

    def add(self, outcomes: Sequence[Outcome]) -> None:
        self._count += len(outcomes)
        self._first += outcomes[: _LISTED - len(self._first)]
        troubled = [x for x in outcomes if x.result == "failed" or x.is_held_back]
        self._troubled += troubled[: _LISTED - len(self._troubled)]
        self._rows.append(gzip.compress(b"".join(map(self._row, outcomes)), 1))

    async def close(self) -> None:
        if self._count > _LISTED:
            self._file = await asyncio.to_thread(_table, self._run, "receipt", b"".join(self._rows))

    def answer(self, run: Run, importer: Importer) -> None:
        if self._file:
            run.attach(self._file)
            run.respond("receipt-attached", file=self._file.filename)
        for outcome in self._troubled if self._file else self._first:
            run.report(outcome.lines(run.script.is_dry_run))
        run.report(["", *importer.summary()])
        if failed := importer.totals["failed"]:
            run.report([Failure("import-failures", count=failed)])


async def _import_apart(run: Run, status: str, sources: list[Source]) -> None:
    async def work(workspace: Workspace) -> tuple[Ended, _Receipt, Committed, int]:
        ended, receipt, done, count = await job.run(workspace), _Receipt(run), Committed(), 0
        details = []
        async for outcomes, rows in job.results(workspace.store.reader):
            receipt.add(outcomes)
            details.append(rows)
            count += sum(bool(x.incoming.position) for x in outcomes)
            done.records += [x.record_id for x in outcomes if x.record_id]
            done.made += [x.record_id for x in outcomes if x.result == "created"]
            del done.made[MOST_GLANCES:]
            for x in outcomes:
                done.numbers += rows_of_numbers(x.record_id, x.title, x.drawn)
        done.details = b"".join(details)
        await receipt.close()
        return ended, receipt, done, count

    language = run.agent.language if run.details else ""
    given = run.work, run.agent.name, run.session.cause, status, sources, post_alerts, language
    job = LongImport(*given, run.imported)
    ended, receipt, done, count = run.apart(work)
    run.imported += count
    run.has_losses |= ended.has_losses
    run.step.errors += filter(None, [ended.refusal])
    await run.take_over(done, MOST_GLANCES + 1)
    receipt.answer(run, ended.importer)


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
    files, crosswalks = run.attachments.take_all(" ".join(file.split())), run.config.crosswalks

    def sources() -> list[Source]:
        return [item.source(view, encoding) for item in files]

    if not run.batch:
        items = await asyncio.to_thread(lambda: list(read_all(sources(), crosswalks)))
    elif (short := await asyncio.to_thread(read_if_short, sources(), crosswalks)) is None:
        await _import_apart(run, importer.status, sources())
        return
    else:
        items = short
    outcomes: list[Outcome] = []

    async def answer() -> None:
        importer.collect_notes(run.session)
        (receipt := _Receipt(run)).add(outcomes)
        await receipt.close()
        receipt.answer(run, importer)

    run.later(answer)
    for incoming in within_limit(items, run.config.settings.import_records, run.imported):
        outcomes += filter(None, [await importer.take(run.session, incoming)])
        run.imported += bool(incoming.position)
        run.has_losses |= bool(incoming.losses)


@command("losses")
async def losses(run: Run) -> None:
    """Attach the complete loss report of this mail's files and views, as CSV."""

    async def attach() -> None:
        header, end, rows = run.details_file.getvalue().partition(b"\n")
        earlier = run.committed.details if run.committed else b""
        packed = gzip.compress(header + end) + earlier + gzip.compress(rows, 1)
        run.attach(file := await asyncio.to_thread(_table, run, "losses", packed))
        run.report([Phrase("losses-attached", file=file.filename)])

    run.later(attach)
