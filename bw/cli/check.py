"""`bwmaild check`."""

import asyncio
from contextlib import suppress

import click

from bw.cli.doors import Doors
from bw.config.ini import Problems
from bw.config.site import Site
from bw.errors import suggestion
from bw.model.agent import Directory
from bw.model.record import PUBLISHER
from bw.store.agents import DirectoryCache
from bw.store.database import open_store
from bw.workspace.configuration import (
    BrokenConfiguration,
    Configuration,
    describe,
    read_configuration,
)


async def _directory(site: Site) -> Directory:
    async with open_store(site.database) as store:
        return await DirectoryCache().load(store.reader)


def _check_targets(config: Configuration, directory: Directory, problems: Problems) -> None:
    known = [PUBLISHER, *config.roles.by_name, *(agent.name for agent in directory)]
    for target, place in config.rules.targets():
        if target.casefold() not in map(str.casefold, known):
            problems.warn(place, "target-unknown", target=target, hint=suggestion(target, known))


@click.command()
@click.pass_obj
def check(doors: Doors) -> None:
    """Test the site's INI files and plug-ins. Exits with 1 if they have an error."""
    site, problems = doors.site, Problems()
    site.require()
    with suppress(BrokenConfiguration):
        config = read_configuration(site.overlay(), problems)
        _check_targets(config, asyncio.run(_directory(site)), problems)
    for problem in sorted(problems, key=lambda problem: problem.place):
        click.echo(describe(problem), err=True)
    if problems.fatal:
        raise click.ClickException(f"The configuration in {site.root} cannot be used as it is.")
    click.echo(f"The configuration in {site.root} is in order.", err=True)
