"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time
from typing import IO, Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils.escape import unescape

from bw.errors import Phrase, Refusal
from bw.formats.incoming import Incoming, Source
from bw.formats.losses import Loss
from bw.formats.names import Names
from bw.formats.sheets import rows

_MAX_CELL = 32_767


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date):
        shown = re.sub(r'\[.*?\]|".*?"', "", cell.number_format).lower()
        return value.isoformat()[: None if "d" in shown else 7 if "m" in shown else 4]
    if isinstance(value, int | float) and not isinstance(value, bool):
        found = re.fullmatch(r"(?:#,##)?(0+)(?:\.(0+))?", cell.number_format)
        if found and (found[2] or value == int(value)):
            return f"{value:0{len(found[1])}.{len(found[2] or '')}f}"
        return f"{value:.15g}" + _currency(cell.number_format)
    return "" if value is None else unescape(str(value))


def _currency(number_format: str) -> str:
    found = re.search(r"\[\$([^\]-]+)|(?<!\[)([€£¥$])", number_format)
    return f" {found[1] or found[2]}" if found else ""


def _rows(sheet: Any) -> Iterator[rows.Row]:
    sheet.reset_dimensions()  # what the file states may be too small, or a million empty rows
    for number, row in enumerate(sheet.iter_rows(), start=1):
        yield number, list(map(_text, row))


def _require_no_dtd(file: IO[bytes]) -> None:
    with zipfile.ZipFile(file) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                if b"<!DOCTYPE" in member.read(2**16).replace(b"\0", b""):
                    raise Refusal("xlsx-damaged")


def _records(source: Source, names: Names) -> Iterator[Incoming]:
    _require_no_dtd(source.file)
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(source.file, read_only=True, data_only=True)
    refusals = []
    for sheet in book.worksheets:
        try:
            yield from rows.records(_rows(sheet), names, source.warnings, typed=True)
        except Refusal as refusal:
            refusals.append((sheet.title, refusal))
    if refusals and len(refusals) == len(book.worksheets):
        raise refusals[0][1]
    source.warnings += [Phrase("sheet-skipped", sheet=title) for title, _ in refusals]


def read(source: Source, names: Names) -> Iterator[Incoming]:
    try:
        yield from _records(source, names)
    except Refusal:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise Refusal("xlsx-damaged") from None


class Workbook:
    def __init__(self, header: list[str]) -> None:
        self._book = openpyxl.Workbook(write_only=True)
        self._sheet = self._book.create_sheet("Records")
        self._header = header
        self.add(header)

    def add(self, row: list[str]) -> list[Loss]:
        cells = [WriteOnlyCell(self._sheet, text[:_MAX_CELL] or None) for text in row]
        for cell in cells:
            if cell.value:
                cell.data_type, cell.number_format = "s", "@"  # or =… would be stored as a formula
        self._sheet.append(cells)
        cut = Phrase("loss-cell-full", limit=_MAX_CELL)
        named = zip(self._header, row, strict=True)
        return [Loss(name, text[_MAX_CELL:], cut) for name, text in named if len(text) > _MAX_CELL]

    def save(self, file: IO[bytes]) -> None:
        self._book.save(file)
