import hashlib
import io
import re
import sqlite3
import threading
import time
import zipfile
from contextlib import closing
from zlib import crc32

import psutil
import pytest
from pypdf import PdfWriter

from tests.daemons import wait_for
from tests.web.client import mails

TITLE, DATE, ID = "text:DC.Title", "text:DC.Date", "text:DC.Identifier"
TALK = ["Send to the others", "Keep as a note"]


def stored(office, web, record, name):
    fields = web("admin").get(f"/records/{record}").json["fields"]
    return [(x["value"], x["scheme"], x["language"]) for x in fields if x["name"] == name]


def test_errors_stand_beside_their_fields_and_what_was_typed_stays(office, web):
    typed = {TITLE: "Marées", "language:DC.Title": "French", DATE: "03/04/2026"}
    page = web("press").page("/new").press("Add a value to Identifier", {**typed, ID: "1234-5678"})
    page = page.press(
        "Save", {ID: ["1234-5678", "https://example.org/"], "scheme:DC.Identifier": ["ISSN", ""]}
    )
    errors = {x.get("id"): x.text for x in page.tree.xpath("//p[@class='error']")}
    assert list(errors) == ["DC.Publisher-error", "DC.Date-1-error", "DC.Identifier-1-error"]
    assert "ambiguous" in errors["DC.Date-1-error"] and page.values(DATE) == ["03/04/2026"]
    assert page.status == 422 and office.count() == 0
    mended = {
        DATE: "",
        "text:DC.Publisher": "Example Press",
        ID: ["1234-5679", "https://example.org/"],
    }
    assert "created" in page.press("Save", mended)
    ((record,),) = office.sql("SELECT id FROM records")
    assert stored(office, web, record, "DC.Title") == [("Marées", "", "fr")]
    assert [x[1] for x in stored(office, web, record, "DC.Identifier")] == ["ISSN", ""]


def test_two_editors_are_merged_or_warned(office, web):
    record = office.create("set this DC.Description " + "Long  text. " * 20)
    first, second, third = (
        web(who).page(f"/records/{record}/edit") for who in ("press", "admin", "admin")
    )
    shown = web("press").page(f"/records/{record}")
    assert "unchanged" in first.press("Save")
    first.press("Save", {TITLE: "First"})
    assert "updated" in second.press("Save", {DATE: "2026", "text:BWR.Expires": "2999-01-01"})
    assert stored(office, web, record, "DC.Title")[0][0] == "First"
    warned = third.press("Save", {TITLE: "Third", "text:DC.Rights": "Free"})
    assert warned.status == 409 and "which is: First" in warned and warned.values(DATE) == ["2026"]
    assert stored(office, web, record, "DC.Rights") == []
    warned.press("Save")
    names = ("DC.Title", "DC.Date", "DC.Rights")
    assert [stored(office, web, record, x)[0][0] for x in names] == ["Third", "2026", "Free"]
    assert "has changed since" in shown.press("Mark as complete") and office.status(record) == ""


def test_a_record_that_is_locked_meanwhile_keeps_what_was_typed(office, web):
    record = office.create(status="Publisher-complete")
    form = web("press").page(f"/records/{record}/edit")
    web("nba").page(f"/records/{record}").press("Finish and lock")
    page = form.press("Save", {TITLE: "Late"})
    assert "locked" in page and page.values(TITLE) == ["Late"]
    assert "unlocked" in web("admin").page(f"/records/{record}").press("Unlock")


TALK = ["Send to the others", "Keep as a note"]


def buttons(page):
    return [x.text for x in page.tree.xpath("//button")]


def test_each_agent_is_offered_its_own_steps(office, web):
    more = "set this DC.Identifier https://example.org/\nset this BWR.AccessDetails secret"
    path = f"/records/{(record := office.create(more))}"
    web("press").page(path).press("Send the request", {"status": "ISSN-requested"})
    page = web("issn").page(path)
    assert buttons(page) == [*TALK, "Assign the ISSN", "Reject"] and b"secret" not in page.body
    assert "only values with" in web("issn").page(f"{path}/edit").press("Save", {ID: ""})
    wrong = page.press("Assign the ISSN", {"identifier": "1234-5678"})
    assert "check digit" in wrong and wrong.values("identifier") == ["1234-5678"]
    assert page.press("Reject", {"status": "NBA-complete"}).status == 403
    page.press("Assign the ISSN", {"identifier": "1234-5679"})
    assert office.status(record) == "Publisher-complete"
    web("nba").page(path).press("Reject", {"reason": "Published abroad"})
    assert "Reason: Published abroad" in mails(office, 4)[-1].lines
    assert f"Record {record} rejected by National-Library" in web("press").page("/alerts")


def test_history_revert_grants_and_deletion(office, web):
    record = office.create()
    office.ok("press", f"set {record} DC.Title Ebb")
    press, path = web("press"), f"/records/{record}"
    history = press.page(f"{path}/history")
    assert history.tree.xpath("//del/text()") == ["Tides"]
    page = history.press("Revert to version 1").press(
        "Grant access", {"agent": "rival@example.org"}
    )
    seen = web("rival").page(path)
    assert "Tides" in seen and buttons(seen) == TALK
    page = page.press("Revoke").press("Delete")
    assert web("rival").page(path).status == 404 and buttons(page)[len(TALK)] == "Restore"
    assert "restored" in page.press("Restore")


def test_every_view_can_be_read_and_a_stale_one_is_marked(office, web):
    record = office.create()
    office.configure(
        "etc/events.ini", "[BWR_<BC>_updated]\nactions = Set BWR.UNIMARC.Status(Out-of-date)"
    )
    office.ok("press", f"set {record} DC.Date 2026")
    page = web("press").page(f"/records/{record}")
    views = {
        x.rpartition("/")[2]: page.client.page(x)
        for x in page.tree.xpath("//ul[@class='chips']//@href")
    }
    assert len(views) > 20 and {view.status for view in views.values()} == {200}
    assert "245 00 $a Tides" in views["marc21"] and "021A" in views["pica"]
    assert "unimarc out of date" in page and "Out-of-date" in views["unimarc"]


def test_an_upload_is_previewed_before_anything_is_stored(office, web):
    sheet = "Title;Publisher;Shelf\nMarées;Example Press;4\n;Nobody;5\n".encode("cp1252")
    form = web("press").page("/upload")
    preview = form.press("Preview", {"status": "Publisher-complete"}, ("été.csv", sheet))
    assert "Created 1" in preview and "no title" in preview and "Shelf 4" in preview
    assert office.count() == 0 and office.sql("SELECT * FROM outbox") == []
    (link,) = preview.tree.xpath("//a[contains(@href, 'losses.csv')]/@href")
    assert (
        "été.csv".encode() in web("press").get(link).body and web("rival").get(link).status == 410
    )
    assert "Imported" in preview.press("Import") and mails(office)[0].to == "nba@example.org"
    assert "imported already" in preview.press("Import") and office.count() == 1
    assert "not recognised" in form.press("Preview", file=("a.bin", b"\0\1"))
    assert "Choose a file" in form.press("Preview")


def test_an_upload_onto_a_record_notices_a_change_since_its_preview(office, web):
    record = office.create()
    form, file = web("press").page(f"/upload?record={record}"), ("a.csv", b"Title,Date\nEbb,2026")
    preview = form.press("Preview", file=file)
    assert "Tides -> Ebb" in preview
    web("admin").page(f"/records/{record}/edit").press("Save", {TITLE: "Flood"})
    assert "has changed since" in preview.press("Import")
    assert "Flood -> Ebb" in form.press("Preview", file=file).press("Import")


def test_a_pdf_or_an_epub_fills_the_empty_fields(web):
    writer, pdf, epub = PdfWriter(), io.BytesIO(), io.BytesIO()
    writer.add_metadata({"/Title": "Marées", "/Author": "Verne, Jules"})
    writer.write(pdf)
    with zipfile.ZipFile(epub, "w") as book:
        book.writestr("mimetype", "application/epub+zip")
        book.writestr("a.opf", '<package><dc:title\n id="t"><![CDATA[Marées]]></dc:title>')
    for data, title in ((pdf.getvalue(), "Marées"), (epub.getvalue(), "Marées"), (b"%PDF-", "")):
        page = web("press").page("/new").press("Fill in", {"text:DC.Creator": "Own"}, ("a", data))
        assert page.values(TITLE) + page.values("text:DC.Creator") == [title, "Own"]
        assert page.values("text:BIBLINK.Checksum") == [hashlib.md5(data).hexdigest()]


def test_nothing_typed_is_dropped_unseen(office, web):
    record = office.create("set this DC.Description Old")
    form, text = web("press").page(f"/records/{record}/edit"), "text:DC.Description"
    office.cli("agent", "edit", "Example-Press", "--new-private-address")
    refused = form.press("Save", {text: "x" * 9_000_000})
    assert refused.status == 422 and refused.body.count(b"x") >= 9_000_000
    assert "filled in" in form.press("Save", file=("a.pdf", b"%PDF-"))
    assert stored(office, web, record, "DC.Description")[0][0] == "Old"
    for typed, kept in (("One.  Two.", "One.  Two."), ("One.\r\n\r\nTwo.", "One. Two.")):
        web("press").page(f"/records/{record}/edit").press("Save", {text: typed})
        assert stored(office, web, record, "DC.Description")[0][0] == kept


def test_a_sites_own_field_is_in_the_form(office, web):
    office.configure("etc/fields.ini", "[LOCAL.Binding]\nchoices = cloth, paper")
    office.configure("etc/messages/en.ini", "[labels]\nlabel-local.binding = Binding")
    record = office.create()
    form = web("press").page(f"/records/{record}/edit")
    assert "Did you mean cloth" in form.press("Save", {"text:LOCAL.Binding": "clot"})
    assert "Binding cloth" in form.press("Save", {"text:LOCAL.Binding": "Cloth"})


@pytest.mark.long
def test_a_long_upload_shows_its_progress_while_the_site_stays_open(office, web):
    def ended(page):
        seen = set()
        while page.status == 202:
            assert page.tree.xpath("//meta[@http-equiv='refresh']") and page.tree.xpath(
                "//progress"
            )
            seen |= set(re.findall(r"\d+ (?:of \d+ records|records so far)", page.text))
            assert web("nba").get(f"/records/{record}/marc21").status == 200
            time.sleep(0.1)
            page = page.client.page(page.path)
        return page, seen

    record = office.create(status="Publisher-complete")
    rows = "".join(f"{crc32(b'%d' % n):x};Press;{n}\n" for n in range(5000))
    file = "list.csv", f"Title;Publisher;Shelf\n{rows};Nobody;1".encode()
    form = web("press").page("/upload")
    preview, _ = ended(form.press("Preview", {"status": "Publisher-complete"}, file))
    assert "Created 5000" in preview and "no title" in preview and office.count() == 1
    (link,) = preview.tree.xpath("//a[contains(@href, 'losses.csv')]/@href")
    assert len(web("press").get(link).body.splitlines()) == 5002
    first = preview.press("Import")
    done, seen = ended(preview.press("Import"))
    assert first.status == 200 or all("of 5001" in x for x in seen)
    assert "Imported" in done and "Created 5000" in done and office.count() == 5001
    assert [x.subject for x in mails(office)] == ["5000 alerts from an import by Example-Press"]
    assert not office.sql("SELECT 1 FROM progress")


def test_a_download_is_not_refused_while_the_store_is_locked(office, web):
    record, client = office.create(), web("press")
    with closing(sqlite3.connect(office.root / "bw.sqlite3")) as db:
        db.execute("BEGIN IMMEDIATE")
        assert client.get(f"/records/{record}/marc21").status == 200
    assert wait_for(lambda: office.sql("SELECT record FROM deliveries")) == [(record,)]


@pytest.mark.long
def test_a_long_upload_that_is_stopped_says_how_far_it_came(office, web, daemon):
    def ended(page):
        while page.status == 202:
            time.sleep(0.1)
            page = page.client.page(page.path)
        return page

    def kill():
        wait_for(office.count)
        (child,) = psutil.Process(daemon().process.pid).children()
        child.kill()

    rows = "".join(f"{crc32(b'%d' % n):x};Press\n" for n in range(3000))
    file = "list.csv", f"Title;Publisher\n{rows}".encode()
    preview = ended(web("press").page("/upload").press("Preview", file=file))
    (killer := threading.Thread(target=kill)).start()
    page = ended(preview.press("Import"))
    killer.join()
    assert f"imported before that: {office.count()}." in page
    assert "has stopped" in wait_for(office.alarms)[0]
