"""`bwmaild backup` and `bwmaild restore`."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from bw.cli.program import Program
from bw.config.ini import Problems
from bw.config.site import Overlay, Site
from bw.model import clock
from bw.store import disk
from bw.store.backup import backups, restoring
from bw.workspace.site import scheduled_backups
from bw.workspace.site.configuration import read_despite_problems
from bw.workspace.terminal.files import standard_output


def _left_out(site: Site) -> list[str]:
    files = {path: x for path, x in site.overlay().files.items() if path.endswith(".ini")}
    config = read_despite_problems(Overlay(files), Problems())  # without running the plug-ins
    names = config.settings.files + [x for own in config.password_files.values() for x in own]
    inside = {path.resolve() for path in backups.site_files(site)}
    return [name for name in names if (site.root / name).resolve() not in inside]


@click.command()
@click.argument("target", metavar="FILE", type=click.Path(allow_dash=True))
@click.pass_obj
def backup(doors: Program, target: str) -> None:
    """Write the site to one zip file, also while the daemon runs.

    In a directory, the file gets a dated name. - is standard output. It holds the site's keys
    and password hashes, so keep it private.
    """
    (site := doors.site).require()
    started = clock.timestamp()
    if target == "-":
        with backups.scratch(site.root) as folder, standard_output() as output:
            scheduled_backups.back_up(site, packed := folder / "backup.zip")
            with packed.open("rb") as source:
                for chunk in iter(lambda: source.read(2**20), b""):
                    output(chunk)
            name, size = "standard output", packed.stat().st_size
    else:
        is_folder = (file := Path(target)).is_dir() or target.endswith(("/", os.sep))
        file = scheduled_backups.dated(file, "backup") if is_folder else file
        scheduled_backups.back_up(site, file)
        name, size = str(file), file.stat().st_size
    scheduled_backups.note(site, "backup", name, started, size)
    click.echo(f"Backed up {site.root} to {name} ({disk.size(size)}).", err=True)
    for path in _left_out(site):
        click.echo(f"{path} lies outside the site, and is not in the backup.", err=True)


@contextmanager
def _verified(file: Path, room: Path) -> Iterator[restoring.Unpacked]:
    with backups.scratch(room) as folder:
        if str(file) == "-" or not file.is_file():  # a pipe
            with click.open_file(file, "rb") as source, (folder / "input").open("wb") as copy:
                shutil.copyfileobj(source, copy)
            file = folder / "input"
        with restoring.verified(file, room) as unpacked:
            yield unpacked


@click.command()
@click.argument(
    "file", type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)
)
@click.option("--check", "only_check", is_flag=True, help="Only verify it. This needs no site.")
@click.pass_obj
def restore(doors: Program, file: Path, only_check: bool) -> None:
    """Verify a backup, and make it the site. The daemon must be stopped.

    What it replaces is kept in the site's folder backups/.
    """
    from bw.mail.sending import sender_lock  # its library is slow to load

    site = doors.site
    if only_check:
        with _verified(file, site.root if site.exists else Path(tempfile.gettempdir())) as found:
            click.echo(f"{file} is whole: {found.records:,} records, as of {found.made}.", err=True)
        return
    site.root.mkdir(mode=0o700, parents=True, exist_ok=True)
    if sender_lock.daemon_runs(site):
        raise click.ClickException(f"A daemon is serving {site.root}. Stop it first.")
    with _verified(file, site.root) as found, sender_lock.as_daemon(site):
        aside = restoring.put_in_place(found, site)
        scheduled_backups.note(site, "restore", f"{file}, made at {found.made}", found.made)
    click.echo(f"Restored {found.records:,} records to {site.root}, as of {found.made}.", err=True)
    if aside:
        click.echo(f"What was there before, with any later changes, is in {aside}.", err=True)
    knows_more = aside and Site(aside).exists and restoring.has_ranges(Site(aside))
    if knows_more or restoring.has_ranges(site):
        way = f"--from {aside}`" if knows_more else "NUMBER` with each range's last number"
        click.echo(
            "Numbers may have been given since the backup. No range gives one until you have run "
            f"`bwmaild range confirm {way}.",
            err=True,
        )
    if aside and (old := Site(aside)).exists:
        first, last = restoring.last_mail(site) + 1, restoring.last_mail(old)
        if first <= last:
            click.echo(
                f"Mails {first} to {last} came after the backup. To run one again: "
                f"bwmaild --site {aside} queue show --raw {first} | bwmaild deliver",
                err=True,
            )
