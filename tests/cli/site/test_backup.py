import hashlib
import json
import os
import re
import sqlite3
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from bw.mail.intake import spool
from bw.store.backup import backups
from bw.store.mail.inbox import Envelope
from tests.daemons import Relay, serving, wait_for
from tests.support import NEW, Office, write_mail


@pytest.fixture
def backup(office, tmp_path):
    office.create()
    office.cli("backup", str(path := tmp_path / "site.zip"))
    return path


def repack(path, changes, *, honestly):
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(files[".manifest.json"])
    for name, change in changes.items():
        files[name] = change(files.get(name))
        if honestly:
            manifest["sha256"][name] = hashlib.sha256(files[name]).hexdigest()
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in (files | {".manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, data)


def test_a_backup_under_load_restores_to_a_site_that_finishes_its_work(office, tmp_path):
    with Relay().up() as relay, serving(office, "--relay", str(relay.port)) as daemon:
        with ThreadPoolExecutor(4) as pool:
            pool.map(
                daemon.send,
                [write_mail("press", NEW + f"set this DC.Date {1800 + n}") for n in range(200)],
            )
            wait_for(office.count)
            office.cli("backup", str(tmp_path / "site.zip"))
        assert "Stop it first" in office.cli("restore", str(tmp_path / "site.zip"), code=1).stderr
    (copy := Office(tmp_path / "elsewhere")).cli("restore", str(tmp_path / "site.zip"))
    copy.deliver(write_mail("press", "list"))
    assert copy.count() + 1 == copy.sql("SELECT count(*) FROM inbox")[0][0] > 1
    assert copy.count() + 1 == copy.sql("SELECT count(*) FROM outbox WHERE state = 'sent'")[0][0]


def test_every_file_of_the_site_comes_back(office, tmp_path):
    (office.root / "templates").mkdir()
    (tmp_path / "linked.pem").write_text("linked")
    (office.root / "key.pem").symlink_to(tmp_path / "linked.pem")
    (office.root / "templates/loop").symlink_to(office.root)
    files = {"templates/style.css": "é", "plugins/p.py": "", "token.sh": "echo", "etc/bw.ini": ""}
    files["etc/bw.ini"] = "[site]\ntrust = address\n[tls]\nca_file = /etc/ssl/own-ca.pem"
    for name, text in files.items():
        office.configure(name, text)
    (office.root / "token.sh").chmod(0o755)
    envelope = Envelope("smtp", "press@example.org", [])
    spool.write(office.root / "spool", write_mail("press", NEW).as_bytes(), envelope, "2026")
    office.cli("backup", str(office.root / "earlier.zip"))
    result = office.cli("backup", "-")
    assert "/etc/ssl/own-ca.pem lies outside" in result.stderr
    (copy := Office(tmp_path / "copy")).cli("restore", "-", input=result.stdout_bytes)
    files["key.pem"] = "linked"
    assert {name: (copy.root / name).read_text() for name in files} == files
    assert os.access(copy.root / "token.sh", os.X_OK) and not (copy.root / "earlier.zip").exists()
    assert copy.deliver(write_mail("press", "list"))[0].ids
    assert "none yet" not in copy.cli("status").stdout


@pytest.mark.parametrize("junk", [False, True])
def test_what_a_restore_replaces_is_kept(office, backup, junk):
    office.create()
    office.configure("mappings/later.ini", "")
    if junk:
        (office.root / "bw.sqlite3").write_bytes(b"junk" * 9999)
        assert "bwmaild restore" in office.cli("status", code=1).stderr
    said = office.cli("restore", str(backup)).stderr
    (aside,) = (office.root / "backups").iterdir()
    assert "Restored 1 records" in said and str(aside) in said
    assert office.count() == 1 and not (office.root / "mappings/later.ini").exists()
    assert (aside / "mappings/later.ini").exists() and (junk or Office(aside).count() == 2)


def test_a_restore_waits_for_other_programs(office, backup):
    with closing(sqlite3.connect(office.root / "bw.sqlite3")) as other:
        other.execute("SELECT * FROM records").fetchall()
        assert "Another program" in office.cli("restore", str(backup), code=1).stderr


def newer(store):
    return store[:60] + (999).to_bytes(4) + store[64:]


def with_a_document_garbled(store):
    with TemporaryDirectory() as folder:
        (path := Path(folder, "store")).write_bytes(store)
        with closing(sqlite3.connect(path)) as db:
            (data,) = db.execute("SELECT data FROM documents").fetchone()
    return store.replace(data, data[:40] + bytes([data[40] ^ 1]) + data[41:])


HARMS = {
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-900]),
    "damaged, cut": lambda path: path.write_bytes(
        (x := path.read_bytes())[:9000] + bytes(9) + x[9009:]
    ),
    "not made by": lambda path: zipfile.ZipFile(path, "w").close(),
    "has been changed": lambda path: repack(path, {"etc/bw.ini": bytes.upper}, honestly=False),
    "outside the site": lambda path: repack(path, {"../x": lambda _: b""}, honestly=True),
    "newer bwmaild": lambda path: repack(path, {"bw.sqlite3": newer}, honestly=True),
    "is garbled": lambda path: repack(path, {"bw.sqlite3": with_a_document_garbled}, honestly=True),
    "is empty": lambda path: repack(path, {"bw.sqlite3": lambda _: b""}, honestly=True),
}


@pytest.mark.parametrize("cause", HARMS)
def test_a_bad_backup_is_refused_and_changes_nothing(office, backup, cause):
    assert "is whole: 1 records" in office.cli("restore", "--check", str(backup)).stderr
    office.create()
    HARMS[cause](backup)
    for options in ([], ["--check"]):
        assert cause in office.cli("restore", *options, str(backup), code=1).stderr
    assert office.count() == 2 and not list(office.root.glob(".unfinished*"))


def test_a_backup_replaces_only_a_backup(office, backup, tmp_path):
    office.cli("backup", str(backup))
    for name in ("bw.sqlite3", "etc/bw.ini"):
        assert "is no backup" in office.cli("backup", str(office.root / name), code=1).stderr
    assert "Cannot back up" in office.cli("backup", str(backup / "below"), code=1).stderr
    office.cli("backup", f"{tmp_path}/new/")
    assert len(list(tmp_path.glob("new/backup-2*.zip"))) == 1


def test_scheduled_backups_rotate_and_a_failure_is_an_alarm(office):
    (folder := office.root / "backups").mkdir()
    for name in ("scheduled-20200101T000000Z.zip", "scheduled-20210101T000000Z.zip", "mine.zip"):
        (folder / name).touch()
    office.configure("etc/bw.ini", "[backup]\nevery = 1 day\nkeep = 2")
    for _ in range(2):
        with serving(office):
            wait_for(lambda: office.sql("SELECT 1 FROM log WHERE kind = 'backup'"))
    mine, older, newest = sorted(path for path in folder.iterdir())
    assert (mine.name, older.name) == ("mine.zip", "scheduled-20210101T000000Z.zip")
    office.cli("restore", "--check", str(newest))
    office.configure("etc/bw.ini", "[backup]\nevery = 1 day\nfolder = etc/bw.ini/x")
    with serving(office):
        assert "The scheduled backup failed" in wait_for(office.collect)[0]


@pytest.mark.parametrize(
    ("harm", "said"),
    [
        ("DELETE FROM versions", "lacks a version"),
        ("DELETE FROM documents", "lacks a stored MARC"),
        ("UPDATE documents SET data = 'x'", "is garbled"),
        ("UPDATE versions SET content = '{'", "is garbled"),
        ("DELETE FROM search", "not in the search index"),
        ("UPDATE tallies SET records = 7", "count of records is wrong"),
        ("DELETE FROM records", "belongs to nothing"),
    ],
)
def test_check_finds_damage(office, harm, said):
    office.create()
    office.sql(harm)
    assert said in office.cli("check", code=1).stderr


def test_a_broken_page_is_found_and_is_not_backed_up(office, backup):
    ((page,),) = office.sql("SELECT rootpage FROM sqlite_master WHERE name = 'versions'")
    with (office.root / "bw.sqlite3").open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(b"\xff" * 64)
    assert "is damaged" in office.cli("check", code=1).stderr
    assert "Cannot back up" in office.cli("backup", str(backup), code=1).stderr
    assert "check --store" in office.cli("export", "--to", "json", code=1).stderr
    office.cli("restore", str(backup))
    assert "whole" in office.cli("check").stderr


def test_a_restore_keeps_spooled_mail_and_names_later_mail(office, backup):
    office.deliver(write_mail("press", NEW), "--recipient", "bw+x@example.org")
    envelope = Envelope("smtp", "press@example.org", [])
    spool.write(office.root / "spool", write_mail("press", NEW).as_bytes(), envelope, "2026")
    said = office.cli("restore", str(backup)).stderr
    aside = re.search(r"Mails 2 to 2 came after.*--site (\S+) queue show --raw 2", said)[1]
    later = Office(Path(aside)).cli("queue", "show", "--raw", "2").stdout_bytes
    assert [len(reply.ids) for reply in office.deliver(later)] == [1, 1] and office.count() == 3
    assert later.startswith(b"Delivered-To: bw+x@example.org")


def test_what_a_killed_backup_left_is_removed_by_the_next(office, tmp_path):
    (left := tmp_path / ".unfinished-x/work").mkdir(parents=True)
    with backups.scratch(office.root) as busy:
        office.cli("backup", str(tmp_path)), office.cli("backup", str(office.root))
        assert busy.exists() and not left.parent.exists()


def test_an_emptied_store_is_not_taken_for_a_new_site(office, backup):
    (office.root / "bw.sqlite3").write_bytes(b"")
    for command in (["status"], ["check"], ["serve"], ["backup", str(backup)]):
        assert "is empty" in office.cli(*command, code=1).stderr
    office.cli("deliver", input=write_mail("press", NEW).as_bytes(), code=75)
    office.cli("restore", str(backup))
    assert office.count() == 1
