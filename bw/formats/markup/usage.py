"""A rule of an SGML table, and what the rules took from one record. The rest is its losses."""

from collections.abc import Iterator
from typing import NamedTuple

from lxml import etree

from bw.formats.losses import Loss
from bw.formats.markup.parsing import XML_LANG, text_of, tidy
from bw.model.text import shorten

_STRUCTURAL = ("id", "rid")  # attributes that only link elements


class Rule(NamedTuple):
    name: str
    scheme: str
    nodes: etree.XPath
    text: etree.XPath | None
    reads: set[str]  # what `text` mentions
    tests: set[str]  # what `nodes` mentions
    literals: set[str]


class Usage:
    def __init__(self, record: etree._Element) -> None:
        self._record = record
        self._elements: set[etree._Element] = set()
        self._examined: set[tuple[etree._Element, int]] = set()
        self._attributes: set[tuple[etree._Element, str]] = set()

    def take(self, node: object, rule: Rule | None = None) -> None:
        if not isinstance(node, etree._Element):
            if (parent := getattr(node, "getparent", lambda: None)()) is not None:
                self._attributes.add((parent, getattr(node, "attrname", None) or ""))
            return
        self._attributes.add((node, XML_LANG))
        if rule is None or rule.text is None or not (parts := self._read_parts(node, rule)):
            self._elements.add(node)
        else:
            self._elements.update(parts)
            self._attributes.add((node, ""))
        if rule:
            for element in (node, *node.iterancestors()):
                if (element, id(rule)) not in self._examined:
                    self._examined.add((element, id(rule)))
                    self._take_selectors(element, rule)

    def _read_parts(self, node: etree._Element, rule: Rule) -> list[etree._Element]:
        named = {item for item in node.iterdescendants() if item.tag in rule.reads}
        return [item for item in named if not any(child in named for child in item)]

    def _take_selectors(self, element: etree._Element, rule: Rule) -> None:
        """A code that picked a value, such as the type of a title, is carried by its field."""
        for child in element:
            if child.tag in rule.tests and (child.text or "").strip() in rule.literals:
                self._elements.add(child)
        for key, text in element.items():
            if f"@{key!s}" in rule.reads or (f"@{key!s}" in rule.tests and text in rule.literals):
                self._attributes.add((element, str(key)))

    def losses(self) -> list[Loss]:
        losses = list(self._below(self._record, "", taken=False))
        for sibling in self._record.itersiblings():
            if sibling.tag != self._record.tag and (text := text_of(sibling)):
                losses.append(Loss(sibling.tag, shorten(text, 200)))  # the article's full text
        return losses

    def _below(self, element: etree._Element, path: str, taken: bool) -> Iterator[Loss]:
        taken = taken or element in self._elements
        for key, text in element.items():
            if (element, key) not in self._attributes and key not in _STRUCTURAL and text.strip():
                yield Loss(f"{path}@{str(key).rpartition('}')[2]}", tidy(str(text)))
        own = tidy(" ".join([element.text or "", *(child.tail or "" for child in element)]))
        if own and not taken and (element, "") not in self._attributes:
            if not any(item in self._elements for item in element.iterdescendants()):
                own, taken = text_of(element), True
            yield Loss(path.rstrip("/") or element.tag, own)
        for child in element:
            yield from self._below(child, f"{path}{child.tag}/", taken)
