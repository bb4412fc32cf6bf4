"""Functions for identifiers, dates and codes."""

import re
from urllib.parse import quote, unquote

from bw.errors import Refusal
from bw.formats.marc.crosswalk.editing import LEFT_OVER, join, refill, rewrite
from bw.formats.marc.record import MarcField, Subfield, data_field
from bw.model.identifiers import parse_isbn

_ISBN_AND_QUALIFIER = re.compile(r"([0-9Xx-]{10,17})\s*(?:\(([^()]*)\)|(.*))")
_DOI_LINK = "https://doi.org/"
# ISBD's content forms and media types in 181 $a and 182 $a, as RDA's codes.
_RDA_CODES = {
    "181": {
        "a": "cod",
        "b": "sti",
        "d": "prm",
        "e": "tdf",
        "f": "cop",
        "g": "snd",
        "h": "spw",
        "i": "txt",
    },
    "182": {"a": "s", "b": "c", "c": "h", "d": "p", "e": "g", "f": "e", "g": "v", "n": "n"},
}
# With the position and the code in 181 $b that make it another content.
_QUALIFIED = {
    ("prm", 0, "a"): "ntm",
    ("sti", 0, "c"): "cri",
    ("sti", 1, "a"): "tdi",
    ("txt", 3, "d"): "tct",
}


def without_hyphens(source: MarcField, target: MarcField) -> None:
    rewrite(target, "a", lambda text: [("a", re.sub(r"(?<=[\dM])-(?=[\dXx])", "", text))])


def _split_isbn(text: str, qualifier: str) -> list[tuple[str, str]]:
    found = _ISBN_AND_QUALIFIER.fullmatch(text)
    return [("a", found[1]), (qualifier, found[2] or found[3])] if found else [("a", text)]


def isbn_to_unimarc(source: MarcField, target: MarcField) -> None:
    rewrite(target, "a", lambda text: _split_isbn(text, "b"))


def _checked(number: str) -> list[tuple[str, str]]:
    bare = re.sub(r"^ISBN:?|[ -]", "", number.upper()).rstrip(".")
    try:
        parse_isbn(bare)
    except Refusal:
        return [("z", number)]
    return [("a" if re.fullmatch(r"\d{9}[\dX]|\d{13}", bare) else "z", bare)]


def check_isbn(source: MarcField, target: MarcField) -> None:
    """MARC 21 keeps a number that cannot be right in $z, and nothing but the number in $a."""
    rewrite(target, "a", lambda text: _split_isbn(text, "q"))
    rewrite(target, "a", _checked)
    rewrite(target, "z", lambda text: [("z", re.sub(r"(?<=\d)-(?=[\dXx])", "", text))])


def pad_lccn(source: MarcField, target: MarcField) -> None:
    """It has twelve positions, with a year of two digits or of four."""

    def padded(text: str) -> list[tuple[str, str]]:
        found = re.fullmatch(r"([a-z]{0,3}) *(\d\d|\d{4})(?:-(\d{1,6})|(\d{6}))", text)
        if not found:
            return [("a", text)]
        number = found[2] + (found[3] or found[4]).zfill(6)
        return [("a", f"{found[1]:3}{number} " if len(number) == 8 else f"{found[1]:2}{number}")]

    rewrite(target, "a", padded)


def prefix_agency(source: MarcField, target: MarcField) -> None:
    if agency := source.first("2"):
        refill(target, [(code, f"({agency}){text}") for code, text in target.subfields])


def split_languages(source: MarcField, target: MarcField) -> None:
    def split(code: str, text: str) -> list[tuple[str, str]]:
        found = re.fullmatch(r"((?:[a-z]{3})+)\.?", text.lower())
        return [(code, x) for x in (re.findall("...", found[1]) if found else [text])]

    refill(target, [new for code, text in target.subfields for new in split(code, text)])


def join_languages(source: MarcField, target: MarcField) -> None:
    join(target, "a", "")


def country_codes(source: MarcField, target: MarcField) -> None:
    """German libraries put a continent before ISO's code. XX says that it is not known."""

    def code(text: str) -> str:
        return re.sub(r"^X[A-M]-(?=[A-Z]{2})|\.$", "", text.upper())

    refill(target, [(own, code(text)) for own, text in target.subfields if code(text) != "XX"])
    rewrite(target, "a", lambda text: [("a", text[:2]), ("c", text if text[2:] else "")])


def doi_to_link(source: MarcField, target: MarcField) -> None:
    rewrite(target, "u", lambda doi: [("u", _DOI_LINK + quote(doi, safe="/:;()"))])


def link_to_doi(source: MarcField, target: MarcField) -> None:
    rewrite(target, "a", lambda link: [("a", unquote(link[len(_DOI_LINK) :]))])


def date_to_years(source: MarcField, target: MarcField) -> None:
    printed = " ".join(target.values("n"))
    first, *later = re.findall(r"(?<![0-9])[12][0-9]{3}(?![0-9])", printed) or [""]
    last = later[0] if later and printed == f"{first}-{later[0]}" else ""
    refill(target, (("a", first), ("b", last), ("n", "" if last or printed == first else printed)))


def years_to_date(source: MarcField, target: MarcField) -> None:
    years = "-".join(source.values("ab"))
    if not all(year in target.first("d") for year in source.values("ab")):
        target.subfields.insert(0, Subfield("d", years))


def with_century(date: str) -> str:
    return ("19" if date[:2] >= "68" else "20") + date  # MARC began in 1968


def expected_month(source: MarcField, target: MarcField) -> None:
    date = target.first("a").rstrip(".")
    if re.fullmatch(r"\d{4}", date) and not re.match("19|20", date):  # the older yymm
        date = with_century(date)
    day = target.first("a") if date[6:].strip() else ""
    refill(target, [("a", date[:6].replace(" ", "-").ljust(6, "-")), (LEFT_OVER, day)])


def expected_day(source: MarcField, target: MarcField) -> None:
    date = target.first("a").rstrip(".")
    date = with_century(date) if len(date) == 4 else date
    target.set_first("a", date.replace("-", " ").ljust(8))


def rda_code(source: MarcField, target: MarcField) -> None:
    """A field with ISBD's code only gets the one of RDA that means the same."""
    if not target.values("b"):
        code = _RDA_CODES.get(source.tag, {}).get(source.first("a")[:1], "")
        for (general, position, sign), special in _QUALIFIED.items():
            if code == general and source.first("b")[position : position + 1] == sign:
                code = special
        scheme = "rdacontent" if source.tag == "181" else "rdamedia"
        refill(target, [("b", code), ("2", scheme)] if code else [(LEFT_OVER, source.first("a"))])


def source_to_national(source: MarcField, target: MarcField) -> list[MarcField]:
    """The number that the record had at that agency is a system control number."""
    agency = f"({source.first('b')})" if source.first("b") else ""
    return [data_field("035", "  ", [("a", agency + number)]) for number in source.values("h")]


def source_to_unimarc(source: MarcField, target: MarcField) -> list[MarcField]:
    """UNIMARC has a field for each agency, with its part in the second indicator."""
    further = [
        data_field("801", indicators, [("b", agency.strip())])
        for code, indicators in (("c", " 1"), ("d", " 2"))
        for agency in source.values(code)
        if agency.strip()
    ]
    if further and not target.values("b"):
        first = further.pop(0)
        target.indicators, target.subfields = first.indicators, first.subfields + target.subfields
    return further
