import io

import openpyxl

from tests.workspace.numbers.agency import BLOCK, POOL, isbn, requested


def test_a_site_without_ranges_has_no_such_tabs(web):
    assert not web("admin").page("/records").tree.xpath("//a[@href='/numbers' or @href='/report']")


def test_an_agency_manages_its_ranges(web):
    page = web("admin").page("/numbers")
    page = page.press("Add a range", {"scheme": "ISBN", "text": "978-1-999999"})
    assert "100 of 100 left" in page and page.tree.xpath("//a[@href='/report']")
    again = page.press("Add a range", {"scheme": "ISBN", "text": POOL})
    assert again.status >= 400 and "cannot overlap" in again and POOL in again.values("text")
    page = page.press("Give a block", {"agent": "Example-Press", "text": "10"})
    assert "the block of Example-Press" in page

    own = web("press").page("/numbers")
    assert "pool" not in own and "Give a block" not in own
    assert (number := isbn(0, "978-1-9999999")) in own.press("Draw numbers", {"text": "1"})
    assert own.press("Draw numbers", {"action": "cancel", "text": number}).status == 403
    assert "is cancelled" in page.press("Cancel a number", {"text": number})
    assert "It is cancelled" in web("press").page(f"/numbers?number={number}")
    assert "Closed ISBN" in page.press("Close")

    sheet = f"Publisher,Prefix\n<b>Harbour</b>,{BLOCK}\n".encode()
    preview = page.press("Preview", file=("a.csv", sheet))
    assert "New publishers: 1" in preview and "Harbour" not in web("admin").page("/numbers")
    assert "New ranges: 1" in preview.press("Load publishers and numbers")
    register = openpyxl.load_workbook(io.BytesIO(web("admin").get("/numbers/register.xlsx").body))
    assert "<b>Harbour</b>" in [row[0] for row in register.worksheets[0].values]


def test_a_record_gets_its_number_by_a_button_and_is_then_in_the_report(office, web):
    office.cli("range", "add", "ISSN", "2999-000", "2999-999")
    record_id = requested(office, "<i>Tides</i>", scheme="ISSN")
    report = web("issn").page("/report")
    assert "<i>Tides</i>" in report and not report.tree.xpath("//script")
    page = web("issn").page(f"/records/{record_id}")
    page = page.press(
        page.tree.xpath("//button[@value='assign' or ../input[@value='assign']]")[0]
        .text_content()
        .strip()
    )
    assert "2999-0009" in page
    shown = web("press").page(page.tree.xpath("//a[contains(@href, '/barcode')]/@href")[0])
    links = shown.tree.xpath("//main//a[starts-with(normalize-space(), 'Download')]/@href")
    assert {web("press").get(x).headers["Content-Type"].split(";")[0] for x in links} == {
        "image/svg+xml",
        "image/png",
    }
    assert "Records made in that time: 0." in web("rival").page("/report")
    assert web("issn").page("/report?from=soon").status == 400
    assert web("issn").get("/report/spreadsheet").body[:2] == b"PK"
    assert b"bibliography" in web("issn").get("/report/listing?from=2026").body
