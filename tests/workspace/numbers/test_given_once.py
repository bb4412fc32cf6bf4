"""Whatever happens to a record or to the process, no number is given twice."""

import random
import re
import shutil
import time
from contextlib import suppress

import pytest
from hypothesis import given as for_all
from hypothesis import settings
from hypothesis import strategies as st

from tests.daemons import program, serving, wait_for
from tests.harness.forking import Forked
from tests.support import Office, lines, write_mail
from tests.workspace.numbers.agency import (
    BLOCK,
    POOL,
    book,
    given,
    isbn,
    numbered,
    numbers_of,
    requested,
)


def test_a_dry_run_uses_none_and_a_repeated_mail_one(office):
    record_id = requested(office)
    assert "Do not use those" in office.ok("isbn", f"check\nassign {record_id}")
    assert BLOCK not in office.ok("rival", "check\nnumber draw 3")
    mail = write_mail("rival", "number draw 1")
    for _ in range(2):
        office.deliver(mail)
    assert office.sql("SELECT number FROM numbers") == [(isbn(0, BLOCK),)]


def test_a_reverted_record_gets_its_own_number_back(office):
    record_id = numbered(office)
    office.ok("admin", f"revert {record_id} 1")
    assert numbers_of(office, record_id) == []
    assert numbers_of(office, numbered(office, "Fjords")) == [isbn(1)]
    assert given(office.ok("isbn", f"assign {record_id}")) == [isbn(0)]


def test_merging_and_purging_free_none(office):
    kept, other = numbered(office), numbered(office, "Fjords")
    office.ok("admin", f"merge {kept} {other}")
    assert numbers_of(office, kept) == [isbn(0), isbn(1)]
    office.configure("etc/events.ini", "[BWR_deleted]\nalso = Purge")
    office.ok("admin", f"delete {kept}")
    assert office.sql("SELECT count(*) FROM records WHERE id = ?", kept) == [(0,)]
    new = requested(office, "Harbours")
    for serial in (0, 1):
        assert "in use" in office.error("isbn", f"assign {new} {isbn(serial)}")
    assert given(office.ok("isbn", f"assign {new}")) == [isbn(2)]


def test_a_cancelled_number_stays_known(office):
    office.cli("range", "add", "ISSN", "2999-000", "2999-999")
    record_id = numbered(office)
    office.ok("press", f"apply {record_id} ISSN")
    office.ok("issn", f"assign {record_id}\nnumber cancel 2999-0009")
    (alert,) = office.ok("isbn", f"number cancel {isbn(0)} printed on another book").alerts
    assert alert.to == "press@example.org" and "printed on another book" in alert
    marc = lines(office.view(record_id, "marc21"))
    assert [x[:3] + x[7:].replace("-", "") for x in marc if x[:3] in ("020", "022")] == [
        "020$z9781999999001",
        "022$z29990009",
    ]
    assert "has been cancelled" in office.error(
        "press", f"add {record_id} DC.Identifier ISBN {isbn(0)}"
    )
    office.send("admin", f"revert {record_id} 2")
    assert isbn(0) not in numbers_of(office, record_id)
    assert given(office.ok("isbn", f"assign {record_id}")) == [isbn(1)]
    assert "It is cancelled" in office.cli("number", "show", isbn(0)).stdout


@pytest.mark.parametrize("way", ["by number", "from the replaced store"])
def test_after_a_restore_an_admin_confirms_where_each_range_stands(office, tmp_path, way):
    waiting = requested(office)
    office.cli("backup", backup := str(tmp_path / "old.zip"))
    numbered(office, "Fjords", "Format: hardback, EPUB")
    advice = office.cli("restore", backup).stderr
    assert "restored from a backup" in office.error("isbn", f"assign {waiting}")
    assert "restored from a backup" in office.error("rival", "number draw 1")
    assert "range confirm" in office.cli("status", code=None).output
    office.error("isbn", "range confirm all")
    if way == "by number":
        assert "Still to confirm: 1" in office.ok("admin", f"range confirm {isbn(1)}")
        office.error("rival", "number draw 1")
        office.ok("admin", "range confirm all")
    else:
        office.cli("range", "confirm", "--from", re.search(r"--from (\S+)`", advice)[1])
    assert given(office.ok("isbn", f"assign {waiting}")) == [isbn(2)]
    assert isbn(0, BLOCK) in office.ok("rival", "number draw 1")


GIVEN = re.compile(r"^(?:Record (\w+) has the ISBN )?(978[\d-]+)(?: \(.*\))?$", re.M)
STEPS = [
    ("rival", "create\nset this DC.Title Book {n}\nset this DC.Publisher Rival\nassign this"),
    ("rival", "add {a} DC.Format {form}\nassign {a}"),
    ("isbn", "assign {a}"),
    ("rival", "add {a} DC.Identifier ISBN {number}"),
    ("isbn", "assign {a} {number}"),
    ("rival", "remove {a} DC.Identifier"),
    ("rival", "number draw 1"),
    ("isbn", "number cancel {number}"),
    ("admin", "revert {a} 1"),
    ("admin", "revert {a}"),
    ("admin", "merge {a} {b}"),
    ("admin", "unmerge {a}"),
    ("admin", "delete {a}"),
    ("rival", "check\nnumber draw 2"),
]


@pytest.mark.long
@settings(max_examples=40)
@for_all(st.lists(st.tuples(st.sampled_from(STEPS), *[st.integers(0, 5)] * 3), min_size=8))
def test_no_sequence_of_commands_gives_one_twice(agency_site, tmp_path_factory, steps):
    office = Office(shutil.copytree(agency_site, tmp_path_factory.mktemp("once") / "site"))
    ids, owners = [], {}
    for n, ((who, script), a, b, c) in enumerate([(STEPS[0], 0, 0, 0)] * 2 + steps[:16]):
        a, b = (ids[x % len(ids)] if ids else "" for x in (a, b))
        form = ("hardback", "EPUB", "PDF")[c % 3]
        reply = office.send(who, script.format(n=n, a=a, b=b, form=form, number=isbn(c, BLOCK)))
        ids += reply.ids
        for record_id, number in GIVEN.findall(reply.text):
            assert owners.setdefault(number, record_id or n) == (record_id or n), reply
    alive = [x for (x,) in office.sql("SELECT id FROM records WHERE status != 'deleted'")]
    on_records = [x for record_id in alive for x in numbers_of(office, record_id)]
    void = {x for (x,) in office.sql("SELECT number FROM numbers WHERE cancelled != ''")}
    assert len(on_records) == len(set(on_records) - void)


@pytest.mark.parametrize("rounds", [3, pytest.param(25, marks=pytest.mark.long)])
def test_the_daemon_and_deliver_are_killed_at_random(office, tmp_path, rounds):
    office.cli("range", "add", "ISBN", "978-0-306", "--for", "Example-Press")
    chance, mails = random.Random(rounds), []

    def new():
        text = book(f"Book {chance.getrandbits(60):x}", "Format: hardback, EPUB") + "\nassign"
        mails.append(write_mail("press", text))
        (path := tmp_path / f"{len(mails)}.eml").write_bytes(mails[-1].as_bytes())
        return path

    for _ in range(rounds):
        with serving(office) as daemon:
            others = [Forked(program(office, "deliver"), new()) for _ in range(2)]
            for _ in range(4):
                new()
                daemon.send(mails[-1])
            time.sleep(chance.uniform(0, 0.4))
            for process in others:
                with suppress(ProcessLookupError):
                    process.kill()
                process.wait()
    with serving(office) as daemon:
        for mail in mails:  # as a mail server does that has had no answer
            daemon.send(mail)
        for (number,) in office.sql("SELECT id FROM inbox WHERE state = 'set-aside'"):
            office.cli("queue", "retry", str(number))
        wait_for(lambda: office.count() == len(mails))
        wait_for(lambda: office.sql("SELECT DISTINCT state FROM outbox") == [("sent",)])
    told = {
        x for mail in office.collect() for x in re.findall(r"(\w+) has the ISBN (\S+)", mail.text)
    }
    assert told == set(office.sql("SELECT record, number FROM numbers"))
    assert len({number for _, number in told}) == len(told) == 2 * len(mails)
    assert office.sql("SELECT max(serial) - min(serial) + 1 FROM numbers") == [(len(told),)]


def test_the_replaced_store_tells_what_was_cancelled_and_which_book_had_which(office, tmp_path):
    old, mail = numbered(office), write_mail("rival", book("Fjords") + "\nassign")
    office.cli("backup", backup := str(tmp_path / "old.zip"))
    office.ok("isbn", f"number cancel {isbn(0)}")
    office.deliver(mail)
    advice = office.cli("restore", backup).stderr
    office.cli("range", "confirm", "--from", re.search(r"--from (\S+)`", advice)[1])
    assert numbers_of(office, old) == []
    assert given(office.ok("rival", book("Harbours") + "\nassign")) == [isbn(1, BLOCK)]
    assert given(office.deliver(mail)[0]) == [isbn(0, BLOCK)]
    assert isbn(0, BLOCK) not in office.send("rival", book("Fjords") + "\nassign")


def test_what_a_restore_has_lost_cannot_be_typed_or_added_again(office, tmp_path):
    office.cli("backup", backup := str(tmp_path / "old.zip"))
    office.cli("restore", backup)
    assert "restored from" in office.error("rival", book("Early", f"ISBN: {isbn(1, BLOCK)}"))
    office.ok("admin", f"range confirm {isbn(3)}")
    assert "in use" in office.error("press", book("Passed", f"ISBN: {isbn(2)}"))
    assert "restored from" in office.ok("isbn", "range add ISBN 978-0-306 FOR=Example-Press")
    office.error("press", "number draw 1")
    office.ok("admin", "range confirm all\nrange add ISBN 978-0-307")
    assert office.sql("SELECT sum(is_unconfirmed) FROM ranges") == [(0,)]


def test_a_backup_from_before_the_first_range_is_no_way_round(staffed_site, tmp_path):
    office = Office(shutil.copytree(staffed_site, tmp_path / "plain"))
    office.cli("backup", backup := str(tmp_path / "old.zip"))
    office.cli("range", "add", "ISBN", BLOCK, "--for", "Rival-Press")
    office.cli("restore", backup)
    office.cli("range", "add", "ISBN", BLOCK, "--for", "Rival-Press")
    assert "restored from" in office.error("rival", "number draw 1")


@pytest.mark.parametrize(
    ("before", "between", "counts"),
    [
        ("", "set {a} DC.Identifier ISBN 9781999999001", [0, 1]),
        ("", "set {a} BWR.Status NBA-complete", [0, 1]),
        ("revert {b} 1", "add {a} DC.Identifier ISBN 9781999999001", [1, 0]),
        ("", "number cancel 9781999999001", [0, 0]),
    ],
)
def test_after_an_unmerge_one_record_has_it_at_most(office, before, between, counts):
    a, b = office.create(), numbered(office)
    for script in filter(None, (before, "merge {a} {b}", between, "unmerge {b}")):
        office.ok("admin", script.format(a=a, b=b))
    assert [len(numbers_of(office, x)) for x in (a, b)] == counts
    assert isbn(0) not in given(office.send("admin", f"assign {b}"))


def test_revert_keeps_a_cancelled_number_on_its_record(office):
    record_id = numbered(office)
    office.ok("isbn", f"number cancel {isbn(0)}")
    assert "stays on the record" in office.ok("admin", f"revert {record_id} 1")
    assert office.values(record_id, "BIBLINK.CancelledIdentifier") == [isbn(0)]


def test_no_other_spelling_or_later_range_frees_one(office):
    numbered(office)
    other = office.create("add this DC.Identifier SCHEME=NBN NO 2026-1", who="rival")
    for text in ("SCHEME=EAN 9781999999001", "SCHEME=URN urn:isbn:9781999999001"):
        assert "in use" in office.error("rival", f"add {other} DC.Identifier {text}")
    office.ok("isbn", 'range add NBN "NO {year}-#####"')
    script = f"add {office.create()} DC.Identifier SCHEME=NBN NO 2026-1"
    assert "in use" in office.error("press", script)
    office.ok("isbn", f"number draw 1 ISBN FOR=Example-Press\nrange give Rival-Press {POOL}")
    office.error("rival", book("Theirs", f"ISBN: {isbn(1)}"))
    office.ok("press", book("Ours", f"ISBN: {isbn(1)}"))
