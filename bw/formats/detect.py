"""Which view a file holds, judged by its content: mail clients label most files octet-stream."""

import re

from bw.errors import Refusal
from bw.formats.marc import iso2709
from bw.model.decoding import decode

_MARKUP = (
    ("html", r"<(?:!doctype\s+html|html|meta\s+name)"),
    ("sgml1", r"<(?:!doctype\s+)?article[\s>]"),
    ("sgml2", r"<(?:!doctype\s+)?(?:onixmessage|product)[\s>]"),
)


def marc_flavour(data: bytes) -> str:
    """Tell UNIMARC from the formats that keep their title in 245, as MARC 21 does."""
    tags = iso2709.tags(data)
    return "marc21" if "245" in tags else "unimarc" if "200" in tags else ""


def detect(data: bytes) -> str:
    """Return the name of a view, or ""."""
    if iso2709.looks_like_marc(data):
        try:
            return marc_flavour(data.partition(b"\x1d")[0] + b"\x1d")
        except Refusal:
            return ""
    start = decode(data[:4096]).text.lstrip()
    if start.startswith(("{", "[")) and '"fields"' in start:
        return "json"
    found = [(hit.start(), view) for view, tag in _MARKUP if (hit := re.search(tag, start, re.I))]
    return min(found)[1] if found and start.startswith("<") else ""
