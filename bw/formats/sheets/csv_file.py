"""CSV with any of the usual separators."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from bw.errors import Phrase
from bw.formats.input.incoming import MAX_RECORD_SIZE, Incoming, Source
from bw.formats.sheets import cells, columns, rows
from bw.formats.vocabularies import Names

BOM = b"\xef\xbb\xbf"  # without it, Excel reads UTF-8 as Windows-1252
SEPARATORS = ",;\t|"
_MAX_ROW = 2**19  # characters in a cell; beyond that, its quote is taken for unclosed
csv.field_size_limit(_MAX_ROW)


def separator(lines: list[str], names: Names) -> str:
    """Return the one that finds a header row with the most columns, or ""."""
    for line in lines[: 2 * rows.HEADER_WITHIN]:
        split = {
            x: next(csv.reader([line[:20_000]], delimiter=x, skipinitialspace=True), [])
            for x in SEPARATORS
        }
        if fitting := [x for x, row in split.items() if columns.is_header(row, names)]:
            return max(fitting, key=lambda x: len(split[x]))
    return ""


class _Lines:
    """Lines that can be taken back, so that an unclosed quote does not swallow later rows."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)
        self.waiting: deque[str] = deque()
        self.taken: list[str] = []

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> str:
        self.taken.append(self.waiting.popleft() if self.waiting else next(self._lines))
        return self.taken[-1].rstrip("\x1a")


def rows_of(text: Iterable[str], delimiter: str) -> Iterator[rows.Row]:
    lines, number = _Lines(text), 1
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    while True:
        lines.taken = []
        try:
            yield number, next(reader)
        except StopIteration:
            return
        except csv.Error:
            lines.waiting.extendleft(reversed(lines.taken[1:]))
            del lines.taken[1:]
            yield number, _mended(lines.taken[0], delimiter)
        number += len(lines.taken)


def _mended(line: str, delimiter: str) -> list[str] | Phrase:
    """Spaces after a closing quote are harmless, and so are quotes in a cell that needs none."""
    between = re.escape(delimiter)
    line = re.sub(rf'" +(?={between}|\r?$)', '"', line)
    try:
        return next(csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=True))
    except csv.Error:
        bare = line.rstrip("\r\n").split(delimiter)
        if any(cell.count('"') % 2 for cell in bare):
            return Phrase("row-quotes")
        return [cell[1:-1] if re.fullmatch('".*"', cell) else cell for cell in bare]


def _has_no_quoting(start: list[str]) -> bool:
    """Files with tabs, such as KBART, have none by their standards. But Excel's do have it."""
    found = [cell for line in start for cell in line.rstrip("\r\n").split("\t")]
    opening = [cell for cell in found if cell.startswith('"')]
    if any('""' in cell or cell.count('"') % 2 for cell in opening):
        return False
    has_bare_mark = any('"' in x and not re.fullmatch(r'\s*"[^"]*"\s*', x) for x in found)
    return has_bare_mark or "publication_title" in found


def read(source: Source, names: Names) -> Iterator[Incoming]:
    text = source.text()
    lines = iter(lambda: text.readline(MAX_RECORD_SIZE), "")
    start = [
        "\n" if re.match(r'"?sep=."?\s*$', x) else x for x in islice(lines, 2 * rows.HEADER_WITHIN)
    ]
    delimiter = separator([line.rstrip("\r\n") for line in start], names) or ","
    found = rows_of(chain(start, lines), delimiter)
    if delimiter == "\t" and _has_no_quoting(start):
        found = enumerate((x.rstrip("\r\n\x1a").split("\t") for x in chain(start, lines)), start=1)
    return rows.records(found, names, source.warnings)


def write(row: Iterable[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow([cell and cells.guarded(cell) for cell in row])
    return text.getvalue().encode(errors="replace")
