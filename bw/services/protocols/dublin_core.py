"""Simple Dublin Core, in the wrapping that each protocol expects."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bw.formats.markup.parsing import XML_LANG
from bw.services.protocols import markup
from bw.services.protocols.markup import DC, Element
from bw.services.protocols.searchable import XmlFormat

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
OAI_DC = XmlFormat(
    *("oai_dc", "Dublin Core", "http://www.openarchives.org/OAI/2.0/oai_dc/"),
    "http://www.openarchives.org/OAI/2.0/oai_dc.xsd",
    oai_prefix="oai_dc",
)
SRW_DC = XmlFormat(
    *("srw_dc", "Dublin Core", "info:srw/schema/1/dc-schema"),
    "http://www.loc.gov/standards/sru/recordSchemas/dc-schema.xsd",
    sru_name="dc",
    sru_identifier="info:srw/schema/1/dc-v1.1",
)


class Statement(NamedTuple):
    element: str
    text: str
    language: str = ""


def _fill(parent: Element, statements: Iterable[Statement]) -> Element:
    for name, text, language in statements:
        markup.add(parent, f"{{{DC}}}{name}", text, **({XML_LANG: language} if language else {}))
    return parent


def as_xml(statements: Iterable[Statement], form: str) -> bytes:
    wrapping = OAI_DC if form == OAI_DC.form else SRW_DC
    prefixes = {wrapping.form: wrapping.namespace, "dc": DC}
    root = markup.root(wrapping.namespace, "dc", wrapping.schema, **prefixes)
    return markup.fragment(_fill(root, statements))


def as_rdf(descriptions: Sequence[tuple[str, Iterable[Statement]]]) -> bytes:
    """Each description has its subject's URI."""
    root = markup.root(_RDF, "RDF", rdf=_RDF, dc=DC)
    for uri, statements in descriptions:
        _fill(markup.add(root, "Description", **{f"{{{_RDF}}}about": uri}), statements)
    return markup.fragment(root)


def as_text(statements: Iterable[Statement]) -> bytes:
    return "".join(f"DC.{name.title()}: {text}\n" for name, text, _ in statements).encode()
