"""`bwmaild check`."""

import asyncio
from contextlib import suppress

import click

from bw.cli.doors import Doors
from bw.config.ini import Problems
from bw.config.site import Site
from bw.model.agent import Directory
from bw.store.agents import DirectoryCache
from bw.store.database import open_store
from bw.workspace.configuration import (
    BrokenConfiguration,
    describe,
    read_configuration,
)
from bw.workspace.suspicions import find_suspicions


async def _directory(site: Site) -> Directory:
    async with open_store(site.database) as store:
        return await DirectoryCache().load(store.reader)


@click.command()
@click.pass_obj
def check(doors: Doors) -> None:
    """Test the site's INI files and plug-ins. Exits with 1 if they have an error."""
    site, problems = doors.site, Problems()
    site.require()
    with suppress(BrokenConfiguration):
        overlay = site.overlay()
        config = read_configuration(overlay, problems)
        problems += find_suspicions(overlay, config, asyncio.run(_directory(site)))
    for problem in sorted(problems, key=lambda problem: problem.place):
        click.echo(describe(problem), err=True)
    if problems.fatal:
        raise click.ClickException(f"The configuration in {site.root} cannot be used as it is.")
    click.echo(f"The configuration in {site.root} is in order.", err=True)
