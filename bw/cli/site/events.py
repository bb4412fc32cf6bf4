"""`bwmaild events`."""

import asyncio
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import datetime, time
from pathlib import Path

import click

from bw.cli.program import Program
from bw.config.settings import parse_duration
from bw.config.site import Overlay, Site
from bw.model import clock
from bw.model.dates import parse_moment
from bw.model.ids import is_id
from bw.model.text import one_line
from bw.store.sqlite.database import open_store
from bw.workspace.events.diagram import Diagram
from bw.workspace.workspace import Workspace

_with = click.option(
    "--with",
    "drafts",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Use this draft, such as new/events.ini, in place of the site's file of that name.",
)


@asynccontextmanager
async def _workspace(site: Site, drafts: tuple[Path, ...]) -> AsyncIterator[Workspace]:
    """Unlike the usual one, it stores nothing, and does not fall back on the last good files."""
    site.require()
    files = dict(site.overlay().files)
    for path in drafts:
        found = re.search("events|statuses|destinations|roles|fields", path.name.lower())
        is_language = re.fullmatch(r"[a-z]{2,3}\.ini", path.name) and path.name != "bw.ini"
        name = (
            f"{found[0]}.ini" if found else f"messages/{path.name}" if is_language else "events.ini"
        )
        files["etc/bw.ini" if path.name == "bw.ini" else f"etc/{name}"] = path.read_bytes()
    async with open_store(site.database) as store:
        yield Workspace(site, store, Overlay(files))


def _moment(text: str, workspace: Workspace) -> datetime:
    """A day counts to its end."""
    if found := re.fullmatch(
        r"(?:\+|in )\s*(.+)|(\d+ ?(?:sec|min|hour|day|week|month|year)\w*)", text
    ):
        return clock.now() + parse_duration(found[1] or found[2])
    if len(moment := parse_moment(text)) > len("YYYY-MM-DD"):
        return datetime.fromisoformat(moment)
    day = datetime.fromisoformat(moment).date()
    return datetime.combine(day, time.max, workspace.config.settings.timezone)


@click.group()
def events() -> None:
    """Try the rules of events.ini, or draw the process that they make."""


@events.command("try")
@click.argument("what", metavar="MAIL|ID")
@click.argument("event", default="")
@click.option(
    "--as", "agent", metavar="AGENT", help="Default: the sender, or one who can cause the event."
)
@click.option(
    "--date", metavar="DATE", help="Then let time pass until this date, or for so long: 40 days."
)
@_with
@click.pass_obj
def try_rules(
    doors: Program,
    what: str,
    event: str,
    agent: str | None,
    date: str | None,
    drafts: tuple[Path, ...],
) -> None:
    """Show which rules match and why, and what would be sent. Nothing is changed.

    MAIL is a file, or - for standard input. After a record's ID, EVENT is an event, a status, or a
    timed section.
    """
    from bw.mail.running.trial import trial  # its libraries are slow to load

    async def run() -> list[str]:
        async with _workspace(doors.site, drafts) as workspace:
            actor = (await workspace.directory())[agent] if agent else None
            until = _moment(date, workspace) if date else None
            if until and until < clock.now():
                raise click.BadParameter(f"{date} is in the past.", param_hint="--date")
            async with trial(workspace) as made:
                if raw is None:
                    await made.event(what, event, actor)
                else:
                    await made.mail(raw, doors.commands(), actor)
                if until:
                    await made.pass_time(until)
            return made.lines

    raw = None
    if not event and (what == "-" or Path(what).exists() or not is_id(what)):
        with click.open_file(what, "rb") as file:
            raw = file.read().removeprefix(b"\xef\xbb\xbf")
    click.echo("\n".join(map(one_line, "\n".join(asyncio.run(run())).split("\n"))).strip())
    click.echo("This was only a trial. Nothing was changed or sent.", err=True)


@events.command()
@click.option(
    "--to",
    type=click.Choice(["text", "svg", "dot"], case_sensitive=False),
    default="text",
    show_default=True,
    help="dot is for Graphviz.",
)
@_with
@click.pass_obj
def diagram(doors: Program, to: str, drafts: tuple[Path, ...]) -> None:
    """Print each status with its rules, and the ways that lead on from it."""

    async def draw() -> Diagram:
        async with _workspace(doors.site, drafts) as workspace:
            return Diagram(workspace.config, await workspace.directory())

    drawn = asyncio.run(draw())
    click.echo({"text": drawn.text, "svg": drawn.svg, "dot": drawn.dot}[to]().encode(), nl=False)
