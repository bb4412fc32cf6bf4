"""Words that stand beside their codes, such as a role in $e beside $4."""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from bw.config.ini import Problems, Section
from bw.formats.marc.record import MarcField, Subfield
from bw.model.languages import marc_code
from bw.model.qualifiers import NO_CHOICES, Choices


class _Term(NamedTuple):
    word: str  # the subfield for it
    code: str
    choices: Choices


@cache
def _is_language(tag: str, code: str) -> bool:
    return marc_code(tag) == ("nor" if code in ("nob", "nno") else code)


class Terms:
    def __init__(self) -> None:
        self._by_tag: dict[str, _Term | None] = {}

    @classmethod
    def read(
        cls, section: Section, choices: Callable[[str], Choices], problems: Problems
    ) -> "Terms":
        terms = cls()
        for entry in section:
            found = re.fullmatch(r"\$(\w) for \$(\w) from (\S+)", entry.text)
            if entry.text and (not found or choices(found[3]) is NO_CHOICES):
                problems.add(entry.place, "table-term", text=entry.text)
            term = _Term(found[1], found[2], choices(found[3])) if found else None
            terms._by_tag |= dict.fromkeys(entry.key.split(), term)
        return terms

    def as_codes(self, fields: list[MarcField]) -> list[MarcField]:
        """Return the fields with codes for their words. A word that no list has stays."""
        return [self._as_codes(x) if x.tag in self._by_tag else x for x in fields]

    def _as_codes(self, field: MarcField) -> MarcField:
        term = self._by_tag.get(field.tag)
        if not term or not (words := field.values(term.word)):
            return field
        codes = field.values(term.code)
        spelt_out = len(words) <= len(codes)  # then each word only repeats a code
        subfields = []
        for own, text in field.subfields:
            if own == term.word and spelt_out:
                continue
            if own != term.word or not (code := term.choices.code(text)):
                subfields.append((own, text))
            elif code not in codes:
                subfields.append((term.code, code))
                codes.append(code)
        return field.rewritten(subfields)

    def add_words(self, field: MarcField, language: str) -> None:
        """The language is a MARC code."""
        if not (term := self._by_tag.get(field.stands_for)) or field.values(term.word):
            return
        words = []
        for code in field.values(term.code):
            if languages := term.choices.words.get(code):
                tag = next((tag for tag in languages if _is_language(tag, language)), "en")
                words.append(Subfield(term.word, term.choices.word(code, tag)))
        after = (i for i, (x, _) in enumerate(field.subfields) if x in (term.code, *"u0124"))
        position = next(after, 0)
        field.subfields[position:position] = words
