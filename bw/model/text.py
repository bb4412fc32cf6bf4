"""Cleaning and folding of text."""

import difflib
import re
import unicodedata

from bw.errors import Refusal

_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LINE_BREAK = re.compile("[\n\r\t\x85\u2028\u2029]+")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
_ASCII_MARKS = bytes(x for x in range(128) if not chr(x).isalnum())
# Letters that Unicode does not decompose, but that searchers type without their stroke.
_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"}
)


def clean(text: str) -> str:
    """Return a value as it is stored: NFC, trimmed, and without control characters."""
    if not text.isprintable() and (found := _CONTROL.search(text)):
        raise Refusal("control-character", code=f"U+{ord(found[0]):04X}")
    return unicodedata.normalize("NFC", text).strip()


def is_clean(text: str) -> bool:
    """Quickly. Some texts fail that `clean` would leave as they are."""
    is_composed = text.isascii() or unicodedata.is_normalized("NFC", text)
    return is_composed and text.isprintable() and text == text.strip()


def one_line(text: str) -> str:
    """Make any text safe for a mail header, a log line or a line of a reply."""
    if text.isprintable():
        return text
    return _CONTROL.sub("\ufffd", _LINE_BREAK.sub(" ", text))


def shorten(text: str, width: int = 70) -> str:
    return text if len(text) <= width else text[: width - 3].rstrip() + "..."


def fold(text: str) -> str:
    """Drop accents and letter case."""
    if text.isascii():
        return text.lower()
    decomposed = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
    return "".join(char for char in decomposed if not unicodedata.combining(char))


def skeleton(text: str) -> str:
    """Reduce text to what stays the same when only spacing, punctuation or case differ."""
    if text.isascii():
        return text.encode().lower().translate(None, _ASCII_MARKS).decode() or text
    return _NOT_ALPHANUMERIC.sub("", text.casefold()) or text


def split_lines(text: str) -> list[str]:
    """str.splitlines() would also split at U+2028 and at control characters."""
    return re.split(r"\r\n|\r|\n", text)


def split_list(text: str) -> list[str]:
    """Split a list of names at commas, semicolons and white space."""
    return [item for item in re.split(r"[,;\s]+", text) if item]


def one_edit_apart(first: str, second: str) -> bool:
    """One letter added, dropped or changed, or two neighbours swapped."""
    if first == second or abs(len(first) - len(second)) > 1:
        return False
    same = next((i for i, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), None)
    if same is None:
        return True
    first, second = first[same:], second[same:]
    swapped = first[:2] == second[1::-1] and first[2:] == second[2:]
    return swapped or first[1:] in (second, second[1:]) or first == second[1:]


def similarity(first: str, second: str) -> float:
    return difflib.SequenceMatcher(None, first[:300], second[:300], autojunk=False).ratio()


def names_another(old: str, new: str) -> bool:
    """Tell a replaced name or title from a corrected one."""
    old_words, new_words = (re.findall(r"\w+", fold(text[:1000])) for text in (old, new))
    years = [set(re.findall(r"\b\d{4}\b", text)) for text in (old, new)]
    if all(years) and years[0].isdisjoint(years[1]):
        return True
    shorter, longer = sorted((old_words, new_words), key=lambda words: len("".join(words)))
    if all(any(word.startswith(part) for word in longer) for part in shorter):
        return False
    return similarity("".join(old_words), "".join(new_words)) < 0.8


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
