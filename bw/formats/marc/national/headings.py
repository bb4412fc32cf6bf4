"""Functions for the names of people and bodies, and for subjects."""

import re

from bw.formats.marc.crosswalk.editing import arrange, rewrite
from bw.formats.marc.record import MarcField, Subfield

_THESAURI = {"0": "lc", "1": "lcshac", "2": "mesh", "3": "nal", "5": "cash", "6": "rvm"}
_SAME_THESAURUS = {"lcsh": "lc", "lcch": "lcshac", "cae": "cash", "caf": "rvm"}
_ISNI = re.compile(r"\(?ISNI\)? ?((?:\d{4} ?){3}\d{3}[\dX])", re.I)
_ORCID = re.compile(r"\(?ORCID\)? ?((?:\d{4}-){3}\d{3}[\dX])", re.I)
_CODE_AND_WORDS = re.compile(r"^\s*(\d{3}\b|[a-z]{3}$|)\s*(.*)", re.S)
# These name the person or body itself, which MARC 21 tells from a record about it.
_OF_A_THING = re.compile(r"https?://(?:www\.)?(?:orcid|isni|ror|viaf|wikidata)\.org/")


def join_name(source: MarcField, target: MarcField) -> None:
    forenames = " ".join(text.strip(", ") for text in source.values("b"))
    if forenames:
        target.set_first("a", f"{target.first('a')}, {forenames}".removeprefix(", "))
    target.set_indicator(1, "0" if source.indicators[1] == "0" and not forenames else "1")
    arrange(target, "abqcde")


def split_name(source: MarcField, target: MarcField) -> None:
    direct = source.indicators[0] == "0"
    target.set_indicator(2, "0" if direct else "1")
    if not direct:
        rewrite(target, "a", lambda name: zip("ab", name.split(", ", 1), strict=False))


def order_meeting(source: MarcField, target: MarcField) -> None:
    """Number, date and place share one pair of brackets."""
    arrange(target, "agndce")


def with_role_words(field: MarcField) -> MarcField:
    """Some catalogues put words into $4, alone or after the code. UNIMARC has $r for them."""
    if all(len(text) == 3 and text.isascii() for text in field.values("4")):
        return field
    changed = field.rewritten(field.subfields)
    rewrite(changed, "4", lambda text: zip("4r", _CODE_AND_WORDS.split(text)[1:3], strict=False))
    return changed


def _as_uri(text: str) -> str:
    if found := _ISNI.fullmatch(text):
        return "https://isni.org/isni/" + found[1].replace(" ", "")
    return f"https://orcid.org/{found[1]}" if (found := _ORCID.fullmatch(text)) else text


def ids_to_national(source: MarcField, target: MarcField) -> None:
    rewrite(target, "1", lambda x: [("1" if _OF_A_THING.match(uri := _as_uri(x)) else "0", uri)])


def ids_to_unimarc(source: MarcField, target: MarcField) -> None:
    rewrite(
        target, "3", lambda x: [("o", uri) if _OF_A_THING.match(uri := _as_uri(x)) else ("3", x)]
    )


def thesaurus_to_national(source: MarcField, target: MarcField) -> None:
    system = source.first("2").casefold()
    system = _SAME_THESAURUS.get(system, system)
    indicator = next((key for key, name in _THESAURI.items() if name == system), "")
    target.set_indicator(2, indicator or ("7" if system else "4"))
    if system and not indicator:
        target.subfields.append(Subfield("2", source.first("2")))


def thesaurus_to_unimarc(source: MarcField, target: MarcField) -> None:
    if system := source.first("2") or _THESAURI.get(source.indicators[1]):
        target.subfields.append(Subfield("2", system))


def pica_name_to_unimarc(source: MarcField, target: MarcField) -> None:
    if prefix := " ".join(source.values("cC")):
        target.set_first("b", f"{target.first('b')} {prefix}".strip())
    if not target.values("a") and (expansion := source.first("8")):  # of a linked name
        name = re.split(r" \*| ; ID", expansion)[0].split(", ", 1)
        target.subfields[:0] = map(Subfield, "ab", name)
    arrange(target, "ab")
    target.set_indicator(2, "1" if target.values("b") else "0")
