"""What a spreadsheet's cell holds: several values, perhaps, and never a live formula."""

import re
from datetime import date, timedelta
from functools import lru_cache

from bw.errors import Phrase
from bw.model.fields import Fields
from bw.model.record import Value

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SUFFIX = re.compile(r"(?:Jr|Sr|II|III|IV)\.?")


def guarded(text: str) -> str:
    """An apostrophe makes a spreadsheet show the text rather than run it."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    if found := re.fullmatch(r'="([^"]*)"', text):  # how people keep an ISBN from becoming 9.78E+12
        return found[1]
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def split_exact(cell: str) -> list[str]:
    return [text.replace("||", "|") for text in re.split(r"(?<!\S)\|(?!\S)", cell)]


def is_full_name(text: str) -> bool:
    words = text.split()
    return len(words) > 1 and not re.fullmatch(r"(?:\w\.-?)+|\w|van|von|de|der|den", words[-1])


def split_people(text: str, heading: str, warnings: list[Phrase]) -> list[str]:
    """A comma may part two people, or a surname from its forenames."""
    if len(people := re.split(r"[;|\n]", text)) > 1:
        return people
    parts: list[str] = []
    for part in filter(None, map(str.strip, re.split(r",| and | & ", text))):
        if parts and _SUFFIX.fullmatch(part):
            parts[-1] += f" {part}"
        else:
            parts.append(part)
    plural = bool(re.search(r"s\W*$|\(s\)|en$", heading.lower()))
    full = sum(map(is_full_name, parts))
    certain = full == len(parts) and (len(parts) > 2 or plural or "," not in text)
    if len(parts) > 1 and (certain or (plural and len(parts) > 2 and 2 * full > len(parts))):
        warnings.append(Phrase("people-split", column=heading))
        return parts
    inverted = re.split(" (?:and|und|et|og|&) ", text)
    if len(parts) > 3 and len(parts) % 2 == 0 and len(inverted) == 1:  # surname, forename, surname
        warnings.append(Phrase("people-split", column=heading))
        return [f"{a}, {b}" for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return inverted if all("," in name for name in inverted) else [text]


def columns(fields: Fields) -> list[tuple[str, str]]:
    return [(name, scheme) for name in fields.core for scheme in ("", *fields[name].schemes)]


@lru_cache(maxsize=4)
def _layout(fields: Fields) -> dict[tuple[str, ...], int]:
    """The columns of values, and after them those of their qualifiers."""
    plain = columns(fields)
    more = [(*column, name) for column in plain for name in fields[column[0]].qualifiers]
    return {column: position for position, column in enumerate([*plain, *more], start=2)}


def header(fields: Fields) -> list[str]:
    headings = (
        " ".join([f"{name}:{scheme}".rstrip(":"), *map(str.upper, qualifier)])
        for name, scheme, *qualifier in _layout(fields)
    )
    return ["id", "status", *headings]


def _cell(texts: list[str]) -> str:
    return " | ".join([text.replace("|", "||") for text in texts]).strip()


def row(number: str, status: str, values: list[Value], fields: Fields) -> list[str]:
    layout = _layout(fields)
    groups: dict[tuple[str, ...], list[Value]] = {}
    for value in values:
        scheme = value.scheme if (value.name, value.scheme) in layout else ""
        groups.setdefault((value.name, scheme), []).append(value)
    made = [number, status, *[""] * len(layout)]
    for column, own in groups.items():
        if column in layout:
            made[layout[column]] = _cell([value.text for value in own])
        for name in {name for x in own for name in x.qualifiers if (*column, name) in layout}:
            made[layout[(*column, name)]] = _cell([value.qualifier(name) for value in own])
    return made


def _digits(text: str) -> str:
    """Undo a number's format, if that has kept all its digits."""
    if found := re.fullmatch(r"([0-9])[.,]([0-9]+)[Ee]\+?([0-9]{1,2})", text):
        return found[1] + found[2] if len(found[2]) == int(found[3]) else ""
    found = re.fullmatch(r"([0-9]+|[0-9]{1,3}(?:[,.'’\s][0-9]{3})+)(?:[.,]0{1,2})?", text)
    return re.sub("[^0-9]", "", found[1]) if found else ""


def without_number_format(text: str) -> str:
    return _digits(text.removeprefix("'")) or text


def as_isbn(text: str) -> str:
    """A spreadsheet takes an ISBN for a number: it drops its leading zeros, and formats it."""
    from stdnum import isbn

    digits = _digits(text := text.removeprefix("'"))
    return digits.zfill(10) if len(digits) > 7 and isbn.is_valid(digits.zfill(10)) else text


def as_identifier(text: str, scheme: str) -> str:
    """Without a scheme, only a number of full length tells what it is."""
    digits = _digits(text)
    if scheme == "ISSN":
        from stdnum import issn

        return digits.zfill(8) if len(digits) > 4 and issn.is_valid(digits.zfill(8)) else text
    if scheme == "ISBN":
        return as_isbn(text)
    return digits if len(digits) == 13 and scheme in ("", "EAN", "ISMN") else text


def serial_day(text: str) -> str:
    """A date in a cell that is formatted as a number is its days since 1900."""
    is_serial = re.fullmatch("[1-6][0-9]{4}", text)
    return (date(1899, 12, 30) + timedelta(days=int(text))).isoformat() if is_serial else ""
