import io
from datetime import date

import openpyxl
import pymarc
import pytest
from lxml import html

from bw.errors import Refusal
from bw.workspace.reports.periods import read_period
from tests.harness.false_clock import set_to
from tests.workspace.numbers.agency import POOL, book


def tables(mail):
    sheets = openpyxl.load_workbook(io.BytesIO(mail.file("xlsx")))
    return {x.title: [list(row) for row in x.values][1:] for x in sheets}


@pytest.fixture
def year(office, settable_clock):
    """Three requests in March 2031, of which two are answered, and a draft in April."""
    office.cli("range", "add", "ISBN", POOL)
    set_to("2031-03-03 12:00")
    ids = [
        office.ok(who, book(*details) + "\napply ISBN").ids[0]
        for who, *details in [
            ("press", "The Tides", "Language: fr", "Dewey: 551.46", "Format: hardback, EPUB"),
            (
                "press",
                "Salt <Roads>",
                "Language: fr",
                "Dewey: 948.3",
                "Author: Berg, Ada",
                "Place: Oslo",
                "Date: 2031",
            ),
            ("rival", "=Secret", "Language: en"),
        ]
    ]
    for day, record_id in zip(("05", "09"), ids, strict=False):
        set_to(f"2031-03-{day} 12:00")
        office.ok("admin", f"assign {record_id}")
    set_to("2031-04-02 12:00")
    office.create()
    return ids


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("", "2031-01-01_2031-05-14"),
        ("2030", "2030-01-01_2030-12-31"),
        ("February 2028", "2028-02-01_2028-02-29"),
        ("from 3 March 2031 to 2031-04", "2031-03-03_2031-04-30"),
        ("2031-05-01", "2031-05-01_2031-05-14"),
        ("last quarter", "2031-01-01_2031-03-31"),
        ("Last week", "2031-05-05_2031-05-11"),
        ("30 days", "2031-04-15_2031-05-14"),
    ],
)
def test_periods(text, days):
    assert str(read_period(text, date(2031, 5, 14))) == days


@pytest.mark.parametrize("text", ["2031 2030", "soon", "03/04/2031", "9999"])
def test_what_is_no_period(text):
    with pytest.raises(Refusal):
        read_period(text, date(2031, 5, 14))


def test_the_figures_of_a_month_and_what_each_agent_may_see(office, year):
    reply = office.ok("admin", "report March 2031")
    found = tables(reply)
    assert "Records made in that time: 3." in reply
    assert found["By language"] == [["French", 2], ["English", 1]]
    assert found["By form"] == [["Not given", 2], ["EPUB", 1], ["hardback", 1]]
    assert [x[0][:3] for x in found["By subject"]] == ["Not", "500", "900"]
    assert found["Numbers given and left"] == [["ISBN", 3, 0, 7, 0, 0]]
    assert found["Time to answer"] == [["ISBN requested", 2, 4, 6]]
    assert found["Waiting longest"][0] == [year[2], "=Secret", "ISBN requested", 30]

    own = office.ok("press", "report 2031")
    assert "time: 3." in own and "Secret" not in str(tables(own)) and "English" not in own
    assert "Numbers given and left" not in office.ok("rival", "report 2031")
    assert "time: 0." in office.cli("report", "2031", "--as", "ISSN-Centre").stdout


def test_a_rule_mails_each_agent_its_own(office, year):
    rule = "[BW_figures]\nat = day 3 07:00\nactions = Report last month(Admin, Rival-Press)"
    office.configure("etc/events.ini", rule)
    assert office.at("2031-04-02 13:00") == []
    admin, rival = sorted(office.at("2031-04-03 08:00"), key=lambda mail: mail.to)
    assert admin.subject == "Report: 2031-03-01 to 2031-03-31"
    assert (tables(admin)["By month"], tables(rival)["By month"]) == (
        [["2031-03", 3]],
        [["2031-03", 1]],
    )


@pytest.mark.parametrize("few", [100, 1], ids=["in the transaction", "apart"])
def test_the_bibliography_has_the_finished_records_by_class(office, year, monkeypatch, few):
    monkeypatch.setattr("bw.commands.office.reports._FEW", few)
    office.ok("nba", f"finish {year[1]}\nfinish {year[0]}")
    assert "2031-03-31: 0." in office.ok("nba", "bibliography 2031-03")
    assert "2031-12-31: 0." in office.ok("rival", "bibliography 2031")
    reply = office.ok("nba", "bibliography 2031-04-01 2031-04-30")
    page = html.fromstring(reply.file("html").decode())
    assert [x[:3] for x in page.xpath("//h2/text()")] == ["500", "900"]
    entry = "Salt <Roads> / Ada Berg. — Oslo : Example Press, 2031. — ISBN 978-1-9999990-2-5."
    assert entry in page.text_content()
    titles = [x["245"]["a"].rstrip(" /.") for x in pymarc.MARCReader(reply.file("mrc"))]
    assert titles == ["The Tides", "Salt <Roads>"]
    assert office.cli("bibliography", "2031-04").stdout_bytes == reply.file("html").replace(
        b"\r", b""
    )
