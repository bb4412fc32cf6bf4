"""RDF in any syntax to its statements, in the order of the file. Nothing is fetched."""

import json
import logging
import re
import warnings as python_warnings
from typing import Any

from lxml import etree
from rdflib import RDF, BNode, Graph, Literal, URIRef
from rdflib.namespace import DCAM
from rdflib.plugins.stores.memory import Memory
from rdflib.term import Node

from bw.errors import Phrase, Refusal
from bw.formats.markup import parsing
from bw.formats.rdf.writing import BIBLINK
from bw.model.text import shorten

Statements = dict[Node, list[tuple[Node, Node]]]  # by subject
BASE = "http://base.invalid/"  # or rdflib would resolve against the working directory
logging.getLogger("rdflib").setLevel(logging.CRITICAL)  # its remarks on odd literals and URIs


class _Recorder(Memory):
    """rdflib's own stores forget the order of statements, and so the order of authors."""

    def __init__(self) -> None:
        super().__init__()
        self.statements: Statements = {}

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        self.statements.setdefault(triple[0], []).append(triple[1:])


def _parsed(data: str | bytes, syntax: str) -> Statements:
    store = _Recorder()
    try:
        with python_warnings.catch_warnings(action="ignore"):
            Graph(store, bind_namespaces="none").parse(data=data, format=syntax, publicID=BASE)
    except RecursionError:
        raise Refusal("nested-too-deep") from None
    except Exception as error:  # its parsers raise a dozen kinds
        raise Refusal("rdf-malformed", detail=shorten(" ".join(str(error).split()), 200)) from None
    return store.statements


def from_turtle(text: str) -> Statements:
    return _parsed(re.sub("\r\n?", "\n", text), "turtle")


def from_xml(text: str, warnings: list[Phrase]) -> Statements:
    prolog, body = parsing.split_prolog(text)
    body = parsing.without_controls(parsing.Entities(prolog).expand(body, warnings), warnings)
    line = prolog.count("\n") + 1
    if "<?xml:namespace" in prolog or re.match(r"<RDF:RDF\s*>", body):
        # The specification's own example has <DC>Date> for <DC:Date>.
        return _of_1998(parsing.parse_xml(re.sub(r"<(/?DC)>(\w+)>", r"<\1:\2>", body), line))
    root = parsing.parse_xml(body, line)
    if not (graphs := list(root.iter(f"{{{RDF}}}RDF"))):
        return _parsed(etree.tostring(root), "xml")
    statements: Statements = {}
    for graph in graphs:  # an OAI-PMH response has one for each record
        for subject, said in _parsed(etree.tostring(graph, with_tail=False), "xml").items():
            statements.setdefault(subject, []).extend(said)
    return statements


def _language(element: etree._Element) -> str | None:
    tag = element.get(parsing.XML_LANG, "").replace("_", "-")
    return tag if re.fullmatch("[A-Za-z]+(-[A-Za-z0-9]+)*", tag) else None


def _of_1998(root: etree._Element) -> Statements:
    """The working draft's syntax: prefixes from processing instructions, and RDF:HREF."""
    statements: Statements = {}
    for description in root:
        href = next((x for key, x in description.items() if str(key).lower().endswith("href")), "")
        said = statements.setdefault(URIRef(str(href)) if href else BNode(), [])
        for element in description:
            name = etree.QName(element).localname
            prefix = (element.prefix or "").upper()
            known = {"DC": "http://purl.org/dc/elements/1.1/", "BIBLINK": BIBLINK}
            predicate = URIRef(known.get(prefix, f"urn:{prefix}:") + name)
            for leaf in (item for item in element.iter() if not len(item)):
                value: Node = Literal(parsing.text_of(leaf), lang=_language(leaf))
                if leaf.prefix and leaf.prefix.upper() not in (prefix, "RDF"):
                    scheme = URIRef(f"urn:scheme:{leaf.prefix}")
                    statements[node := BNode()] = [(RDF.value, value), (DCAM.memberOf, scheme)]
                    value = node
                said.append((predicate, value))
    return statements


def _local_context(context: Any, warnings: list[Phrase]) -> Any:
    if isinstance(context, list):
        return [_local_context(item, warnings) for item in context]
    if isinstance(context, str):
        if not re.fullmatch(r"(https?://)?(www\.)?schema\.org(/.*)?", context.strip()):
            warnings.append(Phrase("jsonld-remote", url=shorten(context)))
            return {"@vocab": "urn:unknown:"}
        return {"@vocab": "http://schema.org/", "id": "@id", "type": "@type"}
    return _offline(context, warnings)


def _offline(document: Any, warnings: list[Phrase]) -> Any:
    if isinstance(document, list):
        return [_offline(item, warnings) for item in document]
    if not isinstance(document, dict):
        return document
    if "@import" in document:
        _local_context(str(document["@import"]), warnings)
    return {
        key: (_local_context if key == "@context" else _offline)(value, warnings)
        for key, value in document.items()
        if key != "@import"
    }


def from_json_ld(document: Any, warnings: list[Phrase]) -> Statements:
    """A key that the context does not define is kept, so that the loss report can name it."""
    try:
        graph = _offline(document, warnings)
        if isinstance(graph, dict) and set(graph) <= {"@context", "@graph"}:
            contexts, graph = graph.get("@context") or [], graph.get("@graph", [])
        else:
            contexts = []
        contexts = [
            {"@vocab": "urn:unknown:"},
            *(contexts if isinstance(contexts, list) else [contexts]),
        ]
        text = json.dumps({"@context": contexts, "@graph": graph})
    except RecursionError:
        raise Refusal("nested-too-deep") from None
    return _parsed(text, "json-ld")
