from tests.support import NEW
from tests.workspace.events.rule_sites import SUBMITTED, told

ALERT = """[alerts]
alert-bwr-new-book = {DC.Title} ({DC.Identifier:ISBN}) from {publisher}
alert-text-bwr-new-book =
    Due in {DC.Date}, on {DC.Subject}.

    Access: {BWR.AccessDetails}
"""


def test_an_own_alert_has_the_fields_that_its_reader_may_see(office):
    office.configure("etc/messages/en.ini", ALERT)
    office.configure(
        "etc/events.ini", "[BWR_created: x]\nactions = Notify BWR-new-book(ISSN-Centre)"
    )
    script = "set this DC.Title Tides {id}\nset this DC.Date 2031-05\n"
    script += "add this DC.Identifier 978-0-306-40615-7\nset this BWR.AccessDetails sesame"
    (alert,) = office.ok("press", NEW + script).alerts
    assert alert.subject.startswith("Tides {id} (978")
    assert "Due in 2031-05, on -." in alert and b"sesame" not in alert.raw


def test_a_misspelt_field_in_an_alert_is_named(office):
    office.configure("etc/messages/en.ini", ALERT.replace("DC.Date", "DC.Dat"))
    output = office.cli("check", code=1).stderr
    assert "messages/en.ini:4" in output and "DC.Date" in output


def test_a_daily_digest_holds_alerts_and_comments_and_can_be_answered(timed):
    timed.ok("nba", "profile alerting daily")
    replies = [timed.ok("press", NEW + "submit this") for _ in range(2)]
    first, second = (reply.ids[0] for reply in replies)
    assert not replies[0].alerts and not timed.ok("press", f"comment {first} Urgent!").alerts
    (digest,) = timed.at("2031-03-04 12:00")
    assert "of the day: 3" in digest.subject and second in digest and "Urgent!" in digest
    assert timed.at("2031-03-06 12:00") == []
    timed.reply(digest, "accept all")
    assert {timed.status(first), timed.status(second)} == {"NBA-accepted"}


def test_a_weekly_digest_comes_when_the_site_says(timed):
    timed.configure("etc/bw.ini", "[site]\ntrust = address\n[digests]\nweekly = Friday 15:00")
    timed.configure(
        "etc/events.ini", f"[{SUBMITTED}: x]\nafter = 1 day\nactions = Notify BWR-reminder(NBA)"
    )
    timed.ok("nba", "profile alerting weekly")
    timed.create(status="Publisher-complete")
    assert timed.at("2031-03-07 14:59") == []
    assert "of the week: 2" in timed.at("2031-03-07 15:01")[0].subject


def test_what_was_collected_is_sent_when_its_reader_gives_up_digests(timed):
    timed.ok("nba", "profile alerting weekly")
    record_id = timed.create(status="Publisher-complete")
    alerts = timed.ok("nba", "profile alerting email").alerts
    assert told(alerts) == ["nba"] and record_id in alerts[0]
