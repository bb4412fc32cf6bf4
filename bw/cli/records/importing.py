"""`bwmaild import`."""

import asyncio
from collections import Counter
from contextlib import AsyncExitStack, aclosing, suppress
from itertools import groupby

import click

from bw.cli.program import Program
from bw.config.site import Site
from bw.errors import Phrase, Refusal
from bw.model import clock
from bw.store import imports, journal
from bw.store.sqlite.database import Transaction
from bw.workspace.alerts import digests
from bw.workspace.exchange.importing import Importer, Outcome
from bw.workspace.records.draft import Context
from bw.workspace.terminal import files as shared
from bw.workspace.workspace import Workspace, open_workspace


def _say(console: shared.Console, outcomes: list[Outcome], dry_run: bool) -> None:
    for failed, group in groupby(outcomes, lambda outcome: outcome.result == "failed"):
        console.say([line for outcome in group for line in outcome.lines(dry_run)], err=failed)
    console.advance(len(outcomes))


async def _log(tx: Transaction, agent: str, text: str, totals: Counter[str], failed: bool) -> None:
    at = clock.timestamp()
    await journal.log(tx, at, "operation", text, agent=agent, failed=failed, facts=totals)


async def _note_stop(
    workspace: Workspace, agent: str, files: tuple[str, ...], stored: Counter[str], dry_run: bool
) -> None:
    if stored and not dry_run:
        text = f"Stopped after {stored.total():,} records, which are kept. Run it again to go on."
        click.echo(text, err=True)
        with suppress(Exception):  # the store may be why it stopped
            async with workspace.store.write(1) as tx:
                await _log(tx, agent, f"import {', '.join(files)}, stopped", stored, failed=True)


async def _import(
    site: Site,
    files: tuple[str, ...],
    console: shared.Console,
    dry_run: bool,
    options: dict[str, str],
) -> list[Phrase]:
    # Here, since their libraries would slow down every other subcommand.
    from bw.mail.running.scheduled_work import send_without_daemon
    from bw.mail.sending.outgoing_mail import OutgoingMail, post_alerts
    from bw.workspace.bulk.bulk_import import PATIENCE_SECONDS, BulkImport

    async with AsyncExitStack() as stack:
        workspace = await stack.enter_async_context(open_workspace(site))
        config, directory = workspace.config, await workspace.directory()
        if not (agent := directory[options["agent"]]).enabled:
            raise Refusal("agent-disabled", agent=agent.name)
        context = Context(config, directory, agent, clock.now())
        importer = Importer(context, options["status"], console.report)
        sources = shared.sources(files, options, config, console)
        if dry_run:
            workspace = await stack.enter_async_context(workspace.rehearsal())
        workspace.store.widen_cache()
        stored: Counter[str] = Counter()
        bulk = BulkImport(workspace, context, importer, post=post_alerts)
        try:
            async with aclosing(bulk.run(sources)) as running:
                async for outcomes in running:
                    stored.update(outcome.result for outcome in outcomes)
                    _say(console, outcomes, dry_run)
        except BaseException:
            await _note_stop(workspace, agent.name, files, stored, dry_run)
            raise
        alerts = await digests.written(workspace.store.reader, importer.batch, context)
        async with workspace.store.write(PATIENCE_SECONDS) as tx:
            await _log(tx, agent.name, f"import {', '.join(files)}", stored, stored["failed"] > 0)
            await imports.drop_held(tx, importer.batch)
            await OutgoingMail(tx, config).alerts(alerts)
        if not dry_run:
            await send_without_daemon(workspace)
    console.failed = importer.totals["failed"] + importer.totals["held back"]
    if alerts:
        names = ", ".join(alert.recipient.name for alert in alerts)
        console.say([Phrase("would-send-digest" if dry_run else "digest-sent", agents=names)])
    console.say([Phrase("import-dry-run")] if dry_run else [])
    return importer.summary()


@click.command("import")
@shared.input_options
@click.option(
    "--as",
    "agent",
    required=True,
    metavar="AGENT",
    help="Whose records they are. Its rights apply.",
)
@click.option(
    "--status",
    default="",
    metavar="STATUS",
    help="Give each record this status, such as Publisher-complete.",
)
@click.option("--dry-run", is_flag=True, help="Show what would happen, and store nothing.")
@shared.report_option
@click.pass_obj
def import_files(
    doors: Program, /, files: tuple[str, ...], dry_run: bool, report: str | None, **options: str
) -> None:
    """Create or update a record for each one in the files.

    The receipt goes to standard output. It exits with 1 if a record could not be imported; the
    others are still stored. Importing a file again updates its records.
    """
    with shared.console(report, files) as console:
        console.finish(asyncio.run(_import(doors.site, files, console, dry_run, options)))
