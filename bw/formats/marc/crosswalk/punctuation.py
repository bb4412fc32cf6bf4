"""ISBD punctuation, which MARC 21 stores at the end of subfields and UNIMARC does not store."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from bw.config.ini import Problems, Section
from bw.formats.marc.record import MarcField, Subfield, subfield

_TRAILING_MARK = re.compile(r"(?:\s*[,;:]|\s+[/=+])+$")
# A full stop that belongs to the text: after an initial, an abbreviation, or in an ellipsis.
# A letter after a combining mark, which \w does not match, is no initial.
_OWN_FULL_STOP = re.compile(
    r"(?:\.\.|(?<![\w'’\u0300-\u036f\ufe20-\ufe2f])[^\W\d\u2e80-\ud7af]"
    r"|\b(?:al|bd|bros|cie|cm|co|col|corp|dept|dr|ed|eds|etc|ill|illus|in|inc|jr|ltd|mr|mrs"
    r"|no|pp|pub|rev|sr|st|univ|vol|vols|éd|aufl|hrsg))\.$",
    re.I,
)
# At the end of a title these are likelier words than abbreviations: "Plan B.", "Let me in."
_TITLE_FULL_STOP = re.compile(r"(?:(?:^|(?<!\.) )[^\W\d]|\b(?:[Ii]n|[Nn]o|ill|[Pp]ub))\.$")
_CONTROL = frozenset("0123456789w")  # subfields that hold no text
_NEEDS_NO = {".": ("?", "!", "-"), ",": ("-",)}


@lru_cache(maxsize=4096)
def _is_own_full_stop(ending: str) -> bool:
    return bool(_OWN_FULL_STOP.search(ending))


def strip(text: str) -> str:
    text = text.strip()
    if (last := text[-1:]) not in ",;:/=+.":
        return text
    if last == ".":
        is_own = not text[-2:-1].isdecimal() and _is_own_full_stop(text[-7:])
        return text if is_own else text[:-1].rstrip()
    if (bare := text[:-1].removesuffix(" "))[-1:].isalnum() and (last in ",;:" or text[-2] == " "):
        return bare
    return (text[:-20] + _TRAILING_MARK.sub("", text[-20:])).rstrip()


@dataclass
class Style:
    """What a tag has beside the marks before its subfields."""

    pairs: dict[str, str] = field(default_factory=dict)  # "np": the mark between $n and $p
    brackets: dict[str, tuple[str, str]] = field(default_factory=dict)  # around a run of codes
    full_stop_after: str = ""  # the subfields that get one at the field's end; * for all
    always: bool = False  # also after a bracket, a question mark or a word like an abbreviation


_PLAIN = Style()


def _runs(subfields: list[Subfield], codes: str) -> list[tuple[int, int]]:
    """Return the first and last position of each run of subfields with these codes."""
    flags = "".join("x" if code in codes else " " for code, _ in subfields)
    return [(run.start(), run.end() - 1) for run in re.finditer("x+", flags)]


def _change(subfields: list[Subfield], position: int, text: str) -> None:
    subfields[position] = subfield((subfields[position].code, text))


def _enclose(subfields: list[Subfield], style: Style) -> None:
    for codes, (opening, closing) in style.brackets.items():
        for first, last in _runs(subfields, codes):
            if not subfields[first].value.startswith(opening):
                _change(subfields, first, opening + subfields[first].value)
                _change(subfields, last, subfields[last].value + closing)


def _disclose(subfields: list[Subfield], style: Style) -> None:
    for codes, (opening, closing) in style.brackets.items():
        for first, last in _runs(subfields, codes):
            text = "".join(text for _, text in subfields[first : last + 1])
            inner = text[1:-1]
            if text[:1] + text[-1:] == opening + closing and (
                inner.find(opening) <= inner.find(closing)  # not "(a) (b)"
            ):
                _change(subfields, first, subfields[first].value[1:])
                _change(subfields, last, subfields[last].value[:-1])


def _takes_full_stop(code: str, text: str, style: Style) -> bool:
    if style.always or not (style.full_stop_after == "*" or code in style.full_stop_after):
        return style.always and not text.endswith(".")
    # None is added that reading would keep, since it would change the text.
    return text[-1:].isalnum() and text[0] not in "©℗" and strip(text + ".") == text


class Punctuation:
    """For each tag, the mark that stands before each subfield, its brackets and its full stop."""

    def __init__(
        self, marks: Mapping[str, Mapping[str, str]], styles: Mapping[str, Style] | None = None
    ) -> None:
        self._marks = marks
        self._styles = styles or {}
        self.tags = frozenset(marks)

    @classmethod
    def read(cls, section: Section, problems: Problems) -> "Punctuation":
        marks, styles = {}, {}
        for entry in section:
            own, style = {}, Style()
            for word in (word.strip("'") for word in entry.text.split()):
                if re.fullmatch(r"[.,:;/=+]\$\w", word):
                    own[word[2]] = word[0]
                elif re.fullmatch(r"\$\w[.,:;/=+]\$\w", word):
                    style.pairs[word[1] + word[4]] = word[2]
                elif re.fullmatch(r"\((\$\w)+\)|\[(\$\w)+\]", word):
                    style.brackets[word[2:-1:2]] = word[0], word[-1]
                elif re.fullmatch(r"(\$\w)*\.|always\.", word):
                    style.always = word == "always."
                    style.full_stop_after = word[1:-1:2] if word[0] == "$" else "*"
                else:
                    problems.add(entry.place, "table-punctuation", text=entry.text)
                    break
            for tag in entry.key.split():
                marks[tag], styles[tag] = own, style
        return cls(marks, styles)

    def bare(self, field: MarcField) -> MarcField:
        if (tag := field.tag if field.tag != "880" else field.stands_for) not in self._marks:
            return field
        style, subfields = self._styles.get(tag, _PLAIN), field.subfields.copy()
        for position, (code, text) in enumerate(subfields):
            bare = text if code in _CONTROL else strip(text)
            if style.always and bare[-1:] == "." and code != "c":
                bare = bare[:-1] if _TITLE_FULL_STOP.search(bare[-7:]) else bare
            if bare is not text:
                subfields[position] = subfield((code, bare))
        if style.brackets and field.values("".join(style.brackets)):
            _disclose(subfields, style)
        return MarcField(field.tag, field.indicators, subfields)

    def separator(self, tag: str, code: str) -> str:
        """Return what stands between two texts that must share one subfield."""
        mark = self._marks.get(tag, {}).get(code, ";")
        return f"{mark} " if mark in ".," else f" {mark} "

    def ended(self, tag: str, code: str, text: str, next_code: str) -> str:
        """Return a subfield's text with the mark that the next subfield, or the end, calls for."""
        style = self._styles.get(tag, _PLAIN)
        if code in _CONTROL:
            return text
        if not next_code:
            if style.always:
                text = _TRAILING_MARK.sub("", text) if text[-1:] in ",;:/=+" else text
            return text + "." if _takes_full_stop(code, text, style) else text
        mark = style.pairs.get(code + next_code) or self._marks.get(tag, {}).get(next_code, "")
        if not mark or (not style.always and text.endswith(_NEEDS_NO.get(mark, ()))):
            return text
        if text[-1:] in ",;:/=":  # the source had its own
            text = _TRAILING_MARK.sub("", text)
        if mark == ".":
            return text if text.endswith(".") else text + mark
        return text + (mark if mark == "," else f" {mark}")

    def mended(self, tag: str, subfields: list[Subfield], new: Iterable[int]) -> list[Subfield]:
        """A new text that starts with `= ` has brought its own mark, which goes before its code."""
        for position in new if tag in self._marks else ():
            text = subfields[position].value
            if position and text.startswith("= ") and subfields[position - 1].code > "9":
                before = _TRAILING_MARK.sub("", subfields[position - 1].value)
                _change(subfields, position - 1, before + " =")
                _change(subfields, position, text[2:])
        return subfields

    def applied(self, field: MarcField) -> MarcField:
        if (tag := field.stands_for) not in self._marks:
            return field
        subfields = list(field.subfields)
        style = self._styles.get(tag, _PLAIN)
        if style.brackets and field.values("".join(style.brackets)):
            _enclose(subfields, style)
        following = next_codes([code for code, _ in subfields]) if len(subfields) > 1 else [""]
        subfields = [
            subfield((code, self.ended(tag, code, text, after)))
            for (code, text), after in zip(subfields, following, strict=False)
        ]
        if len(subfields) > 1:
            self.mended(tag, subfields, range(1, len(subfields)))
        return MarcField(field.tag, field.indicators, subfields, origins=field.origins)


def next_codes(codes: list[str]) -> list[str]:
    """Return the code that follows each one. Control subfields do not count."""
    following, result = "", []
    for code in reversed(codes):
        result.append(following)
        following = following if code in _CONTROL else code
    return result[::-1]
