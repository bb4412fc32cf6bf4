"""The named functions of mappings/unimarc.ini: one core value to subfields and back."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from bw.errors import Refusal
from bw.formats.marc.record import Subfield
from bw.model import dates, identifiers, languages

_PLAIN_YEAR = re.compile(r"\[?[c©p]?([12][0-9]{3})\??\]?")
Pairs = list[tuple[str, str]]


class Codec(NamedTuple):
    """Both readers return "" if there is no such value."""

    write: Callable[[str, str], list[Subfield]]  # (text, the rule's subfield codes)
    read_each: Callable[[str], str] = str  # one value from each subfield,
    read_whole: Callable[[Pairs], str] | None = None  # or else one from all of them
    leaves_out: Callable[[str, str], bool] | None = None  # (a subfield, the value read from it)


def _write_plain(text: str, codes: str) -> list[Subfield]:
    return [Subfield(codes[0], text)]


def _each(read: Callable[[str], str]) -> Codec:
    return Codec(_write_plain, read)


def _normalised(parse: Callable[[str], str]) -> Callable[[str], str]:
    def read(text: str) -> str:
        try:
            return parse(text)
        except Refusal:
            return text  # so that the upload's reply can say what is wrong with it

    return read


def _joined(
    separators: Mapping[str, str],
    otherwise: str,
    write: Callable[[str, str], list[Subfield]] = _write_plain,
) -> Codec:
    def read(subfields: Pairs) -> str:
        text = ""
        for code, value in subfields:
            separator = separators.get(code, otherwise) if text else ""
            if separator[:1] in (",", ".") and text.endswith(separator[0]):
                separator = separator[1:]
            text += separator + (value.lstrip(", ") if text else value)
        return text.rstrip(",") or text

    return Codec(write, read_whole=read)


def _write_personal_name(text: str, codes: str) -> list[Subfield]:
    # Only a comma says which part is the surname. Guessing would garble "García Márquez".
    surname, _, forenames = (part.strip() for part in text.partition(","))
    if surname and forenames:
        return [Subfield("a", surname), Subfield("b", forenames)]
    return [Subfield("a", text)]


def _write_subject(text: str, codes: str) -> list[Subfield]:
    parts = [part for part in re.split(r"\s*(?:--|—)\s*", text) if part] or [text]
    return [Subfield("x" if position else "a", part) for position, part in enumerate(parts)]


def _write_keywords(text: str, codes: str) -> list[Subfield]:
    words = [word.strip() for word in text.split(",") if word.strip()] or [text]
    return [Subfield(codes[0], word) for word in words]


def _write_extent(text: str, codes: str) -> list[Subfield]:
    rest, _, size = text.partition(" ; ")
    extent, _, details = rest.partition(" : ")
    parts = (("a", extent), ("c", details), ("d", size))
    return [Subfield(code, part) for code, part in parts if part]


def _write_country_number(text: str, codes: str) -> list[Subfield]:
    if found := re.fullmatch(r"([A-Z]{2}) (.+)", text):
        return [Subfield("a", found[1]), Subfield("b", found[2])]
    return [Subfield("b", text)]


def _write_language(text: str, codes: str) -> list[Subfield]:
    code = languages.marc_code(text)
    return [Subfield(codes[0], code)] if code else []


def _read_language(text: str) -> str:
    return _normalised(languages.parse_language)(text.rstrip("."))


def _write_date(text: str, codes: str) -> list[Subfield]:
    return _write_plain(text.replace("/", "-"), codes)


def _read_date(text: str) -> str:
    if plain := _PLAIN_YEAR.fullmatch(text):
        return plain[1]
    if re.fullmatch(r"[12][0-9]{3}-0[0-9]{3}", text):  # an open range, and no month
        return text[:4]
    with suppress(Refusal):
        return dates.parse_date(text.strip("[]. "))
    year = re.search(r"(?<![0-9])[12][0-9]{3}(?![0-9])", text)
    return year[0] if year else ""


def _has_more_numbers(text: str, date: str) -> bool:
    if text == date or _PLAIN_YEAR.fullmatch(text):
        return False
    numbers = [{n.lstrip("0") for n in re.findall("[0-9]+", x)} for x in (text, date)]
    return not numbers[0] <= numbers[1] and text != date.replace("-", "")


def _has_qualifier(text: str, isbn: str) -> bool:
    return text != isbn and bool(re.search(r"(?!isbn)[^\W\d]{2}", text.lower().lstrip("isbn")))


def _read_supplied(text: str) -> str:
    """A cataloguer's square brackets say that the name is not on the title page."""
    if "[" not in text and "]" not in text:
        return text
    if found := re.fullmatch(r"\[?([Ss]\. ?[NnLl])\.?\]?", text):
        return f"[{found[1]}.]"
    enclosed = re.fullmatch(r"\[?([^\[\]]+)\]?", text)
    return enclosed[1].strip() if enclosed else text


_LEADING_ISBN = re.compile(r"(?:ISBN\s*)?([0-9][0-9 -]{8,16}[0-9Xx])(?![0-9])")
_normalised_isbn = _normalised(identifiers.parse_isbn)


def _read_isbn(text: str) -> str:
    number = _LEADING_ISBN.match(text)
    return _normalised_isbn(number[1] if number else text)


def _read_link(text: str) -> str:
    return text if re.fullmatch(r"(https?|ftp)://\S+", text) else ""


def _write_statements(text: str, codes: str) -> list[Subfield]:
    return [Subfield(codes[bool(n) * -1], part) for n, part in enumerate(text.split(" ; ")) if part]


def _write_lccn(text: str, codes: str) -> list[Subfield]:
    return [Subfield("a", "US"), Subfield("b", text)]


def _read_lccn(subfields: Pairs) -> str:
    return _normalised(identifiers.parse_lccn)(
        next((x for code, x in subfields if code == "b"), "")
    )


def _write_linked(text: str, codes: str) -> list[Subfield]:
    """Another publication is named by its title, its number or its address."""
    code = {"isbn": "y", "issn": "x"}.get(identifiers.evident_kind(text), "")
    return [Subfield(code or ("u" if _read_link(text) else "t"), text)]


def _read_linked(subfields: Pairs) -> str:
    return min(subfields, key=lambda pair: "tyxu".find(pair[0]))[1]


def _write_duration(text: str, codes: str) -> list[Subfield]:
    found = re.fullmatch(r"(?:(\d\d?):)?([0-5]?\d):([0-5]\d)", text)
    return _write_plain("".join(x.zfill(2) for x in found.groups("")), codes) if found else []


def _read_duration(text: str) -> str:
    found = re.fullmatch(r"(\d\d)(\d\d)(\d\d)", text.replace(" ", "0").zfill(6))
    return f"{int(found[1])}:{found[2]}:{found[3]}" if found else ""


def _write_copyright(text: str, codes: str) -> list[Subfield]:
    return _write_plain(f"©{text[:4]}", codes)


_MEDIA_TYPES = {"EPUB": "application/epub+zip", "PDF": "application/pdf", "HTML": "text/html"}
_MEDIA_TYPES |= {"MP3": "audio/mpeg", "Kindle": "application/x-mobipocket-ebook"}


def _write_file_format(text: str, codes: str) -> list[Subfield]:
    return _write_plain(next((x for x, own in _MEDIA_TYPES.items() if own == text), text), codes)


PLAIN = _each(str)
_SUBDIVISIONS = dict.fromkeys("jxyz", " -- ")
CODECS: dict[str, Codec] = {
    "personal-name": _joined({"d": " "}, ", ", _write_personal_name),
    "corporate-name": _joined({}, ". "),
    "subject": _joined(_SUBDIVISIONS | {"d": " "}, ", ", _write_subject),
    "corporate-subject": _joined(_SUBDIVISIONS, ". ", _write_subject),
    "keywords": _joined({}, ", ", _write_keywords),
    "extent": _joined({"c": " : ", "d": " ; "}, " + ", _write_extent),
    "series": _joined({"h": ". ", "v": " ; "}, ", "),
    "country-number": _joined({}, " ", _write_country_number),
    "language": _each(_read_language)._replace(write=_write_language),
    "date": _each(_read_date)._replace(write=_write_date, leaves_out=_has_more_numbers),
    "supplied": _each(_read_supplied),
    "isbn": _each(_read_isbn)._replace(leaves_out=_has_qualifier),
    "issn": _each(_normalised(identifiers.parse_issn)),
    "doi": _each(_normalised(identifiers.parse_doi)),
    "uri": _each(_normalised(identifiers.parse_uri)),
    "link": _each(_read_link),
    "statements": _joined({}, " ; ", _write_statements),
    "linked": Codec(_write_linked, read_whole=_read_linked),
    "lccn": Codec(_write_lccn, read_whole=_read_lccn),
    "duration": Codec(_write_duration, _read_duration),
    "copyright": Codec(_write_copyright, _read_date),
    "file-format": Codec(_write_file_format, lambda text: _MEDIA_TYPES.get(text, text)),
    "country": _each(lambda text: "" if text in ("XX", "ZZ") else text.upper()[:2]),
}
