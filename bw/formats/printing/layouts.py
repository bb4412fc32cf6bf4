"""etc/layouts.ini: how the CIP block and the entries of a bibliography are worded."""

import re
from collections.abc import Iterable
from html import escape
from typing import NamedTuple

from bw.config.ini import Ini, Line, Problems, one_of
from bw.errors import Refusal, suggestion
from bw.formats.printing.description import PARTS, Parts
from bw.model.fields import Fields
from bw.model.record import Value

LAYOUTS_FILE = "etc/layouts.ini"
_USUAL = {"cip": "labelled", "bibliography": "entry"}
_PLACE = re.compile(r"\{([^{}|]*)(?:\|([^{}]*))?\}")
_PIECES = re.compile(r"\[((?:\{[^{}]*\}|[^\[\]{}])*)\]|((?:\{[^{}]*\}|[^\[\]{}])+)")
_STYLE = "body{font:11pt/1.35 Georgia,serif;max-width:40em;margin:2em auto;padding:0 1em}"
_STYLE += "p{margin:0 0 0 1.5em;text-indent:-1.5em}div{margin:0 0 .9em;break-inside:avoid}"


def _filled(text: str, parts: Parts, before: str) -> str:
    """A full stop is not doubled."""
    for number, item in enumerate(_PLACE.split(text)):
        if number % 3 == 1:
            found = parts.get(item.strip().casefold(), [])
        elif number % 3 == 2:
            for place, value in enumerate(found):
                before = _joined(before, ("; " if item is None else item) * bool(place))
                before += " ".join(value.split())
        else:
            before = _joined(before, item)
    return before


def _joined(text: str, marks: str) -> str:
    return text + marks.removeprefix("." * text.endswith((".", "?", "!")))


def _has_content(text: str, parts: Parts) -> bool:
    names = [found[1].strip().casefold() for found in _PLACE.finditer(text)]
    return not names or any(map(parts.get, names))


class Layout(NamedTuple):
    lines: tuple[str, ...] = ()

    def fill(self, parts: Parts, values: Iterable[Value]) -> list[str]:
        """A line, or a piece in square brackets, is left out if nothing fills it."""
        parts, made = dict(parts), list[str]()
        for value in values:
            for key in {value.name, f"{value.name}:{value.scheme}"}:
                parts.setdefault(key.casefold(), []).append(value.full_text)
        for line in (x for x in self.lines if _has_content(x, parts)):
            text = ""
            for optional, fixed in _PIECES.findall(line):
                if fixed or _has_content(optional, parts):
                    text = _filled(fixed or optional, parts, text)
            if text != "." or (made and made[-1]):
                made.append(text.strip() * (text != "."))
        return made[: -1 if made[-1:] == [""] else None]


def paragraphs(lines: list[str]) -> str:
    """As HTML. An empty line parts two blocks."""
    blocks = "\n".join(x and f"<p>{escape(x, quote=False)}</p>" for x in lines).split("\n\n")
    return "".join(f"<div>\n{block}\n</div>\n" for block in blocks)


def page(title: str, body: str, language: str) -> bytes:
    head = f'<meta charset="utf-8">\n<title>{escape(title)}</title>\n<style>{_STYLE}</style>'
    start = f'<!DOCTYPE html>\n<html lang="{escape(language)}">\n<head>\n{head}\n</head>'
    return f"{start}\n<body>\n{body}</body>\n</html>\n".encode()


class Layouts(NamedTuple):
    cip: Layout
    bibliography: Layout


def _checked(line: Line, fields: Fields) -> str:
    if _PIECES.sub("", line.text):
        raise Refusal("layout-brackets", line=line.text)

    def spelled(found: re.Match[str]) -> str:
        name, colon, scheme = found[1].strip().partition(":")
        if "." in name:
            field = fields.core_field(name)
            name = field.name + colon + field.scheme(scheme)
        elif name.casefold() not in PARTS:
            raise Refusal("value-unknown", value=name, hint=suggestion(name, PARTS))
        return found[0].replace(found[1], name, 1)

    return _PLACE.sub(spelled, line.text)


def read_layouts(ini: Ini, fields: Fields, problems: Problems) -> Layouts:
    found: dict[str, Layout] = {}
    for section in ini:
        section.allow_only(Layouts._fields if section is ini["use"] else ["lines"], problems)
        lines = []
        for line in section.lines("lines"):
            with problems.at(line.place):
                lines.append(_checked(line, fields))
        found |= {section.name: Layout(tuple(lines))} if lines else {}
    chosen = (ini["use"].read(x, one_of(*found), problems) or y for x, y in _USUAL.items())
    return Layouts(*(found.get(name, Layout()) for name in chosen))
