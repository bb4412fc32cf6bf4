"""The XPath of mapping tables: its added functions, and what a path tells about a document."""

import re
from collections.abc import Iterator
from typing import Any

from lxml import etree

from bw.config.ini import Ini
from bw.errors import Refusal
from bw.formats.markup.parsing import text_of, tidy, without_markup

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|\.\.|//|@?[A-Za-z_][\w.:-]*\s*\(?|\S""")
_OPERATORS = ("and", "or", "div", "mod")


def as_text(result: Any) -> str:
    if isinstance(result, list):
        return as_text(result[0]) if result else ""
    if isinstance(result, etree._Element):
        return text_of(result)
    return f"{result:.15g}" if isinstance(result, float) else tidy(str(result))


def _first(_: object, *results: Any) -> str:
    return next(filter(None, map(as_text, results)), "")


def _joined(_: object, separator: str, *results: Any) -> str:
    return separator.join(filter(None, map(as_text, results)))


def _prefixed(_: object, article: Any, title: Any) -> str:
    return re.sub(r"(?<=\w['’]) $", "", as_text(article) + " ").lstrip() + as_text(title)


def _series(context: object, title: Any, number: Any) -> str:
    return _joined(context, " ; ", title, number) if as_text(title) else ""


def _plain(_: object, result: Any) -> str:
    return without_markup(as_text(result))


def _keywords(_: object, result: Any) -> str:
    return ", ".join(filter(None, map(str.strip, re.split("[;,]", as_text(result)))))


def _date(_: object, result: Any) -> str:
    found = re.fullmatch(r"(\d{4})(\d\d)?(\d\d)?(?:T.*)?", text := as_text(result))
    return "-".join(part for part in found.groups() if part and int(part)) if found else text


FUNCTIONS = {
    "first": _first,
    "joined": _joined,
    "prefixed": _prefixed,
    "series": _series,
    "plain": _plain,
    "keywords": _keywords,
    "date": _date,
}


def compile_xpath(text: str, ini: Ini) -> etree.XPath:
    def code(_: object, name: str, result: Any) -> str:
        return ini[f"codes {name}"].text(as_text(result))

    functions: Any = {(None, name): item for name, item in {**FUNCTIONS, "code": code}.items()}
    try:
        path = etree.XPath(text, extensions=functions, smart_strings=True)
        path(etree.Element("probe"))
    except (etree.XPathError, ValueError, TypeError):
        raise Refusal("table-xpath", text=text) from None
    return path


def names_in(text: str) -> set[str]:
    """Return the elements and, with their @, the attributes that an expression mentions."""
    words = (token.strip() for token in _TOKEN.findall(text))
    return {word for word in words if re.fullmatch(r"@?[A-Za-z_][\w.:-]*", word)}


def literals_in(text: str) -> set[str]:
    return {token[1:-1] for token in _TOKEN.findall(text) if token[0] in "'\""}


class Nesting:
    """Which element holds which, as far as a table's expressions show it."""

    def __init__(self) -> None:
        self.parents: dict[str, set[str]] = {}

    def learn(self, text: str, context: set[str]) -> set[str]:
        """Return the elements that the expression selects."""
        return self._expression((token.strip() for token in _TOKEN.findall(text)), context)

    def _expression(self, tokens: Iterator[str], context: set[str]) -> set[str]:
        selected: set[str] = set()
        current = context
        for token in tokens:
            if token in ("]", ")"):
                break
            if token == "[":
                self._expression(tokens, current)
            elif token.endswith("("):
                current = self._expression(tokens, context)
            elif token in ("|", ",", "=", "!", "<", ">", *_OPERATORS):
                selected, current = selected | current, context
            elif token in ("..", "//", "*"):
                current = set()
            elif re.fullmatch(r"[A-Za-z_][\w.-]*", token):
                self.parents.setdefault(token, set()).update(current)
                current = {token}
        return selected | current
