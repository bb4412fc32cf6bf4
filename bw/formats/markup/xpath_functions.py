"""The functions that mapping tables add to XPath. They note what they read, for the loss report."""

import re
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from lxml import etree

from bw.config.ini import Ini
from bw.errors import Refusal
from bw.formats.markup import quantities
from bw.formats.markup.parsing import lines_of, text_of, tidy, without_markup
from bw.model.dates import parse_date

_ADDRESS_PARTS = ("institution", "institution-wrap", "addr-line", "city", "state", "country")
_MARKS = ("label", "institution-id")


@dataclass(slots=True)
class Reading:
    """What the expressions of one value have read."""

    nodes: list[object] = field(default_factory=list)
    in_part: list[str] = field(default_factory=list)  # texts that say more than was made of them

    def text(self, path: etree.XPath, node: etree._Element) -> str:
        token, count = _READING.set(self), len(self.nodes)
        try:
            text = as_text(path(node))
        finally:
            _READING.reset(token)
        if not text:
            del self.nodes[count:]
        return text


_READING: ContextVar[Reading | None] = ContextVar("reading", default=None)


def _items(result: Any) -> list[Any]:
    return result if isinstance(result, list) else [result]


def _unnoted(item: Any) -> str:
    if isinstance(item, etree._Element):
        return text_of(item)
    return f"{item:.15g}" if isinstance(item, float) else tidy(str(item))


def _note(item: Any) -> None:
    if hasattr(item, "getparent") and (reading := _READING.get()):
        reading.nodes.append(item)


def as_text(result: Any) -> str:
    if isinstance(result, list):
        if not result:
            return ""
        result = result[0]
    if type(result) is not str:
        _note(result)
    return _unnoted(result)


def _first(_: object, *results: Any) -> str:
    for result in results:
        if result not in ([], "") and (text := as_text(result)):
            return text
    return ""


def _joined(_: object, separator: str, *results: Any) -> str:
    return separator.join(filter(None, map(as_text, results)))


def _each(_: object, separator: str, result: Any) -> str:
    return separator.join(dict.fromkeys(filter(None, map(as_text, _items(result)))))


def _all(_: object, separator: str, result: Any) -> str:
    return separator.join(filter(None, map(as_text, _items(result))))


def _trimmed(_: object, result: Any) -> str:
    return as_text(result).rstrip(" /:;,=")


def _around_colon(side: int) -> Callable[..., str]:
    """ISBD and French set a subtitle off by a colon with a space on both sides."""
    return lambda _, result: [*re.split(r"\s:\s", as_text(result), maxsplit=1), ""][side]


def _dated(_: object, result: Any) -> str:
    """A date as it is. Of one such as "Spring 2020" or "c1998", as much as is certain."""
    text = as_text(result)
    start = re.match(r"\d{4}[-/]\d\d?[-/]\d\d?", text)
    year = re.search(r"(?<!\d)[12]\d{3}(?!\d)", text)
    for part in (text, *(found[0] for found in (start, year) if found)):
        with suppress(Refusal):
            date = parse_date(part)
            if part != text and (reading := _READING.get()):
                reading.in_part.append(text)
            return date
    return text


def _when(_: object, condition: Any, result: Any) -> str:
    holds = condition if isinstance(condition, bool) else _each(_, " ", condition)
    return as_text(result) if holds else ""


def _prefixed(_: object, article: Any, title: Any) -> str:
    return re.sub(r"(?<=\w['’]) $", "", as_text(article) + " ").lstrip() + as_text(title)


def _series(context: object, title: Any, number: Any) -> str:
    return _joined(context, " ; ", title, number) if as_text(title) else ""


def _span(_: object, first: Any, last: Any) -> str:
    return "" if (text := f"{as_text(first)}-{as_text(last)}") == "-" else text


def _plain(_: object, result: Any) -> str:
    return without_markup(as_text(result))


def _listed(_: object, result: Any) -> str:
    item = next(iter(_items(result)), "")
    _note(item)
    return " -- ".join(lines_of(item))


def _addresses(_: object, elements: Any) -> str:
    for element in elements:
        _note(element)
    return "; ".join(dict.fromkeys(filter(None, map(_address, elements))))


def _address(element: etree._Element) -> str:
    """Without its footnote mark, and with commas between parts that the source only tags."""
    text = element.text or ""
    for child in element:
        if child.tag in _ADDRESS_PARTS and text.rstrip()[-1:].isalnum():
            text = text.rstrip() + ", "
        if child.tag not in _MARKS and (child.tag != "sup" or text.strip()):
            text += _address(child)
        text += child.tail or ""
    return tidy(text)


def _linked(context: Any, ids: Any, candidates: Any) -> list[etree._Element]:
    wanted = {name for item in _items(ids) for name in _unnoted(item).split()}
    return [element for element in candidates if element.get("id") in wanted]


def _url(_: object, result: Any) -> str:
    """A line break is no part of an address, but a space is."""
    item = next(iter(_items(result)), "")
    _note(item)
    text = (item.text or "") if isinstance(item, etree._Element) else str(item)
    return "".join(map(str.strip, text.splitlines())).replace(" ", "%20")


def _keywords(_: object, result: Any) -> str:
    return ", ".join(filter(None, map(str.strip, re.split("[;,]", as_text(result)))))


def _date(_: object, result: Any, form: Any = "") -> str:
    date, is_whole = quantities.gregorian(text := as_text(result), as_text(form))
    if not is_whole and (reading := _READING.get()):
        reading.in_part.append(text)
    return date


def _year(context: object, result: Any, form: Any = "") -> str:
    date = quantities.gregorian(as_text(result), as_text(form))[0]
    return date[:4] if re.match("[0-9]{4}", date) else ""


def _on_texts(function: Callable[..., str]) -> Callable[..., str]:
    return lambda _, *results: function(*map(as_text, results))


FUNCTIONS: dict[str, Callable[..., object]] = {
    "first": _first,
    "joined": _joined,
    "each": _each,
    "all": _all,
    "trimmed": _trimmed,
    "dated": _dated,
    "before-colon": _around_colon(0),
    "after-colon": _around_colon(1),
    "when": _when,
    "prefixed": _prefixed,
    "series": _series,
    "span": _span,
    "plain": _plain,
    "listed": _listed,
    "address": _addresses,
    "linked": _linked,
    "url": _url,
    "keywords": _keywords,
    "date": _date,
    "year": _year,
    "duration": _on_texts(quantities.duration),
    "filesize": _on_texts(quantities.file_size),
    "centimetres": _on_texts(quantities.centimetres),
    "amount": _on_texts(quantities.amount),
}


class CodeLists:
    """The functions that use a table's `[codes NAME]`. A code that is not listed stays unread."""

    def __init__(self, ini: Ini) -> None:
        self._ini = ini

    def _meaning(self, name: str, item: Any) -> str:
        if meaning := self._ini[f"codes {name}"].text(_unnoted(item)):
            _note(item)
        return meaning

    def code(self, _: object, name: str, result: Any) -> str:
        return next(filter(None, (self._meaning(name, item) for item in _items(result))), "")

    def codes(self, _: object, name: str, result: Any) -> str:
        meanings = (x for item in _items(result) for x in self._meaning(name, item).split(", "))
        return ", ".join(dict.fromkeys(filter(None, meanings)))

    def ids(self, _: object, name: str, kinds: Any, numbers: Any) -> str:
        """Each number gets the start that is listed for its attribute, or the code beside it."""
        starts = {kind.getparent(): self._meaning(name, kind) for kind in kinds}
        found = []
        for number in numbers:
            if start := starts.get(number) or starts.get(number.getparent()):
                text = as_text(number).replace(" ", "")
                found += [text if "://" in text else start + text] if text else []
        return ", ".join(found)
