"""`bwmaild agent`."""

import asyncio
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import Any

import click

from bw.cli.program import Program
from bw.config.site import Site
from bw.mail.sending.outgoing_mail import OutgoingMail
from bw.mail.trust.sender_proof import private_address
from bw.model.agent import SYSTEM, Agent, Directory, new_key
from bw.store import agents
from bw.store.records import Cause
from bw.workspace.agents import profiles, registration
from bw.workspace.session import Session
from bw.workspace.site.configuration import Configuration
from bw.workspace.terminal.tables import echo_table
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
def history(doors: Program, name: str) -> None:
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
def revert(doors: Program, name: str, version: int) -> None:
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


# option, the profile's setting, placeholder, help
_OPTIONS = (
    ("email", "email", "ADDR", "Its address. Repeat for more."),
    ("type", "type", "TYPE", "publisher, nba, identifier-agency, admin, or one from roles.ini."),
    ("views", "views", "LIST", "What get and alerts send, such as text,html,marc21."),
    ("fields", "fields", "LIST", "What its text and HTML views show, or all."),
    ("encoding", "encoding", "LIST", "For its MARC records: marc-8, iso-5426, utf-8 or none."),
    ("language", "language", "CODE", "The language of its mail."),
    ("schemes", "schemes", "LIST", "The identifiers that it assigns, such as ISSN."),
    ("privilege", "privilege", "LEVEL", "low, medium or high."),
    ("alerting", "alerting", "HOW", "email; daily or weekly for a digest; or web for no mail."),
    ("alerts-to", "alerts-to", "LIST", "Which of its addresses get alerts, or all."),
    ("mail", "mail", "KIND", "html, or text for mail without an HTML part."),
    ("jobs", "jobs", "yes|no", "Run mail from its scheduled jobs, though it is marked automatic."),
    ("default", "default", "FIELD=VALUE", "For its new records that lack the field."),
    ("action", "action", "EVENT=ACTIONS", "Its own actions, where events.ini allows them."),
    ("contact", "name", "TEXT", "The name of a person or desk."),
    ("affiliation", "affiliation", "TEXT", "Its organisation."),
    ("address", "address", "TEXT", "Its postal address."),
    ("phone", "phone", "TEXT", "Its telephone number."),
    ("fax", "fax", "TEXT", "Its fax number."),
)
_LISTS = ("email", "alerts-to", "views", "fields", "encoding", "schemes")
Start = Callable[[Configuration, Directory], Agent]


def _profile_options(*required: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        text = "Mail it the welcome message, with its private address."
        function = click.option("--welcome", is_flag=True, help=text)(function)
        text = "Read a password for the web and SMTP AUTH from standard input."
        function = click.option("--password-stdin", is_flag=True, help=text)(function)
        for name, _, metavar, text in reversed(_OPTIONS):
            function = click.option(
                f"--{name}", multiple=True, required=name in required, metavar=metavar, help=text
            )(function)
        return function

    return decorate


@asynccontextmanager
async def _session(site: Site, *, sends: bool) -> AsyncIterator[Session]:
    async with open_workspace(site) as workspace:
        async with workspace.store.write() as tx:
            yield await workspace.session(tx, SYSTEM, Cause("command line"))
        if sends:
            from bw.mail.running.scheduled_work import send_without_daemon

            await send_without_daemon(workspace)


async def _save(site: Site, start: Start, options: dict[str, Any]) -> tuple[Agent, Configuration]:
    password = sys.stdin.readline().rstrip("\r\n") if options.get("password_stdin") else None
    async with _session(site, sends=bool(options.get("welcome"))) as session:
        config, directory = session.context.config, session.context.directory
        changed = start(config, directory)
        for name, setting, _, _ in _OPTIONS:
            texts = options.get(name.replace("-", "_"), ())
            for text in [",".join(texts)] if texts and name in _LISTS else texts:
                changed = profiles.change(changed, setting, text, config, directory)
        if password is not None:
            changed = profiles.with_password(changed, password)
        if changed.enabled and not changed.emails:  # it was loaded from a spreadsheet
            raise click.UsageError(f"{changed.name} has no address yet. Give one with --email.")
        await session.save_agent(changed)
        if options.get("welcome"):
            await OutgoingMail(session.tx, config).welcome(changed)
    if config.roles[changed.type].needs_schemes and not changed.schemes:
        click.echo(f"{changed.name} gets no requests until it has --schemes.", err=True)
    return changed, config


async def _load(site: Site) -> tuple[Directory, Configuration]:
    async with open_workspace(site) as workspace:
        return await workspace.directory(), workspace.config


def _print(shown: Agent, config: Configuration) -> None:
    rows = [("agent", shown.name), ("state", "enabled" if shown.enabled else "disabled")]
    rows += profiles.settings_of(shown)
    rows.append(("password", "set" if shown.password_hash else "none"))
    if config.settings.trust == "verified":
        rows.append(("private address", private_address(shown, config.settings)))
    for name, value in rows:
        click.echo(f"{name + ':':17}{value}")


@click.group()
def agent() -> None:
    """Add, list, show, edit, revert and disable agents, and decide on applicants."""


@agent.command()
@click.argument("name")
@_profile_options("email", "type")
@click.pass_obj
def add(doors: Program, /, name: str, **options: Any) -> None:
    """Register a publisher, an agency or an admin."""

    def start(config: Configuration, directory: Directory) -> Agent:
        return profiles.new_agent(name, options["type"][-1], config, directory)

    added, config = asyncio.run(_save(doors.site, start, options))
    _print(added, config)
    if config.settings.trust == "verified" and not options["welcome"]:
        advice = f"or mail it with `bwmaild agent edit {name} --welcome`"
        click.echo(f"Give {name} its private address, {advice}.", err=True)


@agent.command()
@click.argument("name")
@_profile_options()
@click.option("--enable", is_flag=True, help="Undo `agent disable`.")
@click.option("--new-private-address", "rekey", is_flag=True, help="Replace one that has leaked.")
@click.pass_obj
def edit(doors: Program, /, name: str, enable: bool, rekey: bool, **options: Any) -> None:
    """Change an agent's profile. The value `none` empties a setting."""
    if not (enable or rekey or any(options.values())):
        raise click.UsageError("Say what to change, as in --views text,marc21.")

    def start(config: Configuration, directory: Directory) -> Agent:
        old = directory[name]
        return replace(old, enabled=old.enabled or enable, key=new_key() if rekey else old.key)

    _print(*asyncio.run(_save(doors.site, start, options)))


@agent.command()
@click.argument("name")
@click.pass_obj
def disable(doors: Program, name: str) -> None:
    """Stop running an agent's mail and alerting it. Its records stay."""
    asyncio.run(_save(doors.site, lambda _, agents: replace(agents[name], enabled=False), {}))
    click.echo(f"Disabled {name}. `bwmaild agent edit {name} --enable` undoes it.", err=True)


@agent.command()
@click.argument("name")
@click.pass_obj
def show(doors: Program, name: str) -> None:
    """Print an agent's profile."""
    directory, config = asyncio.run(_load(doors.site))
    _print(directory[name], config)


@agent.command("list")
@click.pass_obj
def list_agents(doors: Program) -> None:
    """Print one line for each agent."""
    agents = list(asyncio.run(_load(doors.site))[0])
    if not agents:
        click.echo("No agents yet. Add one with `bwmaild agent add`.", err=True)
    width = max((len(item.name) for item in agents), default=0)
    for item in agents:
        state = "" if item.enabled else "  disabled"
        click.echo(f"{item.name:{width}}  {item.type:17}  {','.join(item.emails)}{state}")


@agent.command()
@click.argument("name", required=False)
@click.pass_obj
def approve(doors: Program, name: str | None) -> None:
    """Register an applicant, and mail it the welcome. Without NAME, list those who wait."""

    async def decide() -> None:
        async with _session(doors.site, sends=bool(name)) as session:
            config = session.context.config
            if name:
                approved = await registration.approve(session, name)
                await OutgoingMail(session.tx, config).welcome(approved)
                _print(approved, config)
                return
            applicants = await registration.waiting(session)
        for item in applicants:
            click.echo("  ".join([item.name, *item.emails, *item.contact.values()]))
        if not applicants:
            click.echo("No application waits.", err=True)

    asyncio.run(decide())


@agent.command()
@click.argument("name")
@click.option("--reason", default="", metavar="TEXT", help="What to tell it.")
@click.pass_obj
def deny(doors: Program, name: str, reason: str) -> None:
    """Turn an applicant down."""

    async def decide() -> None:
        async with _session(doors.site, sends=True) as session:
            applicant = await registration.deny(session, name)
            await OutgoingMail(session.tx, session.context.config).denial(applicant, reason)

    asyncio.run(decide())
    click.echo(f"Denied {name}.", err=True)


agent.add_command(history)
agent.add_command(revert)
