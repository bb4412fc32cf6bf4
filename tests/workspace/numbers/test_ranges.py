import shutil
from datetime import UTC, datetime

import pytest
from stdnum import isbn as standard

from tests.harness.false_clock import set_to
from tests.support import Office
from tests.workspace.numbers.agency import BLOCK, POOL, book, given, isbn, requested


def draw(office, count=1, scheme="ISBN"):
    return office.cli("number", "draw", str(count), scheme, "--for", "Example-Press").stdout


@pytest.mark.parametrize(
    ("text", "count", "first"),
    [
        ("ISBN 978-0-306", 100_000, "978-0-306-00000-3"),
        ("isbn 978 82 999900", 10, "978-82-999900-0-4"),
        ("ISBN 978-82-999900-0-4 to 978-82-999901-0-3", 11, "978-82-999900-0-4"),
        ("ISBN 82-999900", 10, "978-82-999900-0-4"),
        ("ISMN 979-0-9000001", 10, "979-0-9000001-0-"),
        ("ISMN M-9000001", 10, "979-0-9000001-0-"),
        ("ISSN 2999-000 2999-999", 1000, "2999-0009"),
        ('NBN "NO {year}-#####"', 99_999, "NO {year}-00001"),
        ('LegalDeposit "ES B #-{year}"', 999_999_999, "ES B 1-{year}"),
        ("URN urn:nbn:no-{year}######", 999_999, "urn:nbn:no-{year}000001"),
        ("DOI 10.1000/ex.#", 999_999_999, "10.1000/ex.1"),
    ],
)
def test_each_kind_of_range(office, text, count, first):
    reply = office.ok("admin", f"range add {text}")
    assert (
        f"Free numbers: {count}. The next is {first.format(year=datetime.now(UTC).year)}" in reply
    )


def test_what_is_no_range_is_explained(office):
    for text, cause in {
        "ISBN 978-1-999999": "Ranges cannot overlap",
        f"ISBN {isbn(9)} {isbn(0, BLOCK)}": "Ranges cannot overlap",
        "ISBN 123": "Give a prefix",
        "ISBN 979-0-9000001": "Give a prefix",
        "ISSN 2999-999 2999-000": "must come after",
        "NBN NO-2026": "one run of #",
        "ISBN 978-0-306 FOR=Nobody": "No agent has",
    }.items():
        assert cause in office.error("admin", f"range add {text}"), text
    office.ok("isbn", "range add NBN NO-###")
    assert "overlap" in office.error("isbn", "range add NBN NO-#####")
    office.ok("isbn", 'range add NBN "SE #" 100 200')
    assert "overlap" in office.error("isbn", 'range add NBN "SE 1#"')
    assert office.sql("SELECT count(*) FROM ranges") == [(4,)]


def test_only_the_schemes_agency_manages_them_and_a_publisher_sees_its_own(office):
    for who in ("press", "rival", "issn"):
        for line in ("add ISBN 978-0-306", f"close {BLOCK}", "give Example-Press 10 ISBN"):
            office.error(who, f"range {line}")
        office.error(who, f"number cancel {isbn(0, BLOCK)}")
    listed = office.ok("rival", "range")
    assert BLOCK in listed and POOL not in listed
    assert "no open block" in office.ok("press", "range")
    assert "not one of your numbers" in office.error("press", f"number show {isbn(0, BLOCK)}")
    office.error("press", "number draw 1 FOR=Rival-Press")


def test_blocks_are_cut_where_a_prefix_has_their_size(office):
    office.cli("range", "add", "ISBN", "978-82", "--for", "blocks")
    for size in (10, 100, 1000):
        reply = office.ok("isbn", f"range give Example-Press {size}")
        first = reply.text.split("The next is ")[1].split(".")[0]
        assert f"Free numbers: {size}." in reply and 10 ** len(standard.split(first)[3]) == size
    assert office.sql("SELECT sum(last - first + 1) FROM ranges") == [(10**7 + 20,)]
    assert "cannot have 50" in office.error("isbn", "range give Example-Press 50")


def test_a_block_is_not_cut_where_numbers_are_used(office):
    draw(office)
    assert "10 unused numbers in a row" in office.error("isbn", "range give Example-Press 10")


def test_a_closed_range_gives_none_until_it_is_opened(office):
    record_id = requested(office)
    assert "stay unused: 10" in office.ok("isbn", f"range close {isbn(4)}")
    assert "Too few ISBN numbers" in office.error("isbn", f"assign {record_id}")
    assert "that is closed" in office.error("isbn", f"assign {record_id} {isbn(4)}")
    office.cli("range", "open", POOL)
    assert given(office.ok("isbn", f"assign {record_id}")) == [isbn(0)]


def test_a_counter_with_a_year_starts_again(office, settable_clock):
    set_to("2031-12-31 12:00")
    office.cli("range", "add", "NBN", "NO {year}-###")
    assert draw(office, 2, "NBN") == "NO 2031-001\nNO 2031-002\n"
    set_to("2032-01-01 12:00")
    assert draw(office, 1, "NBN") == "NO 2032-001\n"
    set_to("2031-12-31 13:00")  # a clock that was put back
    assert draw(office, 1, "NBN") == "NO 2031-003\n"


def test_a_site_without_ranges_shows_none_of_this(staffed_site, tmp_path):
    office = Office(shutil.copytree(staffed_site, tmp_path / "plain"))
    assert "range" not in office.ok("admin", "help").text
    record_id = requested(office, scheme="ISSN")
    office.error("issn", f"assign {record_id}")
    (alert, _) = office.ok("issn", f"assign {record_id} 1234-5679").alerts
    assert not any(x.get_filename().endswith("svg") for x in alert.parts)
    assert office.sql("SELECT count(*) FROM numbers") == [(0,)]

    office.ok("press", book("Old", f"ISBN: {isbn(0)}"))
    assert "used already, and are passed over: 1" in office.ok("admin", f"range add ISBN {POOL}")
    assert draw(office) == f"{isbn(1)}\n"
