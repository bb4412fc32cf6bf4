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

_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+(?:[\x80-\xff][A-Za-z]*+)++[ -~]?")
_WORDS_JUDGED = 400
_OBVIOUS, _HOPELESS = 1.3, 4.2  # mean cost of a byte above 127
_COSTS = {
    char: cost
    for cost, characters in (
        (1.0, "éèàçêüöäñáíóúåøæß\x98\x9c\xa0’‘“”–—…€£©°«»\ufe20\ufe21"),
        (1.1, "оеаинтсрвлкмдпуαεοιτνσρηάέί"),
        (1.5, "âîôûëïãõùòšžčłąęćśżāīūœ¿¡§·®„ʹʻʼºª"),
        (2.0, "ìńźřěůýőűșțşţăōėįųğıđḥṣṭḍẓ½²³™•×"),
        (3.0, "ðþňťďľēĭǎṃṇṛ"),
    )
    for char in characters
}
# An accent of MARC-8 or ISO 5426 and its letter, when they are read as two letters.
_SPLIT_ACCENT = re.compile("[áâèåÁÂÃÈÉ][aeiou]|ãa|ä[no]|[ðÐ]c")


class Guess(NamedTuple):
    charset: str  # "" if none fits
    rival: str = ""  # one that fits a little better than the claim which was upheld


@lru_cache(maxsize=4096)
def _script(char: str) -> str:
    name = unicodedata.name(char, "").partition(" ")[0]
    return name if char.isalpha() and name in ("LATIN", "CYRILLIC", "GREEK") else ""


def _word_cost(word: str) -> float:
    cost = 3.0 * len(_SPLIT_ACCENT.findall(word))
    for position, char in enumerate(word):
        if char.isascii():
            continue
        usual = 2 if _script(char) in ("CYRILLIC", "GREEK") else 5 if char.isalpha() else 6
        cost += _COSTS.get(char.lower(), usual)
        inside = word[position - 1 : position].isalpha() and word[position + 1 :][:1].isalpha()
        if inside and unicodedata.category(char)[0] in "SN":
            cost += 3
    for first, second in pairwise(word):
        scripts = {_script(first), _script(second)}
        if "" in scripts or (first + second).isascii():
            continue
        if len(scripts) > 1 or (first.islower() and second.isupper()):
            cost += 5
        elif second.isupper():
            cost += 0.7
        if scripts == {"LATIN"} and not first.isascii() and not second.isascii():
            cost += 3
    return cost


def _cost(words: list[bytes], charset: str) -> float:
    decode = names.decoder(charset)
    try:
        total = sum(_word_cost(decode(word)) for word in words)
    except UnicodeError:
        return inf
    return total / max(1, sum(byte > 0x7F for word in words for byte in word))


def guess(data: bytes, candidates: Sequence[str], claim: str = "") -> Guess:
    """A claim stands unless another reading is clearly better."""
    words = [found[0] for found in islice(_WORD.finditer(data), _WORDS_JUDGED)]
    claimed = _cost(words, claim) if claim else inf
    if claimed <= _OBVIOUS:
        return Guess(claim)
    costs = {name: _cost(words, name) + rank / 20 for rank, name in enumerate(candidates)}
    best = min(costs, key=costs.__getitem__)
    # One odd word is no evidence; many must all be explained.
    if claimed <= costs[best] * (1.3 + 1.5 / len(words or "?")) < inf or (
        claimed < inf and costs[best] > _HOPELESS / 2
    ):
        return Guess(claim, best if claimed > 1.5 * costs[best] else "")
    return Guess(best if costs[best] <= _HOPELESS + 4 / len(words or "?") else "")
