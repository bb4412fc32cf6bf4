"""What a value can say beside its text, such as a person's role or a title's type."""

import re
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from bw.errors import Refusal, suggestion
from bw.model.record import Value
from bw.model.text import clean, fold, names_another, skeleton
from bw.model.validators import VALIDATORS

SEPARATOR = ", "  # between the items of a qualifier that repeats
OPTION = re.compile(r"""([A-Za-z]+) ?= ?(?:["“]([^"“”]*)["”]|'([^']*)'|(\S+))\s*""")
_LONGEST = 2_000
_AMOUNTS = ("BIBLINK.Extent", "BIBLINK.Price")  # any new one is a correction


@dataclass(frozen=True, eq=False)
class Choices:
    """Codes, each with its words in each language. The first word is the one that is written."""

    words: Mapping[str, Mapping[str, tuple[str, ...]]]
    is_open: bool = False  # any other text is allowed too

    @cached_property
    def _codes(self) -> dict[str, str]:
        words = [(x, code) for code, by in self.words.items() for own in by.values() for x in own]
        pairs = [*((code, code) for code in self.words), *words]
        return {skeleton(fold(word)): code for word, code in reversed(pairs)}

    def code(self, text: str) -> str:
        """Of a code, or of a word in any language. It is "" if there is none."""
        if text in self.words:
            return text
        return self._codes.get(skeleton(text if text.isascii() else fold(text)), "")

    def word(self, code: str, language: str = "en") -> str:
        """English stands in for a missing language, and a text that is no code stays as it is."""
        words = self.words.get(code, {})
        language = language.partition("-")[0].replace("nb", "no").replace("nn", "no")
        return (words.get(language) or words.get("en") or (code,))[0]


NO_CHOICES = Choices({})


@dataclass(frozen=True)
class Qualifier:
    name: str
    validator: str = "text"
    choices: Choices | None = None
    repeats: bool = False

    def parse(self, text: str) -> str:
        if len(text) > _LONGEST:
            raise Refusal("value-too-long", length=len(text), limit=_LONGEST)
        text = " ".join(clean(text).split())
        if not (self.repeats and ("," in text or ";" in text)):
            return text and self._item(text)
        items = re.split(r"[,;] |[,;](?![^ ]*/)", text)
        return SEPARATOR.join(dict.fromkeys(self._item(x.strip()) for x in items if x.strip()))

    def _item(self, text: str) -> str:
        if not self.choices:
            return VALIDATORS[self.validator](text)
        if code := self.choices.code(text) or text * self.choices.is_open:
            return code
        hint = suggestion(text, map(self.choices.word, self.choices.words))
        raise Refusal("choice-unknown", field=self.name.upper(), value=text, hint=hint)

    def shown(self, text: str, language: str) -> str:
        """In words, where it is stored as codes."""
        items = text.split(SEPARATOR) if self.repeats else [text]
        return SEPARATOR.join((self.choices or NO_CHOICES).word(x, language) for x in items)


def as_options(qualifiers: Mapping[str, str]) -> str:
    """As they are typed, such as `ROLE=trl FULLER="Lars Erik"`."""

    def quoted(text: str) -> str:
        if not re.search(r"""\s|^["“']""", text):
            return text
        return f"'{text}'" if re.search('["“”]', text) and "'" not in text else f'"{text}"'

    return " ".join(f"{name.upper()}={quoted(text)}" for name, text in qualifiers.items())


def _is_prose(text: str, qualifiers: Mapping[str, Qualifier]) -> bool:
    """A title may start as "Number = Nombre" does. A valid code or number is no accident."""
    found = OPTION.match(text)
    if not (found and found[1].istitle() and (qualifier := qualifiers.get(found[1].lower()))):
        return False
    with suppress(Refusal):
        qualifier.parse(found[2] or found[3] or found[4] or "")
        return not qualifier.choices and qualifier.validator == "text"
    return True


def split_options(text: str, names: Container[str]) -> tuple[dict[str, str], str]:
    """Take options with these names off the start of a text. `NAME=""` gives an empty one."""
    options: dict[str, str] = {}
    if isinstance(names, Mapping) and _is_prose(text, names):
        return options, text
    while (found := OPTION.match(text)) and (name := found[1].lower()) in names:
        if name in options:
            raise Refusal("option-twice", option=name.upper())
        options[name], text = found[2] or found[3] or found[4] or "", text[found.end() :]
    return options, text


def agree(first: Value, second: Value) -> bool:
    """No qualifier that both have differs."""
    return all(first.qualifiers.get(key, x) == x for key, x in second.qualifiers.items())


def with_value(variants: list[Value], value: Value) -> list[Value]:
    """A value that is there already gets the qualifiers that it lacks."""
    for position, other in enumerate(variants):
        if other[:4] == value[:4] and agree(other, value):
            merged = other.qualified(**value.qualifiers)
            return [*variants[:position], merged, *variants[position + 1 :]]
    return [*variants, value]


def kept_by(new: Value, old: Value) -> dict[str, str]:
    """What a value keeps from the one it replaces: the type, and more if it is a correction."""
    has_type = "type" in old.qualifiers and old.scheme == new.scheme
    kind = {"type": old.qualifier("type")} if has_type else {}
    return kind | inherited(old, new)


def inherited(old: Value, new: Value) -> dict[str, str]:
    """The qualifiers that a value lacks, and that it keeps from the one that it corrects."""
    if not old.qualifiers or old.scheme != new.scheme:
        return {}
    kinds = old.qualifier("type"), new.qualifier("type")
    if kinds[1] and kinds[0] != kinds[1]:
        return {}
    is_number = any(map(str.isdigit, old.text)) and old.scheme
    is_same = skeleton(old.text) == skeleton(new.text) or not (
        is_number or (old.name not in _AMOUNTS and names_another(old.text, new.text))
    )
    return {key: x for key, x in old.qualifiers.items() if is_same and key not in new.qualifiers}
