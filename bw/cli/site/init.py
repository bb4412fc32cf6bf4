"""`bwmaild init`."""

import asyncio
import re
from importlib.resources import files

import click

from bw.cli.program import Program
from bw.cli.site.mail_hosts import MAIL_HOSTS
from bw.config.ini import Ini, Problems
from bw.config.services import SHIPPED_SERVICES
from bw.config.settings import parse_site_address
from bw.config.site import Site, ini_files, shipped_files
from bw.errors import SiteError
from bw.store.sqlite.database import open_store
from bw.store.sqlite.versions import require_sqlite

_HEADER = """\
# This file overlays the shipped one, key by key. The shipped values are shown as comments:
# to change one, remove the # from each of its lines. `bwmaild check` tests your edits.

"""
_STARTERS = (
    "bw",
    "events",
    "statuses",
    "destinations",
    "layouts",
    "fields",
    "roles",
    "messages/en",
)
_ADMIN = "agent add Admin --email ADDRESS --type admin"
# What each needs beside its files.
_EXAMPLES = {
    "cip": ["agent add CIP-Office --email ADDRESS --type nba", _ADMIN],
    "legal-deposit": [
        *(f"agent add {x} --email ADDRESS --type nba" for x in ("Paris", "Brussels")),
        _ADMIN,
    ],
    "isbn-agency": [
        "agent add ISBN-Agency --email ADDRESS --type identifier-agency --schemes ISBN",
        _ADMIN,
        "range add ISBN PREFIX",
    ],
}


def _starter(path: str, chosen: dict[str, str]) -> str:
    """Return a shipped file with its values commented out, so that upgrades bring new defaults."""
    lines, section = [], ""
    for line in shipped_files(SHIPPED_SERVICES)[path].decode().splitlines():
        key = line.partition("=")[0].strip()
        section = line.strip("[]") if line.startswith("[") else section
        if value := chosen.get(f"{section}.{key}"):
            line = f"{key} = {value}"
        elif line and not re.match(r"[#\[]", line):
            line = "#" + line
        lines.append(line)
    return _HEADER + "\n".join(lines) + "\n"


def _example(like: str) -> dict[str, str]:
    """Its files, by their paths in a site."""
    found = ini_files(files("bw.etc") / "examples" / like, "etc") if like else ()
    return {path: data.decode() for path, data in found}


async def create_site(site: Site, address: str, trust: str, host: str = "", like: str = "") -> None:
    chosen = {"site.address": (address := parse_site_address(address)), "site.trust": trust}
    chosen |= MAIL_HOSTS[host](address).settings if host else {}
    if host and not site.exists and (path := site.root / "etc/bw.ini").exists():
        raise SiteError(f"{path} exists, so --host cannot write it. Move it away first.")
    if site.exists:
        raise SiteError(f"There is a site in {site.root} already. Nothing was changed.")
    require_sqlite()
    site.root.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not any(site.root.iterdir()):
        site.root.chmod(0o700)
    site.make_folders()
    example = _example(like)
    (settings := Ini()).read(example.pop("etc/bw.ini", "").encode(), like, Problems())
    chosen |= {f"{section.name}.{x.key}": x.text for section in settings for x in section}
    for name in _STARTERS:
        path = site.root / f"etc/{name}.ini"
        if path.exists():
            click.echo(f"Kept {path} as it is.", err=True)
        else:
            text = _starter(f"etc/{name}.ini", chosen if name == "bw" else {})
            text = example.get(f"etc/{name}.ini", text)
            path.touch(mode=0o600)
            path.write_text(text, encoding="utf-8")
    async with open_store(site.database):
        pass


@click.command()
@click.option(
    "--address", default="bw@example.org", show_default=True, help="Where agents send their mail."
)
@click.option(
    "--trust",
    type=click.Choice(["verified", "address"], case_sensitive=False),
    default="verified",
    show_default=True,
    help="verified: agents write to a private address. address: From is believed.",
)
@click.option(
    "--host",
    type=click.Choice(list(MAIL_HOSTS), case_sensitive=False),
    help="Write the settings for this mail system. It needs --address.",
)
@click.option(
    "--like",
    type=click.Choice(list(_EXAMPLES), case_sensitive=False),
    help="Start from the rules of an example site.",
)
@click.pass_obj
def init(
    doors: Program, address: str, trust: str, host: str | None = None, like: str | None = None
) -> None:
    """Make a new site."""
    source = click.get_current_context().get_parameter_source("address")
    if host and source == click.core.ParameterSource.DEFAULT:
        raise click.UsageError("With --host, also give the site's mail address as --address.")
    asyncio.run(create_site(doors.site, address, trust, host or "", like or ""))
    lines = [f"Made a site for {address} in {doors.site.root}. Its settings are in etc/."]
    if host:
        lines += [MAIL_HOSTS[host](address).advice, "Then test it with `bwmaild check --live`."]
    if like:
        lines += [
            "Its process is in etc/events.ini, and `bwmaild events diagram` shows it. It needs:"
        ]
        lines += [f"  bwmaild {command}" for command in _EXAMPLES[like]]
    lines += [
        "Next: `bwmaild agent add NAME --email ADDRESS --type publisher`, then `bwmaild serve`."
    ]
    click.echo("\n".join(lines), err=True)
