"""The public Python API."""

import doctest
import gzip
import io
import json
import pickle
import re
import subprocess
import sys

import pymarc
import pytest

import bw
from bw.formats.format_names import format_names
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAMPLES = ROOT / "docs/samples.csv"


def catalogued(title="Marées", **options):
    record = pymarc.Record(leader="00000cam  2200000 i 4500", **options)
    record.add_field(pymarc.Field("001", data="b12"))
    for tag, code, text in (("245", "a", title), ("260", "b", "Example Press"), ("949", "x", "Q7")):
        record.add_field(pymarc.Field(tag, ["1", "0"], [pymarc.Subfield(code, text)]))
    return record


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/reference/python.md").read_text()
    for name, text in re.findall(r"^```csv (\S+)\n(.*?)^```", page, re.M | re.S):
        (tmp_path / name).write_text(text)
    examples = doctest.DocTestParser().get_doctest(page.replace("```", "\n"), {}, "page", None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert result.attempted > 10 and not result.failed
    assert [name for name in bw.__all__ if f"bw.{name}" not in page] == []


def test_importing_the_package_loads_no_converter():
    code = "import bw, sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert {x for x in loaded if x.startswith(("bw.", "pymarc", "lxml"))} == {"bw.moved"}


def test_every_format_is_written_and_read_as_by_the_command_line(config, office):
    for name in set(format_names(config.fields)) - {"crossref", "barcode"}:  # these need numbers
        report = bw.convert(SAMPLES, data := io.BytesIO(), name)
        assert (report.written, report.errors) == (6, [])
        if name not in ("text", "html", "cip"):
            assert "Sult" in [record.title for record in bw.read(data.getvalue(), name)], name
    printed = office.cli("convert", str(SAMPLES), "--to", "json")
    assert str(bw.convert(SAMPLES, data := io.BytesIO(), "json")) == printed.stderr.strip()
    assert data.getvalue() == printed.stdout_bytes


class Pipe(io.BytesIO):
    def seekable(self):
        return False


def test_any_kind_of_source_gives_the_same_records():
    data = SAMPLES.read_bytes()
    (begun := io.BytesIO(b"read already" + data)).seek(12)
    expected = [record.values for record in bw.read(SAMPLES)]
    for source in (str(SAMPLES), data, gzip.compress(data), Pipe(data), begun):
        assert [record.values for record in bw.read(source)] == expected


def test_a_pymarc_record_comes_back_whole_and_names_what_another_format_loses():
    given = catalogued()
    before, record = str(given), bw.Record.from_pymarc(given)
    assert (record.id, record.title) == ("b12", "Marées")
    assert list(map(str, record.to_pymarc().fields)) == list(map(str, given.fields))
    for _ in range(2):
        assert record.to_pymarc("unimarc", report=(report := bw.Report()))["200"]["a"] == "Marées"
        assert [(x.place, x.value) for x in report.losses if "949" in x.place] == [("949 $x", "Q7")]
    assert str(given) == before


def test_a_pymarc_record_that_is_not_decoded_is_read():
    raw = next(pymarc.MARCReader(catalogued().as_marc(), to_unicode=False))
    assert bw.Record.from_pymarc(raw).title == "Marées"


def test_a_failed_write_leaves_the_target_and_a_file_can_be_converted_onto_itself(tmp_path):
    (path := tmp_path / "books").write_bytes(SAMPLES.read_bytes())
    with pytest.raises(bw.Error, match=r"record 2.*title"):
        bw.write([catalogued(), bw.Record([bw.Value("DC.Date", "2026")])], path, "json")
    assert path.read_bytes() == SAMPLES.read_bytes()
    assert bw.convert(path, path, "json").written == 6
    assert len(list(map(json.loads, path.read_text().splitlines()))) == 6


def test_a_file_with_a_bad_record_is_not_converted_onto_itself(tmp_path):
    (path := tmp_path / "books").write_bytes(data := b"Title,Publisher\nSult,Press\n,Press\n")
    with pytest.raises(bw.Error, match="record 2"):
        bw.convert(path, str(path), "json")
    assert path.read_bytes() == data


def test_what_reading_leaves_out_is_told_once():
    data = b"Title,Date,Shelf\nTides,soon,A3\n"
    (record,) = bw.read(data, report=(report := bw.Report()))
    assert [x.value for x in report.losses] == ["A3"] and "Converted" not in str(report)
    bw.write(record, io.BytesIO(), "json", report=report)
    for found in (report, bw.write(record, io.BytesIO(), "json")):
        assert [x.value for x in found.losses] == ["A3", "soon"]
    with pytest.warns(UserWarning, match="soon"):
        assert record.texts("DC.Date") == []
    with pytest.warns(UserWarning, match="DC.Date, Shelf"):
        record.to_pymarc()


def test_records_can_be_compared_and_sent_to_another_process():
    records = [*bw.read(SAMPLES), bw.Record.from_pymarc(catalogued())]
    assert pickle.loads(pickle.dumps(records)) == records and len({*records, *records}) == 7


def test_unimarc_that_pymarc_took_for_marc8_is_warned_of():
    bw.write(catalogued(), data := io.BytesIO(), "unimarc")
    with pytest.warns(UserWarning, match="to_unicode=False"):
        bw.Record.from_pymarc(next(pymarc.MARCReader(data.getvalue())))
    raw = next(pymarc.MARCReader(data.getvalue(), to_unicode=False))
    assert bw.Record.from_pymarc(raw).title == "Marées"


def test_with_a_report_a_malformed_pymarc_record_is_passed_over():
    (wrong := catalogued())["245"].add_subfield("bb", "Title")
    report = bw.write([None, wrong, catalogued()], io.BytesIO(), "json", report=bw.Report())
    assert (report.written, [x.record for x in report.errors]) == (1, [1, 2])


def test_without_a_report_a_warning_about_the_file_is_shown():
    with pytest.warns(UserWarning, match="(?i)1252"):
        (record,) = bw.read("Title;Publisher\nMarées;Éditions d'été\n".encode("cp1252"))
    assert record.title == "Marées"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bw.convert(SAMPLES, io.BytesIO(), "marc"), "marc21"),
        (lambda: bw.convert(b"\x00\x01 nothing", io.BytesIO(), "json"), "input"),
        (lambda: bw.convert(SAMPLES, io.BytesIO(), "json", site="/nowhere"), "no site"),
        (lambda: next(bw.read(SAMPLES)).to_pymarc("onix"), "onix"),
        (lambda: next(bw.read(SAMPLES)).texts("DC.Tilte"), "DC.Title"),
        (lambda: bw.Record([bw.Value("DC.Tilte", "Tides")]), "DC.Title"),
        (lambda: bw.Record([bw.Value("DC.Date", "soon")]), "soon"),
        (lambda: bw.Record.from_pymarc(catalogued(None)), "245"),
        (lambda: bw.write([None], io.BytesIO(), "json"), "bw.read"),
    ],
)
def test_errors_name_the_cause(call, words):
    with pytest.raises(bw.Error, match=words):
        call()


def test_a_sites_tables_and_agency_are_used(office):
    office.configure("etc/bw.ini", "[marc]\nagency = NOOSL")
    assert "NOOSL" in str(next(bw.read(SAMPLES, site=office.root)).to_pymarc()["040"])
