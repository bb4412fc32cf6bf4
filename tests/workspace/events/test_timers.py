"""Each test starts on Monday, 3 March 2031, at noon."""

from datetime import UTC, datetime

import pytest

from bw.config.calendar_times import parse_times, parse_zone
from tests.daemons import program, serving, wait_for
from tests.harness.false_clock import set_to
from tests.harness.forking import run_forked
from tests.support import write_mail
from tests.web.client import mails
from tests.workspace.events.rule_sites import ON, SUBMITTED, told

REMIND = "actions = Notify BWR-reminder(NBA)\n"
RULE = f"[{SUBMITTED}: remind]\nafter = 5 days\n{REMIND}"


def submitted(office, rules, more=""):
    office.configure("etc/events.ini", rules)
    return office.create(more, "Publisher-complete")


def test_a_reminder_comes_on_time_repeats_and_lapses(timed):
    record_id = submitted(timed, RULE + "repeat = 2 days")
    assert "2031-03-08" in timed.ok("press", f"history {record_id}")
    assert timed.at("2031-03-08 11:59") == []
    (reminder,) = timed.at("2031-03-08 12:01")
    assert reminder.subject.startswith(f"Reminder: record {record_id}")
    assert timed.at("2031-03-10 11:59") == [] and told(timed.at("2031-03-10 12:01")) == ["nba"]
    timed.reply(reminder, "accept")
    assert timed.at("2031-04-01") == [] and timed.sql("SELECT * FROM timers") == []


def test_after_downtime_it_fires_once_and_not_for_each_missed_turn(timed):
    submitted(timed, RULE + "repeat = 1 day")
    assert len(timed.at("2031-06-01 12:00")) == 1 and timed.at("2031-06-02 11:00") == []


def test_it_starts_anew_when_the_status_comes_again(timed):
    record_id = submitted(timed, RULE)
    set_to("2031-03-06 12:00")
    timed.ok("nba", f"reject {record_id} no")
    timed.ok("press", f"submit {record_id}")
    assert timed.at("2031-03-11 11:00") == [] and timed.at("2031-03-11 13:00")


def test_it_does_not_fire_once_its_conditions_have_ceased_to_hold(timed):
    first = submitted(timed, RULE + "when = DC.Date missing")
    second = timed.create(status="Publisher-complete")
    timed.ok("press", f"set {first} DC.Date 2031")
    (reminder,) = timed.at("2031-03-09")
    assert second in reminder.subject


def test_it_counts_from_a_fields_date_and_follows_that(timed):
    rule = f"[{SUBMITTED}: x]\nafter = DC.Date + 10 days\n{REMIND}"
    record_id = submitted(timed, rule, "set this DC.Date 2031-04")
    assert timed.at("2031-05-09 23:00") == [] and timed.at("2031-05-10 01:00")
    timed.ok("press", f"set {record_id} DC.Date 2031-06-01")
    assert timed.at("2031-06-10 23:00") == [] and timed.at("2031-06-11 01:00")


def test_it_can_count_back_from_a_date_that_comes_later(timed):
    record_id = submitted(timed, f"[{SUBMITTED}: x]\nafter = 2 weeks before DC.Date\n{REMIND}")
    assert timed.at("2031-04-01") == []
    timed.ok("press", f"set {record_id} DC.Date 2031-05")
    assert timed.at("2031-04-16 23:00") == [] and timed.at("2031-04-17 01:00")


@pytest.mark.parametrize(
    ("edited", "due"),
    [
        (RULE.replace("5 days", "2 days"), "2031-03-05"),
        (RULE.replace("5 days", "9 days"), "2031-03-12"),
        (RULE.replace("remind]", "renamed]"), "2031-03-08"),
    ],
)
def test_it_follows_an_edited_rule(timed, edited, due):
    submitted(timed, RULE)
    timed.configure("etc/events.ini", edited)
    assert timed.at(f"{due} 11:00") == [] and len(timed.at(f"{due} 13:00")) == 1
    timed.configure("etc/events.ini", edited.replace(": re", ": once more re"))
    assert timed.at("2031-05-01") == []


def test_a_new_rule_finds_the_records_that_wait_and_a_removed_one_stops(timed):
    submitted(timed, "")
    timed.configure("etc/events.ini", RULE + "repeat = 1 day")
    assert timed.at("2031-03-08 11:00") == [] and timed.at("2031-03-08 13:00")
    timed.configure("etc/events.ini", "")
    assert timed.at("2031-05-01") == [] and timed.sql("SELECT * FROM timers") == []


def test_a_dry_run_sets_no_timer(timed):
    timed.configure("etc/events.ini", RULE)
    timed.ok("press", f"check\nsubmit {timed.create()}")
    assert timed.at("2031-05-01") == []


def test_an_automatic_step_is_in_the_history_under_its_rule(timed):
    rule = f"[{SUBMITTED}: silence is consent]\nafter = 60 seconds\n"
    record_id = submitted(timed, rule + "actions = Set BWR.Status(NBA-accepted)")
    assert told(timed.at("2031-03-03 12:02")) == ["press"]
    assert "silence is consent]: BWR.Status" in timed.ok("press", f"history {record_id}")


def test_a_crash_while_it_fires_neither_loses_nor_doubles_it(timed):
    mark = timed.root / "died"
    timed.configure(
        "plugins/die.py",
        "import os\ndef setup(plugins):\n    @plugins.action('Die')\n    def die(call):\n"
        f"        if not os.path.exists({str(mark)!r}):\n"
        f"            open({str(mark)!r}, 'w').close()\n            os._exit(9)\n",
    )
    submitted(timed, RULE + "    Die")
    set_to("2031-03-09")
    crashed = run_forked(program(timed, "deliver"), write_mail("doi", "list").as_bytes())
    assert crashed.returncode == 9
    with serving(timed):
        wait_for(lambda: timed.sql("SELECT 1 FROM timers WHERE due IS NULL"))
        sent = mails(timed, 2)
    assert told(sent + timed.at("2031-04-01")) == ["doi", "nba"]


def test_many_timers_at_once_make_one_mail(timed):
    timed.configure("etc/events.ini", RULE)
    rows = "Title,Publisher\n" + "".join(f"Book {n},P\n" for n in range(25))
    timed.ok("press", "import STATUS=Publisher-complete", [("a.csv", rows.encode())])
    (digest,) = timed.at("2031-03-09")
    assert "25 alerts" in digest.subject


def test_a_timed_section_acts_on_the_records_that_it_selects_in_the_sites_zone(timed):
    timed.configure("etc/bw.ini", "[site]\ntrust = address\ntimezone = Europe/Oslo")
    rule = "[BW_weekly]\nat = Monday 08:00\nwhen = status is Publisher-complete\n"
    ids = [submitted(timed, rule + REMIND), timed.create(status="Publisher-complete")]
    draft = timed.create()
    assert timed.at("2031-03-10 06:59") == []
    (digest,) = timed.at("2031-03-10 07:01")
    assert all(x in digest for x in ids) and draft not in digest
    assert timed.at("2031-03-17 06:00") == []


def test_a_timed_section_changes_records(timed):
    timed.configure(
        "etc/events.ini",
        "[BW_stale]\nevery = 1 day\nwhen =\n  status is new\n"
        "  BWR.LastModified before 90 days ago\nactions = Set BWR.Status(deleted)",
    )
    old = timed.create()
    timed.at("2031-05-01")
    recent = timed.create()
    timed.at("2031-06-10")
    assert (timed.status(old), timed.status(recent)) == ("deleted", "")


def test_a_step_that_a_requirement_stops_raises_an_alarm(timed):
    submitted(
        timed,
        f"[{SUBMITTED}: x]\nafter = 1 day\nactions = Set BWR.Status(NBA-accepted)\n"
        f"[{ON}NBA-accepted: y]\nrequire = DC.Date exists",
    )
    timed.at("2031-03-05")
    assert "DC.Date exists" in timed.alarms()[0]


@pytest.mark.parametrize(
    ("text", "start", "times"),
    [
        ("Monday-Friday 5:30 pm", "2031-03-07 00:00", ["03-07 16:30", "03-10 16:30"]),
        ("day 1 06:00", "2031-03-07 00:00", ["04-01 04:00", "05-01 04:00"]),
        ("last day 23:00", "2031-02-07 00:00", ["02-28 22:00", "03-31 21:00"]),
        ("first Monday 08:00", "2031-03-07 00:00", ["04-07 06:00", "05-05 06:00"]),
        ("1 January 08:00", "2031-03-07 00:00", ["01-01 07:00", "01-01 07:00"]),
        ("02:30", "2031-03-29 12:00", ["03-30 01:30", "03-31 00:30"]),  # an hour that is skipped
        ("02:30", "2031-10-25 12:00", ["10-26 00:30", "10-27 01:30"]),  # one that comes twice
    ],
)
def test_times_of_the_calendar(text, start, times):
    moment, found = datetime.fromisoformat(start).replace(tzinfo=UTC), []
    for _ in times:
        moment = parse_times(text).next_after(moment, parse_zone("europe/oslo"))
        found.append(f"{moment:%m-%d %H:%M}")
    assert found == times
