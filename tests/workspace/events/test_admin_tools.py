"""`bwmaild check`, `events try` and `events diagram`."""

import sqlite3
import subprocess
from contextlib import closing

import pytest
from lxml import etree

from tests.support import NEW, need_program, write_mail
from tests.workspace.events.rule_sites import ON, SUBMITTED

RULES = f"""
[{SUBMITTED}: French]
when = DC.Language is fr
actions = Notify BWR-complete(Admin)

[{SUBMITTED}: <late> & "lost"]
after = 5 days
actions = Set BWR.Status(NBA-rejected)

[{ON}NBA-accepted: dated]
require = DC.Date exists
"""


@pytest.fixture(autouse=True)
def _rules(office):
    office.configure("etc/events.ini", RULES)


def contents(office):
    with closing(sqlite3.connect(office.root / "bw.sqlite3")) as db:
        return [line for line in db.iterdump() if line.startswith("INSERT")]


def test_a_trial_of_a_mail_says_what_matches_and_why_and_changes_nothing(office):
    office.create()
    before, mail = (
        contents(office),
        write_mail("press", NEW + "set this DC.Language en\nsubmit this"),
    )
    shown = office.cli("events", "try", "-", "--date", "6 days", input=mail.as_bytes()).stdout
    for words in (
        "French] (etc/events.ini:2) does not match",
        "no: DC.Language is fr (DC.Language: en)",
        "To: nba@example.org",
        "a timer is due",
        "rejected by BW",
        "has the status NBA-rejected",
    ):
        assert words in shown
    assert contents(office) == before and office.collect() == []


def test_a_trial_of_an_event_can_use_a_draft_of_the_rules(office, tmp_path):
    record_id = office.create(status="Publisher-complete")
    assert "refuses the status" in office.cli("events", "try", record_id, "NBA-accepted").stdout
    (draft := tmp_path / "events.ini").write_text("")
    shown = office.cli("events", "try", record_id, "NBA-accepted", "--with", str(draft)).stdout
    assert "To: press@example.org" in shown and office.status(record_id) == "Publisher-complete"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"[{ON}Publisher-compleet: x]\nactions = Purge", "events.ini:1 Publisher-complete"),
        (f"[{SUBMITTED}: x]\nwen = DC.Date exists", "events.ini:2 when"),
        (f"[{SUBMITTED}: x]\nafter = 5 dais\nactions = Purge", "events.ini:2 days"),
        (f"[{SUBMITTED}: x]\nafter = DC.Dat + 1 day\nactions = Purge", "events.ini:2 DC.Date"),
        (f"[{SUBMITTED}: x]\nactions = Delivr marc21(a)", "events.ini:2 Deliver"),
        (f"[{SUBMITTED}: x]\nactions = Notify BWR-remindr", "events.ini:2 BWR-reminder"),
        (f"[{SUBMITTED}: x]\nactions = Notify BWR-reminder(Admn)", "events.ini:2 Admin"),
        (f"[{SUBMITTED}: x]\nwhen = agent is Exampel-Press\nactions = Purge", "Example-Press"),
        (f"[{SUBMITTED}]\nwhen = DC.Date exists", "events.ini:2 label"),
        ("[BWR_created: x]\nrequire = DC.Date exists", "events.ini:2 Only a status"),
        ("[BW_x]\nat = 08:00\nactions = Notify BWR-reminder", "events.ini:3 when"),
    ],
)
def test_check_names_the_line_and_the_nearest_spelling(office, text, said):
    office.configure("etc/events.ini", text)
    output = office.cli("check", code=None).stderr
    assert all(word in output for word in said.split()), output


def test_the_diagram_has_the_rules(office):
    assert "after 5 days: Set BWR.Status(NBA-rejected)" in office.cli("events", "diagram").stdout
    drawing = etree.fromstring(office.cli("events", "diagram", "--to", "svg").stdout_bytes)
    assert "require DC.Date exists" in drawing.itertext()


@pytest.mark.outside
def test_graphviz_reads_it(office):
    source = office.cli("events", "diagram", "--to", "dot").stdout_bytes
    drawn = subprocess.run([need_program("dot"), "-Tplain"], input=source, capture_output=True)
    assert b'edge "Publisher-complete" "NBA-rejected"' in drawn.stdout and not drawn.stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [("after = 1 m", "minutes or months"), ("when = DC.Title before today", "holds no dates")],
)
def test_check_refuses_what_would_silently_mean_something_else(office, line, cause):
    office.configure("etc/events.ini", f"[BWR_created: x]\n{line}\nactions = Notify BWR-created")
    assert cause in office.cli("check", code=1).output
