"""The records of an XML or SGML file, each as an element or as the reason why it is none."""

import io
import re
from collections.abc import Callable, Container, Iterator
from functools import cache, partial
from typing import NamedTuple

from lxml import etree

from bw.errors import Phrase, Refusal
from bw.formats.input.incoming import Incoming, Source
from bw.formats.markup import parsing, sgml
from bw.formats.markup.parsing import Entities, parse_xml, without_namespaces
from bw.formats.markup.splitting import Excerpt, Splitter
from bw.formats.markup.xml_crosswalk import XmlCrosswalk
from bw.model import record

_HEADER = re.compile(r"\s*<((?:\w+:)?header)[\s>].*", re.S | re.I)
_COMPLAINT = re.compile(
    r"""<(?:\w++:)?(?:error|message)\b(?:[^<>]{0,99}?code="(\w++)")?[^<>]{0,999}+>([^<]{0,300})"""
)
_DEFAULT_NAMESPACE = re.compile(r"""\A(<[^<>]*?\s)xmlns="[\w:/.#-]*\"""")
_KEPT_AROUND = 4096  # characters of a file's prolog, and of its header, that each record gets
_ID = re.compile(
    r"""<(?:\w+:)?(?:RecordReference|a001|identifier|controlfield\s+tag=.001.)>\s*([^<\s]{1,60})""",
    re.I,
)
Read = Callable[[str, Excerpt, list[Phrase]], list[Incoming]]


class Opening(NamedTuple):
    """What stands before a file's first record. It is the whole file if that was not split."""

    text: str
    was_split: bool


class Document:
    """Opens a file, and reads the elements of one name in it, or else the file as a whole."""

    def __init__(self, source: Source, split_at: str) -> None:
        self._source = source
        text = source.text(parsing.declared_charset(source.head()))
        self._splitter = Splitter(text, split_at or "\0")

    @property
    def before(self) -> str:
        return self._splitter.after if self._splitter.before is None else self._splitter.before

    @property
    def was_split(self) -> bool:
        return self._splitter.before is not None

    @property
    def opening(self) -> Opening:
        """It is known once there is a first excerpt."""
        return Opening(self.before, self.was_split)

    def excerpts(self, or_whole: bool = False) -> Iterator[Excerpt]:
        has_any = False
        for excerpt in self._splitter:
            has_any = True
            yield excerpt
        if has_any:
            self._check_end()
        elif or_whole:
            prolog, body = parsing.split_prolog(self.before)
            yield Excerpt(body, prolog.count("\n") + 1, complete=True)
        elif found := _COMPLAINT.search(self.before):
            raise Refusal("response-error", text=parsing.tidy(f"{found[1] or ''} {found[2]}"))

    def records(self, read: Read, or_whole: bool = False) -> Iterator[Incoming]:
        entities = cache(lambda: _entities(self.opening))
        for excerpt in self.excerpts(or_whole):
            yield from _read(read, entities(), excerpt)

    def _check_end(self) -> None:
        root, after = parsing.root_tag(self.before), self._splitter.after
        if (
            root
            and after
            and not re.search(rf"</(?:[\w.-]+:)?{re.escape(root[1])}\s*>", after, re.I)
        ):
            self._source.warnings.append(Phrase("xml-unended", element=root[1]))


def _entities(opening: Opening) -> Entities:
    return Entities(opening.text if opening.was_split else parsing.split_prolog(opening.text)[0])


def _read(read: Read, entities: Entities, excerpt: Excerpt) -> Iterator[Incoming]:
    warnings: list[Phrase] = []
    try:
        if excerpt.stray:
            raise Refusal("xml-stray")
        text = parsing.without_controls(entities.expand(excerpt.text, warnings), warnings)
        found = read(text, excerpt, warnings)
    except Refusal as refusal:
        number = _ID.search(excerpt.text)
        cut_short = refusal.phrase.key == "xml-malformed" and not excerpt.complete
        fault = Phrase("xml-cut-short") if cut_short else refusal.phrase
        found = [Incoming(number[1] if number else "", fault=fault)]
    for incoming in found:
        incoming.line = incoming.line or excerpt.line
        incoming.warnings[:0] = warnings[: parsing.MAX_WARNINGS]
        yield incoming


def elements(
    source: Source, name: str, read: Callable[[etree._Element], Incoming]
) -> Iterator[Incoming]:
    """Read records that may stand in an OAI-PMH or SRU response."""

    def read_one(text: str, excerpt: Excerpt, warnings: list[Phrase]) -> list[Incoming]:
        element = without_namespaces(parse_xml(text, excerpt.line))
        if (packed := element.findtext("recordData", "").strip()).startswith("<"):
            element = without_namespaces(parse_xml(parsing.split_prolog(packed)[1], excerpt.line))
        number = element.findtext("header/identifier") or element.findtext("recordIdentifier") or ""
        if element.find("header[@status='deleted']") is not None:
            return [Incoming(number.strip(), withdrawn=True)]
        if (complaint := element.find(".//diagnostic")) is not None:
            raise Refusal("response-error", text=" ".join(map(parsing.text_of, complaint)))
        incoming = read(element)
        incoming.id = incoming.id or number.strip()
        return [incoming]

    return Document(source, name).records(read_one)


def _surroundings(start: Opening) -> tuple[str, str, str]:
    """Return the prolog, and what opens and closes the file's root element."""
    prolog, opening = parsing.split_prolog(start.text)
    head = tail = ""
    if start.was_split and (root := parsing.root_tag(opening)):
        name = root[0][1:].split()[0].rstrip(">")
        header = _HEADER.fullmatch(opening, root.end())
        head = root[0] + (header[0] if header and len(header[0]) < _KEPT_AROUND else "")
        head = Entities(prolog).expand(head if len(head) < 2 * _KEPT_AROUND else f"<{name}>", [])
        tail = f"</{name}>"
    prolog = prolog.lstrip() if len(prolog) < _KEPT_AROUND else '<?xml version="1.0"?>\n'
    return re.sub(r"""(<\?xml[^>]*?encoding\s*=\s*["'])[\w.:-]+""", r"\1UTF-8", prolog), head, tail


def by_table(source: Source, field: str, crosswalk: XmlCrosswalk) -> Iterator[Incoming]:
    document = Document(source, crosswalk.split)
    reader = cache(lambda: table_reader(document.opening, field, crosswalk))
    for excerpt in document.excerpts(or_whole=True):
        yield from reader()(excerpt)


def table_reader(
    opening: Opening, field: str, crosswalk: XmlCrosswalk
) -> Callable[[Excerpt], Iterator[Incoming]]:
    """Each record keeps the file's root and header around it, and so is a document to store."""
    surroundings = cache(lambda: _surroundings(opening))
    # Without its namespace, so that this need not be taken off each element.
    bare_head = cache(lambda: _DEFAULT_NAMESPACE.sub(r"\1", surroundings()[1], 1))

    def read(text: str, excerpt: Excerpt, warnings: list[Phrase]) -> list[Incoming]:
        prolog, head, tail = surroundings()
        try:
            element = without_namespaces(
                parse_xml(bare_head() + text + tail, excerpt.line - head.count("\n"))
            )
        except Refusal:
            if re.match(r"\s*<\?xml", prolog) or "xmlns" in head + text:
                raise
            element = sgml.parse(head + text, crosswalk.spell, crosswalk.parents)
            warnings[:] = [
                Phrase("read-as-sgml"),
                *(w for w in warnings if w.key != "xml-ampersand"),
            ]
        found = crosswalk.read(element)
        if len(found) == 1:  # otherwise there is no document that holds just one of them
            found[0].document, found[0].data = field, f"{prolog}{head}{text}{tail}\n".encode()
            found[0].charset = "UTF-8"
        return found

    return partial(_read, read, _entities(opening))


def _tree(document: record.Document) -> etree._Element:
    source = Source(io.BytesIO(document.data), encoding=document.sent_in)
    prolog, body = parsing.split_prolog(source.text(parsing.declared_charset(source.head())).read())
    return parse_xml(parsing.without_controls(Entities(prolog).expand(body, []), []))


def with_blocks(
    stored: record.Document, sent: record.Document, crosswalk: XmlCrosswalk, is_partial: bool
) -> bytes:
    """Return the sent document with what it leaves out of the stored one, if anything.

    A partial record leaves out any element that it lacks, and a full one only whole blocks.
    """

    def name(element: etree._Element) -> str:
        return crosswalk.spell(element.tag.rpartition("}")[2])

    def find(root: etree._Element, names: Container[str]) -> etree._Element | None:
        return next((element for element in root.iter() if name(element) in names), None)

    def fill(new: etree._Element | None, old: etree._Element | None) -> bool:
        if new is None or old is None:
            return False
        present, order = set(map(name, new)), [*map(name, old), *map(name, new)]
        kept = [x for x in old if name(x) not in present and (is_partial or name(x) in ranks)]
        new[:] = sorted([*new, *kept], key=lambda x: (ranks.get(name(x), 0), order.index(name(x))))
        return bool(kept)

    if not (is_partial or crosswalk.blocks):
        return b""
    ranks = {block: rank for rank, block in enumerate(crosswalk.blocks, start=1)}
    old, new = _tree(stored), _tree(sent)
    product = find(new, crosswalk.record_names)
    if is_partial and product is not None:  # the result is whole, as the stored one says
        product[:] = [child for child in product if name(child) not in crosswalk.partial_signs]
    if not fill(product, find(old, crosswalk.record_names)) and not is_partial:
        return b""
    fill(find(new, ("Header",)), find(old, ("Header",)))  # it has the default currency
    return etree.tostring(new, encoding="UTF-8", xml_declaration=True, with_tail=False) + b"\n"
