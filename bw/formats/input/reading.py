"""Any file in, its records out. A bad record is named, and the rest of the file goes on."""

import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

from lxml import etree

from bw.errors import Phrase, Refusal
from bw.formats import json_view
from bw.formats.format_names import FOR_PRINTING, PUBLICATIONS, SYNONYMS
from bw.formats.input import archives, json_stream
from bw.formats.input.file_kinds import FOREIGN, MARC_CONTAINERS, kind_of
from bw.formats.input.incoming import MAX_RECORD_SIZE, Incoming, Source
from bw.formats.mapping_tables import Crosswalks
from bw.formats.marc.containers import iso2709, marcjson, marcxml, mrk, pica
from bw.formats.marc.reading import MarcReader
from bw.formats.markup import documents, dublin_core, html_reading, parsing
from bw.formats.references import reading as references
from bw.formats.sheets import csv_file, other_workbooks
from bw.model.decoding import decode
from bw.model.text import shorten

if TYPE_CHECKING:
    from bw.formats.rdf.graphs import Statements

Reader = Callable[[Source], Iterator[Incoming]]
_COUNTED = 1000
_ALIKE = ({"csv", "xlsx", "xls", "ods"}, {"csl", "crossref"})
_SPLIT_AS_BYTES = {"iso2709": iso2709, "mrk": mrk, "pica": pica}


def _marc(source: Source, container: str, crosswalks: Crosswalks) -> Iterator[Incoming]:
    reader = MarcReader(source, crosswalks)

    def from_element(element: etree._Element) -> Incoming:
        return next(reader.records([element], marcxml.parse))

    if container == "marcxml":
        return documents.elements(source, "record", from_element)
    if container == "marcjson":
        return _json(source, lambda document: list(reader.records([document], marcjson.parse)))
    source.file.seek(0)
    return reader.records(
        _SPLIT_AS_BYTES[container].split(source.file), _SPLIT_AS_BYTES[container].parse
    )


def _json(source: Source, read: Callable[[Any], list[Incoming]]) -> Iterator[Incoming]:
    for item in json_stream.documents(source.text()):
        try:
            found = [Incoming(item.id, fault=item.fault)] if item.fault else read(item.document)
        except Refusal as refusal:
            found = [Incoming(fault=refusal.phrase)]
        except RecursionError:
            found = [Incoming(fault=Phrase("nested-too-deep"))]
        for incoming in found:
            incoming.line = item.line
            yield incoming


def _statements(source: Source, syntax: str, limit: int) -> tuple["Statements", list[Incoming]]:
    """Return them with the faults of any JSON documents that are broken."""
    from bw.formats.rdf import graphs  # rdflib is slow to load

    if source.file.seek(0, 2) > limit:
        raise Refusal("rdf-too-large", limit=limit >> 20)
    text = source.text(parsing.declared_charset(source.head())).read()
    if syntax != "jsonld":
        is_turtle = syntax == "turtle"
        return graphs.from_turtle(text) if is_turtle else graphs.from_xml(text, source.warnings), []
    items = list(json_stream.documents(io.StringIO(text)))
    faults = [Incoming(fault=item.fault, line=item.line) for item in items if item.fault]
    if not (sound := [item.document for item in items if not item.fault]):
        return {}, faults
    return graphs.from_json_ld(sound[0] if len(sound) == 1 else sound, source.warnings), faults


def _rdf(source: Source, syntax: str, crosswalks: Crosswalks) -> Iterator[Incoming]:
    from bw.formats.rdf import reading

    statements, faults = _statements(source, syntax, MAX_RECORD_SIZE)
    yield from faults
    if statements or not faults:
        yield from reading.records(statements, crosswalks.names)


def read_graph(source: Source, limit: int) -> "Statements":
    """Return all that an RDF file says, or the files of an archive, or refuse."""
    found: Statements = {}
    for plain, fault in archives.unpacked(source):
        if fault is archives.SKIPPED:
            continue
        if fault:
            raise Refusal.of(fault)
        start = decode(plain.head(2**12)[:-4] or plain.head()).text.lstrip()
        is_xml = re.match(r"<(?:[?!]|[\w.-]+(?::[\w.-]+)?\s)", start)
        syntax = "rdf" if is_xml else "jsonld" if re.match(r"\{|\[\s*\{", start) else "turtle"
        statements, faults = _statements(plain, syntax, limit)
        for broken in filter(None, (item.fault for item in faults)):
            raise Refusal.of(broken)
        for subject, said in statements.items():
            found.setdefault(subject, []).extend(said)
    return found


def _kind(source: Source, crosswalks: Crosswalks) -> str:
    """What the user says is checked against the content."""
    found, given = kind_of(source, crosswalks), SYNONYMS.get(source.format, source.format)
    if found in FOREIGN or found == "office":
        raise Refusal("format-foreign" if found in FOREIGN else "format-office", format=found)
    is_marc = given in MARC_CONTAINERS or any(f.traits.view == given for f in crosswalks.flavours)
    is_sgml = any(crosswalks.fields[name].view == given for name in crosswalks.sgml)
    if given and found and given != found and not (is_marc and found in MARC_CONTAINERS):
        if not (is_sgml and found in ("dc", "html")) and not any(
            {given, found} <= x for x in _ALIKE
        ):
            raise Refusal("format-differs", found=found, given=source.format)
        return given if is_sgml else found
    if not found and is_marc:
        raise Refusal("marc-unrecognised")
    if not found and not given:
        raise Refusal("format-unknown")
    return found or given


def read_plain(source: Source, crosswalks: Crosswalks) -> Iterator[Incoming]:
    if not source.head().strip(b"\xef\xbb\xbf \t\r\n\x1a"):
        raise Refusal("file-empty", file=source.name)
    kind, names = _kind(source, crosswalks), crosswalks.names
    if kind in MARC_CONTAINERS:
        return _marc(source, kind, crosswalks)
    if kind in ("rdf", "turtle", "jsonld"):
        return _rdf(source, kind, crosswalks)
    if kind in PUBLICATIONS:
        from bw.formats.publications import reading as publications

        return publications.read(source, kind, crosswalks)
    if kind in ("ods", "xls"):
        return other_workbooks.read(source, kind, names.columns)
    if kind == "docx":
        from bw.formats.labelled import docx_file  # python-docx is slow to load

        return docx_file.read(source, crosswalks)
    if kind == "xlsx":
        from bw.formats.sheets import xlsx_file  # openpyxl is slow to load

        return xlsx_file.read(source, names.columns)
    readers: dict[str, Callable[[], Iterator[Incoming]]] = {
        "json": lambda: _json(source, lambda document: [json_view.read(document)]),
        "html": lambda: html_reading.read(source, names),
        "dc": lambda: dublin_core.read(source, names.dc),
        "csv": lambda: csv_file.read(source, names.columns),
    }
    if kind in readers:
        return readers[kind]()
    for field, crosswalk in crosswalks.sgml.items():
        if crosswalks.fields[field].view == kind:
            return documents.by_table(source, field, crosswalk)
    if kind in references.READ:
        return references.read(source, kind, crosswalks.references)
    raise (
        Refusal("view-one-way", view=kind)
        if kind in ("text", *FOR_PRINTING)
        else Refusal("no-table", field=kind)
    )


def _remarks(source: Source) -> Iterator[Incoming]:
    if source.warnings:
        yield Incoming(warnings=source.warnings[:], file=source.name)
        source.warnings.clear()


def _numbered(source: Source, read: Reader) -> Iterator[Incoming]:
    position, held = 0, None
    try:
        for position, incoming in enumerate(read(source), start=1):
            incoming.file, incoming.position = source.name, position
            yield from _remarks(source)
            yield from [held] if held else []
            held = incoming if position == 1 and incoming.data and not incoming.marc else None
            yield from [] if held else [incoming]
        if held:  # a document that holds one record is kept byte for byte
            held.data = (source.original or source).head(-1)
            held.charset = "UTF-16" if source.original else source.read_as
        fault = None if position else Phrase("no-records")
    except Refusal as refusal:
        fault = refusal.phrase
    except (ValueError, LookupError, RecursionError) as error:  # from a library, on odd input
        fault = Phrase("file-unreadable", position=position + 1, detail=shorten(repr(error), 200))
    yield from _remarks(source)
    yield from [held] if held else []
    if fault:
        yield Incoming(fault=fault, file=source.name)


def read_records(
    source: Source, crosswalks: Crosswalks, read: Reader | None = None
) -> Iterator[Incoming]:
    """An item without a position is about a whole file: its warnings, or why it ends there.

    `read` takes the place of `read_plain` for each file that is not an archive.
    """
    for plain, fault in archives.unpacked(source):
        if fault is archives.SKIPPED:
            yield Incoming(warnings=[fault], file=plain.name)
        elif fault:
            yield Incoming(fault=fault, file=plain.name)
        else:
            yield from _numbered(plain, read or partial(read_plain, crosswalks=crosswalks))


def read_single(source: Source, crosswalks: Crosswalks) -> Incoming:
    """Return a file's only record, with the file's own warnings, or refuse."""
    items = read_records(source, crosswalks)
    first = list(islice(items, _COUNTED))
    if len(records := [item for item in first if item.position]) > 1:
        raise Refusal("several-records", count=f"{len(records)}{'+' * (len(first) == _COUNTED)}")
    for item in first:
        if item.fault:
            raise Refusal.of(item.fault)
    if not records:
        raise Refusal("no-records")
    records[0].warnings = [warning for item in first for warning in item.warnings]
    return records[0]
