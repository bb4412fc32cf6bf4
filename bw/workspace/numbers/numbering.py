"""Between the serials of a range and its numbers as people write them."""

import re
from functools import lru_cache
from typing import NamedTuple

from bw.errors import Refusal
from bw.model import identifiers
from bw.model.fields import Field
from bw.model.record import Value
from bw.store.numbers.ranges import Range

# How a number starts, and its length without the check digit.
STANDARD = {"ISBN": ("978|979[1-9]", 12), "ISMN": ("9790", 12), "ISSN": ("", 7)}
YEAR = "{year}"
_COUNTER = re.compile("#+")
_LONGEST_COUNTER = 12


class Position(NamedTuple):
    series: str
    serial: int


def key_of(scheme: str, text: str) -> str:
    """One spelling for all. Raises `Refusal` for a standard number that is wrong."""
    if scheme == "ISBN":
        return identifiers.isbn13(text)
    if scheme == "ISMN":
        return re.sub("^M", "9790", identifiers.parse_ismn(text).replace("-", ""))
    if scheme == "ISSN":
        return identifiers.parse_issn(text).replace("-", "")
    return "".join(text.casefold().split())


def in_own_scheme(value: Value) -> Value:
    """An EAN or a URN can be an ISBN or an ISMN by another name."""
    if value.scheme == "EAN" and value.text.startswith(("978", "979")):
        return value._replace(scheme="ISMN" if re.match("979-?0", value.text) else "ISBN")
    found = re.fullmatch("urn:(is[bsm]n):(.+)", value.text, re.I) if value.scheme == "URN" else None
    return value._replace(scheme=found[1].upper(), text=found[2]) if found else value


def series_of(pattern: str, year: int) -> str:
    return pattern.replace(YEAR, str(year))


@lru_cache(maxsize=1024)
def _expression(pattern: str) -> re.Pattern[str]:
    text = re.escape(key_of("", pattern)).replace(re.escape(YEAR), r"(?P<year>\d{4})", 1)
    text = re.sub(r"(?:\\#)+", rf"(?P<serial>[0-9]{{1,{_LONGEST_COUNTER}}})", text)
    return re.compile(text.replace(re.escape(YEAR), "(?P=year)"))


def position_in(item: Range, key: str) -> Position | None:
    """With other padding, a number is still that serial."""
    if not item.pattern:
        position = Position("", int(key[:-1]))
    elif found := _expression(item.pattern).fullmatch(key):
        year = int(found.groupdict().get("year", 0))
        position = Position(series_of(item.pattern, year), int(found["serial"]))
    else:
        return None
    return position if item.first <= position.serial <= item.last else None


def _digits(scheme: str, serial: int) -> str:
    return str(serial).zfill(STANDARD[scheme][1])


def number_at(item: Range, serial: int, series: str | None = None) -> str:
    from stdnum import ean, issn

    if item.pattern:
        return _COUNTER.sub(lambda found: str(serial).zfill(len(found[0])), series or item.series)
    digits = _digits(item.scheme, serial)
    if item.scheme == "ISSN":
        return f"{digits[:4]}-{digits[4:]}{issn.calc_check_digit(digits)}"
    check, prefix = ean.calc_check_digit(digits), item.name.replace("-", "")
    known = identifiers.hyphenated(item.scheme, digits + check)
    if known.count("-") < 4 and "-" in item.name and digits[:-1].startswith(prefix):
        return f"{item.name}-{digits[len(prefix) :]}-{check}"  # newer than stdnum's table
    return known


def size_of_prefix(scheme: str, serial: int) -> int:
    """How many numbers the publisher's prefix of this one has, or 0 if that is not known."""
    parts = number_at(Range(scheme, "", 0, 0, ""), serial).split("-")
    return int(10 ** len(parts[3])) if len(parts) == 5 else 0


def name_of(scheme: str, pattern: str, first: int, last: int, typed: str = "") -> str:
    """Its prefix, or else its first and last number."""
    if pattern:
        return pattern if (first, last) == _bounds(pattern) else f"{pattern} {first} {last}"
    start, end = (
        number_at(Range(scheme, "", 0, 0, typed), x)[:-1].rstrip("-") for x in (first, last)
    )
    places = len(str(size := last - first + 1)) - 1
    if scheme == "ISSN" or size != 10**places or first % size or not places:
        return f"{start} {end}"
    return re.sub(rf"(?:-?\d){{{places}}}$", "", start)


def _bounds(pattern: str) -> tuple[int, int]:
    """A single # is a counter without leading zeros."""
    width = pattern.count("#")
    return 1, 10 ** (width if width > 1 else 9) - 1


def _standard_bounds(scheme: str, text: str) -> tuple[int, int]:
    start, length = STANDARD[scheme]
    bare = re.sub(rf"^{scheme}:?|[\s.‐-―−-]", "", text.upper())
    digits = re.sub("^M", "9790", bare) if scheme == "ISMN" else bare
    if scheme == "ISBN" and re.match(r"(?!97[89])\d{1,5}[ ‐-―-]\d", text):  # as before 2007
        digits = (
            key_of(scheme, digits) if len(digits) == 10 and digits[-2] != "X" else f"978{digits}"
        )
    if len(digits) == length + 1 and digits[-2] != "X":
        digits = key_of(scheme, digits)[:-1]
    digits = digits.rstrip("X*#_")[:length] if len(digits) <= length + 1 else ""
    if not re.fullmatch(rf"(?:{start})[0-9]+", digits):
        example = {"ISBN": "978-1-9999990", "ISMN": "979-0-9000001"}.get(
            scheme, "2999-000 2999-999"
        )
        raise Refusal("range-malformed", value=text, scheme=scheme, example=example)
    return int(digits.ljust(length, "0")), int(digits.ljust(length, "9"))


def _pattern(field: Field, scheme: str, text: str) -> Range:
    found = re.fullmatch(
        r"""["“']?(.*?)["”']?(?: ([0-9]{1,12}) (?:to |[–-] )?([0-9]{1,12}))?""", text
    )
    pattern = re.sub(re.escape(YEAR), YEAR, found[1] if found else "", flags=re.I)
    counters = _COUNTER.findall(pattern)
    is_plain = not re.search("[{}]", pattern.replace(YEAR, "")) and len(pattern) < 200
    if not (found and is_plain and len(counters) == 1 and len(counters[0]) <= _LONGEST_COUNTER):
        raise Refusal("pattern-needs-counter", value=text, scheme=scheme)
    first, last = (int(found[2]), int(found[3])) if found[2] else _bounds(pattern)
    item = Range(scheme, pattern, first, last, "", series=series_of(pattern, 2000))
    if field.value(sample := number_at(item, first), scheme).text != sample:
        raise Refusal("pattern-needs-counter", value=text, scheme=scheme)
    return item


def read_range(field: Field, scheme: str, text: str) -> Range:
    """A prefix, a first and a last number, or a pattern."""
    text = " ".join(text.split())
    if scheme in STANDARD:
        parts = re.split(r" (?:to|–|-|\.\.) |\.\.| (?=97[89]|M|\d{4}-?\d{3})", text)
        parts = parts if len(parts) == 2 and len(parts[0]) > 6 else [text, text]
        (first, _), (_, last) = (_standard_bounds(scheme, x) for x in parts)
        item = Range(scheme, "", first, last, "")
    else:
        item = _pattern(field, scheme, text)
    if item.first > item.last:
        raise Refusal("range-backwards", value=text)
    if scheme in STANDARD and item.first // 10**9 != item.last // 10**9:
        raise Refusal("range-backwards", value=text)
    typed = text if re.fullmatch("[0-9-]+[0-9]", text) else ""
    return item._replace(name=name_of(*item[:4], typed), next=item.first)
