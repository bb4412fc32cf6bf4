"""INI files, read so that every value remembers its file and line.

configparser forgets line numbers, and `check` needs them.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bw.errors import Phrase, Refusal, Wording, suggestion
from bw.model.decoding import decode
from bw.model.text import split_lines

_SECTION = re.compile(r"\[\s*(.+?)\s*\]\s*(?:[#;].*)?")
_ASSIGNMENT = re.compile(r"([^=]+?)\s*(?:=|:(?=\s|$))\s*(.*)")
_TRAILING_COMMENT = re.compile(r"\s+(?:#(?:\s|$|(?=[^\W\d]))|;).*")
_PROSE_COMMENT = re.compile(r"\s{2,}[#;]\s.*")
_IN_A_LANGUAGE = re.compile(r"(name|message)(?:\.([a-z]{2,3}(?:-[a-z0-9]{2,8})?))?")
_NOT_WESTERN = re.compile("[^\\x00-\\x7f]{4}")  # Cyrillic or CJK, when read as Windows-1252
_OF_MANY_LINES = ("when", "require", "actions", "also", "lines")

Parsers = dict[str, Callable[[str], object]]


class Place(NamedTuple):
    file: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


class Problem(NamedTuple):
    place: Place
    phrase: Phrase
    fatal: bool = True


class Problems(list[Problem]):
    def add(self, place: Place, key: str, /, **values: object) -> None:
        self.append(Problem(place, Phrase(key, **values)))

    def warn(self, place: Place, key: str, /, **values: object) -> None:
        self.append(Problem(place, Phrase(key, **values), fatal=False))

    @contextmanager
    def at(self, place: Place) -> Iterator[None]:
        """Turn a refusal into a problem at this place, and carry on."""
        try:
            yield
        except Refusal as refusal:
            self.append(Problem(place, refusal.phrase))

    @property
    def fatal(self) -> bool:
        return any(problem.fatal for problem in self)


class Line(NamedTuple):
    text: str
    place: Place


@dataclass
class Entry:
    key: str
    place: Place
    lines: list[Line] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _without_language(key: str) -> str:
    return found[1] if (found := _IN_A_LANGUAGE.fullmatch(key)) else key


@dataclass
class Section:
    name: str
    place: Place
    entries: dict[str, Entry] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries.values())

    def get(self, key: str) -> Entry | None:
        return self.entries.get(_folded(key))

    def text(self, key: str, default: str = "") -> str:
        entry = self.get(key)
        return entry.text if entry else default

    def lines(self, key: str) -> list[Line]:
        entry = self.get(key)
        return entry.lines if entry else []

    def wording(self, key: str) -> Wording:
        """Return `name` or `message`, with its translations such as `name.fr`."""
        found = Wording()
        for folded, entry in self.entries.items():
            if _without_language(folded) == key and entry.lines:
                found[folded.partition(".")[2]] = " ".join(x.text for x in entry.lines)
        return Wording({"": next(iter(found.values())), **found} if found else {})

    def allow_only(self, keys: Iterable[str], problems: Problems, translated: str = "") -> None:
        known = list(keys)
        for folded, entry in self.entries.items():
            if folded not in known and _without_language(folded) != translated:
                hint = suggestion(entry.key, known)
                problems.add(entry.place, "ini-key", key=entry.key, section=self.name, hint=hint)

    def read(self, key: str, parse: Callable[[str], str], problems: Problems) -> str:
        """Return a parsed value, or "" if it is absent, empty or wrong."""
        if (entry := self.get(key)) and entry.lines:
            with problems.at(entry.place):
                return parse(entry.text)
        return ""

    def refuse_password(self, problems: Problems) -> None:
        """Every version of an INI file is kept, so a password belongs in a file of its own."""
        if secret := self.entries.pop("password", None):
            problems.add(secret.place, "target-password")

    def values(self, parsers: Parsers, problems: Problems) -> dict[str, Any]:
        """Parse each key that has a value. Any key without a parser is a problem."""
        self.refuse_password(problems)
        self.allow_only(parsers, problems)
        values = {}
        for key, parse in parsers.items():
            if (entry := self.get(key)) and entry.text:
                with problems.at(entry.place):
                    values[key] = parse(entry.text)
        return values


class Ini:
    """Sections and keys, in any letter case. Each file read overlays the earlier ones by key."""

    def __init__(self) -> None:
        self._sections: dict[str, Section] = {}

    def __iter__(self) -> Iterator[Section]:
        return iter(self._sections.values())

    def __getitem__(self, name: str) -> Section:
        return self._sections.get(_folded(name)) or Section(name, Place(""))

    def allow_only(self, names: Iterable[str], problems: Problems) -> None:
        known = list(names)
        for folded, section in self._sections.items():
            if folded not in known:
                hint = suggestion(section.name, known)
                problems.add(section.place, "ini-section", section=section.name, hint=hint)

    def over(self, base: "Ini", except_for: Mapping[str, Iterable[str]]) -> "Ini":
        """Return the keys of `base`, apart from those named, overlaid with this one's."""
        merged = Ini()
        for ini in (base, self):
            for name, section in ini._sections.items():
                left_out = except_for.get(name, ()) if ini is base else ()
                own = merged._sections.setdefault(name, Section(section.name, section.place))
                own.entries |= {
                    k: entry for k, entry in section.entries.items() if k not in left_out
                }
        return merged

    def read(self, data: bytes, file: str, problems: Problems, *, prose: bool = False) -> None:
        """Add a file. In `prose`, a # or ; within a line starts a comment only after two spaces."""
        text, guess = decode(data)
        if guess and _NOT_WESTERN.search(text):
            problems.add(Place(file), "ini-not-utf8")
        elif guess:
            problems.warn(Place(file), "ini-encoding", charset=guess)
        section: Section | None = None
        entry: Entry | None = None
        key_indent = 0
        for number, raw in enumerate(split_lines(text.rstrip("\x1a")), start=1):
            place, line = Place(file, number), raw.strip()
            if not line or line[0] in "#;":
                continue
            indent = len(raw) - len(raw.lstrip())
            continues = entry is not None and indent > key_indent
            if (header := _SECTION.fullmatch(line)) and not (continues and prose):
                section = self._sections.setdefault(_folded(header[1]), Section(header[1], place))
                entry = None
                continue
            if not continues:
                assignment = _ASSIGNMENT.fullmatch(line)
                if section is None or assignment is None:
                    problems.add(place, "ini-line" if section else "ini-no-section", line=line)
                    entry = None
                    continue
                entry, key_indent, line = Entry(assignment[1], place), indent, assignment[2]
                earlier = section.get(entry.key)
                if earlier and earlier.place.file == file:
                    key = "ini-twice-lines" if _folded(entry.key) in _OF_MANY_LINES else "ini-twice"
                    problems.add(place, key, key=entry.key, line=earlier.place.line)
                section.entries[_folded(entry.key)] = entry
            is_prose = prose or bool(entry and _folded(entry.key).partition(".")[0] == "message")
            line = (_PROSE_COMMENT if is_prose else _TRAILING_COMMENT).sub("", " " + line).strip()
            if not (is_prose and continues):
                line = _unquoted(line)
            if entry and line:
                entry.lines.append(Line(line, place))


def _unquoted(text: str) -> str:
    found = re.fullmatch(r""""([^"]*)"|'([^']*)'|“([^“”]*)”""", text)
    return (found[1] or found[2] or found[3] or "") if found else text


def one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        for choice in choices:
            if choice.casefold() == text.casefold():
                return choice
        raise Refusal("value-unknown", value=text, hint=suggestion(text, choices))

    return parse
