"""A writer for each format."""

import io
import zipfile
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from itertools import count
from typing import IO, NamedTuple

from bw.errors import Phrase, Refusal
from bw.formats import json_view
from bw.formats.charsets.names import UTF8
from bw.formats.format_names import CORE_FORMATS, MARC21_FORMATS, SYNONYMS
from bw.formats.input.archives import spool
from bw.formats.input.incoming import Source
from bw.formats.input.reading import read_records
from bw.formats.input.validation import check
from bw.formats.losses import Loss, not_read_back
from bw.formats.mapping_tables import Crosswalks, shipped_crosswalks
from bw.formats.marc.writing import marc_writer
from bw.formats.markup import dublin_core
from bw.formats.output import html_view, text_view
from bw.formats.output.writer import (
    XML_DECLARATION,
    Framing,
    Outgoing,
    Sink,
    Writer,
    noting_presence,
)
from bw.formats.printing.description import parts_of
from bw.formats.sheets import cells, csv_file
from bw.model.clock import timestamp
from bw.model.record import MARC21


class Target(NamedTuple):
    format: str
    container: str = ""
    charset: str = UTF8


class _Writers:
    def __init__(self, sink: Sink, crosswalks: Crosswalks, sender: str, now: datetime) -> None:
        self._sink = sink
        self._crosswalks = crosswalks
        self._sender = sender
        self._now = now

    @cached_property
    def _standard(self) -> Crosswalks:
        """A site's SGML tables may be for a DTD of its own, but we write JATS and ONIX."""
        return replace(self._crosswalks, sgml=shipped_crosswalks().sgml)

    def _checked(
        self,
        name: str,
        write: Callable[[Outgoing], bytes],
        framing: Framing,
        alone: Framing | None = None,
    ) -> Writer:
        """Read each record back, so that the report tells what a reader will really find."""

        def checked(record: Outgoing, losses: list[Loss]) -> bytes:
            data, frame = write(record), alone or framing
            source = Source(io.BytesIO(frame.start + data + frame.end), format=name)
            values = [v for found in read_records(source, self._standard) for v in found.values]
            read = check(values, self._crosswalks.fields)
            lost = not_read_back(record.values, [*read.valid, *read.invalid])
            losses += noting_presence(lost, data.decode())
            return data

        return Writer(self._sink, checked, framing, alone)

    def text(self) -> Writer:
        def headed(record: Outgoing, data: bytes) -> bytes:
            return f"Record {record.id}".rstrip().encode() + b"\n" + data

        framing = Framing(between=b"\n", around=headed)
        return Writer(
            self._sink, lambda record, _: text_view.write(record.values), framing, Framing()
        )

    def html(self) -> Writer:
        writer = Writer(self._sink, lambda record, _: html_view.write(record.id, record.values))
        writer.holds_id = False
        return writer

    def cip(self) -> Writer:
        def write(record: Outgoing, _: list[Loss]) -> bytes:
            return "".join(
                f"{x}\n" for x in cip_lines(record, self._crosswalks, self._sender)
            ).encode()

        return Writer(self._sink, write, Framing(between=b"\n\n"))

    def barcode(self) -> Writer:
        return _BarcodeWriter(self._sink)

    def json(self) -> Writer:
        writer = Writer(self._sink, lambda r, _: json_view.write(r.id, r.status, r.values))
        writer.holds_status = writer.takes_pieces = True
        return writer

    def dc(self) -> Writer:
        at, names = timestamp(self._now), self._crosswalks.names.dc
        framing = Framing(
            XML_DECLARATION + dublin_core.list_start(at),
            end=dublin_core.LIST_END,
            around=lambda record, data: dublin_core.listed(record.stamp.record_id, at, data),
        )
        return self._checked(
            "dc", lambda r: dublin_core.write(r.values, names), framing, Framing(XML_DECLARATION)
        )

    def onix(self, doctype: bytes = b"") -> Writer:
        from bw.formats.markup import onix_writing

        table = self._standard.sgml["SGML2"].ini
        start = XML_DECLARATION + doctype + onix_writing.start(self._sender, self._now)
        framing = Framing(start, end=onix_writing.END)
        return self._checked(
            "onix", lambda r: onix_writing.write(r.stamp.record_id, r.values, table), framing
        )

    def sgml2(self) -> Writer:
        return self.onix(b"<!DOCTYPE ONIXMessage>\n")

    def jats(self) -> Writer:
        from bw.formats.markup import jats_writing

        framing = Framing(XML_DECLARATION + b"<pmc-articleset>\n", end=b"</pmc-articleset>\n")
        alone = Framing(XML_DECLARATION + jats_writing.DOCTYPE)
        return self._checked(
            "jats", lambda r: jats_writing.write(r.stamp.record_id, r.values), framing, alone
        )

    sgml1 = jats

    def _graph(self, syntax: str) -> Writer:
        from bw.formats.rdf import writing as rdf  # rdflib is slow to load

        serials, seen = count(1), set()
        write, framing = {
            "rdf": (
                rdf.Description.as_xml,
                Framing(XML_DECLARATION + rdf.XML_START, end=rdf.XML_END),
            ),
            "turtle": (rdf.Description.as_turtle, Framing(rdf.TURTLE_START)),
            "jsonld": (
                rdf.Description.as_json_ld,
                Framing(rdf.JSON_LD_START, b",\n", rdf.JSON_LD_END),
            ),
        }[syntax]

        def described(record: Outgoing, losses: list[Loss]) -> bytes:
            number = record.id
            if number in seen:  # two records with one subject would merge
                losses += [Loss("id", number, Phrase("loss-same-id"))] if number else []
                number = ""
            seen.add(number)
            return write(
                rdf.Description(number, next(serials), record.values, self._crosswalks.names.dc)
            )

        return Writer(self._sink, described, framing)

    def rdf(self) -> Writer:
        return self._graph("rdf")

    def turtle(self) -> Writer:
        return self._graph("turtle")

    def jsonld(self) -> Writer:
        return self._graph("jsonld")

    def _row(self, record: Outgoing, losses: list[Loss]) -> list[str]:
        fields = self._crosswalks.fields
        for value in record.values:
            losses += [Loss(f"{value.name} LANGUAGE", value.language)] if value.language else []
            if value.name not in fields.core:
                losses.append(Loss(value.name, value.text))
            elif value.scheme and value.scheme not in fields[value.name].schemes:
                losses.append(Loss(f"{value.name} SCHEME", value.scheme))
        return cells.row(record.id, record.status, record.values, fields)

    def csv(self) -> Writer:
        start = csv_file.BOM + csv_file.write(cells.header(self._crosswalks.fields))
        writer = Writer(
            self._sink, lambda r, lost: csv_file.write(self._row(r, lost)), Framing(start)
        )
        writer.holds_status = writer.takes_pieces = True
        return writer

    def xlsx(self) -> Writer:
        return _WorkbookWriter(self._sink, cells.header(self._crosswalks.fields), self._row)


def cip_lines(record: Outgoing, crosswalks: Crosswalks, agency: str) -> list[str]:
    parts = parts_of(record.values, crosswalks.unimarc.catalogued(record.values, record.stamp))
    parts |= {"id": [record.id] * bool(record.id), "agency": [agency]}
    return crosswalks.layouts.cip.fill(parts, record.values)


def _pour(file: IO[bytes], sink: Sink) -> None:
    file.seek(0)
    while chunk := file.read(2**20):
        sink(chunk)


class _BarcodeWriter(Writer):
    """A zip file, with the pictures of each number."""

    def __init__(self, sink: Sink) -> None:
        from bw.formats.printing import barcodes

        def write(record: Outgoing, _: list[Loss]) -> bytes:
            for code in barcodes.of_values(record.values):
                self._codes.setdefault(code.name, code)
            return b""

        super().__init__(sink, write)
        self._codes: dict[str, barcodes.Barcode] = {}

    def close(self) -> None:
        with spool() as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
                for code in self._codes.values():
                    for name, _type, data in code.files():
                        archive.writestr(name, data)
            _pour(file, self._sink)


class _WorkbookWriter(Writer):
    holds_status = True

    def __init__(
        self, sink: Sink, header: list[str], row: Callable[[Outgoing, list[Loss]], list[str]]
    ) -> None:
        from bw.formats.sheets.xlsx_file import Workbook  # openpyxl is slow to load

        def write(record: Outgoing, losses: list[Loss]) -> bytes:
            losses += self._book.add(row(record, losses))
            return b""

        super().__init__(sink, write)
        self._book = Workbook(header)

    def close(self) -> None:
        with spool() as file:
            self._book.save(file)
            _pour(file, self._sink)


def open_writer(
    target: Target,
    sink: Sink,
    crosswalks: Crosswalks,
    sender: str,
    now: datetime,
    address: str = "bw@example.org",
) -> Writer:
    """`sender` and `address` are the site's, for the formats that have a header."""
    name, container = target.format, target.container
    flavour = next((item for item in crosswalks.flavours if item.traits.view == name), None)
    if not flavour and name in MARC21_FORMATS:
        flavour, container = crosswalks.national[MARC21], container or MARC21_FORMATS[name]
    if flavour:
        return marc_writer(sink, flavour, crosswalks, container, target.charset)
    if name not in (*CORE_FORMATS, *SYNONYMS.values()):
        raise Refusal("format-not-written", format=name)
    if container:
        raise Refusal("container-not-marc", format=name)
    if target.charset != UTF8:
        raise Refusal("encoding-unlabelled", charset=target.charset, format=name)
    if not hasattr(_Writers, name):
        from bw.formats.references import writing as references

        return references.writer(name, sink, crosswalks, sender, address, now)
    writer: Writer = getattr(_Writers(sink, crosswalks, sender, now), name)()
    return writer
