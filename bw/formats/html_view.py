"""The HTML view: a page whose meta tags a publisher can paste into its own."""

import re
from html import escape

from lxml import etree

from bw.errors import Refusal
from bw.model.fields import Fields, Kind
from bw.model.record import TITLE, Value

_DECLARED_CHARSET = re.compile(rb"<meta[^<>]+charset\s*=\s*[\"']?([\w-]+)", re.I)


def _meta(value: Value) -> str:
    attributes = (
        ("name", value.name),
        ("scheme", value.scheme),
        ("lang", value.language),
        ("content", value.text),
    )
    return "<meta" + "".join(f' {key}="{_escaped(text)}"' for key, text in attributes if text) + ">"


def _escaped(text: str) -> str:
    return escape(text, quote=False).replace('"', "&quot;")


def write(record_id: str, values: list[Value]) -> bytes:
    title = next((value.text for value in values if value.name == TITLE), record_id)
    rows = (f"<dt>{_escaped(value.name)}</dt><dd>{_escaped(value.text)}</dd>" for value in values)
    lines = (
        *("<!DOCTYPE html>", "<html>", "<head>", '<meta charset="utf-8">'),
        f"<title>{_escaped(title)}</title>",
        *map(_meta, values),
        *("</head>", "<body>", "<dl>", *rows, "</dl>", "</body>", "</html>", ""),
    )
    return "\n".join(lines).encode()


def declared_charset(data: bytes) -> str:
    """A page that can be searched as ASCII is not UTF-16, whatever it says."""
    declared = _DECLARED_CHARSET.search(data[:4096])
    return (
        declared[1].decode() if declared and not declared[1].lower().startswith(b"utf-16") else ""
    )


def read(text: str, fields: Fields) -> list[Value]:
    """Return the meta tags that name a core field, or that start like one. Not yet validated."""
    parser = etree.HTMLParser(encoding="utf-8", no_network=True)
    root = etree.fromstring(text.encode(errors="replace") or b" ", parser)
    values = []
    for meta in () if root is None else root.iter("meta"):
        name, scheme, content = (meta.get(key, "").strip() for key in ("name", "scheme", "content"))
        field = fields.get(name)
        ours = (
            field.kind is Kind.CORE
            if field
            else name.upper().startswith(("DC.", "DCTERMS.", "BIBLINK."))
        )
        if ours and content:
            language = meta.get("lang") or meta.get("xml:lang") or ""
            values.append(Value(name, content, scheme, language.strip()))
    if not values:
        raise Refusal("html-no-fields")
    return values
