"""What a PDF says about itself, and the numbers that are printed on its first pages."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

from bw.errors import Refusal
from bw.formats.input import isolated
from bw.formats.losses import Loss
from bw.formats.mapping_tables import Crosswalks
from bw.formats.markup.parsing import tidy
from bw.formats.publications import paperwork
from bw.formats.sheets.cells import split_people
from bw.formats.vocabularies import Named, overlaid
from bw.model.record import IDENTIFIER, TITLE, Value
from bw.model.text import fold

_NO_TITLE = re.compile(
    r"microsoft (?:word|powerpoint|excel)\b.*|powerpoint presentation|\S*[_\\]\S*|\W*"
    r"|(?!\d{4}\W\d{4}$)[\d\W]{5,}"
    r"|.*\.(?:docx?|indd|pdf|qx[dp]|rtf|odt|tex|dvi|ps|pages|ai|pptx?|xlsx?|txt|psd|cdr|pmd)"
    r"|(?:untitled|sans titre|sin titulo|naamloos|unbenannt|uten tittel|no title|title|document"
    r"|dokument|layout|mise en page|print|scan|unknown)(?: document)?[ _-]?\d*"
)
_NO_AUTHOR = re.compile(
    r"admin\w*|user|owner|unknown|anonymous|utilisateur|usuario|gebruiker|microsoft office user"
    r"|\S*[\d_@\\]\S*"
)
_OF_ANOTHER = re.compile(
    r"^\W*(?:also|see|cf|du meme|del mismo|van dezelfde)\b|by the same|translated from"
    r"|\b(?:previous|original|last|first)(?:ly)? (?:book|edition|published)|\bseries doi"
    r"|^(?!.*\bcite).*[a-z.] \((?:19|20)\d\d\).*doi"
)
_ISBN = re.compile(
    r"\b(e-?)?ISBN\b([^\n\d]{0,30}(?:1[03]\b[^\n\d]{1,30})?)"
    r"(97[89](?:[ ‐-―-]?\d){10}|\d(?:[ ‐-―-]?\d){8}[ ‐-―-]?[\dX])(?!\d)(?=([^\n\d]{0,30}))",
    re.I,
)
_DOI = re.compile(r"(?:\bdoi:?\s*|doi\.org/)(10\.\d{4,9}/[^\s\"<>]*[^\s\"<>.,;)])", re.I)
_MOST_ISBNS, _REFERENCES = (
    5,
    re.compile(r"^\s*(?:references|bibliograph\w+|works cited)\s*$", re.I | re.M),
)


def facts_of(file: IO[bytes]) -> dict[str, Any]:
    facts: dict[str, Any] = next(
        isolated.extracted("bw.formats.publications.pdf_facts", file, "PDF")
    )
    if facts.get("encrypted"):
        raise Refusal("file-encrypted", format="PDF")
    return facts


def is_paperwork(facts: dict[str, Any], filename: str) -> bool:
    title, start = facts["information"].get("Title", ""), "".join(facts["texts"][:1])
    return paperwork.is_paperwork(filename, title, start, facts["pages"])


def _own_lines(text: str) -> str:
    """Without citations and other editions. A DOI that a line's end has cut is made whole."""
    text = re.sub(
        r"(10\.\d{4,9}/(?:\S*[-/._])?(?<!\w\.))\n(?=\S*\d)", r"\1", _REFERENCES.split(text)[0]
    )
    return "\n".join(x for x in text.split("\n") if not _OF_ANOTHER.search(fold(x)))


def _printed(facts: dict[str, Any], crosswalks: Crosswalks) -> Iterator[Value]:
    """Many numbers are a list of other works, and so is what follows "References"."""
    from stdnum import isbn

    text, forms = _own_lines("\n".join(facts["texts"])), crosswalks.fields.choices("forms")
    found: dict[str, Value] = {}
    for match in _ISBN.finditer(text):
        number = re.sub("[ ‐-―]", "-", match[3])
        words = re.findall(r"[^\W\d]+(?:-[^\W\d]+)?", f"{match[2]} {match[4].split('ISBN')[0]}")
        form = next(filter(None, map(forms.code, words)), "ebook" if match[1] else "")
        if isbn.is_valid(number):
            found.setdefault(
                isbn.compact(number), Value(IDENTIFIER, number, "ISBN", "", {"form": form})
            )
    yield from found.values() if len(found) <= _MOST_ISBNS else ()
    dois = list(dict.fromkeys(_DOI.findall(text)))
    on_first_page = _DOI.findall(_own_lines("".join(facts["texts"][:1])))
    for doi in dois if len(dois) == 1 else on_first_page[:1]:
        yield from [] if doi.endswith(("-", "/")) else [Value(IDENTIFIER, doi, "DOI")]


def _xmp(packet: str, crosswalks: Crosswalks) -> list[Value]:
    """It is RDF. Articles have their journal and DOI there."""
    from bw.formats.rdf import graphs, reading  # rdflib is slow to load

    with suppress(Refusal, ValueError):
        statements = graphs.from_xml(packet.replace(' xml:lang="x-default"', ""), [])
        return next((x.values for x in reading.records(statements, crosswalks.names)), [])
    return []


def _usable(values: list[Value], losses: list[Loss]) -> Iterator[Value]:
    """Programs fill these in with a file's name, a login and the day of saving."""
    for value in values:
        if value.name == TITLE and _NO_TITLE.fullmatch(fold(value.text)):
            losses.append(Loss("Title", value.text))
        elif value.name == "DC.Creator" and _NO_AUTHOR.fullmatch(fold(value.text)):
            losses.append(Loss("Author", value.text))
        elif value.name == "DC.Subject":
            yield from (value._replace(text=x.strip()) for x in value.text.split(";") if x.strip())
        elif value.name == "DC.Creator":
            yield from (
                value._replace(text=x.strip()) for x in split_people(value.text, "authors", [])
            )
        elif (
            value.name != "DC.Format"
            and not (value.name == "DC.Date" and "T" in value.text)
            and "uuid:" not in value.text
            and value.text != "x-unknown"
        ):
            yield value


def read(facts: dict[str, Any], crosswalks: Crosswalks) -> tuple[list[Value], list[Loss]]:
    names = crosswalks.names.pdf
    losses: list[Loss] = []
    given = ((key, tidy(text.replace("\0", ""))) for key, text in facts["information"].items())
    information, _ = names.take(Named(key, key, x) for key, x in given if x and names.knows(key))
    xmp = _xmp(facts["xmp"], crosswalks) if facts["xmp"] else []
    counted = [
        *_printed(facts, crosswalks),
        *[Value("BIBLINK.Extent", str(facts["pages"]))] * bool(facts["pages"]),
    ]
    values, _ = overlaid([(list(_usable(x, losses)), []) for x in (xmp, information, counted)])
    return values, list(dict.fromkeys(losses))
