"""Each site of `init --like`, played from end to end by plain mail."""

import re

import pymarc
import pytest

from tests.harness.false_clock import set_to
from tests.support import Office, answer, write_mail
from tests.workspace.events.rule_sites import add_agent, told


@pytest.fixture
def like(tmp_path, settable_clock):
    def make(name):
        set_to("2031-03-03 12:00")
        office = Office(tmp_path / name)
        advice = office.cli("init", "--trust", "address", "--like", name).stderr
        for line in re.findall(r"^  bwmaild (.*)", advice, re.M):
            address = f"{line.split()[2].lower()}@example.org"
            office.cli(*line.replace("ADDRESS", address).replace("PREFIX", "978-1-999999").split())
        for agent in ("Press", "DOI"):
            add_agent(office, agent, "publisher")
        assert "warning" not in office.cli("check").stderr
        assert not list((office.root / "plugins").glob("*.py"))
        return office

    return make


def test_a_cip_programme(like):
    office = like("cip")
    refused = office.send("press", "Title: Salt Roads\nISBN: 978-0-306-40615-7\n\nsubmit")
    assert "Please give the month of publication" in refused
    office.reply(refused, "Publication date: June 2031\n\nsubmit")
    (reminder,) = office.at("2031-03-11")
    (query,) = office.reply(reminder, "Query: who is the author?").alerts
    (again,) = office.reply(query, "Author: Ada Berg\n\nsubmit").alerts
    (accepted,) = office.reply(again, "accept").alerts
    assert accepted.to == "press@example.org" and b"Salt Roads / Ada" in accepted.file("cip.txt")

    assert office.at("2031-07-29") == []
    (question,) = office.at("2031-07-31")
    assert question.subject.startswith('Has "Salt Roads" appeared?')
    assert "number of pages" in office.reply(question, "Published")
    (published,) = office.reply(question, "Pages: 224\n\nPublished").alerts
    office.reply(published, "finish")
    files = sorted((office.root / "catalogue").iterdir(), key=lambda path: path.stat().st_mtime)
    early, full = (next(pymarc.MARCReader(path.read_bytes())) for path in files)
    assert "Berg" in early["100"]["a"] and "224" in full["300"]["a"]
    assert office.at("2032-06-01") == [] and office.alarms() == []


def test_legal_deposit_in_two_countries(like):
    office = like("legal-deposit")
    book = "Title: {}\nCountry: {}\nPublication date: 10 March 2031\n\nsubmit"
    assert "France and Belgium" in office.send("press", book.format("Fjords", "Norway"))
    (french,) = office.send("press", book.format("Marées", "France")).alerts
    (belgian,) = office.send("press", book.format("Getijden", "Belgium")).alerts
    assert [french.to, belgian.to] == ["paris@example.org", "brussels@example.org"]
    assert "Getijden" not in office.ok("paris", "list all")
    office.reply(french, "accept")
    office.reply(belgian, "accept")

    assert office.at("2031-04-08") == []
    claims = office.at("2031-04-10")
    assert told(claims) == ["press", "press"] and "please send" in claims[0].subject
    (received,) = office.reply(belgian, "Received").alerts
    assert "we have received" in received.subject
    office.reply(belgian, "finish")

    (second,) = office.at("2031-05-11")
    assert second.subject.startswith('Legal deposit, second claim: "Marées"')
    assert office.at("2031-06-09 09:00") == []
    assert told(office.at("2031-06-11")) == ["admin", "paris"]
    assert told(office.at("2031-06-16 09:00")) == ["paris"]  # Monday's list
    statuses = [row[0] for row in office.sql("SELECT status FROM records ORDER BY key")]
    assert statuses == ["", "Escalated", "NBA-complete"] and office.alarms() == []


def test_an_isbn_agency(like):
    office = like("isbn-agency")
    (token,) = office.deliver(write_mail("fjord", "Title: Salt Roads\nPublisher: Fjord Press"))
    (application,) = (x for x in office.deliver(answer(token, "yes")) if x.to.startswith("admin"))
    (refused,) = (x for x in office.deliver(answer(application, "approve Fjord-Press")) if x.ids)
    assert 'such as "Format: paperback, EPUB"' in refused
    office.reply(refused, "Format: paperback\n\napply ISBN")

    assert office.at("2031-03-05") == []
    (reminder,) = office.at("2031-03-07")
    (query,) = office.reply(reminder, "Query: is this a reprint?").alerts
    (again,) = office.reply(query, "apply ISBN").alerts
    (assigned,) = office.reply(again, "assign").alerts
    assert assigned.to == "fjord@example.org" and b"978-1-9999990-0-1" in assigned.file("svg")
    assert b"ISBN 978-1-9999990-0-1 (paperback)" in assigned.file("cip.txt")

    office.ok("isbn-agency", "range give Fjord-Press 10")
    assert "ISBN 978-1-9999999-0-2" in office.ok("fjord", "Title: Winter Harbours\nFormat: EPUB")
    typed = office.ok("fjord", "Title: Ebb\nFormat: EPUB\nISBN: 978-1-9999999-1-9")
    assert office.status(typed.ids[0]) == "ISBN-assigned"

    (month,) = office.at("2031-04-01 08:00")
    assert month.to == "isbn-agency@example.org" and "Records made in that time: 3." in month
    year = [x for x in office.at("2032-01-02 08:00") if "2031-01-01 to 2031-12-31" in x.subject]
    assert told(year) == ["admin", "isbn-agency"] and office.alarms() == []
    assert "2031-12-31: 3." in office.ok("isbn-agency", "bibliography 2031")
