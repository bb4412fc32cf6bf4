"""The named functions of national tables, for what a subfield pair cannot say.

Each gets a source field and the field that the rule's pairs made from it. It corrects the
latter in place, and may return further fields.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from pymarc import Subfield

from bw.formats.marc.record import (
    NON_SORT_BEGIN,
    NON_SORT_END,
    MarcField,
    data_field,
    without_non_sort_marks,
)

Step = Callable[[MarcField, MarcField], list[MarcField] | None]
_THESAURI = {"0": "lc", "2": "mesh"}


class FieldFunction(NamedTuple):
    to_national: Step
    to_unimarc: Step


def _rewrite(field: MarcField, code: str, change: Callable[[str], list[tuple[str, str]]]) -> None:
    field.subfields = [
        Subfield(*new)
        for old in field.subfields
        for new in (change(old.value) if old.code == code else [old])
        if new[1]
    ]


def _join_name(source: MarcField, target: MarcField) -> None:
    forenames = source.first("b").lstrip(", ")
    if forenames:
        target.set_first("a", f"{source.first('a').rstrip(', ')}, {forenames}")
    target.set_indicator(1, "0" if source.indicators[1] == "0" and not forenames else "1")


def _split_name(source: MarcField, target: MarcField) -> None:
    direct = source.indicators[0] == "0"
    target.set_indicator(2, "0" if direct else "1")
    if not direct:
        _rewrite(target, "a", lambda name: list(zip("ab", name.split(", ", 1), strict=False)))


def _title_to_national(source: MarcField, target: MarcField) -> list[MarcField]:
    first, *further = source.values("a") or [""]
    non_sort = re.match(rf"[\x88{NON_SORT_BEGIN}](.*?)[\x89{NON_SORT_END}]|<<(.*?)>>", first)
    skipped = len(non_sort[1] or non_sort[2] or "") if non_sort else 0
    target.set_indicator(2, str(skipped if skipped < 10 else 0))
    parts = [
        ("a", without_non_sort_marks(first)),
        *((code, text) for code, text in target.subfields if code in "np"),
        ("h", target.first("h")),
        ("b", " : ".join(target.values("b"))),
        ("c", " ; ".join(target.values("c"))),
    ]
    target.subfields = [Subfield(code, text) for code, text in parts if text]
    return [data_field("246", "3 ", [("a", without_non_sort_marks(text))]) for text in further]


def _title_to_unimarc(source: MarcField, target: MarcField) -> None:
    skipped = int(source.indicators[1]) if source.indicators[1].isdigit() else 0
    if 0 < skipped < len(title := target.first("a")):
        target.set_first("a", NON_SORT_BEGIN + title[:skipped] + NON_SORT_END + title[skipped:])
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
    if system := _THESAURI.get(source.indicators[1]) or source.first("2"):
        target.subfields.append(Subfield("2", system))


def _isbn_to_national(source: MarcField, target: MarcField) -> None:
    _rewrite(target, "a", lambda text: [("a", re.sub(r"(?<=\d)-(?=[\dXx])", "", text))])


def _isbn_to_unimarc(source: MarcField, target: MarcField) -> None:
    def split(text: str) -> list[tuple[str, str]]:
        found = re.fullmatch(r"([0-9Xx-]{10,17})\s*\(?(.*?)\)?", text)
        return [("a", found[1]), ("b", found[2])] if found else [("a", text)]

    _rewrite(target, "a", split)


def _split_languages(source: MarcField, target: MarcField) -> None:
    def split(text: str) -> list[tuple[str, str]]:
        run_together = re.fullmatch(r"(?:[a-z]{3})+", text)
        return [("a", code) for code in (re.findall("...", text) if run_together else [text])]

    _rewrite(target, "a", split)


def _keep_links(source: MarcField, target: MarcField) -> None:
    target.subfields = [item for item in target.subfields if re.match(r"\w+://", item.value)]


def _unchanged(source: MarcField, target: MarcField) -> None:
    """For functions that have work in one direction only."""


FIELD_FUNCTIONS = {
    "personal-name": FieldFunction(_join_name, _split_name),
    "title": FieldFunction(_title_to_national, _title_to_unimarc),
    "thesaurus": FieldFunction(_thesaurus_to_national, _thesaurus_to_unimarc),
    "isbn": FieldFunction(_isbn_to_national, _isbn_to_unimarc),
    "languages": FieldFunction(_unchanged, _split_languages),
    "link": FieldFunction(_keep_links, _keep_links),
}
