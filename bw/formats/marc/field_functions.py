"""The named functions of national tables, for what a subfield pair cannot say.

Each gets a source field and the field that the rule's pairs made from it. It corrects the
latter in place, and may return further fields.
"""

import re
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import quote, unquote

from pymarc import Subfield

from bw.formats.marc.record import (
    NON_SORT_BEGIN,
    NON_SORT_END,
    MarcField,
    data_field,
    subfield,
)

Step = Callable[[MarcField, MarcField], list[MarcField] | None]
_NON_SORT = re.compile(rf"[\x88{NON_SORT_BEGIN}](.*?)[\x89{NON_SORT_END}]|<<(.*?)>>")
_ISBN_AND_QUALIFIER = re.compile(r"([0-9Xx-]{10,17})\s*(?:\(([^()]*)\)|(.*))")
_DOI_LINK = "https://doi.org/"
_THESAURI = {"0": "lc", "2": "mesh"}


class FieldFunction(NamedTuple):
    to_national: Step
    to_unimarc: Step
    # The subfields that it carries over by itself, for the loss report.
    reads_unimarc: str = ""
    reads_national: str = ""


def _rewrite(field: MarcField, code: str, change: Callable[[str], list[tuple[str, str]]]) -> None:
    rewritten = []
    for old in field.subfields:
        if old.code == code:
            rewritten += [subfield(new) for new in change(old.value) if new[1]]
        else:
            rewritten.append(old)
    field.subfields = rewritten


def _join_name(source: MarcField, target: MarcField) -> None:
    forenames = " ".join(text.strip(", ") for text in source.values("b"))
    if forenames:
        target.set_first("a", f"{target.first('a')}, {forenames}".removeprefix(", "))
    target.set_indicator(1, "0" if source.indicators[1] == "0" and not forenames else "1")


def _split_name(source: MarcField, target: MarcField) -> None:
    direct = source.indicators[0] == "0"
    target.set_indicator(2, "0" if direct else "1")
    if not direct:
        _rewrite(target, "a", lambda name: list(zip("ab", name.split(", ", 1), strict=False)))


def _skipped(source: MarcField) -> int:
    """Count the characters at the start of a UNIMARC title that do not sort."""
    found = _NON_SORT.match(source.first("a").lstrip())
    return len(found[1] or found[2] or "") if found else 0


def _skip(target: MarcField, count: int) -> None:
    if 0 < count < len(title := target.first("a")):
        target.set_first("a", NON_SORT_BEGIN + title[:count] + NON_SORT_END + title[count:])


def _count_non_filing(source: MarcField, target: MarcField) -> None:
    target.set_indicator(2, str(skipped if (skipped := _skipped(source)) < 10 else 0))


def _mark_non_filing(source: MarcField, target: MarcField) -> None:
    _skip(target, int(source.indicators[1]) if source.indicators[1].isdigit() else 0)


def _filing_mark(mark: str) -> FieldFunction:
    """For formats that put a sign before the first word that sorts."""
    pattern = re.compile(rf"(?<!\w){re.escape(mark)}(?=\S)")

    def to_national(source: MarcField, target: MarcField) -> None:
        title, skipped = target.first("a"), _skipped(source)
        if skipped or pattern.search(title):  # only the first sign counts, so this one shields it
            target.set_first("a", title[:skipped] + mark + title[skipped:])

    def to_unimarc(source: MarcField, target: MarcField) -> None:
        if found := pattern.search(title := target.first("a")):
            target.set_first("a", title[: found.start()] + title[found.end() :])
            _skip(target, found.start())

    return FieldFunction(to_national, to_unimarc)


def _title_to_national(source: MarcField, target: MarcField) -> list[MarcField]:
    first, *further = target.values("a") or [""]
    _count_non_filing(source, target)
    parts = [
        ("a", first),
        *((code, text) for code, text in target.subfields if code not in "ahbc"),
        ("h", " ; ".join(target.values("h"))),
        ("b", " : ".join(target.values("b"))),
        ("c", " ; ".join(target.values("c"))),
    ]
    target.subfields = [Subfield(code, text) for code, text in parts if text]
    return [data_field("246", "3 ", [("a", text)]) for text in further]


def _title_to_unimarc(source: MarcField, target: MarcField) -> None:
    _mark_non_filing(source, target)
    _split_statements(source, target)


def _join_statements(source: MarcField, target: MarcField) -> None:
    for code, separator in (("d", " : "), ("h", " ; ")):
        _join(target, code, separator)


def _join(field: MarcField, code: str, separator: str) -> None:
    joined = [separator.join(field.values(code))]
    _rewrite(field, code, lambda text: [(code, joined.pop() if joined else "")])


def _split_statements(source: MarcField, target: MarcField) -> None:
    _rewrite(target, "e", lambda text: [("e", part) for part in text.split(" : ")])
    _rewrite(
        target,
        "f",
        lambda text: [("g" if n else "f", part) for n, part in enumerate(text.split(" ; "))],
    )


def _thesaurus_to_national(source: MarcField, target: MarcField) -> None:
    system = source.first("2").casefold().replace("lcsh", "lc")
    indicator = next((key for key, name in _THESAURI.items() if name == system), "")
    target.set_indicator(2, indicator or ("7" if system else "4"))
    if system and not indicator:
        target.subfields.append(Subfield("2", source.first("2")))


def _thesaurus_to_unimarc(source: MarcField, target: MarcField) -> None:
    if system := source.first("2") or _THESAURI.get(source.indicators[1]):
        target.subfields.append(Subfield("2", system))


def _isbn_to_national(source: MarcField, target: MarcField) -> None:
    _rewrite(target, "a", lambda text: [("a", re.sub(r"(?<=\d)-(?=[\dXx])", "", text))])


def _isbn_to_unimarc(source: MarcField, target: MarcField) -> None:
    def split(text: str) -> list[tuple[str, str]]:
        found = _ISBN_AND_QUALIFIER.fullmatch(text)
        return [("a", found[1]), ("b", found[2] or found[3])] if found else [("a", text)]

    _rewrite(target, "a", split)


def _split_languages(source: MarcField, target: MarcField) -> None:
    def split(text: str) -> list[tuple[str, str]]:
        run_together = re.fullmatch(r"(?:[a-z]{3})+", text)
        return [("a", code) for code in (re.findall("...", text) if run_together else [text])]

    _rewrite(target, "a", split)


def _join_languages(source: MarcField, target: MarcField) -> None:
    _join(target, "a", "")


def _doi_to_link(source: MarcField, target: MarcField) -> None:
    _rewrite(target, "u", lambda doi: [("u", _DOI_LINK + quote(doi, safe="/:;()"))])


def _link_to_doi(source: MarcField, target: MarcField) -> None:
    _rewrite(target, "a", lambda link: [("a", unquote(link[len(_DOI_LINK) :]))])


def _date_to_years(source: MarcField, target: MarcField) -> None:
    printed = " ".join(target.values("n"))
    first, *later = re.findall(r"(?<![0-9])[12][0-9]{3}(?![0-9])", printed) or [""]
    last = later[0] if later and printed == f"{first}-{later[0]}" else ""
    parts = (("a", first), ("b", last), ("n", "" if last or printed == first else printed))
    target.subfields = [Subfield(code, text) for code, text in parts if text]


def _years_to_date(source: MarcField, target: MarcField) -> None:
    years = "-".join(source.values("ab"))
    if not all(year in target.first("d") for year in source.values("ab")):
        target.subfields.insert(0, Subfield("d", years))


def _pica_name_to_unimarc(source: MarcField, target: MarcField) -> None:
    if prefix := " ".join(source.values("cC")):
        target.set_first("b", f"{target.first('b')} {prefix}".strip())
    if not target.values("a") and (expansion := source.first("8")):  # of a linked name
        name = re.split(r" \*| ; ID", expansion)[0].split(", ", 1)
        target.subfields[:0] = map(Subfield, "ab", name)
    target.subfields.sort(key=lambda item: "ab".find(item.code) % 3)
    target.set_indicator(2, "1" if target.values("b") else "0")


def _unchanged(source: MarcField, target: MarcField) -> None:
    """For functions that have work in one direction only."""


FIELD_FUNCTIONS = {
    "personal-name": FieldFunction(_join_name, _split_name, reads_unimarc="b"),
    "title": FieldFunction(_title_to_national, _title_to_unimarc),
    "non-filing": FieldFunction(_count_non_filing, _mark_non_filing),
    "filing-at": _filing_mark("@"),
    "filing-bar": _filing_mark("|"),
    "thesaurus": FieldFunction(_thesaurus_to_national, _thesaurus_to_unimarc, "2", "2"),
    "isbn": FieldFunction(_isbn_to_national, _isbn_to_unimarc),
    "languages": FieldFunction(_unchanged, _split_languages),
    "joined-languages": FieldFunction(_join_languages, _split_languages),
    "doi-link": FieldFunction(_doi_to_link, _link_to_doi),
    "pica-statements": FieldFunction(_join_statements, _split_statements),
    "pica-years": FieldFunction(_date_to_years, _years_to_date, reads_national="ab"),
    "pica-name": FieldFunction(_unchanged, _pica_name_to_unimarc, reads_national="cC8"),
}
