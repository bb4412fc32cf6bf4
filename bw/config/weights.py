"""etc/duplicates.ini: what each likeness between two records counts for."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from bw.config.ini import Ini, Problems
from bw.errors import Refusal

APART = float("-inf")
_EITHER, _GRADED = ("same", "different"), ("same", "partly", "different")
_FINE = ("same", "close", "partly", "different")
LEVELS = {
    "title": (*_FINE, "shortened", "short", "recurring"),
    **dict.fromkeys(("people", "year"), _FINE),
    **dict.fromkeys(("bodies", "publisher", "place", "source", "volume", "edition"), _GRADED),
    **dict.fromkeys(("isbn", "issn", "doi", "number", "series number", "language"), _EITHER),
    "pages": ("same", "close", "different"),
    "carrier": ("different",),
}
_THRESHOLDS = ("duplicate", "warning")


class Weights(NamedTuple):
    duplicate: float
    warning: float
    points: Mapping[tuple[str, str], float]  # by element and level


def _points(text: str, word: str, its_value: float) -> float:
    if word and text.casefold() == word:
        return its_value
    number = text.replace(",", ".").replace("\u2212", "-").replace(" ", "")
    if not re.fullmatch(r"[+-]?[0-9]{1,3}(\.[0-9]+)?", number):
        raise Refusal("points-malformed", value=text, word=word or "10")
    return float(number)


def read_weights(ini: Ini, problems: Problems) -> Weights:
    def read(section: str, key: str, word: str, its_value: float) -> float:
        if entry := ini[section].get(key):
            with problems.at(entry.place):
                return _points(entry.text, word, its_value)
        return 0

    ini.allow_only(sections := {"thresholds": _THRESHOLDS, **LEVELS}, problems)
    for name, keys in sections.items():
        ini[name].allow_only(keys, problems)
    return Weights(
        read("thresholds", "duplicate", "", 0),
        read("thresholds", "warning", "off", float("inf")),
        {(x, level): read(x, level, "apart", APART) for x in LEVELS for level in LEVELS[x]},
    )
