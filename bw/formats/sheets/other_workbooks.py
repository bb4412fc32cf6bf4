"""OpenDocument and Excel 97 workbooks."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from bw.errors import Refusal
from bw.formats.input import isolated
from bw.formats.input.incoming import Incoming, Source
from bw.formats.sheets import rows
from bw.formats.vocabularies import Names


def sheets(source: Source, kind: str) -> Iterator[tuple[str, Iterable[rows.Row] | None]]:
    items = isolated.extracted("bw.formats.sheets.calamine_rows", source.file, kind.upper())
    name = ""
    for shape, group in groupby(items, type):
        if shape is str:
            raise Refusal("file-encrypted", format=kind.upper())
        if shape is list:
            yield name, ((number, cells) for number, cells in group)
            continue
        for sheet in group:
            name = sheet["name"]
            yield from [(name, None)] * sheet["hidden"]


def read(source: Source, kind: str, names: Names) -> Iterator[Incoming]:
    return rows.of_workbook(sheets(source, kind), names, source.warnings)
