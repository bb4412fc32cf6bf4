"""The rows of a spreadsheet as records, by the words of its header row."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from bw.errors import Phrase, Refusal
from bw.formats.input.incoming import Incoming
from bw.formats.losses import Loss
from bw.formats.markup.parsing import tidy, unescaped
from bw.formats.sheets import cells, columns
from bw.formats.sheets.columns import Column
from bw.formats.vocabularies import Named, Names
from bw.model.record import IDENTIFIER
from bw.model.text import shorten

HEADER_WITHIN = 30  # rows
_ID_WORDS = ("id", "recordid", "recordnumber", "recordreference", "bwrid", "001", "titleid")
_STATUS_WORDS = ("status", "bwrstatus")
_TEXT = re.compile(r"[^\s`=*_-]")  # a row without any is empty, or a rule
TOTAL = re.compile(r"(?:grand |sub)?total[es]?|sum(?:me)?|gesamt|totaal|totalt", re.I)
_PEOPLE = ("DC.Creator", "DC.Contributor")
_SEPARATORS = {"DC.Subject": r"[;|\n]", IDENTIFIER: r"[;|\n]|,\s", "DC.Language": r"[;|\n,/]"}
_NUMBERS = ("ISBN", "ISSN")
_REMARK = re.compile(r"\(([^()]*)\)")
_LAST_REMARK = re.compile(r"(.*\S) ?\(([^()]{1,60})\)")
_PRICE = "BIBLINK.Price"
Row = tuple[int, list[str] | Phrase]  # its number, and its cells or what is wrong with it


def _texts(column: Column, cell: str, incoming: Incoming) -> list[str]:
    if column.exact:
        return cells.split_exact(cell)
    text = unescaped(cell)
    if column.field in _PEOPLE and not column.part:
        return cells.split_people(text, column.heading, incoming.warnings)
    if column.field == "DC.Date" and (day := cells.serial_day(text)):
        incoming.warnings.append(Phrase("date-serial", column=column.heading))
        return [day]
    separators = _SEPARATORS.get(column.field)
    if column.scheme in _NUMBERS:  # not within a remark
        separators = rf"(?:{_SEPARATORS[IDENTIFIER]})(?![^()]{{0,99}}\))"
    return re.split(separators, text) if separators else [text]


def _qualifier(column: Column, cell: str, blank: Named) -> Named:
    if column.exact:
        parts = tuple(map(tidy, cells.split_exact(cell)))
        return blank._replace(text=tidy(cell), parts=parts, gives=column.gives)
    text = re.sub(r"^([0-9]+)[.,]00?$", r"\1", unescaped(cell))  # a number formatted as 12.0
    if column.gives in ("isbn", "issn"):
        text = cells.as_identifier(text, column.gives.upper())
    return blank._replace(text=tidy(text), parts=tuple(map(tidy, re.split(r"[;|\n]", text))))


def _identifier(item: Named, column: Column, incoming: Incoming) -> Named:
    """A remark after a number, such as (pbk), is its form."""
    if column.scheme in _NUMBERS and not column.exact and (remarks := _REMARK.findall(item.text)):
        if not (number := tidy(_REMARK.sub("", item.text))):
            incoming.losses.append(Loss(column.heading, item.text))
        item = item._replace(text=number, qualifiers={"form": ", ".join(remarks)})
    return item._replace(text=cells.as_identifier(item.text, column.scheme))


def _with_form(item: Named, column: Column, names: Names) -> Named:
    """From a heading such as "ISBN (hardback)", or a price such as "9 EUR (EPUB)"."""
    if (
        column.field == _PRICE
        and (found := _LAST_REMARK.fullmatch(item.text))
        and names.is_form(found[2])
    ):
        return item._replace(text=found[1], qualifiers={"form": found[2]})
    found = _LAST_REMARK.fullmatch(column.heading)
    has_form = found and not item.qualifiers and names.is_form(found[2])
    return item._replace(qualifiers={"form": found[2]}) if found and has_form else item


def _named(column: Column, cell: str, incoming: Incoming, group: int) -> list[Named]:
    blank = Named(
        column.heading, column.name, "", column.scheme, column.language, tag=column.tag, group=group
    )
    if column.gives:
        return [_qualifier(column, cell, blank)]
    items = [blank._replace(text=tidy(text)) for text in _texts(column, cell, incoming)]
    if column.field == IDENTIFIER:
        items = [_identifier(item, column, incoming) for item in items]
    return [item for item in items if item.text]


class _Sheet:
    def __init__(self, header: list[str], names: Names) -> None:
        self._names = names
        self._header = header
        self._columns = [columns.column(cell, names) for cell in header]
        met: Counter[tuple[str, str]] = Counter()
        for column in self._columns:  # a second "Surname" is a second person
            met[column.person, column.part] += 1
            column.person += f" {met[column.person, column.part]}"
        words = [column.word for column in self._columns]
        self._id = next((words.index(word) for word in _ID_WORDS if word in words), -1)
        self._status = next((words.index(word) for word in _STATUS_WORDS if word in words), -1)

    def repeats_header(self, row: list[str]) -> bool:
        return row == self._header

    def record(self, row: list[str], typed: bool) -> Incoming:
        incoming = Incoming()
        items: list[Named] = []
        beyond = [cell for cell in row[len(self._columns) :] if cell.strip()]
        if typed:
            incoming.losses += [Loss("no heading", tidy(cell)) for cell in beyond]
        elif beyond:
            counts = {"count": len(row), "columns": len(self._columns)}
            incoming.fault = Phrase("row-too-long", text=shorten(beyond[0], 30), **counts)
        people: dict[str, dict[str, Named]] = {}
        places: dict[str, int] = {}
        for index, (column, raw) in enumerate(zip(self._columns, row, strict=False)):
            cell = raw.strip() if typed else cells.unguarded(raw.strip())
            place = column.heading or f"column {index + 1}"
            if index == self._id:
                incoming.id = tidy(cell)
            elif index == self._status:
                incoming.status = tidy(cell)
            elif not column.field:
                incoming.losses += [Loss(place, tidy(cell))] if cell else []
            elif cell:
                named = _named(column, cell, incoming, index + 1)
                if (column.scheme in _NUMBERS or column.field == _PRICE) and not (
                    column.exact or column.gives
                ):
                    named = [_with_form(x, column, self._names) for x in named]
                if column.part and named:  # the name stands where its first part does
                    people.setdefault(column.person, {})[column.part] = named[0]
                    place_of_name = places.setdefault(column.person, len(items))
                    items[place_of_name : place_of_name + 1] = [_whole_name(people[column.person])]
                else:
                    items += named
        incoming.values, lost = self._names.take(items)
        incoming.losses += lost
        return incoming


def labelled(pairs: list[tuple[str, str]], names: Names) -> Incoming:
    """Read labels with their texts as a sheet of one row."""
    return _Sheet([label for label, _ in pairs], names).record([x for _, x in pairs], typed=True)


def _whole_name(parts: dict[str, Named]) -> Named:
    named = [parts[part] for part in columns.NAME_PARTS if part in parts]
    return named[0]._replace(text=", ".join(item.text for item in named))


def _is_total(row: list[str], incoming: Incoming) -> bool:
    first, *rest = (cell.strip() for cell in row if cell.strip())
    figures = all(
        value.name.startswith("BIBLINK.") or value.text == first for value in incoming.values
    )
    return bool(TOTAL.fullmatch(first.rstrip(":")) and rest and figures)


def of_workbook(
    sheets: Iterable[tuple[str, Iterable[Row] | None]], names: Names, warnings: list[Phrase]
) -> Iterator[Incoming]:
    """Each sheet comes with its name. A hidden one has no rows."""
    headless: list[tuple[str, Refusal]] = []
    count = 0
    for name, own in sheets:
        count += 1
        try:
            if own is None:
                warnings.append(Phrase("sheet-hidden", sheet=name))
            else:
                yield from records(own, names, warnings, typed=True)
        except Refusal as refusal:
            if refusal.phrase.key != "no-header":
                raise
            headless.append((name, refusal))
    if headless and count == 1:
        raise headless[0][1]
    warnings += [Phrase("sheet-skipped", sheet=name) for name, _ in headless]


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
        elif columns.is_header(row, names):
            sheet = _Sheet(row, names)
            warnings += [Phrase("above-header", text=shorten(text)) for text in above]
        elif len(above) < HEADER_WITHIN:
            above.append(tidy(", ".join(filter(None, row))))
        else:
            break
    if sheet is None and above:
        raise Refusal("no-header", text=shorten(above[0]))
