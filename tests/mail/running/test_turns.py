"""In a long queue, senders and recipients are served in turn."""

import pytest

from bw.config.site import Site
from bw.mail.intake import spool
from bw.mail.mime.headers import claimed_author
from bw.model import clock
from bw.store.mail.inbox import Envelope
from tests.daemons import Relay, free_port, serving, wait_for
from tests.support import NEW, write_mail


def arrive(office, senders):
    """While no process runs."""
    for number, who in enumerate(senders):
        raw = write_mail(who, NEW + f"set this DC.Title {number}").as_bytes()
        spool.write(Site(office.root).spool, raw, Envelope("pipe", None, []), clock.timestamp())


def order_of_work(office):
    rows = office.sql(
        "SELECT json_extract(content, '$.values[0][1]') FROM versions ORDER BY record"
    )
    return [int(x) for (x,) in rows]


def test_a_short_queue_keeps_the_order_of_arrival(office):
    arrive(office, ["press"] * 5 + ["rival", "press", "nba", "rival", "rival"])
    office.deliver(write_mail("admin", "list"))
    assert order_of_work(office) == list(range(10))


def test_many_mails_of_one_sender_do_not_hold_up_anothers(office):
    arrive(office, ["press", "Example <PRESS@example.org>"] * 30 + ["rival"] * 2)
    with Relay().up() as relay, serving(office, "--relay", str(relay.port)):
        relay.take(62)
    order = order_of_work(office)
    assert order.index(60) < order.index(61) < 20
    assert [x for x in order if x < 60] == list(range(60))


def test_nor_do_many_replies_to_one(office):
    arrive(office, ["press"] * 40)
    with serving(office, "--relay", str(free_port())) as daemon:  # nothing listens there
        wait_for(lambda: office.count() == 40)
        daemon.send(write_mail("rival", NEW))
        wait_for(lambda: office.count() == 41)
    with Relay().up() as relay, serving(office, "--relay", str(relay.port)):
        office.sql("UPDATE outbox SET due = created")
        replies = [x for x in relay.take(41) if x.ids]
    assert [x.to for x in replies].index("rival@example.org") < 20
    assert [x.ids[0] for x in replies if x.to.startswith("press")] == [
        x for (x,) in office.sql("SELECT id FROM records ORDER BY key LIMIT 40")
    ]


@pytest.mark.parametrize(
    ("raw", "author"),
    [
        (
            b'To: a@example.org\r\nFROM: "b@example.org"\r\n <C@example.org>\r\n\r\n',
            "c@example.org",
        ),
        (b"From b@example.org Mon\nFrom: \xff\xfe c@example.org\n", "c@example.org"),
        (b"From: " + b"(" * 10**6, ""),
        (b"", ""),
    ],
    ids=["folded", "mbox", "endless", "empty"],
)
def test_whose_turn_a_mail_takes(raw, author):
    assert claimed_author(raw) == author
