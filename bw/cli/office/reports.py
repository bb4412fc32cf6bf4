"""`bwmaild report` and `bwmaild bibliography`."""

import asyncio

import click

from bw.cli.office.sessions import read, write_file
from bw.cli.program import Program
from bw.config.messages import shipped_messages
from bw.workspace.records.views import View
from bw.workspace.reports.bibliography import Bibliography
from bw.workspace.reports.figures import figures
from bw.workspace.reports.periods import read_period
from bw.workspace.session import Session

_as_agent = click.option(
    "--as", "agent", default="", metavar="AGENT", help="Only what that agent may see."
)


@click.command()
@click.argument("words", metavar="[FROM] [TO]", nargs=-1)
@click.option(
    "--to",
    type=click.Choice(["text", "xlsx"], case_sensitive=False),
    default="text",
    help="xlsx has every row.",
)
@_as_agent
@click.pass_obj
def report(doors: Program, words: tuple[str, ...], to: str, agent: str) -> None:
    """Count the records, numbers and answers of a year, a month, or the days between two dates."""

    async def work(session: Session) -> bytes:
        found = await figures(
            context := session.context, read_period(" ".join(words), context.today)
        )
        return (
            found.spreadsheet(context).data
            if to == "xlsx"
            else "\n".join([*found.text(context), ""]).encode()
        )

    write_file(asyncio.run(read(doors.site, work, agent)))


@click.command()
@click.argument("words", metavar="FROM [TO]", nargs=-1, required=True)
@click.option(
    "--to",
    default="html",
    metavar="FORMAT",
    help="html for the listing, or a format such as marc21.",
)
@_as_agent
@click.pass_obj
def bibliography(doors: Program, words: tuple[str, ...], to: str, agent: str) -> None:
    """Write the records that were finished in a period to standard output, by Dewey class."""

    async def work(session: Session) -> tuple[int, View]:
        view = (context := session.context).config.view(to)
        await (made := Bibliography(context, read_period(" ".join(words), context.today))).collect()
        return len(made), made.html() if view == "html" else await made.as_view(view)

    count, made = asyncio.run(read(doors.site, work, agent))
    write_file(made.data)
    click.echo(
        "\n".join([*map(shipped_messages().render, made.notes), f"Records: {count:,}."]), err=True
    )
