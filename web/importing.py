"""Importing an uploaded file, or trying that out. A long one goes on after its request."""

import asyncio
import gzip
import sqlite3
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from heapq import nsmallest

from bw.errors import Phrase, Refusal, SiteError
from bw.formats.charsets.names import parse_input
from bw.formats.input.incoming import Incoming, Source
from bw.formats.report import Details, Report
from bw.mail.sending.outgoing_mail import post_alerts
from bw.model import clock
from bw.store import imports, journal
from bw.store.records import Cause
from bw.store.scheduled import progress
from bw.workspace.alerts import digests
from bw.workspace.alerts.alert_texts import Alert, who_was_told
from bw.workspace.bulk.long_import import LongImport
from bw.workspace.exchange.importing import Importer, Outcome, within_limit
from bw.workspace.workspace import Workspace

from .page_state import Running, Upload
from .visit import Visit, finish

SHOWN = 200  # records, and lines of the report
_PATIENCE_SECONDS = 600


def source_of(visit: Visit, waiting: Upload) -> Source:
    view, encoding = waiting.choices["format"], waiting.choices["encoding"]
    return waiting.file.source(visit.config.source_format(view), encoding and parse_input(encoding))


class _Listing:
    """The records to show, with failures and likely duplicates first."""

    def __init__(self) -> None:
        self._shown: list[Outcome] = []
        self.results: Counter[str] = Counter()

    def add(self, outcomes: Sequence[Outcome]) -> None:
        self.results.update(x.result for x in outcomes)
        self._shown = nsmallest(
            SHOWN, [*self._shown, *outcomes], lambda x: (x.result != "failed", not x.look_alikes)
        )

    def page(self, importer: Importer, told: list[Phrase]) -> dict[str, object]:
        return {
            "outcomes": self._shown,
            "unshown": self.results.total() - len(self._shown),
            "said": importer.summary()[::-1] + told,
            "has_effect": any(self.results[x] for x in ("created", "updated", "deleted")),
        }


async def at_once(
    visit: Visit, waiting: Upload, items: list[Incoming], *, preview: bool
) -> dict[str, object]:
    rows: list[bytes] = []
    report, listing = Report(Details(rows.append, visit.say)), _Listing()
    async with visit.writing(keep=not preview) as session:
        if waiting.is_done:  # a second click
            raise Refusal("upload-forgotten")
        importer = Importer(session.context, waiting.choices["status"], report)
        limited = within_limit(items, visit.config.settings.import_records)
        outcomes = [x for item in limited if (x := await importer.take(session, item))]
        told = await finish(session, dry_run=preview)
        importer.collect_notes(session)
        waiting.is_done = not preview
    listing.add(outcomes)
    waiting.report = gzip.compress(b"".join(rows))
    return listing.page(importer, told)


async def _end(
    workspace: Workspace, job: LongImport, name: str, totals: Counter[str]
) -> list[Alert]:
    """Send the digests."""
    agent = (await workspace.directory())[job.agent]
    session = await workspace.session(workspace.store.read_only, agent, job.cause)
    alerts = await digests.written(workspace.store.reader, job.work.batch, session.context)
    async with workspace.store.write(_PATIENCE_SECONDS) as tx:
        await imports.drop_held(tx, job.work.batch)
        await post_alerts(tx, workspace.config, alerts)
        await progress.forget(tx, job.work.batch)
        at, failed = clock.timestamp(), totals["failed"] > 0
        await journal.log(
            tx, at, "operation", f"import {name}", agent=job.agent, failed=failed, facts=totals
        )
    return alerts


async def _in_slices(
    visit: Visit, waiting: Upload, running: Running, job: LongImport
) -> dict[str, object]:
    own, listing, rows = visit.backend.workspace, _Listing(), list[bytes]()
    Details(lambda header: rows.append(gzip.compress(header)), visit.say)
    async with (
        visit.memory.turn_of(job.agent),
        own.rehearsal() if running.is_preview else nullcontext(own) as workspace,
    ):

        async def done() -> int:
            return (await progress.reached(workspace.store.reader, job.work))[0]

        running.done, ended = done, None
        try:
            ended = await job.run(workspace)
        except (OSError, sqlite3.Error, SiteError) as error:
            own.audit.alarm("error", f"An upload by {job.agent} has stopped: {error}")
        finally:
            running.done = None
        async for outcomes, details in job.results(workspace.store.reader):
            listing.add(outcomes)
            rows.append(details)
        alerts = await _end(workspace, job, waiting.file.filename, listing.results)
    if not ended:
        raise Refusal("upload-stopped", count=listing.results.total() * (not running.is_preview))
    if ended.refusal:
        raise Refusal.of(ended.refusal)
    waiting.report, waiting.total = b"".join(rows), listing.results.total()
    return listing.page(ended.importer, who_was_told(alerts, dry_run=running.is_preview))


async def start(visit: Visit, waiting: Upload, *, preview: bool) -> None:
    status = Importer((await visit.reading()).context, waiting.choices["status"]).status
    if waiting.is_done or (waiting.running and not waiting.running.task.done()):  # a second click
        return
    given = visit.agent.name, Cause("web"), status, [source_of(visit, waiting)], post_alerts
    job = LongImport(progress.Work(f"upload {waiting.key}"), *given, visit.language)
    visit.memory.drop_previews(visit.agent.name)
    waiting.running, waiting.is_done = Running(preview), not preview
    waiting.running.task = asyncio.create_task(_in_slices(visit, waiting, waiting.running, job))
