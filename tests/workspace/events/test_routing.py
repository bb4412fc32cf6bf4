import pytest

from tests.support import NEW
from tests.workspace.events.rule_sites import ON, SUBMITTED, add_agent, told

FRENCH = f"[{SUBMITTED}: French]\nwhen = DC.Language is fr\nactions = Notify BWR-complete(Paris)\n"


@pytest.fixture(autouse=True)
def _paris(office):
    add_agent(office, "Paris", "nba")
    office.configure("etc/events.ini", FRENCH)


def submit(office, language):
    reply = office.ok("press", NEW + f"set this DC.Language {language}\nsubmit this")
    return reply.ids[0], told(reply.alerts)


def sees(office, who, record_id):
    reply = office.send(who, f"get {record_id} text\nlist all\nsearch Tides")
    is_listed = "Tides" in reply.text.replace("search Tides", "")
    assert bool(reply.parts) == is_listed, reply
    return is_listed


def test_without_such_a_rule_every_agency_gets_the_record(office):
    office.configure("etc/events.ini", "")
    assert submit(office, "fr")[1] == ["nba", "paris"]


def test_the_others_are_neither_alerted_nor_given_access(office):
    record_id, alerted = submit(office, "fr")
    assert alerted == ["paris"]
    assert sees(office, "paris", record_id) and not sees(office, "nba", record_id)
    assert "nba" not in told(office.ok("press", f"comment {record_id} Hello").alerts)
    office.error("nba", f"accept {record_id}")
    office.ok("paris", f"accept {record_id}")
    assert not sees(office, "nba", record_id)
    assert "Routed to Paris by the rule" in office.ok("press", f"history {record_id}")
    assert "nba" not in told(office.ok("press", f"delete {record_id}").alerts)


def test_where_no_condition_holds_the_plain_rule_decides(office):
    assert submit(office, "en")[1] == ["nba", "paris"]
    rest = f"[{SUBMITTED}]\nactions = Notify BWR-complete(National-Library)\n"
    office.configure("etc/events.ini", FRENCH + rest)
    assert submit(office, "fr")[1] == ["paris"]
    record_id, alerted = submit(office, "en")
    assert alerted == ["nba"] and office.send("paris", f"get {record_id} text").errors


def test_a_record_that_no_rule_takes_raises_an_alarm(office):
    office.configure("etc/events.ini", f"{FRENCH}[{SUBMITTED}]\nactions =")
    assert submit(office, "en")[0] in office.alarms()[0]


def test_a_corrected_record_is_routed_anew(office):
    english = FRENCH.replace("French", "English").replace("is fr", "is en")
    office.configure("etc/events.ini", FRENCH + english.replace("Paris", "National-Library"))
    record_id, _ = submit(office, "fr")
    office.ok("paris", f"reject {record_id} It is in English")
    reply = office.ok("press", f"set {record_id} DC.Language en\nsubmit {record_id}")
    assert told(reply.alerts) == ["nba"] and not sees(office, "paris", record_id)


def test_a_request_goes_to_one_identifier_agency(office):
    add_agent(office, "ISSN-Norway", "identifier-agency", "--schemes", "ISSN")
    office.configure(
        "etc/events.ini",
        f"[{ON}ISSN-requested: ours]\nwhen = BWR.Publisher is Example-Press\n"
        "actions = Notify BWR-identifier-requested(ISSN-Norway)",
    )
    reply = office.ok("press", NEW + "apply this ISSN")
    assert told(reply.alerts) == ["issn-norway"] and not sees(office, "issn", reply.ids[0])
    done = office.ok("issn-norway", f"assign {reply.ids[0]} 0317-8471")
    assert told(done.alerts) == ["nba", "paris", "press"]
    assert told(office.ok("rival", NEW + "apply this ISSN").alerts) == ["issn", "issn-norway"]


def test_an_escalation_reaches_the_agency_that_it_names(timed):
    late = f"[{SUBMITTED}: late]\nafter = 9 days\nactions = Notify BWR-overdue(National-Library)\n"
    remind = f"[{SUBMITTED}: remind]\nafter = 2 days\nactions = Notify BWR-reminder(NBA)\n"
    timed.configure("etc/events.ini", FRENCH + late + remind)
    record_id, _ = submit(timed, "fr")
    assert told(timed.at("2031-03-06")) == ["paris"]
    assert told(timed.at("2031-03-13")) == ["nba"] and sees(timed, "nba", record_id)


def test_a_rule_for_a_disabled_agency_raises_an_alarm(office):
    office.cli("agent", "disable", "Paris")
    assert "Paris is disabled" in office.cli("check").stderr
    submit(office, "fr")
    assert any("no agent or is disabled" in x for x in office.alarms())


def test_a_record_that_is_accepted_straight_away_is_routed_too(office):
    record_id = office.create("set this DC.Language fr", "NBA-accepted", "admin")
    assert sees(office, "paris", record_id) and not sees(office, "nba", record_id)


def test_norwegian_covers_both_its_written_forms(office):
    office.configure("etc/events.ini", FRENCH.replace("is fr", "is no"))
    assert [submit(office, x)[1] for x in ("nb", "nn")] == [["paris"]] * 2
