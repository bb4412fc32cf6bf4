"""In Chromium. With BW_SCREENSHOTS=DIR, the tour of all pages leaves pictures there."""

import os
import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.services.ill.libraries import CITATION, SCAN, loan_in
from tests.services.names import name_samples
from tests.support import ROOT, answer, need_program, write_mail
from tests.web.client import PASSWORD, mails
from tests.web.pages.test_accounts import link_in

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture
def visitor(daemon, outside):
    def open_as(who, **options):
        context = browser.new_context(
            base_url=f"http://127.0.0.1:{daemon().port('HTTP')}",
            http_credentials={"username": f"{who}@example.org", "password": PASSWORD},
            **options,
        )
        return context.new_page()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=need_program("chromium"), args=QUIET)
        yield open_as
        browser.close()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def test_from_upload_to_nba_complete_without_javascript(office, visitor, tmp_path):
    publisher, nba, admin = (
        visitor(x, java_script_enabled=False) for x in ("press", "nba", "admin")
    )
    admin.goto("/admin")
    follow(admin, "Configuration")
    follow(admin, "events.ini")
    admin.get_by_label("This site's file").fill(
        "[BWR.Status_set_to_NBA-complete]\nalso = Notify BWR-complete(admin)"
    )
    press(admin, "Save")
    expect(admin.get_by_text("Saved.")).to_be_visible()

    publisher.goto("/")
    follow(publisher, "Log in")
    publisher.get_by_role("navigation").get_by_role("link", name="Upload").click()
    publisher.get_by_label("File").set_input_files(ROOT / "docs/samples.csv")
    press(publisher, "Preview")
    assert office.count() == 0
    press(publisher, "Import")
    follow(publisher, "Sult")
    press(publisher, "Mark as complete")
    assert mails(office)[0].to == "nba@example.org"

    nba.goto("/records")
    follow(nba, "Sult")
    press(nba, "Accept")
    follow(nba, "marc21")
    with nba.expect_download() as download:
        nba.get_by_role("link", name="Download").click()
    (tmp_path / "a.mrc").write_bytes(
        download.value.path().read_bytes().replace(b"poverty", b"hunger!")
    )
    follow(nba, "Update from a file")
    nba.get_by_label("File", exact=True).set_input_files(tmp_path / "a.mrc")
    press(nba, "Preview")
    press(nba, "Import")
    press(nba, "Finish and lock")
    expect(nba.locator("[aria-current=step]")).to_have_text("Finished")
    told = {mail.to: mail for mail in mails(office, 3) if "complete by National" in mail.subject}
    assert set(told) == {"press@example.org", "admin@example.org"}
    assert b"hunger!" in told["press@example.org"].file("html")


def test_a_record_is_made_by_keyboard_alone(office, visitor):
    page = visitor("press")
    page.goto("/new")
    page.keyboard.press("Tab")
    expect(page.get_by_text("Skip to the content")).to_be_in_viewport()
    page.keyboard.press("Enter")

    def tab_to(label):
        target = page.get_by_label(label).first
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"Tab does not reach {label}")

    tab_to("Title")
    page.keyboard.type("Marées")
    tab_to("Add a value to Title")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Title 2", exact=True)).to_be_focused()
    page.keyboard.type("Tides")
    tab_to("Publisher")
    page.keyboard.type("Example Press\n")
    expect(page.get_by_role("definition").nth(1)).to_have_text("Tides")
    expect(page.get_by_role("heading", level=1)).to_have_text("Marées")


@pytest.fixture
def ids(office):
    """Before Playwright starts, whose event loop would be in the command line's way."""
    office.configure("etc/events.ini", "[BWR_created]\nalso = Notify BWR-created(admin)")
    office.cli("import", str(ROOT / "docs/samples.csv"), "--as", "Example-Press")
    found = [row[0] for row in office.sql("SELECT id FROM records ORDER BY key")]
    script = (
        f"add {found[0]} DC.Identifier https://example.org/nautilus\ngrant {found[0]} Rival-Press\n"
    )
    statuses = ["ISSN-requested", *["Publisher-complete"] * 3, "ISSN-requested"]
    office.ok(
        "press",
        script
        + "".join(f"set {x} BWR.Status {y}\n" for x, y in zip(found, statuses, strict=False)),
    )
    office.ok(
        "issn",
        f"add {found[0]} DC.Identifier ISSN 1234-5679\nset {found[0]} BWR.Status ISSN-assigned",
    )
    office.ok("nba", f"set {found[0]} DC.Date 1871\nset {found[1]} BWR.Status NBA-complete")
    office.deliver(answer(office.deliver(write_mail("new", "register Harbour Books"))[0]))
    office.configure("etc/bw.ini", "")
    return found


def tour(office, page, ids):
    """Go to each page, and yield its name."""
    record = f"/records/{ids[0]}"
    paths = ["/", "/help", "/register", "/password", "/records", "/alerts", "/profile", "/nowhere"]
    paths += [record + x for x in ("", "/history", "/read/marc21", "/read/html", "/edit")]
    paths += [
        f"/admin/{x}"
        for x in (
            "agents",
            "agents/Rival-Press",
            "files",
            "process",
            "log",
            "alarms",
            "outbox",
            "inbox",
            "inbox/1",
        )
    ]
    for path in (*paths, "/admin/files/etc/events.ini"):
        page.goto(path)
        yield re.sub(r"\W+", "-", path.replace(ids[0], "id")).strip("-") or "home"
    page.get_by_label("This site's file").fill("[BWR_created]\nactions = Notfy BWR-created")
    press(page, "Save")
    yield "editor-error"
    page.goto("/new")
    page.get_by_label("Date", exact=True).fill("03/04/2026")
    press(page, "Save")
    yield "form-error"
    page.goto("/upload")
    yield "upload"
    sheet = b"Title,Publisher,Shelf\nTides,Example Press,4\n,Example Press,5"
    page.get_by_label("File").set_input_files(
        {"name": "spring.csv", "mimeType": "text/csv", "buffer": sheet}
    )
    press(page, "Preview")
    yield "preview"
    for path, label, address in (
        ("/password", "Agent's name", "rival"),
        ("/register", "E-mail", "other"),
    ):
        page.goto(path)
        page.get_by_label(label).fill(f"{address}@example.org")
        press(page, "Send the link")
        yield f"{path[1:]}-sent"
        page.goto(link_in(mails(office)[0]))
        yield f"{path[1:]}-link"


def faults_of(page, names):
    axe, faults = Axe(), []
    page.on("console", lambda line: "Security" in line.text and faults.append(line.text))
    looks = [("light", 1200), ("dark", 375)]
    if folder := os.environ.get("BW_SCREENSHOTS"):
        looks += [("dark", 1200), ("light", 375)]
    for name in names:
        for scheme, width in looks:
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size({"width": width, "height": 700})
            if page.evaluate("document.documentElement.scrollWidth") > width:
                faults.append((name, "too wide"))
            found = axe.run(page).response["violations"]
            faults += [(name, item["id"], item["nodes"][0]["html"][:100]) for item in found]
            if folder:
                page.screenshot(path=f"{folder}/{name}.{width}.{scheme}.png", full_page=True)
    return faults


def test_every_page_passes_axe_and_fits_a_phone(office, ids, visitor):
    page = visitor("admin")
    assert faults_of(page, tour(office, page, ids)) == []


@pytest.fixture
def ranges(office, ids):
    office.cli("range", "add", "ISBN", "978-1-999999")
    office.cli("number", "draw", "23", "--for", "Rival-Press")


def test_numbers_are_managed_and_reported(ranges, visitor):
    def walk():
        page.goto("/records")
        follow(page, "Numbers")
        page.locator("summary", has_text="Give a block").click()
        page.locator("#give-agent").fill("Example-Press")
        press(page, "Give a block")
        expect(page.get_by_text("10 of 10 left")).to_be_visible()
        yield "numbers"
        follow(page, "Report")
        yield "report"

    page = visitor("admin")
    assert faults_of(page, walk()) == []


def test_the_registry_is_browsed_and_searched(office, visitor):
    def walk():
        page.goto("/")
        follow(page, "Registry")
        yield "registry"
        page.get_by_role("searchbox").fill("OAI-PMH")
        press(page, "Search")
        follow(page, "BIBLINK Workspace service registry")
        expect(page.get_by_role("heading", name="(SRU)")).to_be_visible()
        yield "entity"

    office.configure("etc/bw.ini", "[site]\nservices = registry")
    page = visitor("nobody")
    assert faults_of(page, walk()) == []


@pytest.fixture
def authorities(office):
    name_samples.stock(office)


def test_names_are_found_and_reviewed(authorities, visitor):
    def walk():
        page.goto("/records")
        follow(page, "Names")
        page.get_by_label("Name", exact=True).fill("chekhov")
        press(page, "Search")
        yield "names"
        follow(page, "Čechov, Anton, 1860-1904")
        expect(page.get_by_role("link", name="n3", exact=True).first).to_have_attribute(
            "href", "https://north.example.org/p?id=n3"
        )
        yield "person"
        press(page, "Different people")
        expect(page.get_by_text("N3 and N7 are different people")).to_be_visible()
        page.goto("/names/review")
        yield "review"
        press(page, "One person")
        expect(page.get_by_text("No pair waits")).to_be_visible()

    page = visitor("nba")
    assert faults_of(page, walk()) == []


@pytest.fixture
def loans(office):
    office.configure("etc/bw.ini", "[site]\ntrust = address\nservices = ill")
    office.configure("etc/partners.ini", "[village]\nemail = desk@example.net")
    loan = loan_in(office.ok("nba", f"request {CITATION}\nrequest TITLE=Neaps"))
    office.deliver(write_mail("desk@example.net", "Here it is", SCAN, loan))


def test_loans_are_listed_with_their_history(loans, visitor):
    def walk():
        page.goto("/records")
        follow(page, "Loans")
        yield "loans"
        follow(page, "Tides & shoals")
        expect(page.get_by_text("scan.pdf. Here it is")).to_be_visible()
        yield "loan"

    page = visitor("nba")
    assert faults_of(page, walk()) == []


def test_the_longest_words_of_each_language_fit_a_phone(office, ids, visitor):
    page = visitor("admin", viewport={"width": 360, "height": 700})
    for language in ("ca", "es", "fr", "nl", "no"):
        page.goto("/profile")
        page.locator("#language").select_option(language)
        page.locator("button.primary").click()
        expect(page.locator("html")).to_have_attribute("lang", language)
        for path in ("/records", f"/records/{ids[0]}", f"/records/{ids[0]}/edit", "/admin/agents"):
            page.goto(path)
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, (language, path)
