"""What kind of file this is, judged by its content: mail clients label most files octet-stream."""

import re
import zipfile
from functools import partial

from bw.errors import Refusal
from bw.formats.input.incoming import Source
from bw.formats.mapping_tables import Crosswalks
from bw.formats.marc.containers import iso2709, mrk, pica
from bw.formats.markup import parsing
from bw.formats.publications.media_types import PDF, media_type_of
from bw.formats.references import reading as references
from bw.formats.sheets import csv_file
from bw.model.text import split_lines

MARC_CONTAINERS = ("iso2709", "marcxml", "marcjson", "mrk", "pica")
# What people send, and cannot be read.
FOREIGN = {
    "MAB2": rb"(?:### )?\d{5}\wM2\.0|<.{0,300}<datei [^>]*mabxml|<datei [^>]*mabxml",
    "a picture": rb"\xff\xd8\xff|\x89PNG|GIF8[79]a",
    "EAC-CPF": rb"(?=\s*<).{0,999}<eac(?:-cpf)?[\s>]",
    "tar": rb".{257}ustar(?:\0|  \0)",
}
FOREIGN["Word 97, or an encrypted or damaged Office file"] = _OLE = rb"\xd0\xcf\x11\xe0"
_XLS_STREAM = re.compile(rb"(?:W\0o\0r\0k\0b|B)\0o\0o\0k\0\0\0")  # its name in the file's directory
_ZIPPED = {"xl/": "xlsx", "word/": "docx", "META-INF/container.xml": "epub"}
_BY_THEIR_BYTES = {
    "iso2709": iso2709.looks_like_marc,
    "mrk": mrk.looks_like_mrk,
    "pica": pica.looks_like_pica,
}
_DC_ROOTS = ("oai-pmh", "searchretrieveresponse", "dc")
_ELEMENT = r"<(?:[\w.-]++:)?(?:%s)[\s>]"
_TURTLE = re.compile(
    r"(?:\s|#.*\n)*+(?:@prefix|@base|(?i:prefix) \S*:|(?i:base) <"
    r"|(?:<[^\s<>]*>|_:\w+)\s+<\w+:[^\s<>]*>)"
)


def _has(names: str, text: str) -> bool:
    return bool(re.search(_ELEMENT % names, text, re.I))


def _json(text: str) -> str:
    if re.search(r'"subfields"\s*:|\{\s*"00\d"\s*:', text):
        return "marcjson"
    if re.search(r'"fields"\s*:', text, re.I):
        return "json"
    return "jsonld" if re.search(r'"@(?:context|graph|id|type)"\s*:', text) else ""


def _markup(text: str, crosswalks: Crosswalks) -> str:
    root = parsing.root_tag(text)
    name = root[1].lower() if root else ""
    if name in ("html", "head", "meta") or re.match(r"\s*<!doctype\s+html", text, re.I):
        return "html"
    inside = text.replace("&lt;", "<") if "recordData" in text else text
    for field, crosswalk in crosswalks.sgml.items():
        if name in crosswalk.roots:
            return crosswalks.fields[field].view
    if found := references.xml_kind(name, text):
        return found
    if name == "rdf" or "<?xml:namespace" in text:
        return "rdf"
    if _has("leader|datafield|controlfield|subf", inside):
        return "marcxml"
    if _has("RDF", text) or (root and re.search(r"\srdf:(?:about|ID)=", root[0])):
        return "rdf"
    for field, crosswalk in crosswalks.sgml.items():
        if (
            crosswalk.split
            and all(_has(x, text) for x in crosswalk.record_names)
            and _has(crosswalk.split, text)
            and name != "div"
        ):
            return crosswalks.fields[field].view
    if "<dc:" not in inside and (found := references.xml_kind(name, inside, within=True)):
        return found
    if re.search(r"purl\.org/dc/|<dc:", inside) or name in _DC_ROOTS:
        return "dc"
    return "html" if re.search(r"<meta\s+(?:name|property)", text, re.I) else ""


def _office(source: Source) -> str:
    with zipfile.ZipFile(source.file) as archive:
        names = archive.namelist()
    if b"opendocument.spreadsheet" in source.head(200) or (
        "content.xml" in names and source.name.lower().endswith(".ods")
    ):
        return "ods"
    found = (kind for start, kind in _ZIPPED.items() if any(x.startswith(start) for x in names))
    return next(found, "epub" if any(x.lower().endswith(".opf") for x in names) else "office")


def _is_xls(source: Source) -> bool:
    """A Word file may have a workbook embedded in it."""
    source.file.seek(0)
    pieces = iter(partial(source.file.read, 2**20), b"")  # no entry of the directory spans two
    found = [
        (_XLS_STREAM.search(x) is not None, "WordDocument".encode("utf-16le") in x) for x in pieces
    ]
    return any(is_book for is_book, _ in found) and not any(is_text for _, is_text in found)


def workbook_kind(source: Source) -> str:
    """Return xlsx, ods or xls, or "" for a file that may be text."""
    head = source.head(8)
    if not (head.startswith(b"PK\x03\x04") or re.match(_OLE, head)):
        return ""
    try:
        kind = _office(source) if head.startswith(b"PK") else "xls" * _is_xls(source)
    except zipfile.BadZipFile:
        kind = ""
    if kind not in ("xlsx", "ods", "xls"):
        raise Refusal("not-a-table", file=source.name)
    return kind


def kind_of(source: Source, crosswalks: Crosswalks) -> str:
    """Return a format, a container of MARC records, a key of FOREIGN, "office", or ""."""
    head = source.head(2**17)
    if head.startswith(b"PK\x03\x04"):
        return _office(source)
    if media_type_of(source.file) == PDF:
        return "pdf"
    if re.match(_OLE, head) and _is_xls(source):
        return "xls"
    head = head.removeprefix(b"\xef\xbb\xbf")
    for name, pattern in FOREIGN.items():
        if re.match(pattern, head, re.S):
            return name
    for name, test in _BY_THEIR_BYTES.items():
        if test(head):
            return name
    text = head.decode(errors="replace").lstrip()
    if _TURTLE.match(text):
        return "turtle"
    if found := references.tagged_kind(text):
        return found
    found = _markup(text, crosswalks) if text.startswith("<") else ""
    found = _json(text) if text.startswith(("{", "[")) else found
    found = found or references.json_kind(text)
    if found or "\0" in text.partition("\n")[0]:
        return found
    western = head.decode("latin-1") if "\ufffd" in text[:2000] else text
    if csv_file.separator(split_lines(western), crosswalks.names.columns):
        return "csv"
    return references.tagged_kind(text, anywhere=True)
