"""A mail with a long import is run in parts, and must come to what one transaction gives."""

import csv
import difflib
import io
import random
import re
import shutil
import subprocess
import zipfile
from zlib import crc32

import psutil
import pytest

from bw.workspace.bulk import long_import
from tests.daemons import Relay, program, serving, wait_for
from tests.support import NEW, Office, answer, write_mail

HAND_ON = "import STATUS=Publisher-complete"


def sheet(count, name="books.csv", word="Tides"):
    titles = [f"{word} {crc32(b'%d' % n):x}" for n in range(count)]
    rows = [f"{word}{n},{x},{'Press' * (n != 3)},{2000 + n % 20},x" for n, x in enumerate(titles)]
    rows[5:5] = [rows[4], f"{word}-again,{titles[2]},Press,2002,y"]
    return name, "\n".join(["id,Title,Publisher,Date,Shelf", *rows]).encode()


def rows_of(part):
    """A long import has a record's warnings beside its losses, and a short one at the end."""
    rows = part.get_payload(decode=True).decode().splitlines()
    return "\n".join(sorted(rows, key=lambda row: ",,,warning," in row))


def told(office, script, files, who="press"):
    """All that a mail sent and stored, without what is random or tells the time."""
    mails = office.deliver(write_mail(who, script, files))
    keys = {record: f"#{key}" for key, record in office.sql("SELECT key, id FROM records")}
    texts = [
        [mail.to, mail.subject, mail.text]
        + [rows_of(x) for x in mail.parts if ".csv" in x.get_filename()]
        for mail in mails
    ]
    rows = office.sql(
        "SELECT status, json_extract(content, '$.values')"
        " FROM records JOIN versions ON record = key AND number = version"
    )
    logged = office.sql("SELECT detail, failed FROM log WHERE kind = 'operation'")
    operations = sorted((detail.split()[0], failed) for detail, failed in logged)
    text = repr([sorted(texts), rows, operations]).replace("\\n", "\n")
    return re.sub(r"\b[0-9A-Z]{7}\b", lambda x: keys.get(x[0], "ID"), text).splitlines()


def nothing_is_left(office):
    tables = ("mail_parts", "progress", "progress_slices", "held_alerts")
    return not any(office.sql(f"SELECT 1 FROM {x}") for x in tables) and not [
        *office.root.glob(".working/*"),
        *office.root.glob(".unfinished*"),
    ]


@pytest.mark.parametrize(
    "script",
    [
        f"losses\nprofile default DC.Publisher Ours\nhelp list\nhm\n{HAND_ON} books.csv\nimport",
        f"check\n{NEW}{HAND_ON} books.csv\nset this DC.Date 1999\nlosses",
        pytest.param("Here is our list.", marks=pytest.mark.long),
        pytest.param(f"{NEW}set this DC.Language zzzq\nimport\nsubmit all", marks=pytest.mark.long),
        pytest.param("import books.csv\nsubmit all\ncomment all Thanks", marks=pytest.mark.long),
    ],
)
def test_it_comes_to_the_same_as_one_transaction(office, tmp_path, monkeypatch, script):
    twin = Office(shutil.copytree(office.root, tmp_path / "twin"))
    files = [sheet(210 if "losses" in script else 20), sheet(6, "more.csv", "Ebb")]
    monkeypatch.setattr(long_import, "MOST_RECORDS", 1000)
    expected = told(twin, script, files)
    monkeypatch.setattr(long_import, "MOST_RECORDS", 10)
    found = told(office, script, files)
    assert list(difflib.unified_diff(expected, found, n=1)) == [] and nothing_is_left(office)
    assert (office.count() == 0) == ("check" in script)


@pytest.mark.long
def test_numbers_for_a_whole_long_file_come_as_one_list(office):
    office.cli("range", "add", "ISBN", "978-1-00-000000", "978-1-00-999999")
    office.cli("range", "give", "Example-Press", "1000")
    reply = office.send("press", "import\nassign all ISBN", [sheet(120)])
    rows = list(csv.reader(io.StringIO(reply.file("csv").decode("utf-8-sig"))))[1:]
    assert len({x[4] for x in rows}) == len(rows) > 110
    assert sorted(x[4] for x in rows) == [x for (x,) in office.sql("SELECT number FROM numbers")]


@pytest.mark.long
def test_all_in_an_answer_means_its_records(office):
    reply = office.send("press", "import", [sheet(120)])
    office.deliver(answer(reply, "submit all"))
    assert office.sql("SELECT DISTINCT status FROM records") == [("Publisher-complete",)]


@pytest.mark.long
def test_the_limit_holds_and_reports_that_would_not_fit_are_zipped(office):
    limits = "[limits]\nimport_records = 900\nmail_size = 100 KB"
    office.configure("etc/bw.ini", f"[site]\ntrust = address\n{limits}")
    reply = office.send("press", "import\nlosses", [sheet(1000)])
    assert "read only up to record 901" in reply and office.count() == 898
    assert [x.get_filename() for x in reply.parts] == ["receipt.zip", "losses.zip"]
    with zipfile.ZipFile(io.BytesIO(reply.parts[0].get_payload(decode=True))) as archive:
        assert len(archive.read("receipt.csv").splitlines()) == 901


def importers(process):
    return [x for x in psutil.Process(process.pid).children() if "long_import" in str(x.cmdline())]


@pytest.mark.long
def test_others_are_answered_meanwhile_and_its_sender_keeps_its_order(office):
    with Relay().up() as relay, serving(office, "--relay", str(relay.port)) as daemon:
        daemon.send(write_mail("press", "import", [sheet(1500)], subject="first"))
        wait_for(office.count)
        daemon.send(write_mail("press", "list", subject="second"))
        # Nor does a process beside the daemon take up either of the two.
        mail = write_mail("rival", NEW, subject="other").as_bytes()
        daemon.send(write_mail("doi", "list", subject="quick"))
        subprocess.run(program(office, "deliver"), input=mail, check=True)
        subjects = [x.subject.split()[1] for x in relay.take(4)]
    assert subjects[0] == "quick" and subjects.index("first") < subjects.index("second")
    assert office.count() == 1501


@pytest.mark.long
def test_each_record_is_stored_once_whenever_a_process_is_killed(office, tmp_path):
    script, files = f"{NEW}{HAND_ON}\nlosses", [sheet(2500)]
    twin, chance = Office(shutil.copytree(office.root, tmp_path / "twin")), random.Random(1)
    expected = twin.send("press", script, files)
    with Relay().up() as relay:
        for round in range(4):
            with serving(office, "--relay", str(relay.port)) as daemon:
                if not round:
                    daemon.send(write_mail("press", script, files))
                goal = 500 * round + chance.randrange(1, 400)
                wait_for(lambda goal=goal: office.count() >= goal)
                (child,) = wait_for(lambda daemon=daemon: importers(daemon.process))
                if round == 1:
                    child.kill()
                    wait_for(lambda: office.sql("SELECT attempts FROM inbox")[0][0])
            wait_for(lambda child=child: not child.is_running() or child.status() == "zombie")
        with serving(office, "--relay", str(relay.port)):
            mails = {x.to: x for x in relay.take(2)}
            wait_for(lambda: not office.sql("SELECT 1 FROM outbox WHERE state = 'waiting'"))
    reply, digest = mails["press@example.org"], mails["nba@example.org"]
    assert office.sql("SELECT count(*) FROM outbox") == [(2,)] and nothing_is_left(office)
    assert office.count() == twin.count() and digest.subject == expected.alerts[0].subject

    def without_ids(mail):
        texts = [mail.text, *(x.get_payload(decode=True).decode() for x in mail.parts)]
        return [re.sub(r"\b[0-9A-Z]{7}\b", "", x).splitlines() for x in texts]

    assert without_ids(reply) == without_ids(expected)


def test_a_mail_that_fails_midway_says_so_and_goes_on_when_retried(office, monkeypatch):
    monkeypatch.setattr(long_import, "_START", "raise SystemExit(3)")
    mails = office.deliver(write_mail("press", f"{NEW}import", [sheet(120)]))
    for _ in range(2):
        office.sql("UPDATE inbox SET due = ''")
        mails += office.deliver(write_mail("press", "list"))
    notice, *later = (x for x in mails if x.to == "press@example.org")
    assert "stopped your mail midway" in notice and len(later) == 2 and office.count() == 1
    monkeypatch.undo()
    office.cli("queue", "retry", "1")
    assert any(
        "Created 120" in x for x in office.collect() + office.deliver(write_mail("doi", "list"))
    )
    assert office.count() == 121


@pytest.mark.long
def test_plain_words_mean_in_each_part_what_they_meant_in_the_first(office):
    office.ok("press", "Title: Northern Lighthouses of Norway\nPublisher: Example Press")
    office.send("press", "Northern Lighthouses of Norway: submit", [sheet(260)])
    assert office.sql("SELECT status FROM records WHERE key = 1") == [("Publisher-complete",)]


@pytest.mark.long
def test_a_sender_that_gives_up_its_address_still_gets_the_report(office):
    office.cli(
        "agent",
        "edit",
        "Example-Press",
        "--email",
        "press@example.org",
        "--email",
        "old@example.org",
    )
    reply = office.send("old", "profile addresses remove old@example.org\nimport", [sheet(120)])
    assert "Created 120" in reply and reply.to == "press@example.org"


@pytest.mark.long
@pytest.mark.parametrize("order", ["queue drop 1", "agent disable Example-Press"])
def test_an_admin_can_stop_an_import(office, order):
    with serving(office) as daemon:
        daemon.send(write_mail("press", "import", [sheet(8000)]))
        wait_for(office.count)
        office.cli(*order.split())
        wait_for(lambda: office.sql("SELECT state FROM inbox") != [("waiting",)])
        wait_for(lambda: not importers(daemon.process))
    assert office.count() < 8000
    assert not any("Nothing was changed" in mail for mail in office.collect())


@pytest.mark.long
def test_deliver_leaves_a_long_dry_run_to_the_daemon(office):
    with serving(office) as daemon:
        daemon.send(write_mail("press", "check\nimport", [sheet(8000)]))
        (child,) = wait_for(lambda: importers(daemon.process))
        child.suspend()
        try:
            mail = write_mail("rival", NEW).as_bytes()
            subprocess.run(program(office, "deliver"), input=mail, check=True, timeout=50)
            assert office.sql("SELECT state FROM inbox") == [("waiting",), ("done",)]
        finally:
            child.kill()
