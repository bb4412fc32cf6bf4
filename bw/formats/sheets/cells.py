"""What a spreadsheet's cell holds: several values, perhaps, and never a live formula."""

import re
from datetime import date, timedelta

from stdnum import isbn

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
    return [text.replace("||", "|") for text in re.split(r"(?<=\s)\|(?=\s)", cell)]


def _is_full_name(text: str) -> bool:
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
    full = sum(map(_is_full_name, parts))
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


def header(fields: Fields) -> list[str]:
    return ["id", "status", *(":".join(filter(None, column)) for column in columns(fields))]


def row(number: str, status: str, values: list[Value], fields: Fields) -> list[str]:
    texts: dict[tuple[str, str], list[str]] = {column: [] for column in columns(fields)}
    for value in values:
        cell = texts.get((value.name, value.scheme), texts.get((value.name, ""), []))
        cell.append(value.text.replace("|", "||"))
    return [number, status, *(" | ".join(cell) for cell in texts.values())]


def as_isbn(text: str) -> str:
    """A spreadsheet takes an ISBN for a number, and drops its leading zeros."""
    text = text.removeprefix("'")
    padded = text.zfill(10)
    return padded if re.fullmatch("[0-9]{8,9}", text) and isbn.is_valid(padded) else text


def serial_day(text: str) -> str:
    """A date in a cell that is formatted as a number is its days since 1900."""
    is_serial = re.fullmatch("[1-6][0-9]{4}", text)
    return (date(1899, 12, 30) + timedelta(days=int(text))).isoformat() if is_serial else ""
