"""What MARC-8 and ISO 5426 share: accents before their letter, and &#x…; for what they lack."""

import re
import unicodedata
from collections.abc import Container, Iterable, Iterator

_REFERENCE = re.compile(r"&#x([0-9A-Fa-f]{4,5});")


def _is_accent(char: str) -> bool:
    return (
        bool(unicodedata.combining(char)) and char != "\u0670"
    )  # MARC-8 has this alef as a letter


def referenced(text: str) -> str:
    def character(found: re.Match[str]) -> str:
        char = chr(int(found[1], 16))
        return found[0] if unicodedata.category(char) in ("Cc", "Cs") else char

    return _REFERENCE.sub(character, text) if "&#x" in text else text


def to_unicode(characters: Iterable[str | None]) -> str:
    """Put each accent behind its letter. None stands for a byte that the set does not have."""
    text: list[str] = []
    accents = ""
    for char in characters:
        if char is None:
            raise UnicodeError
        if _is_accent(char):
            accents += char
        else:
            text.append(char + accents)
            accents = ""
    if accents:
        raise UnicodeError
    return unicodedata.normalize("NFC", referenced("".join(text)))


def _decomposed(char: str, repertoire: Container[str]) -> str:
    """Take a letter apart only as far as needed: MARC-8 has ơ, but no horn."""
    if char in repertoire:
        return char
    base, *accents = list(unicodedata.normalize("NFD", char))
    for index, accent in enumerate(accents):
        composed = unicodedata.normalize("NFC", base + accent)
        if len(composed) == 1 and composed in repertoire:
            return composed + "".join(accents[:index] + accents[index + 1 :])
    return base + "".join(accents)


def _clusters(text: str) -> Iterator[str]:
    start = 0
    for position, char in enumerate(text):
        if position and not _is_accent(char):
            yield text[start:position]
            start = position
    yield text[start:]


def from_unicode(text: str, repertoire: Container[str]) -> str:
    """Return the text in the set's own characters and order."""
    result = []
    for cluster in _clusters(_REFERENCE.sub(r"&#x0026;#x\1;", text)):
        parts = "".join(_decomposed(char, repertoire) for char in cluster)
        if all(char in repertoire for char in parts) and not _is_accent(parts[:1] or " "):
            result.append(parts[1:] + parts[:1])
        else:
            result += (char if char.isascii() else f"&#x{ord(char):04X};" for char in cluster)
    return "".join(result)
