"""A cataloguer's MARC and a publisher's qualified values, changed in turn."""

import json
import re

import pytest

from bw.formats.marc.containers import iso2709
from tests.support import ROOT, UNIMARC_LEADER, corpus, lines, marc

CATALOGUED = """200 1# $aTides$fby Ada Berg
210 ## $aBrest$cExample Press$d2026
215 ## $a230 p.
225 1# $aNorthern studies$v12
606 ## $aMarées$3027$2rameau
700 #1 $aBerg$bAda$f1961-$3123$4070
952 ## $aShelf 4"""


def as_file(text=CATALOGUED):
    return [("r.mrc", iso2709.write(marc(text, UNIMARC_LEADER)))]


@pytest.fixture
def record(office):
    record = office.create(status="Publisher-complete")
    office.ok("nba", f"set {record} UNIMARC", as_file())
    return record


def changes(office, record):
    now = set(lines(office.view(record, "unimarc"), "001", "005", "100"))
    return sorted(now - set(CATALOGUED.split("\n"))), len(set(CATALOGUED.split("\n")) - now)


@pytest.mark.parametrize(
    ("line", "new", "gone"),
    [
        ("set {} DC.Creator Berg, Ada M.", ["700 #1 $aBerg$bAda M.$f1961-$3123$4070"], 1),
        ("set {} DC.Creator Ada Berg", [], 0),
        ("set {} DC.Creator DATES=1962-", ["700 #1 $aBerg$bAda$f1962-$3123$4070"], 1),
        ("set {} DC.Creator Moen, Lars", ["700 #1 $aMoen$bLars$4070"], 1),
        ("set {} DC.Title.Alternate TYPE=series NUMBER=13", ["225 1# $aNorthern studies$v13"], 1),
        ("set {} DC.Title.Alternate TYPE=subtitle ebb", ["200 1# $aTides$eebb$fby Ada Berg"], 1),
        ("set {} DC.Title NUMBER=2", ["200 1# $aTides$h2$fby Ada Berg"], 1),
        ("add {} DC.Contributor ROLE=editor Moen, L.", ["702 #1 $aMoen$bL.$4340"], 0),
        ("add {} DC.Format PDF", ["231 ## $atext file$bPDF"], 0),
    ],
)
def test_a_publishers_change_leaves_the_rest_of_the_cataloguing(office, record, line, new, gone):
    office.ok("press", line.format(record))
    assert changes(office, record) == (new, gone)


def test_a_file_without_qualifiers_takes_none_away(office, record):
    sheet = b'Title,Author,Publisher\nTides,"Berg, Ada",Example Press\n'
    office.ok("press", f"set {record} CSV", [("a.csv", sheet)])
    assert changes(office, record) == ([], 0)


def as_released(office):
    """The core values that the release read from that record."""
    ((key, text),) = office.sql("SELECT rowid, content FROM versions ORDER BY number DESC LIMIT 1")
    content = json.loads(text)
    values = [x[:4] for x in content["values"] if x[0] != "BIBLINK.Responsibility"]
    text = json.dumps(content | {"values": values}).replace("RAMEAU", "")
    text = text.replace("Northern studies", "Northern studies ; 12")
    office.sql("UPDATE versions SET content = ? WHERE rowid = ?", text, key)


def test_values_of_the_release_are_still_found_in_their_marc(office, record):
    as_released(office)
    script = "remove {0} DC.Subject\nset {0} DC.Title.Alternate Northern studies ; 13\n"
    office.ok("press", (script + "set {0} DC.Creator Berg, Ada M.").format(record))
    new = ["225 1# $aNorthern studies ; 13", "700 #1 $aBerg$bAda M.$f1961-$3123$4070"]
    assert changes(office, record) == (new, 3)


def test_a_cataloguers_edit_replaces_a_value_of_the_release(office, record):
    as_released(office)
    edited = CATALOGUED.replace("$v12", "$v14").replace("Marées", "Sel")
    office.ok("nba", f"set {record} UNIMARC", as_file(edited))
    assert office.values(record, "DC.Title.Alternate") == ["Northern studies"]
    assert office.values(record, "DC.Subject") == ["Sel"]


def last_sent(office):
    """Spelt out, as earlier releases stored it."""
    ((sent, first),) = office.sql("SELECT sent, content FROM imported, versions WHERE number = 1")
    return [json.loads(first)["values"][x] if type(x) is int else x for x in json.loads(sent)]


def test_a_file_that_is_read_better_now_undoes_no_correction(office):
    sheet = [("a.csv", b'id,Title,Translator,Publisher\nab-1,Tides,"Moen, L.",Example Press\n')]
    (record,) = office.ok("press", "import", sheet).ids
    office.sql("UPDATE imported SET sent = ?", json.dumps([x[:4] for x in last_sent(office)]))
    office.sql("DELETE FROM import_keys WHERE key LIKE 'content:%'")
    office.ok("press", f"set {record} DC.Contributor Moen, Lars")
    assert "unchanged 1" in office.ok("press", "import", sheet)
    assert office.values(record, "DC.Contributor") == ["Moen, Lars"]


def test_a_format_and_a_price_follow_wherever_a_cataloguer_has_them(office, record):
    extra = "\n010 ## $a9780306406157$dEUR 20\n010 ## $dGBP 18\n336 ## $aPaperback"
    office.ok("nba", f"set {record} UNIMARC", as_file(CATALOGUED + extra))
    office.ok("press", f"set {record} DC.Format Hardback\nremove {record} BIBLINK.Price GBP 18")
    assert changes(office, record) == (["010 ## $a9780306406157$bhardback$dEUR 20"], 0)
    office.ok("press", f"set {record} DC.Format PDF")
    office.ok("press", f"remove {record} DC.Format")
    assert changes(office, record) == (["010 ## $a9780306406157$dEUR 20"], 0)


def edited(office, record, more):
    own = iso2709.read(office.view(record, "marc21", "nba"))
    text = "\n".join([*map(str, own.fields), more])
    office.ok("nba", f"set {record} MARC21", [("a.mrc", iso2709.write(marc(text, own.leader)))])


def test_what_was_supplied_or_moved_still_follows_after_a_cataloguers_edit(office):
    more = "add this DC.Creator Berg, Ada\nadd this DC.Type Saga\n"
    record = office.create(more, "Publisher-complete")
    edited(office, record, "650 #4 $aSalt\n830 #0 $aNorthern studies.")
    assert office.values(record, "DC.Subject") == ["Salt"]
    office.ok("press", f"set {record} DC.Creator Lund, Eva\nset {record} DC.Type Report")
    now = lines(office.view(record, "marc21"))
    assert [x for x in now if x[:3] in ("245", "655")] == [
        "245 10 $aTides /$cEva Lund.",
        "655 #4 $aReport.",
    ]


def test_an_unchanged_part_of_an_onix_file_adds_nothing_to_a_catalogued_record(office):
    onix = (ROOT / "tests/formats/examples/onix.xml").read_bytes()
    (record,) = office.ok("press", "import STATUS=Publisher-complete", [("a.xml", onix)]).ids
    edited(office, record, "650 #4 $aSalt")
    office.ok("press", f"remove {record} BIBLINK.Note")
    read_then = [x for x in last_sent(office) if x[0] != "BIBLINK.Note"]
    assert len(read_then) < len(last_sent(office))
    office.sql("UPDATE imported SET sent = ?", json.dumps(read_then))
    office.ok("press", "import", [("a.xml", onix.replace(b"<PublisherName>", b"<PublisherName>X"))])
    assert office.values(record, "DC.Publisher")[0].startswith("X")
    assert office.values(record, "BIBLINK.Note") == []


def test_a_sites_tables_from_before_the_newer_fields_hold(office):
    office.configure("etc/fields.ini", "[LOCAL.Note]")
    office.configure("mappings/unimarc.ini", "[fields]\nLOCAL.Note = 300 ## $a")
    office.configure("mappings/marc21.ini", "[fields]\n210 ## = 260 3# a c>b d>c")
    record = office.create(status="Publisher-complete")
    assert any(x.startswith("260 3#") for x in lines(office.view(record, "marc21")))
    edited(office, record, "500 ## $aGift")
    assert office.values(record, "LOCAL.Note") == ["Gift"]
    assert office.values(record, "BIBLINK.Note") == []


def test_a_corrected_number_keeps_its_qualifiers(office):
    record = office.create('add this BIBLINK.Extent SIZE="20 cm" 200\n')
    office.ok("press", f"set {record} BIBLINK.Extent 210")
    assert "215 ## $a210 pages$d20 cm" in lines(office.view(record, "unimarc"))


def test_the_reply_says_how_a_name_is_filed_and_the_value_stays_as_typed(office):
    reply = office.ok(
        "press",
        "create\nset this DC.Title T\nset this DC.Publisher P\nset this DC.Creator Ada Berg",
    )
    assert 'filed as "Berg, Ada"' in reply
    assert office.values(record := reply.ids[0], "DC.Creator") == ["Ada Berg"]
    assert "filed as" not in office.ok("press", f"set {record} DC.Date 2026")
    assert 'filed under "Yang"' in office.ok("press", f"add {record} DC.Creator Yang Li")


def test_a_catalogue_record_without_a_publisher_is_taken_as_it_came(office):
    ((name, data),) = as_file("200 1# $aTides\n210 ## $d1870")
    reply = office.ok("nba", "import", [(name, data)])
    assert "names no publisher" in reply
    assert office.values(reply.ids[0], "DC.Publisher") == ["[publisher not identified]"]
    assert office.view(reply.ids[0], "unimarc", "nba") == data
    office.ok("nba", f"set {reply.ids[0]} DC.Publisher Hetzel")
    assert "210 ## $cHetzel$d1870" in lines(office.view(reply.ids[0], "unimarc"))
    (other,) = office.ok("nba", "import", as_file("200 1# $aEbb")).ids
    office.ok("nba", f"set {other} UNIMARC", as_file("200 1# $aEbb\n210 ## $cHetzel"))
    assert office.values(other, "DC.Publisher") == ["Hetzel"]
    assert office.send("press", "import", [("a.csv", b"Title,Year\nTides,1870\n")]).ids == []


@pytest.mark.outside  # it takes half a minute
def test_an_import_takes_99_percent_of_real_catalogue_records(office):
    office.configure("etc/duplicates.ini", "[thresholds]\nwarning = off")
    path = corpus() / "dedup/goldfinch/records.json.zip"
    said = office.cli("import", str(path), "--as", "National-Library", code=None).stderr
    failed = int(re.search(r"failed (\d+)", said)[1])
    assert office.count() > 18_000 and failed <= 0.01 * 18_980
