"""The lines that a sender typed, from flowed text or HTML."""

import re

from lxml import etree

from bw.formats.markup.parsing import parse_html
from bw.model.text import split_lines

_BLOCKS = {"p", "div", "li", "tr", "pre", "table", "ul", "ol", "h1", "h2", "h3", "h4", "h5", "h6"}
_NOT_TYPED = {"head", "style", "script", "blockquote"}


def unflow(text: str, *, delete_space: bool) -> str:
    """Undo format=flowed (RFC 3676). Quoted lines are left alone, since they are never run."""
    lines: list[list[str]] = []
    flowing = False
    for line in split_lines(text):
        quoted = line.startswith(">")
        line = line.removeprefix(" ")
        if not flowing or quoted or line == "-- ":
            lines.append([])
        flowing = line.endswith(" ") and not quoted and line != "-- "
        lines[-1].append(line[:-1] if flowing and delete_space else line)
    return "\n".join(map("".join, lines))


def html_to_text(html: str) -> str:
    root = parse_html(html)
    pieces: list[str] = []

    def write(text: str | None, preformatted: bool) -> None:
        text = text or ""
        text = text if preformatted else re.sub(r"[ \t\r\n]+", " ", text)
        if text and (text != " " or (pieces and pieces[-1] != "\n")):
            pieces.append(text)

    def end_line(tag: str) -> None:
        if tag in _BLOCKS | _NOT_TYPED and pieces and pieces[-1] != "\n":
            pieces.append("\n")

    def visit(element: etree._Element, preformatted: bool) -> None:
        tag = element.tag if isinstance(element.tag, str) else "script"
        end_line(tag)
        if tag == "br":
            pieces.append("\n")
        elif tag not in _NOT_TYPED:
            write(element.text, preformatted or tag == "pre")
            for child in element:
                visit(child, preformatted or tag == "pre")
            end_line(tag)
        write(element.tail, preformatted)

    if root is not None:
        visit(root, False)
    return "".join(pieces)
