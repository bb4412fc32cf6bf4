"""Languages by code or by name, stored as BCP 47 tags, and countries likewise."""

import re
from functools import lru_cache
from types import ModuleType
from typing import TYPE_CHECKING, cast

from bw.errors import Refusal

if TYPE_CHECKING:
    from langcodes import Language

_NAMED_IN = ("en", "fr", "es", "ca", "nl", "nb", "de")
_OURS = (*_NAMED_IN, "no", "nn", "it", "pt", "sv", "da", "fi", "la")  # of the shipped files
_OTHER_NAMES = {"francais": "fr", "espanol": "es", "castellano": "es", "catala": "ca"}
_OTHER_NAMES |= {"castellà": "es", "castella": "es", "castilian": "es", "valencià": "ca"}


def _langcodes() -> ModuleType:
    import langcodes  # it takes 3 MB, which an idle daemon can do without

    return langcodes


def is_language_tag(tag: str) -> bool:
    return tag in _OURS or bool(_langcodes().tag_is_valid(tag))


def language_of(tag: str) -> "Language":
    return cast("Language", _langcodes().Language.get(tag))


def _by_code(text: str) -> str | None:
    if text in _NAMED_IN:
        return text
    if not re.fullmatch(r"[a-z]{2,3}([-_][a-z0-9]{2,8})*", text, re.I | re.A):
        return None
    try:
        return str(_langcodes().standardize_tag(text)) if is_language_tag(text) else None
    except ValueError:
        return None


def _by_name(text: str) -> str | None:
    from language_data import names  # large, and most scripts use codes

    for reader in (*_NAMED_IN, "und"):
        code = names.name_to_code("language", text, reader)
        # name_to_code() settles for a prefix, and would read "English and French" as English.
        if code and names.normalize_name(text) in names.TRIES[f"{reader}/name_to_language"]:
            return str(code)
    return _OTHER_NAMES.get(text.casefold())


def _with_territory(text: str) -> str | None:
    from language_data.names import name_to_code

    found = re.fullmatch(r"([^()]+?) ?\(([^()]+)\)", text)
    if not found:
        return None
    language = _by_name(found[1])
    territory = name_to_code("territory", found[2], "und")
    if re.fullmatch("[A-Z]{2}", found[2]):
        territory = found[2].replace("UK", "GB")
    return _by_code(f"{language}-{territory}") if language and territory else None


@lru_cache(maxsize=1024)
def parse_language(text: str) -> str:
    """Read `fr`, `fre`, `fr_CA`, `French`, `français` or `French (Canada)`."""
    if len(text) <= 60:
        if tag := _by_code(text):
            return tag
        if len(text) > 2 and (tag := _by_name(text) or _with_territory(text)):
            return tag
    raise Refusal("language-unknown", value=text)


@lru_cache(maxsize=1024)
def marc_code(tag: str) -> str:
    """Return the three-letter bibliographic code (ISO 639-2/B), or "" if there is none."""
    try:
        return language_of(tag).to_alpha3(variant="B")
    except (LookupError, ValueError):
        return ""


@lru_cache(maxsize=256)
def parse_country(text: str) -> str:
    """Read `NO`, `Norway` or `Norvège`, and return the code of ISO 3166."""
    code = text.upper().replace("UK", "GB")
    if not re.fullmatch("[A-Z]{2}", code):
        from language_data.names import name_to_code

        codes = (name_to_code("territory", text[:60], x) for x in (*_NAMED_IN, "und"))
        code = next(filter(None, codes), "")
    if not (code.isalpha() and is_language_tag(f"und-{code}")):
        raise Refusal("country-malformed", value=text)
    return code
