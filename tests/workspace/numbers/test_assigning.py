import re

import pytest

from tests.support import lines
from tests.workspace.events.rule_sites import ON, told
from tests.workspace.numbers.agency import BLOCK, book, given, isbn, numbered, numbers_of, requested

BY_RULE = f"[{ON}ISBN-requested: at once]\nactions = Assign ISBN\n"


@pytest.mark.parametrize(
    ("said", "forms"),
    [
        ([], [""]),
        (["Format: hardback, paperback and EPUB"], [" (hardback)", " (paperback)", " (EPUB)"]),
        (["Format: print", "Format: paperback"], [" (paperback)"]),
        (["Format: broché / PDF"], [" (paperback)", " (PDF)"]),
        (["Price (hardback): 30 EUR", "Price (EPUB): 9 EUR"], [" (hardback)", " (EPUB)"]),
        (["Price: 30 EUR (hardback)", "Price: 9 EUR (with VAT)"], [" (hardback)"]),
    ],
)
def test_each_form_gets_a_number(office, said, forms):
    reply = office.ok("isbn", f"assign {requested(office, 'Tides', *said)}")
    assert given(reply) == [isbn(n) + form for n, form in enumerate(forms)]


def test_a_later_form_gets_only_its_own(office):
    record_id = numbered(office, "Tides", "Format: hardback")
    assert "has its ISBN already" in office.ok("isbn", f"assign {record_id}")
    office.ok("press", f"add {record_id} DC.Format EPUB")
    assert given(office.ok("isbn", f"assign {record_id}")) == [f"{isbn(1)} (EPUB)"]


def test_a_columns_heading_names_the_form_that_has_its_number(office):
    sheet = b"Title,Publisher,ISBN (hardback),Price (EPUB),Format\nA,B,9780306406157,9 EUR,hardback"
    (record_id,) = office.ok("press", "import STATUS=ISBN-requested", [("a.csv", sheet)]).ids
    assert given(office.ok("isbn", f"assign {record_id}")) == [f"{isbn(0)} (EPUB)"]


def test_print_and_online_share_their_issn_l(office):
    office.cli("range", "add", "ISSN", "2999-000", "2999-999")
    record_id = requested(office, "Tides", "Format: PDF, paperback, HTML", scheme="ISSN")
    reply = office.ok("issn", f"assign {record_id}")
    assert given(reply) == ["2999-0009 (print)", "2999-0017 (online)"]
    found = [x for x in lines(office.view(record_id, "marc21")) if x.startswith("022")]
    assert len(found) == 2 and all("$l2999-0009" in x for x in found), found


def test_the_block_comes_before_the_pool(office):
    office.ok("rival", "number draw 9")
    record_id = numbered(office, "Tides", "Format: hardback, EPUB", who="rival")
    assert numbers_of(office, record_id) == [isbn(9, BLOCK), isbn(0)]


def test_a_publisher_with_a_block_draws_its_own(office):
    assert given(reply := office.ok("rival", book() + "\nassign")) == [isbn(0, BLOCK)]
    assert "assigned by BIBLINK Workspace" in reply.alerts[0].subject
    sheet = b"Title,Publisher,Format\nOne,Rival,paperback\nTwo,Rival,hardback; EPUB\n"
    reply = office.ok("rival", "assign", [("spring.csv", sheet)])
    assert len(given(reply)) == 3 and isbn(3, BLOCK) in reply.file("csv").decode()
    drawn = office.ok("rival", "number draw 2").file("csv").decode("utf-8-sig").split()
    assert drawn == [isbn(4, BLOCK), isbn(5, BLOCK)]
    office.ok("rival", book("Typed later", f"ISBN: {drawn[1]}"))
    assert "None was given" in office.error("rival", "number draw 5")
    assert not given(office.send("press", book("No block") + "\nassign"))


def test_a_rule_assigns_and_the_history_names_it(office):
    office.configure("etc/events.ini", BY_RULE)
    record_id = requested(office)
    assert numbers_of(office, record_id) == [isbn(0)]
    assert office.status(record_id) == "Publisher-complete"
    assert "at once" in office.ok("press", f"history {record_id}")


def test_a_typed_number_is_checked_without_naming_what_the_sender_may_not_see(office):
    secret = office.ok("rival", book("Secret plans") + "\nassign").ids[0]
    own = numbered(office)
    for who, number, cause in [
        ("press", isbn(0, BLOCK), "another publisher's block"),
        ("press", isbn(5, BLOCK), "another publisher's block"),
        ("press", isbn(5), "has not been given"),
        ("press", isbn(0).replace("-", ""), f"in use for record {own}"),
        ("press", "1-9999990-0-2", f"in use for record {own}"),
        ("rival", isbn(0), "in use for another publication"),
    ]:
        reply = office.send(who, book("Other", f"ISBN: {number}"))
        assert cause in reply and numbers_of(office, reply.ids[0]) == [], reply
        assert (secret if who == "press" else own) not in reply and "Secret" not in reply
    sheet = f"Title,Publisher,ISBN\nBy sheet,Example Press,{isbn(1, BLOCK)}\n".encode()
    assert "another publisher's block" in office.send("press", "import", [("a.csv", sheet)])
    office.ok("press", book("Abroad", "ISBN: 978-0-306-40615-7"))


def test_a_number_that_the_agency_types_is_passed_over_later(office):
    office.ok("isbn", f"assign {requested(office)} {isbn(0)}")
    assert numbers_of(office, numbered(office, "Fjords")) == [isbn(1)]


def test_a_likely_duplicate_waits_for_a_person(office):
    office.configure("etc/events.ini", BY_RULE)
    details = "Salt Roads of the North", "Author: Berg, Ada", "Date: 2027"
    first = requested(office, *details)
    reply = office.send("rival", book(*details) + "\nassign")
    (second,) = reply.ids
    assert "waits for the agency" in reply and first not in reply
    assert office.status(second) == "ISBN-requested" and numbers_of(office, second) == []
    (alert,) = reply.alerts
    assert alert.to == "isbn@example.org" and f"the same publication as {first}" in alert
    assert given(office.reply(alert, "assign")) == [isbn(0, BLOCK)]


def test_a_low_range_raises_an_alarm_and_an_empty_one_leaves_the_request_waiting(office):
    office.configure("etc/events.ini", BY_RULE)
    office.ok("isbn", "number draw 8 FOR=Example-Press")
    assert office.alarms() == []
    assert "isbn" in told(office.ok("press", book() + "\napply ISBN").alerts)
    assert ["running low" in x for x in office.alarms()] == [True]
    record_id = requested(office, "Fjords", "Format: hardback, EPUB")
    assert office.status(record_id) == "ISBN-requested" and numbers_of(office, record_id) == []
    assert numbers_of(office, requested(office, "Last one")) == [isbn(9)]
    assert "used up" in office.alarms()[-1]
    assert "that wait: 1" in office.ok("isbn", "range add ISBN 978-1-9999992")
    assert len(given(office.ok("isbn", f"assign {record_id}"))) == 2


def test_a_rule_passes_a_request_that_has_a_number_of_its_own_block(office):
    office.configure("etc/events.ini", BY_RULE)
    own = requested(office, "Tides", f"ISBN: {isbn(3, BLOCK)}", who="rival")
    foreign = requested(office, "Fjords", "ISBN: 9780306406157", who="rival")
    assert [office.status(x) for x in (own, foreign)] == ["Publisher-complete", "ISBN-requested"]
    assert numbers_of(office, own) == [isbn(3, BLOCK)]


def test_a_blocks_holder_need_not_name_itself_and_hears_when_it_is_low(office, tmp_path):
    (path := tmp_path / "a.csv").write_text('Title,Composer\nSongs,"Berg, Ada"\n')
    office.cli("import", str(path), "--as", "Rival-Press")
    ((record_id,),) = office.sql("SELECT id FROM records")
    assert b"Names: Berg, Ada, composer" in office.ok("rival", f"get {record_id} cip").file("txt")
    assert told(office.ok("rival", "number draw 9").alerts) == ["admin", "isbn", "rival"]


def test_each_isbn_can_have_its_add_on(office):
    record_id = numbered(office, "Tides", "Format: hardback, paperback", "Price: 30 USD (hardback)")
    script = f"add {record_id} DC.Identifier ADDON=90000 ISBN {isbn(1)}\nget {record_id} barcode"
    pictures = [
        x.get_content() for x in office.ok("press", script).parts if "svg" in x.get_filename()
    ]
    digits = [b"".join(re.findall(rb">(\d)</text>", x))[13:] for x in pictures]
    assert digits == [b"53000", b"90000"]
