"""What the tests of numbers share."""

import re

from stdnum import ean

POOL, BLOCK = "978-1-9999990", "978-1-9999991"


def isbn(serial, prefix=POOL):
    return f"{prefix}-{serial}-{ean.calc_check_digit(prefix.replace('-', '') + str(serial))}"


def book(title="Tides", *lines):
    return "\n".join([f"Title: {title}", "Publisher: Example Press", *lines, ""])


def given(mail):
    return re.findall(r"^Record \w+ has the \S+ (.*)", mail.text, re.M)


def requested(office, title="Tides", *lines, who="press", scheme="ISBN"):
    return office.ok(who, book(title, *lines) + f"\napply {scheme}").ids[0]


def numbered(office, title="Tides", *lines, who="press"):
    record_id = requested(office, title, *lines, who=who)
    office.ok("isbn", f"assign {record_id}")
    return record_id


def numbers_of(office, record_id):
    return office.values(record_id, "DC.Identifier")
