"""An SGML field's document to core fields, by a table of XPath expressions."""

import re
from copy import deepcopy
from dataclasses import replace

from lxml import etree

from bw.config.ini import Ini, Problems
from bw.config.site import SHIPPED
from bw.errors import Refusal
from bw.formats.incoming import Incoming
from bw.formats.markup import xpaths
from bw.formats.markup.parsing import XML_LANG
from bw.formats.markup.usage import Rule, Usage
from bw.formats.table_keys import core_key
from bw.model.fields import Fields
from bw.model.record import Value
from bw.model.text import split_list

KEYS = ("record", "split", "id", "withdrawn", "partial", "order", "nesting")


def _selected(path: etree.XPath, element: etree._Element) -> list[object]:
    result = path(element)
    return list(result) if isinstance(result, list) else [result]


class XmlCrosswalk:
    def __init__(self, ini: Ini, fields: Fields, problems: Problems) -> None:
        self.ini = ini
        settings = ini["format"]
        if own := settings.get("record"):  # a site's own DTD: the shipped keys are for another
            kept = {k: x for k, x in settings.entries.items() if x.place.file == own.place.file}
            is_replaced = not own.place.file.startswith(SHIPPED)
            settings = replace(settings, entries=kept) if is_replaced else settings
        self.split = settings.text("split")
        self._record_path = settings.text("record", "/*")
        self._order = settings.text("order")
        self._paths: dict[str, etree.XPath] = {}
        for key, default in (("record", "/*"), ("id", ""), ("withdrawn", ""), ("partial", "")):
            with problems.at((settings.get(key) or settings).place):
                self._paths[key] = xpaths.compile_xpath(settings.text(key, default) or "''", ini)
        self.roots = {
            name.lower() for name in re.findall(r"(?:^|\|)\s*/+([\w.-]+)", self._record_path)
        }
        nesting = xpaths.Nesting()
        self.record_names = nesting.learn(self._record_path, set())
        for path in (
            settings.text("id"),
            settings.text("withdrawn"),
            *split_list(settings.text("nesting")),
        ):
            nesting.learn(path, self.record_names)
        self._rules: list[Rule] = []
        for entry in ini["fields"]:
            for line in entry.lines:
                with problems.at(line.place):
                    self._rules.append(self._rule(core_key(entry.key, fields), line.text, nesting))
        self.parents = nesting.parents
        self._spellings = {name.lower(): name for name in self.parents}
        self._spellings |= {entry.key.lower(): entry.text for entry in ini["names"]}

    def _rule(self, key: tuple[str, str], line: str, nesting: xpaths.Nesting) -> Rule:
        nodes, _, text = (part.strip() for part in line.partition("=>"))
        paths = (
            xpaths.compile_xpath(nodes, self.ini),
            xpaths.compile_xpath(text, self.ini) if text else None,
        )
        nesting.learn(text, nesting.learn(nodes, self.record_names))
        return Rule(
            *key, *paths, xpaths.names_in(text), xpaths.names_in(nodes), xpaths.literals_in(nodes)
        )

    def spell(self, name: str) -> str:
        """Return the table's name for an element that is in another case, or a short tag."""
        return name if name in self.parents else self._spellings.get(name.lower(), name)

    def read(self, root: etree._Element) -> list[Incoming]:
        root = deepcopy(root)  # makes it the root of a document
        for element in root.iter():
            element.tag = self.spell(element.tag)
        records = _selected(self._paths["record"], root)
        if not records or not all(isinstance(record, etree._Element) for record in records):
            raise Refusal("xml-no-record", path=self._record_path)
        return [self._record(item) for item in records if isinstance(item, etree._Element)]

    def _rank(self, node: object) -> int:
        rank = node.findtext(self._order, "").strip() if isinstance(node, etree._Element) else ""
        return int(rank) if rank.isdecimal() and len(rank) < 9 else 0

    def _record(self, record: etree._Element) -> Incoming:
        usage, values = Usage(record), []
        for rule in self._rules:
            nodes = _selected(rule.nodes, record)
            for node in sorted(nodes, key=self._rank) if self._order else nodes:
                text, language = xpaths.as_text(node), ""
                if isinstance(node, etree._Element):
                    text = xpaths.as_text(rule.text(node)) if rule.text else text
                    language = node.get(XML_LANG, "")
                if text:
                    values.append(Value(rule.name, text, rule.scheme, language))
                    usage.take(node, rule)
        for element in record.iter(self._order) if self._order else ():
            usage.take(element)
        number = self._paths["id"](record)
        usage.take(number[0] if isinstance(number, list) and number else None)
        return Incoming(
            xpaths.as_text(number),
            list(dict.fromkeys(values)),
            losses=usage.losses(),
            withdrawn=bool(self._paths["withdrawn"](record)),
            partial=bool(self._paths["partial"](record)),
        )
