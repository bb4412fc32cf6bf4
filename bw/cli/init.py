"""`bwmaild init`."""

import asyncio
import re

import click

from bw.cli.doors import Doors
from bw.config.settings import parse_site_address
from bw.config.site import Site, shipped_files
from bw.errors import SiteError
from bw.store.database import open_store

_HEADER = """\
# This file overlays the shipped one, key by key. The shipped values are shown as comments:
# to change one, remove the # from each of its lines. `bwmaild check` tests your edits.

"""


def _starter(path: str, chosen: dict[str, str]) -> str:
    """Return a shipped file with its values commented out, so that upgrades bring new defaults."""
    lines = []
    for line in shipped_files()[path].decode().splitlines():
        key = line.partition("=")[0].strip()
        if key in chosen:
            line = f"{key} = {chosen[key]}"
        elif line and not re.match(r"[#\[]", line):
            line = "#" + line
        lines.append(line)
    return _HEADER + "\n".join(lines) + "\n"


async def create_site(site: Site, address: str, trust: str) -> None:
    chosen = {"address": parse_site_address(address), "trust": trust}
    if site.exists:
        raise SiteError(f"There is a site in {site.root} already. Nothing was changed.")
    site.root.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not any(site.root.iterdir()):
        site.root.chmod(0o700)
    site.make_folders()
    for name in ("bw", "events", "fields", "roles", "messages/en"):
        path = site.root / f"etc/{name}.ini"
        if path.exists():
            click.echo(f"Kept {path} as it is.", err=True)
        else:
            text = _starter(f"etc/{name}.ini", chosen if name == "bw" else {})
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
@click.pass_obj
def init(doors: Doors, address: str, trust: str) -> None:
    """Make a new site."""
    asyncio.run(create_site(doors.site, address, trust))
    click.echo(
        f"Made a site for {address} in {doors.site.root}. Its settings are in etc/.\n"
        "Next: `bwmaild agent add NAME --email ADDRESS --type publisher`, then `bwmaild serve`.",
        err=True,
    )
