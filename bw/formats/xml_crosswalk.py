"""SGML fields in XML syntax to core fields, by a table of XPath expressions."""

import re
from html.entities import name2codepoint
from typing import NamedTuple

from lxml import etree

from bw.config.ini import Ini, Problems
from bw.errors import Refusal
from bw.formats.table_keys import core_key
from bw.model.fields import Fields
from bw.model.record import Value


class _Rule(NamedTuple):
    name: str
    scheme: str
    nodes: etree.XPath
    text: etree.XPath


def _numbered_entity(found: re.Match[bytes]) -> bytes:
    number = name2codepoint.get(found[1].decode())
    return b"&#%d;" % number if number else found[0]


def _parse(data: bytes) -> etree._Element:
    # DTDs are never fetched, so the usual character entities are supplied here.
    parser = etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False)
    try:
        root = etree.fromstring(re.sub(rb"&(\w+);", _numbered_entity, data.lstrip()), parser)
    except etree.XMLSyntaxError as error:
        raise Refusal("xml-malformed", detail=error.msg) from None
    for element in root.iter():
        if isinstance(element.tag, str):
            element.tag = element.tag.rpartition("}")[2]
        elif isinstance(element, etree._Entity):
            raise Refusal("xml-entity", entity=element.text)
    return root


def _xpath(text: str) -> etree.XPath:
    try:
        path = etree.XPath(text)
        path(etree.Element("probe"))
    except (etree.XPathError, ValueError):
        raise Refusal("table-xpath", text=text) from None
    return path


class XmlCrosswalk:
    def __init__(self, ini: Ini, fields: Fields, problems: Problems) -> None:
        self._record_path = ini["format"].text("record", "/*")
        with problems.at(ini["format"].place):
            self._record = _xpath(self._record_path)
        self._rules: list[_Rule] = []
        for entry in ini["fields"]:
            for line in entry.lines:
                nodes, _, text = line.text.partition("=>")
                with problems.at(line.place):
                    paths = _xpath(nodes), _xpath(f"normalize-space({text.strip() or '.'})")
                    self._rules.append(_Rule(*core_key(entry.key, fields), *paths))

    def read(self, data: bytes) -> list[Value]:
        records = _selected(self._record, _parse(data))
        if len(records) > 1:
            raise Refusal("several-records", count=len(records))
        if not records or not isinstance(records[0], etree._Element):
            raise Refusal("xml-no-record", path=self._record_path)
        values = (
            Value(rule.name, _text(rule, node), rule.scheme)
            for rule in self._rules
            for node in _selected(rule.nodes, records[0])
        )
        return list(dict.fromkeys(value for value in values if value.text))


def _selected(path: etree.XPath, element: etree._Element) -> list[object]:
    result = path(element)
    return list(result) if isinstance(result, list) else [result]


def _text(rule: _Rule, node: object) -> str:
    return " ".join(str(rule.text(node) if isinstance(node, etree._Element) else node).split())
