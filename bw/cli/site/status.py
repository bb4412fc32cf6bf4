"""`bwmaild status`."""

import asyncio
import json
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

import click

from bw.cli.program import Program
from bw.config.site import Site
from bw.model.text import shorten
from bw.store.disk import size
from bw.store.mail import queues
from bw.workspace.site import health
from bw.workspace.terminal.tables import echo_table
from bw.workspace.workspace import open_workspace


def _counted(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())


def _advice(survey: dict[str, Any], least_free: int) -> Iterator[str]:
    if survey["inbox"]["set-aside"] or survey["outbox"]["failed"] or survey["outbox"]["bounced"]:
        yield "Some mail has failed. See `bwmaild queue list`, and retry or drop it."
    if survey["transfers"]["failed"]:
        yield "Some deliveries have failed. See `bwmaild queue list`, and retry or drop them."
    if survey["unconfirmed_ranges"]:
        yield "Since a restore, no numbers are given. See `bwmaild range confirm --help`."
    if survey["inbox"]["spooled"]:
        yield "Mail waits in spool/. If that lasts, look for a program that keeps the store locked."
    for box in queues.UNFINISHED:
        if cause := survey[box]["cause_of_wait"]:
            yield f"The oldest mail in the {box} is being retried: {cause}"
        if survey[box]["longest_wait"] > health.LONG_WAIT.total_seconds():
            yield f"Mail has been waiting in the {box} for over an hour. See `bwmaild queue list`."
    if survey["disk"]["free"] < least_free:
        yield "The disk is nearly full. Make room."


async def _survey(site: Site) -> dict[str, Any]:
    from bw.mail.sending import sender_lock  # its library is slow to load

    async with open_workspace(site) as workspace:
        survey = {"daemon_running": sender_lock.daemon_runs(site), **await health.survey(workspace)}
        return survey | {"advice": list(_advice(survey, workspace.config.settings.free_disk))}


def _rows(survey: dict[str, Any]) -> Iterator[tuple[str, str]]:
    records, agents, disk = survey["records"], survey["agents"], survey["disk"]
    statuses = _counted({x or "without a status": n for x, n in records["by_status"].items()})
    yield "Daemon:", "running" if survey["daemon_running"] else "not running"
    yield "Records:", f"{records['total']:,}" + f" ({statuses})" * bool(statuses)
    yield "Agents:", f"{agents['total']:,} ({agents['enabled']:,} enabled)"
    for box, states in queues.UNFINISHED.items():
        if not (counts := survey[box])["total"] and box == "transfers":
            continue
        text = f"{_counted({x: counts[x] for x in states})}; {counts['total']:,} in all"
        waited = f"; the longest wait is {timedelta(seconds=counts['longest_wait'])}"
        yield f"{box.title()}:", text + waited * bool(counts["longest_wait"])
    yield (
        "Disk:",
        f"store {size(disk['store'])}; {size(disk['free'])} of {size(disk['total'])} free",
    )
    yield "Backup:", survey["last_backup"] or "none yet"
    yield "Alarms:", f"{sum(survey['alarms']['by_severity'].values()):,} in the last day"
    for alarm in survey["alarms"]["newest"]:
        again = f" ({alarm['repeats'] + 1:,} times)" * bool(alarm["repeats"])
        yield "", f"{alarm['at']} {alarm['severity']}: {shorten(alarm['text'], 300)}{again}"


@click.command()
@click.option("--json", "as_json", is_flag=True, help="As one JSON object.")
@click.pass_obj
def status(doors: Program, as_json: bool) -> None:
    """Print the state of the site: records, queues, disk, last backup and alarms."""
    survey = asyncio.run(_survey(doors.site))
    if as_json:
        click.echo(json.dumps(survey, ensure_ascii=False, indent=2))
    else:
        echo_table([*_rows(survey), *(("To do:", text) for text in survey["advice"])])
