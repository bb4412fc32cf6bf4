"""A rule of an SGML table, and what the rules took from one record. The rest is its losses."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import NamedTuple

from lxml import etree

from bw.formats.losses import SUPPLY, Loss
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
    parts: Mapping[str, etree.XPath | str] = MappingProxyType({})  # a text stands for itself


@lru_cache(maxsize=16)
def _codes_by_name(listed: frozenset[str]) -> dict[str, set[str] | None]:
    """Of `NAME` and `NAME=CODE`. None stands for any code."""
    found: dict[str, set[str] | None] = {x: None for x in listed if "=" not in x}
    for name, _, code in (x.partition("=") for x in listed if "=" in x):
        if (codes := found.setdefault(name, set())) is not None:
            codes.add(code)
    return found


def _has_code(codes: set[str] | None, element: etree._Element) -> bool:
    return codes is None or ((element[0] if len(element) else element).text or "").strip() in codes


class UsedNodes:
    def __init__(
        self, record: etree._Element, unreported: Collection[str] = (), supply: Collection[str] = ()
    ) -> None:
        self._record = record
        self._unreported = _codes_by_name(frozenset(unreported))
        self._supply = _codes_by_name(frozenset(supply))
        self._supplied: dict[str, list[str]] = {}
        self._elements: set[etree._Element] = set()
        self._codes: dict[etree._Element, list[tuple[etree._Element, str]]] = {}  # by their parent
        self._examined: set[tuple[etree._Element, int]] = set()
        self._attributes: set[tuple[etree._Element, str]] = set()

    def take(self, node: object, rule: Rule | None = None, read: Sequence[object] = ()) -> None:
        """`read` are the nodes that the rule's text was made of, as far as they are known."""
        for item in read:
            self.take(item)
        if not isinstance(node, etree._Element):
            if (parent := getattr(node, "getparent", lambda: None)()) is not None:
                self._attributes.add((parent, getattr(node, "attrname", None) or ""))
            return
        self._attributes.add((node, XML_LANG))
        parts = self._read_parts(node, rule) if rule and rule.text and len(node) else []
        if not (parts or read or (rule and rule.text and rule.text.path[0] == "'")):
            self._elements.add(node)
        else:
            self._elements.update(parts)
            self._attributes.add((node, ""))
        element: etree._Element | None = node
        while rule and element is not None and (element, id(rule)) not in self._examined:
            self._examined.add((element, id(rule)))
            self._take_selectors(element, rule)
            element = element.getparent()

    def _read_parts(self, node: etree._Element, rule: Rule) -> list[etree._Element]:
        """A person's other name has the same elements as the name, but further down."""
        if rule.text and re.search(r"//|\*", rule.text.path):
            named = {item for item in node.iterdescendants() if item.tag in rule.reads}
            return [item for item in named if not any(child in named for child in item)]
        children = (child for child in node if child.tag in rule.reads)
        return [part for child in children for part in self._read_parts(child, rule) or [child]]

    def _take_selectors(self, element: etree._Element, rule: Rule) -> None:
        """A code that picked a value, such as the type of a title, is carried by its field."""
        if rule.literals and len(element):
            if (children := self._codes.get(element)) is None:
                children = self._codes[element] = [
                    (x, code) for x in element if (code := (x.text or "").strip())
                ]
            for child, code in children:
                if code in rule.literals and child.tag in rule.tests:
                    self._elements.add(child)
        for key, text in element.items():
            if f"@{key!s}" in rule.reads or (f"@{key!s}" in rule.tests and text in rule.literals):
                self._attributes.add((element, str(key)))

    def losses(self) -> list[Loss]:
        self._note_below(self._record, "", losses := list[Loss](), taken=False)
        for sibling in self._record.itersiblings():
            if sibling.tag != self._record.tag and (text := text_of(sibling)):
                losses.append(Loss(sibling.tag, shorten(text, 200)))  # the article's full text
        if self._supplied:
            texts = (text for own in self._supplied.values() for text in own)
            losses.append(Loss(", ".join(self._supplied), tidy(" ".join(texts)), SUPPLY))
        return losses

    def _note_supply(self, element: etree._Element) -> None:
        texts = [(x, text) for x in element.iter() if (text := x.text) and not text.isspace()]
        if unused := [text for x, text in texts if x not in self._elements]:
            self._supplied.setdefault(element.tag, []).extend(unused)

    def _note_attributes(self, element: etree._Element, path: str, losses: list[Loss]) -> None:
        for key, text in element.items():
            if (element, key) not in self._attributes and key not in _STRUCTURAL and text.strip():
                name = f"@{str(key).rpartition('}')[2]}"
                codes = self._unreported.get(name, set())
                if codes is not None and text.strip() not in codes:
                    losses.append(Loss(path + name, tidy(str(text))))

    def _note_below(
        self, element: etree._Element, path: str, losses: list[Loss], taken: bool
    ) -> None:
        taken, children = taken or element in self._elements, list(element) if len(element) else ()
        if element.keys():
            self._note_attributes(element, path, losses)
        own = "" if taken else " ".join([element.text or "", *[x.tail or "" for x in children]])
        if own.strip() and (own := tidy(own)) and (element, "") not in self._attributes:
            if not any(item in self._elements for item in element.iterdescendants()):
                own, taken = text_of(element), True
            losses.append(Loss(path.rstrip("/") or element.tag, own))
        for child in children:
            if (tag := child.tag) in self._supply and _has_code(self._supply[tag], child):
                self._note_supply(child)
            elif not (tag in self._unreported and _has_code(self._unreported[tag], child)):
                self._note_below(child, f"{path}{tag}/", losses, taken)
