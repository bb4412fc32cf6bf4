"""An SGML field's document to core fields, by a table of XPath expressions."""

import re
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cached_property

from lxml import etree

from bw.config.ini import Entry, Ini, Line, Problems
from bw.config.site import SHIPPED
from bw.errors import Refusal
from bw.formats.input.incoming import Incoming
from bw.formats.losses import IN_PART, Loss
from bw.formats.markup import xpaths
from bw.formats.markup.parsing import XML_LANG
from bw.formats.markup.used_nodes import Rule, UsedNodes
from bw.formats.markup.xpath_functions import Reading, as_text
from bw.formats.table_keys import core_key, is_for_another_site
from bw.model.fields import Fields
from bw.model.identifiers import isbn13
from bw.model.record import Value
from bw.model.text import split_list

KEYS: tuple[str, ...] = ("record", "split", "id", "withdrawn", "partial", "order", "nesting")
KEYS += ("deleted", "blocks", "supply", "unreported")


def _selected(path: etree.XPath, element: etree._Element) -> list[object]:
    result = path(element)
    return list(result) if isinstance(result, list) else [result]


def _rules(entry: Entry) -> list[Line]:
    """A line that starts with a bar continues its rule. Before the first rule, it is for all."""
    shared = ""
    rules: list[Line] = []
    for line in entry.lines:
        if not line.text.startswith("|"):
            rules.append(line)
        elif rules:
            rules[-1] = Line(f"{rules[-1].text} {line.text}", rules[-1].place)
        else:
            shared += f" {line.text}"
    return [Line(rule.text + shared, rule.place) for rule in rules]


def _part(path: etree.XPath | str, node: object, reading: Reading) -> str:
    if isinstance(path, str):
        return path
    # Where a rule finds an attribute or a text, its parts start from the element of that.
    if not isinstance(node, etree._Element):
        node = getattr(node, "getparent", lambda: None)()
    return reading.text(path, node) if isinstance(node, etree._Element) else ""


def _value(rule: Rule, node: object, text: str, reading: Reading) -> Value:
    parts = {name: _part(x, node, reading) for name, x in rule.parts.items() if name != "once"}
    language = node.get(XML_LANG, "") if isinstance(node, etree._Element) else ""
    scheme, language = parts.pop("scheme", "") or rule.scheme, parts.pop("language", "") or language
    return Value(rule.name, text, scheme, language, parts)


def _distinct(values: list[Value]) -> list[Value]:
    """One ISBN in several spellings is one value, and its 13 digits are preferred."""
    kept: dict[object, Value] = {}
    for value in values:
        key: object = value
        with suppress(Refusal):
            key = isbn13(value.text) if value.scheme == "ISBN" else value
        if key not in kept or len(kept[key].text.replace("-", "")) < 13:
            kept[key] = value
    return list(kept.values())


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
        for key in ("record", "id", "withdrawn", "deleted", "partial"):
            with problems.at((settings.get(key) or settings).place):
                text = settings.text(key, "/*" if key == "record" else "") or "''"
                self._paths[key] = xpaths.compile_xpath(text, ini)
        self.partial_signs = xpaths.names_in(settings.text("partial"))
        self.blocks = split_list(settings.text("blocks"))
        self._supply = frozenset(split_list(settings.text("supply")))
        self._unreported = frozenset(split_list(settings.text("unreported")))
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
        self._sound: list[tuple[tuple[str, str], str]] = []
        for entry in ini["fields"]:
            for line in (
                () if is_for_another_site(entry.key, entry.place, fields) else _rules(entry)
            ):
                with problems.at(line.place):
                    target = core_key(entry.key.removesuffix(":*"), fields)
                    self._rule(target, line.text, nesting)
                    self._sound.append((target, line.text))
        self.parents = nesting.parents
        listed = (x.partition("=")[0] for x in (*self.blocks, *self._supply, *self._unreported))
        self._spellings = {name.lower(): name for name in (*listed, *self.parents)}
        self._spellings |= {entry.key.lower(): entry.text for entry in ini["names"]}

    @cached_property
    def _rules(self) -> list[Rule]:
        """Compiled, they take megabytes, so they are kept only once they are needed."""
        return [self._rule(*x, xpaths.Nesting()) for x in self._sound]

    def _rule(self, key: tuple[str, str], line: str, nesting: xpaths.Nesting) -> Rule:
        line, parts = xpaths.split_rule(xpaths.expanded(line, self.ini))
        nodes, _, text = (part.strip() for part in line.partition("=>"))
        paths = (
            xpaths.compile_xpath(nodes, self.ini),
            xpaths.compile_xpath(text, self.ini) if text else None,
        )
        selected = nesting.learn(nodes, self.record_names)
        for path in (text, *parts.values()):
            nesting.learn(path, selected)
        compiled = {
            name: path[1:-1]
            if re.fullmatch("'[^']*'", path)
            else xpaths.compile_xpath(path, self.ini)
            for name, path in parts.items()
        }
        mentioned = xpaths.names_in(text), xpaths.names_in(nodes), xpaths.literals_in(nodes)
        return Rule(*key, *paths, *mentioned, compiled)

    def spell(self, name: str) -> str:
        """Return the table's name for an element that is in another case, or a short tag."""
        return name if name in self.parents else self._spellings.get(name.lower(), name)

    def read(self, root: etree._Element) -> list[Incoming]:
        root = deepcopy(root)  # makes it the root of a document
        for element in root.iter():
            if (tag := element.tag) not in self.parents and (name := self.spell(tag)) != tag:
                element.tag = name
        records = _selected(self._paths["record"], root)
        if not records or not all(isinstance(record, etree._Element) for record in records):
            raise Refusal("xml-no-record", path=self._record_path)
        return [self._record(item) for item in records if isinstance(item, etree._Element)]

    def _rank(self, node: object) -> int:
        rank = node.findtext(self._order, "").strip() if isinstance(node, etree._Element) else ""
        return int(rank) if rank.isdecimal() and len(rank) < 9 else 0

    def _values(self, record: etree._Element, usage: UsedNodes, losses: list[Loss]) -> list[Value]:
        values, given = [], set()
        for rule in self._rules:
            nodes = _selected(rule.nodes, record)
            for node in sorted(nodes, key=self._rank) if self._order and nodes[1:] else nodes:
                reading = Reading()
                is_built = rule.text and isinstance(node, etree._Element)
                if not (
                    text := _part(rule.text or "", node, reading) if is_built else as_text(node)
                ):
                    continue
                once = rule.name, _part(rule.parts.get("once", ""), node, reading)
                if once[1] and once in given:
                    continue
                given.add(once)
                read, reading.nodes = reading.nodes, []
                values.append(_value(rule, node, text, reading))
                if node is record and is_built and "name(" in getattr(rule.text, "path", ""):
                    continue  # the record's own name tells its type, and none of its content
                usage.take(node, rule, read if is_built else ())
                for item in reading.nodes:
                    usage.take(item)
                losses += [Loss(rule.name, text, IN_PART) for text in reading.in_part]
        return _distinct(values)

    def _record(self, record: etree._Element) -> Incoming:
        usage = UsedNodes(record, self._unreported, self._supply)
        altered: list[Loss] = []
        values = self._values(record, usage, altered)
        for element in record.iter(self._order) if self._order else ():
            usage.take(element)
        number = self._paths["id"](record)
        usage.take(number[0] if isinstance(number, list) and number else None)
        withdrawn = bool(self._paths["withdrawn"](record))
        return Incoming(
            as_text(number),
            values,
            losses=altered + usage.losses(),
            withdrawn=withdrawn,
            partial=bool(self._paths["partial"](record)),
            deletes=withdrawn and bool(self._paths["deleted"](record)),
        )
