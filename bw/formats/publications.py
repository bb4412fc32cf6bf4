"""What a publication says about itself: a web page, a PDF, an EPUB, or a record of it."""

import hashlib
import io
import logging
import re
import zipfile
from html import escape

from bw.errors import Phrase, Refusal
from bw.formats.converting import core_values
from bw.formats.incoming import Source
from bw.formats.markup.parsing import tidy
from bw.formats.reading import read_single
from bw.formats.tables import Crosswalks
from bw.model.decoding import decode
from bw.model.record import CHECKSUM, TITLE, Value

_PDF_KEYS = {"/Title": TITLE, "/Author": "DC.Creator", "/Subject": "DC.Description"}
_PDF_KEYS["/Keywords"] = "DC.Subject"
_LARGEST_PACKAGE = 2**22


def _pdf(data: bytes) -> list[Value]:
    from pypdf import PdfReader  # slow to load

    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    try:
        about = PdfReader(io.BytesIO(data)).metadata
        texts = {name: about[key] for key, name in _PDF_KEYS.items() if about and key in about}
    except Exception:  # a damaged or encrypted file raises all kinds
        return []
    values = (Value(name, tidy(text)) for name, text in texts.items() if isinstance(text, str))
    return [value for value in values if value.text]


def _epub_metadata(data: bytes) -> bytes:
    """Return its Dublin Core elements as a record."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as book:
            name = next((x for x in book.namelist() if x.lower().endswith(".opf")), "")
            with book.open(name) as package:
                text = decode(package.read(_LARGEST_PACKAGE)).text
    except Exception:  # as above
        return b""
    text = re.sub(r"<!\[CDATA\[(.*?)(?:\]\]>|\Z)", lambda x: escape(x[1]), text, flags=re.S)
    elements = re.findall(r"<dc:(\w{1,20})(?:\s[^<>]{0,500})?>([^<]*+)</dc:", text)
    body = "".join(f"<dc:{name}>{content}</dc:{name}>" for name, content in elements)
    return f'<metadata xmlns:dc="http://purl.org/dc/elements/1.1/">{body}</metadata>'.encode()


def _record(source: Source, crosswalks: Crosswalks, notes: list[Phrase]) -> list[Value]:
    try:
        incoming = read_single(source, crosswalks)
        checked = core_values(incoming, crosswalks)
    except Refusal:
        return []
    notes += incoming.warnings[:5]
    return [*checked.valid, *checked.invalid]  # the form shows what is wrong with these


def describe(source: Source, crosswalks: Crosswalks) -> tuple[list[Value], list[Phrase]]:
    """Return its values, always with its checksum, and remarks on them."""
    notes: list[Phrase] = []
    data, media_type = source.head(-1), source.media_type
    if data.startswith(b"%PDF-"):
        values, media_type = _pdf(data), "application/pdf"
    elif b"application/epub+zip" in data[:100]:
        package = Source(io.BytesIO(_epub_metadata(data)), source.name)
        values, media_type = _record(package, crosswalks, notes), "application/epub+zip"
    else:
        values = _record(source, crosswalks, notes)
        media_type = media_type if media_type == "text/html" else ""
    if not values:
        notes.append(Phrase("publication-silent"))
    if media_type and not any(value.name == "DC.Format" for value in values):
        values.append(Value("DC.Format", media_type))
    checksum = Value(CHECKSUM, hashlib.md5(data, usedforsecurity=False).hexdigest())
    return [*(value for value in values if value.name != CHECKSUM), checksum], notes
