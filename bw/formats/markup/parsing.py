"""Parsing XML and HTML that came from outside. Nothing is ever fetched."""

import re
from contextlib import suppress
from html import unescape
from html.entities import html5
from typing import cast

from lxml import etree

from bw.errors import Phrase, Refusal
from bw.model.decoding import as_windows

XML_LANG = "{http://www.w3.org/XML/1998/namespace}lang"
MAX_EXPANSION, _MAX_NESTING = 2**20, 8
MAX_WARNINGS = 20  # on one record
_DOCTYPE = r"""<!DOCTYPE(?:[^\[>"']|"[^"]*"|'[^']*')*+(?:\[.*?\]\s*)?>"""
_PROLOG = re.compile(rf"(?:\s|\ufeff|<\?.*?\?>|<!--.*?-->|{_DOCTYPE})*+", re.S | re.I)
_START_TAG = re.compile(r"<(?:[\w.-]++:)?([\w.-]++)[^<>]*+>")
_DECLARATION = re.compile(r"""<!ENTITY\s+([\w.-]+)\s+(?:"([^"]*)"|'([^']*)')?""", re.I)
_REFERENCE = re.compile(r"<!\[CDATA\[.*?(?:\]\]>|\Z)|<!--.*?(?:-->|\Z)|&(#?[\w.-]+;)?", re.S)
_CONTROL = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|&#(?:[xX]0*[01]?[\\da-fA-F]|0*(?:[12]?\\d|3[01]));"
)
_CONTROL_BYTES = bytes({*range(32)} - {*b"\t\n\r"})
_IN_A_NAMESPACE = etree.XPath("descendant-or-self::*[namespace-uri() or @*[namespace-uri()]]")
_PREFIX = re.compile(r"<([A-Za-z][\w.-]*+):|\s([A-Za-z][\w.-]*+):[\w.-]++\s*+=", re.A)
_LABEL = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""", re.I)
_BLOCKS = {"p", "br", "break", "div", "li", "list-item", "td", "th", "tr", "title", "sec", "label"}
_BLOCKS |= {"license-p", "dd", "dt", "blockquote", *(f"h{level}" for level in range(1, 7))}
_INLINE = "a b big center cite em font i img ol small span strong sub sup table tbody u ul hr"
_INLINE += " abbr body code dl html ins del meta pre q s section strike tfoot thead tt"
_NAMES = "|".join([*_BLOCKS - {"title", "label"}, *_INLINE.split()])
_HTML_TAG = re.compile(rf"</?({_NAMES})(?:\s+[\w:-]+\s*=[^<>]{{0,999}})?\s*/?>", re.I)
# What a word processor leaves in a text that is pasted from it.
_UNSEEN = re.compile(
    r"<!--(?:(?!<!--).)*?-->|<(style|script)\b[^<>]*>[^<]*</\1>|</?(?:o|w|st1):\w+(?: [^<>]*)?/?>",
    re.I | re.S,
)
_SCRIPTS = {"sup": "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻", "sub": "₀₁₂₃₄₅₆₇₈₉₊₋₋"}
END_MARK = "bwmaild-end"
_OUTSIDE = re.compile(r"</(?:body|html)\s*>", re.I)  # libxml2 drops what follows these
_NESTING = re.compile(
    r"(?P<kept><!--.*?(?:-->|\Z)|<script\b[^<>]*+(?<!/)>.*?(?:</script|\Z)"
    r"""|<(?:meta|link)\s(?:[^"'<>]++|"[^"]*+"|'[^']*+')*+)"""
    r"|<(?!(?:html|head|body|title|script|style)[\s/>])[a-z][^\s/<>]*+",
    re.I | re.S,
)
_BLANK = "[\x00-\x20\ud800-\udfff\ufffe\uffff]"
_SPACING = re.compile(f"{_BLANK}(?:(?<! )|(?={_BLANK})){_BLANK}*")  # all runs but a lone space
_SCRIPT = re.compile(r"<(su[bp])>([^<>]{1,9})</\1>", re.I)


def declared_charset(head: bytes) -> str:
    return found[1].decode() if (found := _LABEL.match(head)) else ""


def split_prolog(text: str) -> tuple[str, str]:
    prolog = _PROLOG.match(text)
    end = prolog.end() if prolog else 0
    return text[:end], text[end:]


def root_tag(text: str) -> re.Match[str] | None:
    """Return the first start tag, with its name as group 1."""
    return _START_TAG.match(split_prolog(text)[1])


class Entities:
    """HTML's named characters stand in for any DTD. A file's own must be plain, bounded text."""

    def __init__(self, prolog: str) -> None:
        self._declared = {
            found[1]: found[2] if found[3] is None else found[3]
            for found in _DECLARATION.finditer(prolog)
        }
        self._allowance = MAX_EXPANSION

    def expand(self, text: str, warnings: list[Phrase]) -> str:
        self._allowance = MAX_EXPANSION + len(text)
        return self._expanded(text, warnings, 0)

    def _expanded(self, text: str, warnings: list[Phrase], depth: int) -> str:
        def replace(found: re.Match[str]) -> str:
            name = (found[1] or "").removesuffix(";")
            if found[0][0] == "<" or name.startswith("#"):
                return found[0]
            if name in self._declared:
                return self._own(name, warnings, depth)
            if characters := html5.get(f"{name};") if name else None:
                return "".join(f"&#{ord(char)};" for char in characters)
            if len(warnings) < MAX_WARNINGS:
                key = "xml-entity-unknown" if name else "xml-ampersand"
                warnings.append(Phrase(key, entity=found[0][:40]))
            return "&amp;" + found[0][1:]

        return _REFERENCE.sub(replace, text) if "&" in text else text

    def _own(self, name: str, warnings: list[Phrase], depth: int) -> str:
        if (value := self._declared[name]) is None:
            raise Refusal("xml-entity", entity=f"&{name};")
        self._allowance -= len(value) + 16
        if self._allowance < 0 or depth == _MAX_NESTING:
            raise Refusal("xml-entity-bomb", limit=MAX_EXPANSION >> 20)
        return self._expanded(value, warnings, depth + 1)


def without_controls(text: str, warnings: list[Phrase]) -> str:
    def replace(found: re.Match[str]) -> str:
        if not re.fullmatch(r"&#(?:[xX]0*[9aAdD]|0*(?:9|10|13));", found[0]):
            warnings.append(Phrase("xml-control"))
        return " "

    data = text.encode(errors="surrogatepass")
    has_any = len(data.translate(None, _CONTROL_BYTES)) < len(data) or b"\xef\xbf" in data
    return _CONTROL.sub(replace, text) if has_any or "&#" in text else text


def parse_xml(text: str, first_line: int = 1) -> etree._Element:
    """Parse one element, whose entities are expanded and whose prefixes may be undeclared."""
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        wrapper = None
        with suppress(etree.XMLSyntaxError):
            wrapper = etree.fromstring(f"<_>{text}</_>".encode(errors="replace"), parser)
        if wrapper is None or len(
            getattr(parser, "error_log", "")
        ):  # a later warning hides an error
            prefixes = {a or b for a, b in _PREFIX.findall(text)} - {"xml", "xmlns"}
            declared = "".join(f' xmlns:{name}="urn:{name}"' for name in prefixes)
            wrapper = etree.fromstring(f"<_{declared}>{text}</_>".encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in (error.msg or ""):
            raise Refusal("nested-too-deep") from None
        detail = re.sub(r",? line \d+(, column \d+)?", "", error.msg or "").strip()
        line = first_line + (error.lineno or 1) - 1
        raise Refusal("xml-malformed", detail=detail, line=line) from None
    if len(wrapper) != 1:
        raise Refusal("xml-roots", count=len(wrapper))
    return wrapper[0]


def without_namespaces(root: etree._Element) -> etree._Element:
    for element in cast(list[etree._Element], _IN_A_NAMESPACE(root)):
        if (tag := element.tag)[0] == "{":
            element.tag = tag.rpartition("}")[2]
        for key in element.keys():  # noqa: SIM118
            if key[0] == "{" and key != XML_LANG:
                element.set(str(key).rpartition("}")[2], element.attrib.pop(key, ""))
    return root


def with_end_mark(html: str) -> str:
    """libxml2 stops without a word for many reasons. If it gets to the mark, it has read all."""
    return f"{_OUTSIDE.sub('', html)}\n<{END_MARK}>"


def _whole_tree(text: str, *, huge: bool) -> etree._Element | None:
    parser = etree.HTMLParser(
        encoding="utf-8", no_network=True, remove_comments=True, huge_tree=huge
    )
    root = etree.fromstring(with_end_mark(text).encode(errors="replace"), parser)
    if root is None or root.find(f".//{END_MARK}") is None:
        return None
    etree.strip_tags(root, END_MARK)
    return root


def parse_html(text: str) -> etree._Element:
    """A tree ends at a depth of 256. A deeper page is made flat, except for its metadata."""
    if (root := _whole_tree(text, huge=False)) is None:
        flat = _NESTING.sub(lambda found: found["kept"] or "<base", text)  # it holds nothing
        root = _whole_tree(flat, huge=True)
    if root is None:
        raise Refusal("markup-unclosed")
    return root


def tidy(text: str) -> str:
    """Make running text into a value. No-break spaces stay."""
    if text.isprintable() and "  " not in text:
        return text.strip()
    return _SPACING.sub(" ", text if text.isascii() else as_windows(text)).strip()


def _raised_or_lowered(tag: str, text: str) -> str:
    """10<sup>3</sup> is not 103."""
    if tag not in _SCRIPTS or not re.fullmatch("[0-9+−-]+", text):
        return text
    return text.translate(str.maketrans("0123456789+−-", _SCRIPTS[tag]))


def text_of(element: etree._Element) -> str:
    """Return all of an element's text, with a space between paragraphs."""
    if not len(element) and element.tag not in _SCRIPTS:
        return tidy(element.text or "")

    def pieces(node: etree._Element) -> str:
        gap = " " if node.tag in _BLOCKS else ""
        inner = "".join(pieces(child) + (child.tail or "") for child in node)
        return gap + _raised_or_lowered(node.tag, (node.text or "") + inner) + gap

    return tidy(pieces(element))


def unescaped(text: str) -> str:
    return re.sub(r"&#?\w{1,30};", lambda found: unescape(found[0]), text)


def without_markup(text: str) -> str:
    """Publishers put HTML into plain-text elements, escaped. Any other < is text."""
    text = _UNSEEN.sub("", text)
    text = _SCRIPT.sub(lambda found: _raised_or_lowered(found[1].lower(), found[2]), text)
    text = _HTML_TAG.sub(lambda found: " " if found[1].lower() in _BLOCKS else "", text)
    return tidy(unescaped(text))


def lines_of(item: etree._Element | str) -> list[str]:
    """Return the paragraphs or list items of a text, or its lines if it has no markup."""
    if not isinstance(item, str):
        inner = (etree.tostring(child, encoding="unicode") for child in item)
        item = (item.text or "") + re.sub(r' xmlns(?::\w+)?="[^"]*"', "", "".join(inner))
    if _HTML_TAG.search(item):
        item = _HTML_TAG.sub(lambda x: "\n" if x[1].lower() in _BLOCKS else x[0], tidy(item))
    return list(filter(None, map(without_markup, item.split("\n"))))
