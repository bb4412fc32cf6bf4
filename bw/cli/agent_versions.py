"""`bwmaild agent history` and `bwmaild agent revert`."""

import asyncio
from dataclasses import replace

import click

from bw.cli.doors import Doors
from bw.cli.tables import echo_table
from bw.model.agent import SYSTEM, Agent
from bw.store import agents
from bw.store.records import Cause
from bw.workspace import profiles
from bw.workspace.workspace import open_workspace


def _changes(old: Agent | None, new: Agent) -> str:
    if old is None:
        return f"added as {new.type}, {', '.join(new.emails)}"
    before, after = profiles.settings_of(old), profiles.settings_of(new)
    said = [f"{name} {value}" for name, value in after if (name, value) not in before]
    said += [
        f"no {name} {x}"
        for name, x in before
        if (name, x) not in after and _count(name, before) > _count(name, after)
    ]
    said += ["enabled" if new.enabled else "disabled"] * (old.enabled != new.enabled)
    return "; ".join(said) or "at most its password or private address"


def _count(name: str, settings: list[tuple[str, str]]) -> int:
    return sum(own == name for own, _ in settings)


@click.command()
@click.argument("name")
@click.pass_obj
def history(doors: Doors, name: str) -> None:
    """Print each version of an agent's profile, and what it changed."""

    async def load() -> list[agents.Version]:
        async with open_workspace(doors.site) as workspace:
            return await agents.versions(
                workspace.store.reader, (await workspace.directory())[name]
            )

    versions = asyncio.run(load())
    earlier = [None, *(version.agent for version in versions)]
    rows = [
        (number + 1, version.at, version.author, _changes(earlier[number], version.agent))
        for number, version in enumerate(versions)
    ]
    echo_table([("VERSION", "TIME", "BY", "CHANGED"), *rows])


@click.command()
@click.argument("name")
@click.argument("version", type=int)
@click.pass_obj
def revert(doors: Doors, name: str, version: int) -> None:
    """Give a profile the settings of a version. Its secrets stay, and whether it is enabled."""

    async def go_back() -> str:
        async with open_workspace(doors.site) as workspace, workspace.store.write() as tx:
            session = await workspace.session(tx, SYSTEM, Cause("command line"))
            present = (directory := session.context.directory)[name]
            if not 0 < version <= len(versions := await agents.versions(tx, present)):
                raise click.ClickException(f"{present.name} has the versions 1 to {len(versions)}.")
            old = replace(versions[version - 1].agent, enabled=present.enabled)
            # Another agent may have the address by now, or the type may be gone.
            for setting, text in (("email", ",".join(old.emails)), ("type", old.type)):
                profiles.change(old, setting, text, workspace.config, directory)
            await session.save_agent(old)
            return "nothing" if old == present else _changes(present, old)

    click.echo(f"Changed: {asyncio.run(go_back())}.", err=True)
