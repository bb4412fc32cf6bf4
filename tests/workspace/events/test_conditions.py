from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bw.config.ini import Line, Place
from bw.errors import Refusal
from bw.model.agent import Agent
from bw.model.record import STATUS, Record
from bw.workspace.events.conditions import OPERATORS, Case, read_condition
from tests.support import NEW
from tests.workspace.events.rule_sites import ON, SUBMITTED, told

VALUES = [
    ("DC.Title", "Été à Brest, or the tides", {}),
    ("DC.Language", "fr-CA", {}),
    ("DC.Date", "2031-05", {}),
    ("DC.Identifier", "978-0-306-40615-7", {"form": "paperback"}),
    ("DC.Contributor", "Moen, Lars", {"role": "translator"}),
]


def holds(config, text, values=VALUES):
    record = Record("K7M2PQF")
    record.values = [config.fields[name].value(x, qualifiers=more) for name, x, more in values]
    record.set_admin(STATUS, "Publisher-complete")
    case = Case(record, Agent("Fjord-Press", "publisher"), "", date(2031, 3, 3), {"cover"})
    return read_condition(Line(text, Place("")), config.fields).holds(case)


TRUE = """
DC.Title exists
DC.Subject missing
DC.Subject is missing
DC.Identifier:ISBN exists
dc.identifier:isbn IS 0306406152
DC.Identifier:ISSN missing
DC.Language is fr
DC.Language is French
DC.Language is nl or fr
DC.Language is not nl or ca
DC.Subject exists or DC.Language is fr
DC.Title contains ETE A BREST
DC.Title contains "Brest, or the"
DC.Title not contains Oslo
DC.Title matches ^été.*tides$
DC.Contributor ROLE=translator exists
DC.Contributor.role is trl
DC.Identifier:ISBN FORM=paperback exists
DC.Date after today
DC.Date after 2031-04-30
DC.Date before today + 3 months
DC.Date before in 1 year
DC.Date not before 2031-05-15
DC.Date after 2 weeks ago
agent is Fjord-Press
agent is publisher
status is Publisher-complete
previous status is new
file:cover exists
"""
FALSE = """
DC.Title missing
DC.Identifier:ISSN exists
DC.Language is nl
DC.Language is fr-FR
DC.Language is not nl or fr
DC.Title is Été
DC.Subject contains a
DC.Title matches ^tides
DC.Contributor ROLE=editor exists
DC.Date before today
DC.Date before 2031-05-15
DC.Date after 2031-05-15
agent is nba
agent is not publisher
previous status is NBA-rejected
file:publication exists
"""


def test_what_holds(config):
    assert [x for x in TRUE.strip().split("\n") if not holds(config, x)] == []
    assert [x for x in FALSE.strip().split("\n") if holds(config, x)] == []


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("DC.Langage is fr", "DC.Language"),
        ("DC.Title contians sea", "contains"),
        ("DC.Identifier:ISBM exists", "ISBN"),
        ("DC.Contributor ROLL=editor exists", "ROLE"),
        ("status is NBA-acepted", "NBA-accepted"),
        ("DC.Date exists and DC.Title exists", "a line of its own"),
        ("DC.Title matches (a", "no regular expression"),
        ("DC.Language before today", "holds no dates"),
        ("DC.Date before soon", "soon"),
        ("DC.Title is", "is no condition"),
    ],
)
def test_a_mistake_has_its_line_and_a_remedy(office, text, said):
    rule = f"[{SUBMITTED}: x]\nactions = Notify BWR-modified\nwhen =\n  DC.Title exists\n  {text}"
    office.configure("etc/events.ini", rule)
    (line,) = (x for x in office.cli("check", code=1).stderr.splitlines() if "events.ini:5" in x)
    assert said.lower() in line.lower()


def test_a_pattern_that_would_backtrack_for_ever_is_answered(config):
    assert not holds(config, "DC.Title matches ^(a+)+$", [("DC.Title", "a" * 900 + "b", {})])


WORDS = "DC.Title DC.Date DC.Identifier:ISBN agent status previous file or and today + - 9999999 "
WORDS += 'days ago in ROLE=x " ( \\ : . é 2031-13'


@given(st.lists(st.sampled_from([*WORDS.split(), *OPERATORS]), min_size=1, max_size=7))
def test_any_line_is_a_condition_or_is_refused(config, words):
    with suppress(Refusal):
        assert holds(config, " ".join(words)) in (True, False)


def test_a_rule_acts_only_where_all_its_conditions_hold(office):
    office.configure(
        "etc/events.ini",
        f"[{SUBMITTED}: French again]\nwhen =\n  DC.Language is fr\n"
        "  previous status is NBA-rejected\n  agent is publisher\n"
        "actions =\n  Set DC.Subject(resubmitted)\n  Notify BWR-modified(Admin)",
    )
    french, other = (
        office.create(f"set this DC.Language {x}", "Publisher-complete") for x in ("fr", "en")
    )
    assert office.values(french, "DC.Subject") == []
    office.ok("nba", f"reject {french} no date\nreject {other} no date")
    assert told(office.ok("press", f"submit {other}").alerts) == ["nba"]
    assert told(office.ok("press", f"submit {french}").alerts) == ["admin", "nba"]
    assert f"By the rule [{SUBMITTED}: French again]: DC.Subject" in office.ok(
        "press", f"history {french}"
    )


def test_the_order_of_sections_does_not_change_what_matches(office):
    office.configure(
        "etc/events.ini",
        "[BWR_created: a]\nwhen = DC.Subject missing\nactions = Set DC.Subject(none given)\n"
        "[BWR_created: b]\nwhen = DC.Subject missing\nactions = Notify BWR-created(Admin)",
    )
    assert told(office.ok("press", NEW).alerts) == ["admin"]


def test_rules_apply_to_each_record_of_an_import(office):
    office.configure(
        "etc/events.ini",
        f"[{SUBMITTED}: maps]\nwhen = DC.Title contains map\n"
        "actions = Set BWR.Status(NBA-accepted)\n"
        f"[{ON}NBA-accepted: tell]\nactions = Notify BWR-accepted(Admin)",
    )
    rows = b"Title,Publisher\nA map,P\nA novel,P\nMaps,P\n"
    reply = office.ok("press", "import STATUS=Publisher-complete", [("list.csv", rows)])
    statuses = [row[0] for row in office.sql("SELECT status FROM records ORDER BY key")]
    assert statuses == ["NBA-accepted", "Publisher-complete", "NBA-accepted"]
    assert told(reply.alerts).count("admin") == 1
