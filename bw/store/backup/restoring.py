"""Putting a backup in the place of a site. What it replaces is moved aside, never removed."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple

from bw.config.site import DATABASE, Site
from bw.errors import SiteError
from bw.model import clock
from bw.store import disk, journal
from bw.store.backup import backups
from bw.store.numbers.ranges import RESTORED
from bw.store.schema import integrity
from bw.store.sqlite.connecting import connect, take_over
from bw.store.sqlite.versions import require_sqlite


class Unpacked(NamedTuple):
    folder: Path
    made: str
    records: int


@contextmanager
def verified(backup: Path, parent: Path) -> Iterator[Unpacked]:
    require_sqlite()
    with backups.scratch(parent) as folder:
        made = backups.unpack(backup, folder)
        try:
            faults = integrity.faults(folder / DATABASE, is_ours_alone=True)
        except SiteError:
            raise SiteError(f"{backup} was made by a newer bwmaild. Upgrade this one.") from None
        if faults:
            raise SiteError(
                f"The store in {backup} is damaged. {faults[0]}. "
                "Nothing was changed. Try another backup."
            )
        with closing(connect(folder / DATABASE)) as db:
            db.execute("DELETE FROM schedule WHERE event = ?", (journal.RUNNING,))
            count = db.execute("SELECT count(*) FROM records").fetchone()[0]
            if _has_ranges(db):  # they may have given numbers since
                db.execute("UPDATE ranges SET is_unconfirmed = 1")
        yield Unpacked(folder, made, count)


def _has_ranges(db: sqlite3.Connection) -> bool:
    has_table = db.execute("SELECT 1 FROM sqlite_master WHERE name = 'ranges'").fetchall()
    return bool(has_table and db.execute("SELECT 1 FROM ranges LIMIT 1").fetchall())


def has_ranges(site: Site) -> bool:
    with suppress(sqlite3.DatabaseError), closing(connect(site.database)) as db:
        return _has_ranges(db)
    return False


def _require_unused(site: Site) -> None:
    with suppress(sqlite3.DatabaseError), closing(connect(site.database)) as db:  # it may be junk
        if not take_over(db):
            raise SiteError(f"Another program has {site.database} open. Wait until it has ended.")


def last_mail(site: Site) -> int:
    with suppress(sqlite3.DatabaseError), closing(connect(site.database)) as db:
        return int(db.execute("SELECT max(id) FROM inbox").fetchone()[0] or 0)
    return 0


def put_in_place(unpacked: Unpacked, site: Site) -> Path | None:
    """Return where the site's former files are, if it had any.

    The store goes first and comes last, so that a crash leaves no site rather than a mixed one.
    """
    if site.exists:
        _require_unused(site)
    with closing(connect(unpacked.folder / DATABASE)) as db:
        if _has_ranges(db) or (site.exists and has_ranges(site)):
            db.execute("REPLACE INTO schedule VALUES (?, ?)", (RESTORED, unpacked.made))
    for path in site.spool.glob("*.mail"):  # it was accepted, and no store has it yet
        (unpacked.folder / "spool").mkdir(mode=0o700, exist_ok=True)
        shutil.copy2(path, copy := unpacked.folder / "spool" / path.name)
        disk.sync(copy)
    new = sorted(unpacked.folder.iterdir(), key=lambda path: path.name == DATABASE)
    names = [DATABASE, f"{DATABASE}-wal", f"{DATABASE}-shm", ".working", *Site.OWN_FOLDERS]
    names += [path.name for path in new]
    old = [x for name in dict.fromkeys(names) if (x := site.root / name).exists() or x.is_symlink()]
    aside = None
    if old:
        site.backups.mkdir(mode=0o700, exist_ok=True)
        aside = Path(mkdtemp(prefix=f"replaced-{clock.now():%Y%m%dT%H%M%SZ}-", dir=site.backups))
        for path in old:
            shutil.move(path, aside / path.name)
    for path in new:
        path.rename(site.root / path.name)
    site.make_folders()
    disk.sync_folder(site.root)
    return aside
