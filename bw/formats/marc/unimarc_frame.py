"""UNIMARC's leader and its fields 001, 005, 100 and 801, which no core field maps to."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from bw.formats.charsets.names import ISO5426, UTF8
from bw.formats.marc.flavour import Labels
from bw.formats.marc.record import MarcRecord, by_position, data_field, overwrite
from bw.model.languages import marc_code
from bw.model.record import IDENTIFIER, Value, by_field

TAGS = ("001", "005", "100", "801")
GENERAL_DATA_LENGTH = 36
_UTF8 = "50      "


class Stamp(NamedTuple):
    """Which record this is, and who writes it when."""

    record_id: str
    created: datetime
    changed: datetime
    agency: str
    country: str
    language: str


def leader_for(values: list[Value]) -> str:
    groups = by_field(values)
    schemes = {value.scheme for value in groups.get(IDENTIFIER, [])}
    electronic = (
        "" in schemes
        or "BIBLINK.SystemRequirements" in groups
        or "BIBLINK.Checksum" in groups
        or any(re.fullmatch(r"\w+/\S+", value.text) for value in groups.get("DC.Format", []))
    )
    serial = "ISBN" not in schemes and ("ISSN" in schemes or "BIBLINK.Frequency" in groups)
    level = "a" if "SICI" in schemes else "s" if serial else "m"
    # Encoding level 3 and n: incomplete, and not in ISBD form.
    return f"00000n{'l' if electronic else 'a'}{level}0 22000003n 450 "


def coded_dates(values: list[Value], leader: str) -> str:
    """Return positions 8 to 16 of 100 $a: the type of date and two years."""
    date = next((value.text for value in values if value.name == "DC.Date"), "")
    first, _, last = date.partition("/")
    if leader[7] == "s":
        return f"{'b' if last else 'a'}{first[:4]:4}{last or '9999'}"
    return f"{'g' if last else 'd' if first else 'u'}{first[:4]:4}{last:4}"


def general_data(entered: str, dates: str, language: str) -> str:
    return f"{entered}{dates}u  u0{language or 'und':3.3}y{_UTF8}  "


def set_general_data(record: MarcRecord, position: int, part: str) -> None:
    if field := record.get("100"):
        text = field.first("a").ljust(GENERAL_DATA_LENGTH)
        field.set_first("a", overwrite(text, position, part))


def supply_mandatory(record: MarcRecord, stamp: Stamp) -> None:
    entered = f"{stamp.created:%Y%m%d}"
    if not record.get("001"):
        record.set_control("001", stamp.record_id)
    if not record.get("100"):
        text = general_data(entered, "u".ljust(9), marc_code(stamp.language))
        record.insert(data_field("100", "  ", [("a", text)]))
    if not record.get("801"):
        source = [("a", stamp.country), ("b", stamp.agency), ("c", entered)]
        record.insert(data_field("801", " 0", source))


def change_dates(record: MarcRecord, before: list[Value], after: list[Value]) -> None:
    """Only what differs is changed, so a serial that has ceased stays ceased."""
    old, new = (coded_dates(values, record.leader) for values in (before, after))
    if old[1:5] != new[1:5]:
        old = overwrite(old, 1, "????")  # the year is written whole
    if old != new:
        set_general_data(record, 8, by_position(record.text("100", "a")[8:17], old, new))


def _label(record: MarcRecord) -> str:
    code = record.text("100", "a")[26:30].rstrip(" |-")
    if code in ("", "01"):  # ASCII says nothing about the bytes above it
        return ""
    return (
        UTF8
        if code.startswith("50")
        else ISO5426
        if code == "0103"
        else f"a legacy set (code {code} in field 100)"
    )


def _set_label(record: MarcRecord, charset: str) -> None:
    if not record.get("100") and charset != UTF8:  # without a label, UTF-8 is evident by itself
        record.insert(data_field("100", "  ", [("a", general_data(" " * 8, "u".ljust(9), ""))]))
    set_general_data(record, 26, _UTF8 if charset == UTF8 else "0103    ")


LABELS = Labels(_label, _set_label, entry_map="450 ")


def mark_written(record: MarcRecord, stamp: Stamp, previous: str = "") -> None:
    """005 tells versions apart, so it differs from the previous one even within its tenth."""
    changed = stamp.changed
    text = f"{changed:%Y%m%d%H%M%S}.{changed.microsecond // 100_000}"
    if previous >= text and previous[:12] == text[:12]:
        with suppress(ValueError):
            later = datetime.strptime(previous + "Z", "%Y%m%d%H%M%S.%f%z") + timedelta(seconds=0.1)
            text = f"{later:%Y%m%d%H%M%S}.{later.microsecond // 100_000}"
    record.set_control("005", text)
