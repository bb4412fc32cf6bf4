"""`bwmaild check`."""

import asyncio
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import click

from bw.cli.program import Program
from bw.config import services
from bw.config.ini import Place, Problems
from bw.config.settings import Settings
from bw.config.site import CORE, Site
from bw.config.statuses import STATUSES_FILE
from bw.errors import SiteError
from bw.model.agent import Directory
from bw.model.record import ENTITY_STATUSES
from bw.store import search
from bw.store.agents import DirectoryCache
from bw.store.schema import integrity
from bw.store.sqlite.database import open_store
from bw.workspace.site.config_warnings import find_warnings
from bw.workspace.site.configuration import (
    BrokenConfiguration,
    Configuration,
    describe,
    read_configuration,
)

_QUICKLY_READ = 200 * 2**20
_LOOPBACK = re.compile(r"localhost|127\.[\d.]+|::1")


async def _stored(site: Site) -> tuple[Directory, dict[str, int]]:
    async with open_store(site.database) as store:
        return await DirectoryCache().load(store.reader), await search.count_by_status(store.reader)


def _check_mail(site: Site, settings: Settings, problems: Problems) -> None:
    from bw.mail import credentials
    from bw.mail.sending import dkim_signing, relay  # their libraries are slow to load

    place = Place("etc/bw.ini")
    tests: list[Callable[[], object]] = [
        partial(read, site, settings)
        for read in (credentials.server_context, credentials.client_context, dkim_signing.signer)
    ]
    for name in {settings.relay_password_file, settings.imap_password_file} - {""}:
        tests.append(partial(credentials.password, site, name, "the password's file"))
    for command in {settings.relay_token_command, settings.imap_token_command} - {""}:
        tests.append(partial(credentials.token, site, command))
    for test in tests:
        try:
            test()
        except SiteError as error:
            problems.add(place, "file-unusable", detail=error)
    if settings.imap_user and not settings.imap_server:
        problems.warn(place, "setting-needs", key="[imap] user", other="server")
    if (way := settings.relay) and way in (settings.smtp, settings.lmtp):
        problems.warn(place, "relay-is-us", relay=way)
    if way and relay.security(way, settings) == "off" and not _LOOPBACK.fullmatch(way.host):
        problems.warn(place, "relay-unencrypted", relay=way)


def _check_secrets(site: Site, names: list[str], named_in: str, problems: Problems) -> None:
    for name in names:
        try:
            if not (site.root / name).read_bytes().strip():
                problems.add(Place(named_in), "file-unusable", detail=f"{name} holds no password.")
        except OSError as error:
            detail = f"Cannot read the password's file {name}: {error.strerror}."
            problems.add(Place(named_in), "file-unusable", detail=detail)


def _check_destinations(site: Site, config: Configuration, problems: Problems) -> None:
    from bw.mail.sending.transferring import read_secret, secret_path

    ini = site.overlay().ini("etc/destinations.ini", Problems())
    for destination in config.destinations.values():
        place, folder = ini[destination.name].place, site.root / destination.folder
        existing = next(x for x in (folder, *folder.resolve().parents) if x.exists())
        if destination.folder and not (existing.is_dir() and os.access(existing, os.W_OK)):
            problems.warn(place, "file-unusable", detail=f"This user cannot write in {folder}.")
        if destination.url and not (
            destination.secret_file or secret_path(destination, site.root).exists()
        ):
            read_secret(destination, site.root)
            path = secret_path(destination, site.root)
            click.echo(f"Made {path}. The receiver checks signatures with it.", err=True)


def _check_third_parties(config: Configuration, problems: Problems) -> None:
    for name, service in config.services.items():
        if name not in services.SHIPPED_SERVICES:
            for module in filter(None, (service.commands, service.pages)):
                services.imported(name, module)
            defaults = CORE.limited_to([name]).ini("etc/bw.ini", Problems())[name]
            if lacking := ", ".join(key for key in service.settings if not defaults.get(key)):
                detail = f"The service {name} has no default for {lacking} in its own etc/bw.ini."
                problems.add(Place("etc/bw.ini"), "file-unusable", detail=detail)


def _exposed(site: Site, secret_files: list[str]) -> list[Path]:
    """Return the files with secrets that other users can read. Windows does not tell."""

    def is_open(path: Path) -> bool:
        ways = all(parent.stat().st_mode & 0o001 for parent in path.resolve().parents)
        return ways and bool(path.stat().st_mode & 0o004)

    paths = (site.database, *(site.root / name for name in secret_files))
    return [path for path in paths if os.name == "posix" and path.exists() and is_open(path)]


def _check_store(site: Site, in_any_case: bool) -> str:
    if not in_any_case and site.database.stat().st_size > _QUICKLY_READ:
        return "The store is large, and is only read through with --store."
    if faults := integrity.faults(site.database):
        raise click.ClickException(
            f"{site.database} is damaged. Stop the daemon, and use `bwmaild restore`.\n"
            + "\n".join(f"{fault}." for fault in faults)
        )
    return "The store is whole."


@click.command()
@click.option("--store", is_flag=True, help="Read the store through even if it is above 200 MB.")
@click.option(
    "--live", is_flag=True, help="Also log in to the relay and the mailbox, and mail the site."
)
@click.option(
    "--wait",
    type=click.FloatRange(min=0, min_open=True),
    default=90,
    show_default=True,
    metavar="SECONDS",
    help="How long --live waits for its mail.",
)
@click.pass_obj
def check(doors: Program, store: bool, live: bool = False, wait: float = 90) -> None:
    """Test the INI files, keys and plug-ins, and the store. Exits with 1 if one has an error."""
    site, problems = doors.site, Problems()
    site.require()
    verdict = _check_store(site, store)
    with suppress(BrokenConfiguration):
        overlay = site.overlay()
        config = read_configuration(overlay, problems)
        directory, counts = asyncio.run(_stored(site))
        problems += find_warnings(overlay, config, directory)
        for status in counts.keys() - {"", *config.fields.statuses, *ENTITY_STATUSES}:
            problems.warn(
                Place(STATUSES_FILE), "status-orphaned", status=status, count=counts[status]
            )
        _check_mail(site, config.settings, problems)
        _check_third_parties(config, problems)
        _check_destinations(site, config, problems)
        for named_in, names in config.password_files.items():
            _check_secrets(site, names, named_in, problems)
        secrets = [name for names in config.password_files.values() for name in names]
        for path in _exposed(site, config.settings.secret_files + secrets):
            click.echo(f"{path}: warning: Every user can read it. Use chmod 600.", err=True)
    for problem in sorted(problems, key=lambda problem: problem.place):
        click.echo(describe(problem), err=True)
    if problems.fatal:
        raise click.ClickException(f"The configuration in {site.root} cannot be used as it is.")
    click.echo(f"The configuration in {site.root} is in order. {verdict}", err=True)
    if live:
        from bw.cli.site.live_check import live_check  # its libraries are slow to load

        if not asyncio.run(live_check(site, wait, partial(click.echo, err=True))):
            raise click.ClickException(
                "Mail does not work yet. The lines above say what to change."
            )
        click.echo("Mail goes out and comes in.", err=True)
