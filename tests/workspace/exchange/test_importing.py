import csv
import gzip
import io
import re

import pytest

from bw.formats.marc.containers import iso2709
from tests.formats.helpers import BOOK, as_json, convert
from tests.formats.markup.test_markup import ONIX2, ONIX3
from tests.support import lines, marc, write_mail
from tests.workspace.samples import FORMATS

ISBN, OTHER_ISBN = "9780306406157", "9780804429573"


def sheet(*rows, header="Title,Publisher"):
    return [("list.csv", "\n".join([header, *rows]).encode())]


def many(count):
    return sheet(*(f"Title {n},Example Press" for n in range(count)))


def totals(text):
    return tuple(
        map(int, re.search(r"Created (\d+), updated (\d+), unchanged (\d+)", text).groups())
    )


def run_import(office, tmp_path, files, *options, code=0):
    (path := tmp_path / files[0][0]).write_bytes(files[0][1])
    return office.cli("import", str(path), "--as", "Example-Press", *options, code=code)


@pytest.mark.parametrize(
    "note", ["", "Dear agency,\nImport duties aside, here is our list.\n-- \nJo"]
)
def test_a_mail_with_only_a_file_is_an_import(office, note):
    reply = office.send("press", note, sheet("Tides,Example Press", "Waves,", ",P", "Surf,P"))
    first, second = reply.ids
    assert office.values(first, "DC.Title") + office.values(second, "DC.Title") == ["Tides", "Surf"]
    assert (
        reply.lines[reply.lines.index(f"Record {first} created") - 1]
        == "list.csv, record 1, line 2: Tides"
    )
    assert "line 3: Waves\nRecord not imported. It has no DC.Publisher" in reply
    assert "line 4\nRecord not imported. It has no title" in reply
    assert "Created 2, updated 0, unchanged 0, skipped 0, failed 2." in reply.lines
    assert reply.subject.endswith("[1 error]") and office.count() == 2


@pytest.mark.parametrize(
    ("script", "files"),
    [
        ("", [("letter.pdf", b"%PDF-1.4"), ("ATT0001.htm", b"<html><body>Regards</body></html>")]),
        ("sett this DC.Title Tides", many(1)),
        ("list", many(1)),
    ],
)
def test_other_mail_is_no_import(office, script, files):
    assert "was not used" in office.send("press", script, files) and office.count() == 0


@pytest.mark.parametrize(
    "to", ["json", "csv", "xlsx", "html", "rdf", "dc", "onix", "jats", "marcxml", "unimarc", "pica"]
)
def test_the_same_file_twice_updates_rather_than_duplicates(office, to):
    def send(book):
        data = convert(as_json(book, [("DC.Title", "Waves"), ("DC.Publisher", "P")]), to=to).data
        return office.ok("press", "import", [("r.gz", gzip.compress(data))])

    first, _ = send(BOOK).ids
    assert totals(send(BOOK).text) == (0, 0, 2)
    reply = send([("DC.Title", "Ressac"), *BOOK[1:]])
    assert totals(reply.text) == (0, 1, 1) and f"Record {first} updated" in reply.lines
    assert "DC.Title changed: Les marées -> Ressac" in reply.lines and office.count() == 2
    assert office.sql("SELECT version FROM records ORDER BY key") == [(2,), (1,)]


@pytest.mark.parametrize(
    ("header", "first", "second", "count"),
    [
        ("Title,ISBN", f"Tides,{ISBN}", "Ressac,0-306-40615-2", 1),
        ("Title,ISBN", f"Tides,{ISBN}", f"Tides,{OTHER_ISBN}", 2),
        ("Title,ISBN,DOI", f"Ebb,{ISBN},10.1000/1", f"Flood,{ISBN},10.1000/2", 2),
        ("Title,ISBN,Author", f"Ebb,{ISBN},Verne", f"Flood,{ISBN},Sand", 2),
        ("Title,Price", "Tides,5", "Tides,6", 1),
        ("Title,Year", "Annual report,2025", "Annual report,2026", 2),
        ("Title,ID", "Tides,cat-17", "Ressac,cat-17", 1),
        ("Title,ID", "Tides,cat-17", "Tides,cat-18", 2),
        ("Title,ID,Author", "Tides,1,Verne", "Waves,1,Sand", 2),  # only a row number
        ("Title,ID,Author,Year", "Tides,1,Verne,1870", "Ressac,1,Verne,1870", 1),
        ("Title,ID", "Tides,1", "The tides,1", 1),
        ("Title,ID", "Tides,1", "Volcanoes,1", 2),
        ("Title,ID,Author", "Poems,1,Keats", "Poems,1,Plath", 2),
        ("Title,ID,Author", "Poems,10001,Keats", "Gardening,10001,Smith", 2),
        ("Title,Price", "Programming in C,5", "Programming in C++,5", 2),
        ("Title,ISBN,Source", f"Ebb,{ISBN},Seas", f"Flood,{ISBN},Seas", 2),
        ("Title,Volume", "Letters,1", "Letters,2", 2),
    ],
)
def test_which_record_a_later_file_means(office, header, first, second, count):
    for row in (first, second):
        office.ok("press", "import", sheet(f"{row},P", header=f"{header},Publisher"))
    assert office.count() == count


def test_copies_within_a_file_make_one_record_and_namesakes_two(office):
    assert totals(office.ok("press", "", [("r", FORMATS["MARC21"] * 4)]).text) == (1, 0, 3)
    namesakes = sheet("Poems,P,Love", "Poems,P,War", header="Title,Publisher,Subject")
    assert [totals(office.ok("press", "", namesakes).text) for _ in "12"] == [(2, 0, 0), (0, 0, 2)]


def test_a_cancelled_isbn_is_found_but_never_joins_records(office):
    for title in ("Tides", "Tides again"):
        office.ok(
            "press",
            "",
            [("r", iso2709.write(marc(f"020 ## $z{ISBN}\n245 00 $a{title}\n260 ## $bP")))],
        )
    assert "2 records:" in office.ok("press", "find 0-306-40615-2")


def test_an_import_never_touches_anothers_record(office):
    (record,) = office.ok("press", "", [("r", ONIX3.encode())]).ids
    copy = office.view(record, "json").replace("Les marées".encode(), b"Mine")
    for data in (ONIX3.encode(), copy):
        assert office.ok("rival", "", [("r", data)]).ids
    assert office.values(record, "DC.Title") == ["Les marées"]
    assert "may not create" in office.send("issn", "", many(1))


def test_an_unchanged_file_does_not_undo_later_work(office):
    (record,) = office.ok("press", "import STATUS=Publisher-complete", many(1)).ids
    office.ok("nba", f"set {record} DC.Title Corrected\nset {record} BWR.Status NBA-accepted")
    reply = office.ok("press", "import list.csv STATUS=Publisher-complete", many(1))
    assert f"Record {record} unchanged" in reply and not reply.alerts
    assert (office.values(record, "DC.Title"), office.status(record)) == (
        ["Corrected"],
        "NBA-accepted",
    )


def test_an_agency_mails_an_edited_record_back(office):
    record = office.create(status="Publisher-complete")
    edited = iso2709.read(office.view(record, "marc21"))
    edited.insert(marc("520 ## $aAbout").fields[0])
    files = [("r.mrc", iso2709.write(edited))]
    assert f"Record {record} updated" in office.ok("nba", "import STATUS=NBA-complete", files)
    assert (office.values(record, "DC.Description"), office.status(record)) == (
        ["About"],
        "NBA-complete",
    )
    assert "locked" in office.send("press", "", files)


def test_each_product_is_stored_as_a_document_of_its_own(office):
    product = re.search("<Product>.*</Product>", ONIX2, re.S)[0]
    second = product.replace("ref-1", "ref-2").replace("mar&eacute;es", "vagues")
    deleted = "<Product><RecordReference>ref-3</RecordReference>"
    deleted += "<NotificationType>05</NotificationType></Product>"
    reply = office.ok(
        "press", "", [("r", ONIX2.replace(product, product + second + deleted).encode())]
    )
    assert convert(office.view(reply.ids[1], "sgml2")).titles == ["Les vagues"]
    assert "no record of yours" in reply and "skipped 1" in reply


def test_a_bulk_import_sends_one_digest_and_attaches_its_receipt(office):
    reply = office.ok("press", "import STATUS=Publisher-complete", many(250))
    (digest,) = reply.alerts
    assert (digest.to, digest.subject) == (
        "nba@example.org",
        "250 alerts from an import by Example-Press",
    )
    receipt = list(csv.DictReader(io.StringIO(reply.file("csv").decode("utf-8-sig"))))
    assert [row["title"] for row in receipt] == convert(digest.file("mrc")).titles
    assert f"Record {receipt[7]['id']} marked as complete by Example-Press" in digest.lines
    assert "Alerts: 250" in office.ok("nba", "list alerts")


def test_one_imported_record_gets_the_usual_alert(office):
    reply = office.ok("press", "import STATUS=ISSN-requested", many(1))
    assert [alert.subject for alert in reply.alerts] == [
        f"Record {reply.ids[0]}: identifier requested by Example-Press"
    ]


def test_the_command_line_imports_in_batches_with_one_digest(office, tmp_path):
    files = [("l.csv", many(230)[0][1] + b"\nNo publisher,")]
    result = run_import(office, tmp_path, files, "--status", "Publisher-complete", code=1)
    assert len(re.findall(r"^Record \w+ created$", result.stdout, re.M)) == office.count() == 230
    assert "record 231, line 232" in result.stderr and "failed 1." in result.stderr
    assert [mail.subject for mail in office.collect()] == [
        "230 alerts from an import by Example-Press"
    ]


def test_the_digest_of_a_broken_off_import_is_still_sent(office, tmp_path, monkeypatch):
    async def crash(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("bw.workspace.alerts.digests.written", crash)
        run_import(office, tmp_path, many(3), "--status", "Publisher-complete", code=1)
    assert office.ok("rival", "list").alerts == []
    office.sql("UPDATE held_alerts SET at = '2000-01-01T00:00:00Z'")
    assert [mail.subject for mail in office.ok("rival", "list").alerts] == [
        "3 alerts from an import by Example-Press"
    ]


def test_a_dry_run_previews_exactly_and_stores_nothing(office, tmp_path):
    office.ok("press", "", many(1))
    files = [("l.csv", many(120)[0][1] + b"\nTitle 5,Example Press")]
    result = run_import(office, tmp_path, files, "--dry-run", "--status", "Publisher-complete")
    reply = office.ok("press", "check", files)
    assert (totals(result.stderr), totals(reply.text)) == ((119, 1, 1), (119, 0, 2))
    assert "Would be alerted about the import" in result.stderr and not reply.ids
    assert office.count() == 1 and office.collect() == []


def test_losses_are_summarised_and_listed_on_request(office):
    files = [("r.mrc", FORMATS["MARC21"])]
    reply = office.ok("press", "", files)
    assert "952 $a" in reply and 'add the line "losses"' in reply and not reply.parts
    report = office.ok("press", f"losses\nget {reply.ids[0]} unimarc").file("csv").decode()
    assert "lost,MARC21 952 $a,Shelf 4" in report
    assert (
        "r.mrc,1,nba-77,lost,952 $a,Shelf 4"
        in office.ok("rival", "losses", files).file("csv").decode()
    )


def test_options_and_limits_of_the_mail_command(office):
    assert "may not set the status" in office.error("press", "import STATUS=NBA-complete", many(1))
    assert "no attachment" in office.error("press", "import")
    assert "PDF file is damaged" in office.send("press", "import", [("a.pdf", b"%PDF")])
    data = "Title,Publisher\n北の海,P".encode("shift_jis")
    (record,) = office.ok("press", "import FORMAT=csv ENCODING=sjis", [("l", data)]).ids
    assert office.values(record, "DC.Title") == ["北の海"]
    office.configure("etc/bw.ini", "[site]\ntrust = address\n[limits]\nimport_records = 2")
    reply = office.send("press", "import", many(3))
    assert len(reply.ids) == 2 and "read only up to record 3" in reply.errors[0]


def test_a_profile_default_supplies_the_publisher(office):
    office.ok("press", "profile default DC.Publisher Example Press")
    reply = office.ok("press", "", sheet("Tides", header="Title"))
    assert (
        office.values(reply.ids[0], "DC.Publisher") == ["Example Press"]
        and "default was used" in reply
    )


def test_a_stranger_imports_nothing(office):
    office.deliver(write_mail("nobody", "", many(1)))
    assert office.count() == 0


VIEWS = {
    "html": "text/html",
    "rdf": "text/rdf",
    "sgml1": "text/sgml",
    "sgml2": "text/sgml",
    **{
        name: f"application/x-{name}"
        for name in ("unimarc", "catmarc", "ibermarc", "intermarc", "normarc", "ukmarc", "pica")
    },
}


@pytest.mark.parametrize("view", VIEWS)
def test_every_view_but_text_goes_both_ways(office, view):
    first = office.create("set this DC.Title Marées\nset this DC.Creator Verne, Jules")
    (part,) = office.ok("press", f"get {first} {view}").parts
    assert (part.get_content_type(), part["Content-Transfer-Encoding"]) == (VIEWS[view], "base64")
    assert part.get_content_charset() == ("utf-8" if VIEWS[view].startswith("text") else None)
    file = "r", part.get_payload(decode=True), VIEWS[view]
    (second,) = office.ok("rival", f"create\nset this {view}", [file]).ids
    assert office.json(second)["fields"] == office.json(first)["fields"]


def test_a_record_in_another_container_is_stored_whole_as_iso_2709(office):
    record = office.create()
    office.ok(
        "press", f"set {record} MARC21", [("r.xml", convert(FORMATS["MARC21"], to="marcxml").data)]
    )
    assert lines(office.view(record, "marc21")) == lines(FORMATS["MARC21"])


def test_the_archives_of_a_mail_share_one_limit(office):
    bomb = gzip.compress(b"\0" * 2**20) * 9
    reply = office.send("press", "import", [(f"{n}.gz", bomb) for n in range(32)])
    assert reply.text.count("unpacks to more than 8 MB") == 32


def test_a_new_list_changes_only_what_its_sender_changed(office):
    def send(price):
        header = "Title,Author,Publisher,ISBN,Price"
        return office.ok(
            "press",
            "import STATUS=Publisher-complete",
            sheet(f"Moon,A Lee,P,{ISBN},{price}", header=header),
        )

    (record,) = send(10).ids
    office.ok("nba", f"set {record} DC.Title The moon\nset {record} DC.Creator Lee, Alice")
    office.ok("nba", f"set {record} BWR.Status NBA-rejected")
    assert [alert.to for alert in send(12).alerts] == ["nba@example.org"]
    assert [x["value"] for x in office.json(record)["fields"]] == [
        "The moon",
        "Lee, Alice",
        "P",
        ISBN,
        "12",
    ]
    office.ok("nba", f"set {record} BWR.Status NBA-accepted")
    assert "so it stays NBA-accepted" in send(14)


def test_hundreds_of_namesakes_are_each_found_again(office):
    for price in (1, 2):
        rows = (f"Annual report,Body{n},P,{price}" for n in range(210))
        office.ok("press", "", sheet(*rows, header="Title,Author,Publisher,Price"))
    assert office.count() == 210


def test_a_copied_row_does_not_overwrite_its_original(office):
    record = office.create()
    reply = office.send(
        "press",
        "",
        sheet(f"{record},Tides,P", f"{record},Volcanoes,P", header="id,Title,Publisher"),
    )
    assert "leave the id empty" in reply and office.values(record, "DC.Title") == ["Tides"]


@pytest.mark.parametrize(("number", "name"), [("nba-77", "r.mrc"), ("ils-1", "{}.mrc")])
def test_an_agency_mails_back_a_record_that_has_its_publishers_001(office, number, name):
    reply = office.ok("press", "import STATUS=Publisher-complete", [("r", FORMATS["MARC21"])])
    (record,), edited = reply.ids, iso2709.read(reply.alerts[0].file("mrc"))
    edited.set_control("001", number)
    edited.insert(marc("852 ## $aShelf 9").fields[0])
    assert f"Record {record} updated" in office.ok(
        "nba", "", [(name.format(record), iso2709.write(edited))]
    )
    corrected = FORMATS["MARC21"].replace(b"1870.", b"1871.")
    assert f"Record {record} updated" in office.ok("press", "", [("r", corrected)])
    stored = iso2709.read(office.view(record, "marc21"))
    assert (stored.text("852", "a"), stored.text("260", "c")) == ("Shelf 9", "1871.")


def test_a_block_update_leaves_the_stored_product_whole(office):
    (record,) = office.ok("press", "", [("r", ONIX3.encode())]).ids
    block = re.sub("<DescriptiveDetail>.*</RelatedMaterial>", "", ONIX3, flags=re.S)
    block = block.replace(
        "</RecordReference>", "</RecordReference><NotificationType>04</NotificationType>"
    )
    office.ok("press", "", [("r", block.replace("12.50", "14.00").encode())])
    assert office.values(record, "BIBLINK.Price") == ["14.00 EUR"]
    assert (
        convert(office.view(record, "sgml2")).data == convert(ONIX3.replace("12.50", "14.00")).data
    )


@pytest.mark.parametrize("line", ["import list.csv --dry-run", "import list.csv STATUS new"])
def test_a_mistyped_import_imports_nothing(office, line):
    assert office.error("press", line, many(1)) and office.count() == 0


def test_a_file_that_is_meant_as_records_gets_its_reason(office):
    old_excel = ("list.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + b"\0" * 500)
    assert "damaged Office file" in office.send("press", "find attached our list.", [old_excel])
