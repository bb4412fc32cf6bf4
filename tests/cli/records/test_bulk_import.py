"""Workers and short cuts must give exactly what the plain way gives."""

import io
import re
import shutil
import signal
import subprocess

import psutil
import pytest

from bw.formats.marc.containers import iso2709
from bw.store.sqlite import drafted_statements
from bw.workspace.bulk import bulk_import, worker_pool
from bw.workspace.exchange import uploads
from tests.daemons import Relay, program, serving, wait_for
from tests.support import NEW, Office, corpus, marc, write_mail


def book(number, title="Tides", publisher="260 ## $bExample Press"):
    text = (
        f"001 b{number}\n020 ## $z123{number}\n245 10 $a{title} {number}\n{publisher}\n952 ## $aA"
    )
    return iso2709.write(marc(text))


def outcome(office, path, *options):
    """All that an import said and stored, without what is random or tells the time."""
    result = office.cli("import", str(path), "--as", "Example-Press", *options, code=None)
    tables = ("records", "versions", "search", "imported", "import_keys", "alerts", "deliveries")
    rows = [row for table in tables for row in office.sql(f"SELECT * FROM {table}")]
    rows += office.documents()
    rows += office.sql("SELECT record, detail FROM log WHERE kind = 'events'")
    keys = {record.lower(): str(key) for key, record in office.sql("SELECT key, id FROM records")}

    def plain(text):
        text = re.sub(r"\d{14}\.\d|\d{4}-[\d-]+T[\d:]+Z|\"[0-9a-f]{32}\"", "", text)
        return re.sub(
            r"[0-9A-Za-z]{7}(?![0-9A-Za-z])", lambda x: keys.get(x[0].lower(), x[0]), text
        )

    mails = [mail.text for mail in office.collect()]
    return [
        *map(plain, (result.stdout, result.stderr, *mails)),
        *sorted(map(plain, map(repr, rows))),
    ]


@pytest.fixture
def twin(office, tmp_path):
    return Office(shutil.copytree(office.root, tmp_path / "twin"))


@pytest.mark.parametrize("kind", ["mrc", "csv"])
def test_workers_store_what_one_process_stores(office, twin, tmp_path, monkeypatch, kind):
    async def carry_out(tx, plan):
        taken.append(await original(tx, plan))
        return taken[-1]

    books = [book(number) for number in range(120)]
    books[50:50] = [books[49], book(3, "New tides"), book(999, publisher=""), b"00099junk\x1d"]
    rows = [f"b{n},Tides {n},{'Press' * (n != 70)},x" for n in (*range(120), 119, 5)]
    sheet = "\n".join(["id,Title,Publisher,Shelf", *rows]).encode()
    (path := tmp_path / f"books.{kind}").write_bytes(b"".join(books) if kind == "mrc" else sheet)
    options = ("--status", "Publisher-complete", "--report", "-")
    expected, taken, original = outcome(twin, path, *options), [], drafted_statements.carry_out
    monkeypatch.setattr(drafted_statements, "carry_out", carry_out)
    monkeypatch.setattr(worker_pool, "cores", lambda: 2)
    monkeypatch.setattr(worker_pool, "WORTH_IT_FROM", 0)
    monkeypatch.setattr(bulk_import, "WORKERS_FROM", 5)
    monkeypatch.setattr(bulk_import, "_SLICE", 20)
    found = outcome(office, path, *options)
    assert [sorted(x.splitlines()) for x in found] == [sorted(x.splitlines()) for x in expected]
    assert found[0] == expected[0] and taken.count(False) == 2 and taken.count(True) > 90


def test_a_new_record_is_what_reading_its_stored_marc_back_would_give(
    office, twin, tmp_path, monkeypatch
):
    files = [
        x
        for name in ("marc21", "unimarc", "ukmarc")
        for x in sorted((corpus() / name).rglob("*.mrc"))
    ]
    pieces = [x for file in files for x in list(iso2709.split(io.BytesIO(file.read_bytes())))[:25]]
    pieces = [piece for piece in pieces if piece.endswith(iso2709.END_OF_RECORD)]
    (path := tmp_path / "all.mrc").write_bytes(b"".join(pieces))
    found = outcome(office, path)
    monkeypatch.setattr(uploads, "KnownContent", lambda *_: None)
    assert found == outcome(twin, path) and office.count() > 50


@pytest.mark.long
def test_the_daemon_answers_during_an_import_and_a_killed_one_can_be_run_again(office, tmp_path):
    (path := tmp_path / "books.mrc").write_bytes(b"".join(map(book, range(4000))))
    command = program(office, "import", str(path), "--as", "Rival-Press")
    with (
        Relay().up() as relay,
        serving(office, "--relay", str(relay.port)) as daemon,
        subprocess.Popen(command, stdout=subprocess.PIPE) as importing,
    ):
        for _ in range(2000):  # it stalls once its output is no longer read
            importing.stdout.readline()
        daemon.send(write_mail("press", NEW))
        assert relay.take(1)[0].ids
        workers = psutil.Process(importing.pid).children()
        importing.kill()
    wait_for(lambda: not any(x.is_running() and x.status() != "zombie" for x in workers))
    done = office.count() - 1
    said = office.cli("import", str(path), "--as", "Rival-Press").stderr
    assert f"Created {4000 - done}, updated 0, unchanged {done}," in said
    assert "whole" in office.cli("check").stderr


def test_an_interrupted_import_says_how_far_it_came(office, tmp_path):
    (path := tmp_path / "books.mrc").write_bytes(b"".join(map(book, range(4000))))
    command = program(office, "import", str(path), "--as", "Rival-Press")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as importing:
        importing.stdout.readline()
        importing.send_signal(signal.SIGINT)
        assert b"records, which are kept. Run it again" in importing.communicate(timeout=60)[1]
    assert "stopped" in office.cli("log", "--kind", "operation", "--failed").stdout


def test_workers_read_onix_as_one_process_does(office, twin, tmp_path, monkeypatch):
    rows = "".join(f"b{n},Tides {n},Press\n" for n in (*range(40), 7))
    (sheet := tmp_path / "a.csv").write_text(f"id,Title,Publisher\n{rows}")
    onix = office.cli("convert", str(sheet), "--to", "onix").stdout
    (path := tmp_path / "a.xml").write_text(onix.replace("Tides 20<", "Tides 20</a><"))
    expected = outcome(twin, path, "--report", str(tmp_path / "expected.csv"))
    monkeypatch.setattr(worker_pool, "cores", lambda: 2)
    monkeypatch.setattr(worker_pool, "WORTH_IT_FROM", 0)
    monkeypatch.setattr(bulk_import, "WORKERS_FROM", 5)
    monkeypatch.setattr(bulk_import, "_SLICE", 10)
    assert outcome(office, path, "--report", str(tmp_path / "found.csv")) == expected
    assert (tmp_path / "found.csv").read_bytes() == (tmp_path / "expected.csv").read_bytes()
    assert office.count() == 39


def test_workers_convert_a_sheet_as_one_process_does(office, tmp_path, monkeypatch):
    rows = "".join(f"b{n};{'Marées' * (n != 300)};Press;{n}\n" for n in range(450))
    (path := tmp_path / "a.csv").write_text(f"id;Title;Publisher;Shelf\n{rows}", "cp1252")
    expected = office.cli("convert", str(path), "--to", "json", code=1)
    monkeypatch.setattr(worker_pool, "cores", lambda: 2)
    monkeypatch.setattr(worker_pool, "WORTH_IT_FROM", 0)
    found = office.cli("convert", str(path), "--to", "json", code=1)
    assert (found.stdout, found.stderr) == (expected.stdout, expected.stderr)
    assert len(found.stdout.splitlines()) == 449
