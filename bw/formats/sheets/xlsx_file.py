"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time
from itertools import zip_longest
from typing import IO, Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape

from bw.errors import Phrase, Refusal
from bw.formats.input.incoming import Incoming, Source
from bw.formats.losses import Loss
from bw.formats.sheets import rows
from bw.formats.sheets.strict_xlsx import as_transitional
from bw.formats.vocabularies import Names
from bw.model.text import one_line

_MAX_CELL, _MAX_ROWS, _MAX_COLUMNS = 32_767, 2**21, 2_000
_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_UNREAD = {
    "xlsx-formulas": re.compile(rb'</f>(?:<v ?/>|<v></v>)?</c>| t="e"'),
    "xlsx-merged": re.compile(rb'<mergeCell ref="[A-Z]+(\d+):[A-Z]+(?!\1")\d+"'),
    "xlsx-links": re.compile(rb"<hyperlink "),
}


def _text(cell: Any) -> str:
    value = None if cell.data_type == "e" else cell.value  # such as #REF!
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date):
        shown = re.sub(r'\[.*?\]|".*?"', "", cell.number_format).lower()
        if shown == "general":  # a Strict workbook's date needs no format to be one
            return value.isoformat()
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


def _rows(sheet: Any, allowance: Iterator[int]) -> Iterator[rows.Row]:
    sheet.reset_dimensions()  # what the file states may be too small, or a million empty rows
    with _faults_as_refusal():
        for number, row in enumerate(sheet.iter_rows(), start=1):
            if next(allowance, None) is None or len(row) > _MAX_COLUMNS:
                raise Refusal("xlsx-too-large", rows=_MAX_ROWS, columns=_MAX_COLUMNS)
            yield number, list(map(_text, row))


def _survey(file: IO[bytes]) -> list[Phrase]:
    """Look for what reading row by row does not show."""
    found: dict[str, Phrase] = {}
    with zipfile.ZipFile(file) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                chunk = member.read(2**20)
                if b"<!DOCTYPE" in chunk.replace(b"\0", b""):
                    raise Refusal("xlsx-damaged")
                while "worksheets/" in name and len(chunk) > 100:
                    found |= {key: Phrase(key) for key, x in _UNREAD.items() if x.search(chunk)}
                    chunk = chunk[-100:] + member.read(2**20)
    return list(found.values())


@contextmanager
def _faults_as_refusal() -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise Refusal("xlsx-damaged") from None


def sheets(source: Source) -> Iterator[tuple[str, Iterator[rows.Row] | None]]:
    with _faults_as_refusal():
        source.warnings += _survey(source.file)
        with as_transitional(source.file) as file:
            with warnings.catch_warnings(action="ignore"):
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            if not book.sheetnames:  # openpyxl passes over a sheet that it cannot find
                raise Refusal("xlsx-damaged")
            allowance = iter(range(_MAX_ROWS))
            for sheet in book.worksheets:
                is_shown = sheet.sheet_state == "visible"
                yield sheet.title, _rows(sheet, allowance) if is_shown else None


def read(source: Source, names: Names) -> Iterator[Incoming]:
    return rows.of_workbook(sheets(source), names, source.warnings)


def _text_cell(sheet: Any, text: str) -> Any:
    if not text:
        return None
    cell = WriteOnlyCell(sheet, _ESCAPE.sub("_x005F_", text)[:_MAX_CELL])
    cell.data_type, cell.number_format = "s", "@"  # or =… would be stored as a formula
    return cell


def write_sheets(named: Iterable[tuple[str, Sequence[Sequence[object]]]], file: IO[bytes]) -> None:
    """Figures stay figures, and each column is as wide as its first cells need."""
    book = openpyxl.Workbook(write_only=True)
    for name, own in named:
        sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", name)[:28])
        sheet.freeze_panes = "A2"
        for number, column in enumerate(zip_longest(*own[:200], fillvalue=""), start=1):
            width = min(60, 2 + max(len(str(x)) for x in column))
            sheet.column_dimensions[get_column_letter(number)].width = width
        for row in own:
            sheet.append([_text_cell(sheet, one_line(x)) if isinstance(x, str) else x for x in row])
    book.save(file)


class Workbook:
    def __init__(self, header: list[str]) -> None:
        self._book = openpyxl.Workbook(write_only=True)
        self._sheet = self._book.create_sheet("Records")
        self._header = header
        self.add(header)

    def add(self, row: list[str]) -> list[Loss]:
        self._sheet.append([_text_cell(self._sheet, text) for text in row])
        cut = Phrase("loss-cell-full", limit=_MAX_CELL)
        named = zip(self._header, row, strict=True)
        return [Loss(name, text[_MAX_CELL:], cut) for name, text in named if len(text) > _MAX_CELL]

    def save(self, file: IO[bytes]) -> None:
        self._book.save(file)
