"""ISBD punctuation, which MARC 21 stores at the end of subfields and UNIMARC does not store."""

import re
from collections.abc import Mapping

from pymarc import Subfield

from bw.config.ini import Problems, Section
from bw.formats.marc.record import MarcField, subfield

_TRAILING_MARK = re.compile(r"(?:\s*[,;:]|\s+[/=+])+$")
# A full stop that belongs to the text: after an initial, an abbreviation, or in an ellipsis.
_OWN_FULL_STOP = re.compile(
    r"(?:\.\.|(?<![\w'’])[^\W\d]"
    r"|\b(?:al|bd|bros|cie|cm|co|col|corp|dept|dr|ed|eds|etc|ill|illus|in|inc|jr|ltd|mr|mrs"
    r"|no|pp|pub|rev|sr|st|univ|vol|vols|éd|aufl|hrsg))\.$",
    re.I,
)


def strip(text: str) -> str:
    text = text.strip()
    if text[-1:] not in ",;:/=+.":
        return text
    if text[-1:] == ".":
        return text if _OWN_FULL_STOP.search(text[-7:]) else text[:-1].rstrip()
    return (text[:-20] + _TRAILING_MARK.sub("", text[-20:])).rstrip()


class Punctuation:
    """For each tag, the mark that stands before each subfield."""

    def __init__(self, marks: Mapping[str, Mapping[str, str]]) -> None:
        self._marks = marks
        self.tags = frozenset(marks)

    @classmethod
    def read(cls, section: Section, problems: Problems) -> "Punctuation":
        marks = {}
        for entry in section:
            words = entry.text.split()
            if not all(re.fullmatch(r"[.,:;/=+]\$\w", word.strip("'")) for word in words):
                problems.add(entry.place, "table-punctuation", text=entry.text)
                continue
            for tag in entry.key.split():
                marks[tag] = {word.strip("'")[2]: word.strip("'")[0] for word in words}
        return cls(marks)

    def bare(self, field: MarcField) -> MarcField:
        if field.tag not in self._marks:
            return field
        subfields = [
            item if item[0].isdigit() else subfield((item[0], strip(item[1])))
            for item in field.subfields
        ]
        return MarcField(field.tag, field.indicators, subfields)

    def ended(self, tag: str, code: str, text: str, next_code: str) -> str:
        """Return a subfield's text with the mark that the next subfield calls for."""
        mark = self._marks.get(tag, {}).get(next_code, "")
        if not mark or code.isdigit() or (mark == "." and text.endswith((".", "?", "!"))):
            return text
        return text + (mark if mark in ".," else f" {mark}")

    def applied(self, field: MarcField) -> MarcField:
        if field.tag not in self._marks:
            return field
        codes = [code for code, _ in field.subfields]
        subfields = [
            Subfield(code, self.ended(field.tag, code, text, following))
            for (code, text), following in zip(field.subfields, next_codes(codes), strict=True)
        ]
        return MarcField(field.tag, field.indicators, subfields)


def next_codes(codes: list[str]) -> list[str]:
    """Return the code that follows each one. Numbered subfields hold no text, and do not count."""
    following, result = "", []
    for code in reversed(codes):
        result.append(following)
        following = following if code.isdigit() else code
    return result[::-1]
