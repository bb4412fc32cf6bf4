"""`bwmaild range` and `bwmaild number`."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

import click

from bw.cli.office.sessions import change, read, write_file
from bw.cli.program import Program
from bw.config.messages import shipped_messages
from bw.config.site import Site
from bw.errors import Failure, Phrase
from bw.formats.charsets.names import parse_input
from bw.formats.input.incoming import Source
from bw.formats.sheets import tables
from bw.store.sqlite.database import open_store
from bw.workspace.numbers import confirming, ranges, register, single_numbers
from bw.workspace.session import Session

_words = click.argument("words", metavar="RANGE", nargs=-1, required=True)


def _do(
    doors: Program, work: Callable[[Session], Awaitable[Sequence[Phrase]]], *, keep: bool = True
) -> None:
    said = asyncio.run(change(doors.site, work, keep=keep))
    click.echo("\n".join(map(shipped_messages().render, said)), err=True)
    if any(isinstance(x, Failure) for x in said):
        raise click.exceptions.Exit(1)


@click.group("range")
def manage_ranges() -> None:
    """Add, give, close and list the ranges from which the site gives out numbers."""


@manage_ranges.command()
@click.argument("scheme")
@_words
@click.option("--for", "holder", default="", metavar="AGENT", help="A publisher, or `blocks`.")
@click.pass_obj
def add(doors: Program, scheme: str, words: tuple[str, ...], holder: str) -> None:
    """Add a prefix, a first and a last number, or a pattern. Without --for, it is the pool.

    \b
    range add ISBN 978-1-9999990
    range add ISSN 2999-000 2999-999
    range add NBN "NO {year}-#####"
    """
    _do(doors, lambda session: ranges.add(session.context, scheme, " ".join(words), holder))


@manage_ranges.command()
@click.argument("agent")
@click.argument("what", metavar="SIZE|PREFIX")
@click.argument("scheme", default="")
@click.pass_obj
def give(doors: Program, agent: str, what: str, scheme: str) -> None:
    """Cut a publisher's block from the pool: 10, 100 or 1000 numbers, or that prefix."""
    _do(doors, lambda session: ranges.give(session.context, agent, what, scheme))


@manage_ranges.command()
@_words
@click.pass_obj
def close(doors: Program, words: tuple[str, ...]) -> None:
    """Give no more numbers from a range. Name it by its prefix, or by any number in it."""
    _do(doors, lambda session: ranges.close(session.context, " ".join(words)))


@manage_ranges.command("open")
@_words
@click.pass_obj
def reopen(doors: Program, words: tuple[str, ...]) -> None:
    """Undo `range close`."""
    _do(doors, lambda session: ranges.close(session.context, " ".join(words), is_closed=False))


@manage_ranges.command("list")
@click.argument("words", nargs=-1)
@click.pass_obj
def list_ranges(doors: Program, words: tuple[str, ...]) -> None:
    """Print the ranges and what is left, or those with these words in their name or holder."""

    async def work(session: Session) -> list[list[str | int]]:
        return ranges.table(await ranges.visible(session.context, " ".join(words)), session.context)

    if (rows := asyncio.run(read(doors.site, work)))[1:]:
        click.echo("\n".join(tables.as_text(rows, 80)))
    else:
        click.echo("No such ranges. `bwmaild range add` adds one.", err=True)


@manage_ranges.command()
@click.argument("words", metavar="[NUMBER|RANGE|all]", nargs=-1)
@click.option(
    "--from",
    "later",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder in backups/ with the store that the restore replaced. It knows every number.",
)
@click.pass_obj
def confirm(doors: Program, words: tuple[str, ...], later: Path | None) -> None:
    """After a restore, say where a range stands, so that it gives numbers again.

    NUMBER is the last that it has given. A RANGE, or all, says that none was given since then.
    """
    if bool(words) == bool(later):
        raise click.UsageError("Give a number, a range or all, or else --from.")

    async def work(session: Session) -> list[Phrase]:
        if not later:
            return await confirming.confirm(session.context, " ".join(words))
        (site := Site(later)).require()
        async with open_store(site.database) as store:
            return await confirming.confirm_from(session, store.reader)

    _do(doors, work)


@manage_ranges.command()
@click.argument(
    "files",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
)
@click.option("--dry-run", is_flag=True, help="Report what would be loaded, and change nothing.")
@click.option("--encoding", default="", metavar="NAME", help="Default: told by the bytes.")
@click.pass_obj
def load(doors: Program, files: tuple[Path, ...], dry_run: bool, encoding: str) -> None:
    """Load publishers, their blocks and the used numbers from spreadsheets: all, or nothing."""
    with ExitStack() as stack:
        charset = encoding and parse_input(encoding)
        sources = [Source(stack.enter_context(x.open("rb")), x.name, "", charset) for x in files]
        _do(doors, lambda session: register.load(session.context, sources), keep=not dry_run)
    if dry_run:
        click.echo("This was a dry run. Nothing was changed.", err=True)


@manage_ranges.command()
@click.option(
    "--to",
    type=click.Choice(["csv", "xlsx"], case_sensitive=False),
    default="csv",
    help="xlsx also has the used numbers.",
)
@click.pass_obj
def export(doors: Program, to: str) -> None:
    """Write the register of publishers, with their prefixes, to standard output."""
    found = asyncio.run(
        read(
            doors.site, lambda session: register.export(session.context, with_numbers=to == "xlsx")
        )
    )
    write_file(tables.as_workbook(found) if to == "xlsx" else tables.as_csv(found[0].rows))


@click.group("number")
def manage_numbers() -> None:
    """Draw a list of numbers, look one up, or cancel one."""


@manage_numbers.command()
@click.argument("count")
@click.argument("scheme", default="")
@click.option(
    "--for", "holder", required=True, metavar="AGENT", help="The publisher that gets them."
)
@click.pass_obj
def draw(doors: Program, count: str, scheme: str, holder: str) -> None:
    """Take and print the next free numbers of a publisher's block, or else of the pool."""

    async def work(session: Session) -> list[str]:
        return await single_numbers.draw(session.context, count, scheme, holder)

    click.echo("\n".join(asyncio.run(change(doors.site, work))))


@manage_numbers.command()
@click.argument("words", metavar="NUMBER", nargs=-1, required=True)
@click.pass_obj
def show(doors: Program, words: tuple[str, ...]) -> None:
    """Print whose a number is, and what it is used for."""

    async def work(session: Session) -> list[Phrase]:
        return single_numbers.show(session.context, " ".join(words))

    click.echo("\n".join(map(shipped_messages().render, asyncio.run(read(doors.site, work)))))


@manage_numbers.command()
@click.argument("words", metavar="NUMBER [REASON]...", nargs=-1, required=True)
@click.pass_obj
def cancel(doors: Program, words: tuple[str, ...]) -> None:
    """Make a number void. Its record keeps it as cancelled, and it is never given again."""
    _do(doors, lambda session: single_numbers.cancel(session, " ".join(words)))
