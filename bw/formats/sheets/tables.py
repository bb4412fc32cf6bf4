"""Tables of something other than records: reading them by their headings, and writing them."""

import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from bw.errors import Phrase, Refusal
from bw.formats.input import archives
from bw.formats.input.file_kinds import workbook_kind
from bw.formats.input.incoming import MAX_RECORD_SIZE, Source
from bw.formats.sheets import cells, csv_file, other_workbooks, rows
from bw.model.qualifiers import Choices
from bw.model.text import one_line, shorten

Cell = str | int | float
_MOST_ROWS = 2**20  # of a sheet in Excel


class Table(NamedTuple):
    name: str
    rows: Sequence[Sequence[Cell]]  # the first has the headings


class Row(dict[str, str]):
    """By the codes of its columns. One that the table lacks is empty."""

    def __missing__(self, key: str) -> str:
        return ""


def _codes(row: list[str], headings: Choices) -> list[str]:
    return [headings.code(x) or headings.code(re.sub(r"\(.*?\)|\d+\s*$", "", x)) for x in row]


def _of_text(source: Source, headings: Choices) -> Iterator[rows.Row]:
    text = source.text()
    lines = iter(lambda: text.readline(MAX_RECORD_SIZE), "")
    start = ["\n" if re.match(r'"?sep=.', x) else x for x in islice(lines, 2 * rows.HEADER_WITHIN)]

    def known(separator: str) -> int:
        found = (x for _, x in csv_file.rows_of(start, separator) if isinstance(x, list))
        return max((sum(map(bool, _codes(x, headings))) for x in found), default=0)

    return csv_file.rows_of(chain(start, lines), max(csv_file.SEPARATORS, key=known))


def _sheets(source: Source, headings: Choices) -> Iterable[tuple[str, Iterable[rows.Row] | None]]:
    source.file.seek(0)
    if (kind := workbook_kind(source)) == "xlsx":
        from bw.formats.sheets import xlsx_file  # openpyxl is slow to load

        return xlsx_file.sheets(source)
    return other_workbooks.sheets(source, kind) if kind else [("", _of_text(source, headings))]


def _is_header(row: list[str], codes: list[str]) -> bool:
    """A title above the table may be a known word too."""
    filled = sum(bool(x.strip()) for x in row)
    return sum(map(bool, codes)) >= 2 or (
        filled == len(row) == 1 and codes[0] not in ("", "publisher")
    )


def _of_sheet(
    own: Iterable[rows.Row], headings: Choices, warnings: list[Phrase]
) -> Iterator[tuple[int, Row]]:
    header: list[str] = []
    codes: list[str] = []
    for number, row in own:
        if isinstance(row, Phrase):
            yield from [(number, Row(fault="quotes"))] * bool(codes)
        elif not any(re.search(r"\w", x) for x in row) or row == header:
            continue
        elif (
            len(header) <= 1
            and number < 2 * rows.HEADER_WITHIN
            and _is_header(row, found := _codes(row, headings))
        ):
            header, codes = row, found
            if unknown := [
                x.strip() for x, y in zip(row, codes, strict=True) if x.strip() and not y
            ]:
                warnings.append(Phrase("columns-unread", names=shorten(", ".join(unknown), 200)))
        elif codes:
            made = Row(fault="length") if any(x.strip() for x in row[len(codes) :]) else Row()
            for code, cell in zip(codes, row, strict=False):
                if code and (text := unicodedata.normalize("NFC", cells.unguarded(cell.strip()))):
                    made[code] = f"{made[code]}\n{text}".strip()
            yield number, made
    if not codes:
        raise Refusal("table-no-header", names=", ".join(map(headings.word, headings.words)))


def read(source: Source, headings: Choices, warnings: list[Phrase]) -> Iterator[tuple[Phrase, Row]]:
    """Yield each row with its place. One that cannot be read has a `fault`."""
    for plain, fault in archives.unpacked(source):
        if fault:
            raise Refusal.of(fault)
        yield from _of_file(plain, headings, warnings)


def _of_file(
    source: Source, headings: Choices, warnings: list[Phrase]
) -> Iterator[tuple[Phrase, Row]]:
    has_table, refusal = False, Refusal("file-empty", file=source.name)
    source.warnings = []
    for name, own in _sheets(source, headings):
        try:
            if own is None:
                warnings.append(Phrase("sheet-hidden", sheet=name))
                continue
            for number, row in _of_sheet(own, headings, warnings):
                yield Phrase("table-row", file=f"{source.name} {name}".strip(), line=number), row
            has_table = True
        except Refusal as error:
            if (refusal := error).phrase.key != "table-no-header":
                raise
            warnings += [Phrase("sheet-skipped", sheet=name)] * bool(name)
    warnings += source.warnings
    if not has_table:
        raise refusal


def as_text(table: Sequence[Sequence[Cell]], width: int = 40) -> list[str]:
    """In columns, with figures to the right."""
    texts = [[shorten(one_line(str(cell)), width) for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    is_figure = [not isinstance(cell, str) for cell in table[-1]]
    return [
        "  ".join(
            x.rjust(n) if y else x.ljust(n) for x, n, y in zip(row, widths, is_figure, strict=True)
        ).rstrip()
        for row in texts
    ]


def as_csv(table: Iterable[Sequence[Cell]]) -> bytes:
    return csv_file.BOM + b"".join(csv_file.write(map(str, row)) for row in table)


def as_workbook(tables: Iterable[Table]) -> bytes:
    """A table that is too long for one sheet goes on in the next."""
    from bw.formats.sheets import xlsx_file

    sheets = [
        (name, [own[0], *own[start : start + _MOST_ROWS - 1]])
        for name, own in tables
        for start in range(1, max(2, len(own)), _MOST_ROWS - 1)
    ]
    xlsx_file.write_sheets(sheets, file := io.BytesIO())
    return file.getvalue()
