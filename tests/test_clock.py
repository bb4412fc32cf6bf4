"""The machine's clock is set back or forward, while the daemon runs or while it does not."""

import pytest

from bw.model import clock
from tests.daemons import Relay, serving, wait_for
from tests.harness.false_clock import move
from tests.support import NEW, answer, write_mail
from tests.web.client import Client, mails

pytestmark = pytest.mark.usefixtures("settable_clock")


def noticed(office, words):
    return wait_for(lambda: words in office.cli("log", "--kind", "daemon").stdout)


def logged(office, words):
    """Unlike a command, this does not notice a change of the clock by itself."""
    return wait_for(lambda: office.sql("SELECT 1 FROM log WHERE instr(detail, ?)", words))


@pytest.mark.parametrize("days", [-1 / 48, -400, 20_000])
def test_ticks_and_retries_go_on(office, days):
    relay = Relay()
    relay.refusals["press@example.org"] = "450 4.2.0 Later"
    with relay.up(), serving(office, "--relay", str(relay.port)) as daemon:
        daemon.send(write_mail("press", NEW))
        wait_for(lambda: office.sql("SELECT 1 FROM outbox WHERE attempts"))
        office.sql("UPDATE outbox SET due = strftime('%Y-%m-%dT%H:%M:%SZ', 'now', '+1 hour')")
        move(days=days)
        wait_for(lambda: office.sql("SELECT 1 FROM outbox WHERE attempts > 1"))
        assert office.sql("SELECT state FROM outbox") == [("waiting",)]
        relay.refusals.clear()
        office.sql("UPDATE outbox SET due = ''")  # only a tick can tell the daemon
        assert relay.take(1)[0].ids
    assert noticed(office, "back by" if days < 0 else "forward by 20000 days")


def test_what_waited_is_done_if_the_clock_was_set_back_while_nothing_ran(office):
    relay = Relay()
    office.configure("etc/bw.ini", f"[site]\ntrust = address\n[outbox]\nrelay = {relay.port}")
    move(days=30)
    office.deliver(write_mail("press", NEW))
    move()
    with relay.up():
        office.deliver(write_mail("rival", "help"))
    assert [mail.to for mail in relay.mails] == ["press@example.org", "rival@example.org"]
    assert office.sql("SELECT * FROM schedule WHERE last_run > ?", clock.timestamp()) == []
    assert noticed(office, "back by")


def test_a_mail_that_was_accepted_in_the_future_is_run(office):
    office.deliver(write_mail("press", NEW))
    office.sql("UPDATE inbox SET state = 'waiting', fingerprint = NULL")
    office.sql("UPDATE inbox SET received = '2999', due = '2999'")
    assert len(office.deliver(write_mail("rival", "help"))) == 2


@pytest.mark.parametrize("days", [-400, 400])
def test_a_held_mail_keeps_its_time_to_be_confirmed(guarded, days):
    with serving(guarded) as daemon:
        daemon.send(write_mail("press", NEW))
        (notice,) = mails(guarded)
        move(days=days)
        logged(guarded, "the clock was set")
        ((left,),) = guarded.sql(
            "SELECT julianday(expires) - julianday(?) FROM holds", clock.timestamp()
        )
        assert 0 < left < 30
        daemon.send(answer(notice))
        wait_for(guarded.count)


def test_an_alarm_from_the_future_does_not_silence_the_present(office):
    def alarm(number):
        (office.root / "spool").mkdir(exist_ok=True)
        (office.root / f"spool/{number}.mail").write_bytes(b"\0" * 40)
        return office.ok("press", "help").alerts

    move(days=30)
    assert all(alarm(number) for number in range(5))
    move()
    (office.root / "spool/0.damaged").unlink()
    assert alarm(0)


def test_backups_from_the_future_neither_stop_nor_displace_others(office):
    office.configure("etc/bw.ini", "[backup]\nevery = 1 day\nkeep = 2")

    def count():
        return len(list((office.root / "backups").glob("scheduled-*.zip")))

    def backed_up(times):
        wait_for(lambda: len(office.sql("SELECT 1 FROM log WHERE kind = 'backup'")) >= times)

    move(days=100)
    with serving(office):
        for number, days in enumerate((102, 0, 2, 4), start=1):
            backed_up(number)
            move(days=days)
        backed_up(5)
    assert count() == 4


def test_a_lock_out_does_not_follow_the_clock(office):
    with serving(office) as daemon:
        guesser = Client(daemon.port("HTTP"), "press")
        assert [guesser.get("/records").status for _ in range(11)][-2:] == [401, 429]
        move(days=1)
        logged(office, "forward by")
        assert guesser.get("/records").status == 429


def test_a_mailed_link_does_not_live_longer(office):
    move(days=30)
    office.ok("press", "help")
    office.sql("INSERT INTO links VALUES ('', '', '', ?)", clock.timestamp())
    move()
    noticed(office, "back by")
    assert office.sql("SELECT julianday(expires) - julianday('now') < 1 FROM links") == [(1,)]


def test_a_services_work_is_not_put_off(office):
    office.configure("etc/bw.ini", "[site]\nservices = ill\n[ill]\nsymbol = ISIL:XX-1")
    with serving(office):
        office.sql(
            "INSERT INTO ill_messages (number, at, direction, agent, outcome, content, due)"
            " VALUES (1, '', 'out', '', 'sent', '', strftime('%Y-%m-%dT%H:%M:%SZ', 'now'))"
        )
        move(days=-1)
        logged(office, "back by")
        assert office.sql("SELECT due <= ? FROM ill_messages", clock.timestamp()) == [(1,)]
