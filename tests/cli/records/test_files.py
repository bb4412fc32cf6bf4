"""`convert`, `import` and `export` as programs."""

import os
import pty
import re
import subprocess
import sys

import pytest

from bw.formats.marc.containers import iso2709
from tests.formats.helpers import BOOK, as_json, convert
from tests.support import ROOT, marc
from tests.workspace.samples import FORMATS

PROGRAM = [sys.executable, str(ROOT / "bwmaild.py")]


def numbered(count, padding=0):
    text = "001 {0}\n245 00 $aTitle {0}\n260 ## $bP\n500 ## $a{1}."
    return [iso2709.write(marc(text.format(n, "x" * padding))) for n in range(count)]


def test_a_pipe_has_data_on_standard_output_and_reports_on_standard_error(tmp_path):
    command = [*PROGRAM, "convert", "-", "--to", "json"]
    run = subprocess.run(
        command, input=FORMATS["MARC21"], capture_output=True, cwd=tmp_path, check=True
    )
    assert run.stdout.startswith(b'{"id": "nba-77", "status": "", "fields": [{"name": "DC.Title"')
    assert b"Values not carried into json: 2, from" in run.stderr and b"952 $a" in run.stderr
    assert b"\r" not in run.stderr and not list(tmp_path.iterdir())


def test_the_complete_report_names_each_value_by_its_place_in_the_source():
    result = convert(FORMATS["MARC21"])
    assert result.losses == [("650 $9", "local"), ("952 $a", "Shelf 4")]


def test_progress_shows_on_a_terminal(tmp_path):
    (path := tmp_path / "in").write_bytes(b"".join(numbered(8000)))
    ours, theirs = pty.openpty()
    with (tmp_path / "out").open("wb") as output:
        process = subprocess.Popen(
            [*PROGRAM, "convert", path, "--to", "ukmarc"], stdout=output, stderr=theirs
        )
    os.close(theirs)
    shown = b""
    while b"failed 0." not in shown:
        shown += os.read(ours, 4096)
    assert process.wait() == 0 and re.search(rb"\r[\d,]+ records", shown)
    os.close(ours)


def large_marc():
    records = numbered(900, padding=2500)
    records[450] = records[450][:200]
    return b"".join(records)


def large_onix():
    product = "<Product><RecordReference>{0}</RecordReference><DistinctiveTitle>&sea; {0}"
    product += "</DistinctiveTitle><!--" + "x" * 2500 + "--></Product>\n"
    products = [product.format(number) for number in range(900)]
    products[450] = products[450].replace("</DistinctiveTitle>", "")
    start = '<?xml version="1.0" encoding="latin-1"?><!DOCTYPE x [<!ENTITY sea "Marée">]>'
    header = "<Header><DefaultLanguageOfText>fre</DefaultLanguageOfText></Header>"
    return f"{start}<ONIXMessage>{header}{''.join(products)}</ONIXMessage>".encode("latin-1")


@pytest.mark.parametrize(
    ("make", "to"), [(large_marc, "json"), (large_marc, "marcxml"), (large_onix, "json")]
)
def test_several_cores_give_what_one_gives(make, to, tmp_path):
    (path := tmp_path / "in").write_bytes(make())
    command = [*PROGRAM, "convert", path, "--to", to]
    shared = subprocess.run(command, capture_output=True, check=False)
    one_core = {min(os.sched_getaffinity(0))}
    alone = subprocess.run(
        command,
        capture_output=True,
        check=False,
        preexec_fn=lambda: os.sched_setaffinity(0, one_core),
    )
    assert (shared.stdout, shared.stderr, shared.returncode) == (alone.stdout, alone.stderr, 1)
    assert (
        re.search(rb"record 451.*id 450", shared.stderr)
        and b"Converted 899, failed 1." in shared.stderr
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--to", "marc2"], "Did you mean marc21?"),
        (["--to", "csv", "--container", "xml"], "Only MARC and PICA+"),
        (["--to", "pica", "--container", "mrk"], "normalized, plain, binary, xml"),
        (["--from", "text"], "looks like json"),
    ],
)
def test_a_wrong_option_is_explained(options, message):
    assert message in convert(as_json(BOOK), *options, code=1)


def test_export_and_import_move_a_site(office, tmp_path):
    first = office.create("set this DC.Title LANGUAGE=fr Marées", "Publisher-complete")
    second, gone = office.create(who="rival"), office.create()
    office.ok("press", f"delete {gone}")
    exported = office.cli("export", "--to", "json").stdout_bytes
    assert exported == office.view(first, "json") + office.view(second, "json")
    for options in (["--as", "Example-Press"], ["--status", "publisher-complete"], [first.lower()]):
        assert office.cli("export", "--to", "json", *options).stdout_bytes == office.view(
            first, "json"
        )
    for to in ("json", "marc21", "xlsx", "onix", "rdf"):
        (path := tmp_path / to).write_bytes(office.cli("export", "--to", to).stdout_bytes)
        assert convert(path).titles == ["Marées", "Tides"]
    assert "unchanged 2" in office.cli("import", str(tmp_path / "json"), "--as", "Admin").stderr


def test_export_relabels_an_upload_and_names_what_stays_behind(office):
    office.ok("nba", "import", [("r", FORMATS["UNIMARC"])])
    data = office.cli("export", "--to", "unimarc").stdout_bytes
    assert b"y50  " in data and b"Shelf 4" in data
    assert "UNIMARC 995 $k" in office.cli("export", "--to", "marc21").stderr
