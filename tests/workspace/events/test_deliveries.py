import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pymarc
import pytest
from standardwebhooks import Webhook

from tests.daemons import serving, wait_for
from tests.support import NEW, write_mail
from tests.web.client import PASSWORD, Client
from tests.workspace.events.rule_sites import SUBMITTED


def deliver_to(office, destination, view="marc21"):
    office.configure("etc/destinations.ini", f"[Catalogue]\n{destination}")
    office.configure("etc/events.ini", f"[{SUBMITTED}: x]\nactions = Deliver {view}(catalogue)")


def arrived(office):
    return sorted((office.root / "in").glob("*"))


def titles(path):
    return [record.title.rstrip(".") for record in pymarc.MARCReader(path.read_bytes())]


@contextmanager
def receiver(*statuses):
    """It answers with these, and then with 200."""
    answers, got = list(statuses), []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            got.append((dict(self.headers), self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(answers.pop(0) if answers else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"url = http://127.0.0.1:{server.server_port}/in", got
        finally:
            server.shutdown()


def test_the_daemon_puts_a_whole_file_in_a_folder(office):
    deliver_to(office, "folder = in")
    with serving(office) as daemon:
        daemon.send(write_mail("press", NEW + "submit this"))
        wait_for(lambda: office.sql("SELECT 1 FROM transfers WHERE state = 'sent'"))
    (path,) = arrived(office)
    assert path.name.endswith("-1.mrc") and titles(path) == ["Tides"]


def test_a_dry_run_and_a_trial_deliver_nothing(office):
    deliver_to(office, "folder = in")
    office.ok("press", "check\n" + NEW + "submit this")
    mail = write_mail("press", NEW + "submit this").as_bytes()
    assert "to catalogue" in office.cli("events", "try", "-", input=mail).stdout.lower()
    office.ok("press", "list")
    assert arrived(office) == [] and office.sql("SELECT * FROM transfers") == []


def test_a_mailbox_gets_only_the_fields_that_it_may_read(office):
    deliver_to(office, "email = catalogue@example.org\nread = DC.Title", "json")
    alerts = office.ok("press", NEW + "set this DC.Subject secret\nsubmit this").alerts
    (mail,) = (x for x in alerts if x.to == "catalogue@example.org")
    assert [x["value"] for x in json.loads(mail.file("json"))["fields"]] == ["Tides"]


def test_marc_has_only_those_fields_too(office):
    deliver_to(office, "folder = in\nread = DC.Title, DC.Publisher, MARC21")
    office.create("set this DC.Subject secret", "Publisher-complete")
    deliver_to(office, "folder = in\nread = DC.Title, DC.Publisher")
    assert "Add MARC21 to its" in office.cli("check").stderr
    office.create("set this DC.Subject secret", "Publisher-complete")
    assert [b"secret" in x.read_bytes() for x in arrived(office)] == [False]
    assert "was not delivered" in office.alarms()[0]


def test_a_post_is_signed_and_retried_under_the_same_key(office):
    with receiver(503, 503, 503) as (url, got):
        deliver_to(office, url, "json")
        record_id = office.create(status="Publisher-complete")
        assert "503" in office.cli("queue", "list").stdout and office.alarms() == []
        for _ in range(3):
            office.sql("UPDATE transfers SET due = ''")
            office.ok("press", "list")
    assert "queue show to-1" in office.alarms()[0]
    assert len(got) == 4 and len({headers["Idempotency-Key"] for headers, _ in got}) == 1
    secret = (office.root / "keys/catalogue.secret").read_text().strip()
    assert Webhook(secret).verify(got[-1][1], got[-1][0])["id"] == record_id
    assert "to-1" not in office.cli("queue", "list").stdout


def test_a_file_that_is_refused_holds_up_no_other_and_can_be_sent_again(office):
    with receiver(422) as (url, got):
        deliver_to(office, url)
        ids = [office.create(status="Publisher-complete") for _ in range(2)]
        assert "queue retry to-1" in office.alarms()[0]
        office.cli("queue", "retry", "to-1")
    names = [headers["Content-Disposition"].split('"')[1][:7] for headers, _ in got]
    assert names == [ids[0], ids[1], ids[0]]


def test_a_folder_that_has_gone_is_waited_for(office):
    deliver_to(office, "folder = in")
    office.create(status="Publisher-complete")
    (office.root / "in").rename(office.root / "away")
    office.create(status="Publisher-complete")
    assert not (office.root / "in").exists() and "to-2" in office.cli("queue", "list").stdout
    (office.root / "away").rename(office.root / "in")
    office.cli("queue", "retry", "--all")
    assert len(arrived(office)) == 2


def test_records_are_collected_into_one_file_on_a_schedule(timed):
    deliver_to(timed, "folder = in\nat = 02:00")
    for title in ("One", "Two"):
        timed.create(f"set this DC.Title {title}", "Publisher-complete")
    timed.at("2031-03-04 01:59")
    assert arrived(timed) == []
    timed.at("2031-03-04 02:01")
    timed.at("2031-03-05 02:01")
    assert list(map(titles, arrived(timed))) == [["One", "Two"]]


def test_a_timed_section_delivers_its_records_as_one_file(timed):
    timed.configure("etc/destinations.ini", "[catalogue]\nfolder = in")
    rule = "[BW_all]\nat = 02:00\nwhen = DC.Title exists\nactions = Deliver marc21(catalogue)"
    timed.configure("etc/events.ini", rule)
    timed.create(), timed.create()
    timed.at("2031-03-04 02:01")
    assert list(map(titles, arrived(timed))) == [["Tides", "Tides"]]


def test_the_web_editor_cannot_name_a_destination(office):
    office.cli("agent", "edit", "Admin", "--password-stdin", input=PASSWORD)
    with serving(office) as daemon:
        client = Client(daemon.port("HTTP"), "admin")
        page = client.page("/admin/files")
        assert "events.ini" in page and "destinations.ini" not in page
        link = "/admin/files/etc/events.ini"
        assert client.page(link.replace("events", "destinations")).status in (403, 404)
        rule = f"[{SUBMITTED}: x]\nactions = Deliver json(http://127.0.0.1/in)"
        assert "Only that file on the server" in client.page(link).press("Save", {"text": rule})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("folder = a\nurl = http://127.0.0.1/", "exactly one"),
        ("foldr = a", "folder"),
        ("url = http://127.0.0.1/\nsecret = abc", "secret_file"),
        ("folder = a\nread = DC.Titel", "DC.Title"),
        ("folder = a\nat = Mondy 02:00", "is no time"),
    ],
)
def test_check_names_a_mistake(office, text, said):
    deliver_to(office, text)
    output = office.cli("check", code=1).stderr
    assert said in output and "destinations.ini:" in output


def test_a_plugin_is_called_after_the_commit_until_it_succeeds(office):
    office.configure(
        "plugins/tell.py",
        f"""
import pathlib, sqlite3
ROOT = pathlib.Path({str(office.root)!r})
def setup(plugins):
    @plugins.after_commit("Tell")
    def tell(done, word):
        ((stored,),) = sqlite3.connect(ROOT / "bw.sqlite3").execute("SELECT id FROM records")
        with (ROOT / "calls").open("a") as file:
            print(word, done.record.title, stored == done.record.id, done.key, file=file)
        (ROOT / "ready").read_text()
""",
    )
    office.configure("etc/events.ini", "[BWR_created]\nalso = Tell(new)")
    office.ok("press", "check\n" + NEW)
    office.create()
    (office.root / "ready").touch()
    office.cli("queue", "retry", "--all")
    first, second = (office.root / "calls").read_text().splitlines()
    assert first == second and first.startswith("new Tides True ")
