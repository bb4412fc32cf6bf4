"""Which legacy character set some bytes are in: the one in which they look most like words.

General detectors know neither MARC-8 nor ISO 5426, and need more text than a record has.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice, pairwise
from math import inf
from typing import NamedTuple

from bw.formats.charsets import names

# In order of preference.
CODE_PAGES = (
    *(names.WESTERN, "Windows-1250", "ISO-8859-2", "Windows-1251", "KOI8-R", "CP866"),
    *("Windows-1253", "CP850", "MAC-ROMAN"),
)
LIBRARY_SETS = (names.MARC8, names.ISO5426)

_WORD = re.compile(rb"(?<![A-Za-z])[0-9]?[A-Za-z]*+(?:[\x80-\xff][A-Za-z]*+)++[ -~]?")
_WORDS_JUDGED = 400
_OBVIOUS, _PLAUSIBLE, _HOPELESS = 1.2, 1.8, 3.5  # mean cost of a byte above 127
_COSTS = {
    char: cost
    for cost, characters in (
        (1.0, "éèàçêüöäñáíóúåøæß\x98\x9c\xa0’‘“”–—…€£©°«»\ufe20\ufe21"),
        (1.1, "оеаинтсрвлкмдпуαεοιτνσρηάέί"),
        (1.5, "âîôûëïãõùòšžčłąęćśżăāīūœ¿¡§·®„ʹʻʼºª"),
        (2.0, "ìńźřěůýőűșțşţōėįųğıđĭḥṣṭḍẓ½²³™•×"),
        (3.0, "ðþňťďľēǎṃṇṛ"),
    )
    for char in characters
}
# Mostly an accent of a library set that is read as a letter, or a sign read as one.
_UNLIKELY = re.compile(
    "[áâèåæÁÂÃÈÉÆ][aeiou]|[ÁÂÃ][AEIOU]|ãa|ä[no](?![a-z]{2})|[ðÐ][cst]"
    r"|[^\W\d][¡¿ºª“”„«»‚ʻʼ][a-zé]{2}|ã[^oes\W]|[À-ÖØ-ſ][0-9]|[0-9][À-ÖØ-ſ]|[©€£°][A-Za-z]{2}"
)


class Guess(NamedTuple):
    charset: str  # "" if none fits
    rival: str = ""  # one that fits a little better than the claim which was upheld


@lru_cache(maxsize=4096)
def _script(char: str) -> str:
    name = unicodedata.name(char, "").partition(" ")[0]
    return name if char.isalpha() and name in ("LATIN", "CYRILLIC", "GREEK") else ""


def _word_cost(word: str) -> float:
    cost = 3.0 * len(_UNLIKELY.findall(word))
    for position, char in enumerate(word):
        if char.isascii():
            continue
        usual = 2 if _script(char) in ("CYRILLIC", "GREEK") else 3.5 if char.isalpha() else 6
        cost += _COSTS.get(char.lower(), usual) + 0.5 * char.isupper()
        if char.isupper() and position and word[position - 1].isalpha() and not word.isupper():
            cost += 3
        inside = word[position - 1 : position].isalpha() and word[position + 1 :][:1].isalpha()
        if inside and unicodedata.category(char)[0] in "SN":
            cost += 3
    for first, second in pairwise(word):
        scripts = {_script(first), _script(second)}
        if "" in scripts or (first + second).isascii():
            continue
        if len(scripts) > 1 or (first.islower() and second.isupper()):
            cost += 5
        if scripts == {"LATIN"} and max(first, second) != min(first, second) > "\x7f":
            cost += 2
    return cost


def _high_bytes(words: list[bytes]) -> int:
    return max(1, sum(byte > 0x7F for word in words for byte in word))


def _cost(words: list[bytes], charset: str) -> float:
    decode = names.decoder(charset)
    if charset.startswith("ISO-8859") and any(re.search(rb"[\x80-\x9f]", word) for word in words):
        return inf
    try:
        total = sum(_word_cost(decode(word)) for word in words)
    except UnicodeError:
        return inf
    return total / _high_bytes(words)


def guess(data: bytes, candidates: Sequence[str], claim: str = "") -> Guess:
    """A claim stands unless another reading is clearly better."""
    words = list({found[0] for found in islice(_WORD.finditer(data), _WORDS_JUDGED)})
    claimed = _cost(words, claim) if claim else inf
    if claimed <= _OBVIOUS:
        return Guess(claim)
    costs = {name: _cost(words, name) + rank / 20 for rank, name in enumerate(candidates)}
    best = min(costs, key=costs.__getitem__)
    # A word or two can speak only for the usual mistakes.
    usual = best in (names.WESTERN, *LIBRARY_SETS)
    evidence = 1 if best == names.WESTERN and claimed > _HOPELESS else 2 if usual else 5
    outdone = claimed > costs[best] * (1.3 + 1 / max(1, len(words)))
    if claimed < inf and not (outdone and len(words) >= evidence and costs[best] <= _PLAUSIBLE):
        return Guess(claim, best if claimed > costs[best] + 0.4 else "")
    return Guess(best if costs[best] <= _HOPELESS + 8 / _high_bytes(words) else "")
