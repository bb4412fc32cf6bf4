"""The rows of a spreadsheet as records, by the words of its header row."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from html import unescape

from bw.errors import Phrase, Refusal
from bw.formats.incoming import Incoming
from bw.formats.losses import Loss
from bw.formats.markup.parsing import tidy
from bw.formats.names import Named, Names
from bw.formats.sheets import cells
from bw.model.record import IDENTIFIER, TITLE
from bw.model.text import fold, shorten, skeleton

HEADER_WITHIN = 30  # rows
_ID_WORDS = ("id", "recordid", "recordnumber", "recordreference", "bwrid", "001")
_STATUS_WORDS = ("status", "bwrstatus")
_EXACT = re.compile(r"([\w.+-]+)(?::([\w-]+))?(?:@([\w-]+))?")
_NAME_PARTS = {
    "surname": ("lastname", "surname", "familyname"),
    "forename": ("firstname", "forenames", "forename", "givennames", "givenname"),
}
_TEXT = re.compile(r"[^\s`=*_-]")  # a row without any is empty, or a rule
_TOTAL = re.compile(r"(?:grand |sub)?total[es]?|sum(?:me)?|gesamt|totaal|totalt", re.I)
_PEOPLE = ("DC.Creator", "DC.Contributor")
_LISTS = (*_PEOPLE, IDENTIFIER, "DC.Language", "DC.Subject")
Row = tuple[int, list[str] | Phrase]  # its number, and its cells or what is wrong with it


@dataclass
class _Column:
    heading: str
    name: str = ""  # one that the table of names knows
    field: str = ""
    scheme: str = ""
    language: str = ""
    exact: bool = False  # headed by a field's own name, so its cells are as we write them
    holds_isbns: bool = False
    part: str = ""  # of a person's name
    person: str = ""  # the same for the columns of one name


def _column(heading: str, names: Names) -> _Column:
    exact = _EXACT.fullmatch(heading)
    if (
        exact
        and "." in exact[1]
        and (meaning := names.meaning(exact[1]))
        and names.is_field(exact[1])
    ):
        return _Column(
            heading,
            exact[1],
            meaning.name,
            exact[2] or "",
            exact[3] or "",
            exact=True,
            holds_isbns=exact[2] == "ISBN",
        )
    word, part = skeleton(fold(heading)), ""
    for kind, words in _NAME_PARTS.items():
        if found := next((x for x in words if x in word), ""):
            word, part = re.sub(r"^(?=\d*$)", "author", word.replace(found, "")), kind
    bare = re.sub(r"\(.*?\)|\[.*?\]", "", heading)
    for name in (
        word,
        word.rstrip("0123456789"),
        bare,
        word.removesuffix("s"),
        word.removeprefix("dc"),
    ):
        if name and (meaning := names.meaning(name)):
            return _Column(
                heading,
                name,
                meaning.name,
                holds_isbns=meaning.scheme == "ISBN",
                part=part,
                person=word,
            )
    return _Column(heading)


def is_header(row: list[str], names: Names) -> bool:
    known = [_column(tidy(cell), names) for cell in row[:500] if 0 < len(cell) < 80]
    return any(column.field == TITLE for column in known)


class _Sheet:
    def __init__(self, header: list[str], names: Names) -> None:
        self._names = names
        self._header = header
        self._columns = [_column(tidy(cell), names) for cell in header]
        words = [skeleton(fold(column.heading)) for column in self._columns]
        self._id = next((words.index(word) for word in _ID_WORDS if word in words), -1)
        self._status = next((words.index(word) for word in _STATUS_WORDS if word in words), -1)

    def repeats_header(self, row: list[str]) -> bool:
        return row == self._header

    def _texts(self, column: _Column, cell: str, warnings: list[Phrase]) -> list[str]:
        if column.exact:
            return cells.split_exact(cell)
        text = re.sub(r"&#?\w+;", lambda found: unescape(found[0]), cell)
        if column.field in _PEOPLE and not column.part:
            return cells.split_people(text, column.heading, warnings)
        if column.field == "DC.Date" and (day := cells.serial_day(text)):
            warnings.append(Phrase("date-serial", column=column.heading))
            return [day]
        if column.field not in _LISTS:
            return [text]
        if column.field == "DC.Subject":
            return re.split(r"[;|\n]", text)
        return re.split(r"[;|\n]|,\s" if column.field == IDENTIFIER else r"[;|\n,/]", text)

    def record(self, row: list[str], typed: bool) -> Incoming:
        incoming, items = Incoming(), []
        beyond = [cell for cell in row[len(self._columns) :] if cell.strip()]
        if typed:
            incoming.losses += [Loss("no heading", tidy(cell)) for cell in beyond]
        elif beyond:
            counts = {"count": len(row), "columns": len(self._columns)}
            incoming.fault = Phrase("row-too-long", text=shorten(beyond[0], 30), **counts)
        people: dict[str, dict[str, Named]] = {}
        for index, (column, raw) in enumerate(zip(self._columns, row, strict=False)):
            cell = raw.strip() if typed else cells.unguarded(raw.strip())
            place = column.heading or f"column {index + 1}"
            if index == self._id:
                incoming.id = tidy(cell)
            elif index == self._status:
                incoming.status = tidy(cell)
            elif not column.field:
                incoming.losses += [Loss(place, tidy(cell))] if cell else []
            else:
                texts: Iterator[str] = filter(
                    None, map(tidy, self._texts(column, cell, incoming.warnings))
                )
                texts = map(cells.as_isbn if column.holds_isbns else str, texts)
                named = [
                    Named(place, column.name, x, column.scheme, column.language) for x in texts
                ]
                if column.part and named:
                    people.setdefault(column.person, {})[column.part] = named[0]
                else:
                    items += named
        incoming.values, lost = self._names.take([*map(_whole_name, people.values()), *items])
        incoming.losses += lost
        return incoming


def _whole_name(parts: dict[str, Named]) -> Named:
    named = [parts[part] for part in _NAME_PARTS if part in parts]
    return named[0]._replace(text=", ".join(item.text for item in named))


def _is_total(row: list[str], incoming: Incoming) -> bool:
    first, *rest = (cell.strip() for cell in row if cell.strip())
    figures = all(
        value.name.startswith("BIBLINK.") or value.text == first for value in incoming.values
    )
    return bool(_TOTAL.fullmatch(first.rstrip(":")) and rest and figures)


def records(
    rows: Iterable[Row], names: Names, warnings: list[Phrase], typed: bool = False
) -> Iterator[Incoming]:
    """A `typed` sheet is a workbook's: its text needs no guard, and its rows cannot slip."""
    sheet = None
    above: list[str] = []
    for number, row in rows:
        if isinstance(row, Phrase):
            yield from [Incoming(fault=row, line=number)] if sheet else []
        elif not any(map(_TEXT.search, row)):
            continue
        elif sheet:
            if not sheet.repeats_header(row):
                incoming = sheet.record(row, typed)
                incoming.line = number
                if _is_total(row, incoming):
                    warnings.append(Phrase("total-skipped", line=number))
                else:
                    yield incoming
        elif is_header(row, names):
            sheet = _Sheet(row, names)
            warnings += [Phrase("above-header", text=shorten(text)) for text in above]
        elif len(above) < HEADER_WITHIN:
            above.append(tidy(", ".join(filter(None, row))))
        else:
            break
    if sheet is None and above:
        raise Refusal("no-header", text=shorten(above[0]))
