"""Telling a command, or a mistyped one, from prose that happens to start like one."""

import re
from collections import Counter
from functools import cached_property

from bw.errors import Refusal
from bw.formats.format_names import READ_ONLY, format_names
from bw.mail.command import Command, Commands
from bw.model.fields import Fields
from bw.model.ids import resembles_id
from bw.model.text import one_edit_apart
from bw.workspace.records.indexing import standard_number


class CommandShapes:
    def __init__(self, commands: Commands, fields: Fields) -> None:
        self._commands = commands
        self._fields = fields

    @cached_property
    def _short_names(self) -> set[str]:
        return {name.partition(".")[2] for name in self._fields.core}

    def _resembles_field(self, word: str) -> bool:
        return bool(
            self._fields.get(word)
            or re.fullmatch(r"(?:DC|BIBLINK|BWR)\W?[\w.+]+", word, re.I)
            or word
            in (*map(str.upper, (*format_names(self._fields), *READ_ONLY)), *self._short_names)
        )

    def _is_own_status(self, word: str) -> bool:
        return word.casefold() in map(str.casefold, self._fields.own_statuses)

    def fits(self, command: Command, rest: str) -> bool:
        """Is this what the command's arguments look like, allowing for mistakes?"""
        words = rest.split(maxsplit=8)
        names = [parameter.name for parameter in command.parameters]
        if names[:1] == ["STATUS"] and len(words) < 3 and self._is_own_status("".join(words[:1])):
            return True
        if command.shape:
            return bool(re.fullmatch(command.shape, rest, re.I))
        if not words:
            return all(parameter.optional for parameter in command.parameters)
        if names[:1] != ["ID"]:
            return bool(names) and len(words) <= 4 and not rest.endswith((".", ",", ";", "?", "!"))
        if "FIELD" in names[:2] and "." in words[0].strip(".") and self._resembles_field(words[0]):
            return True  # the id was left out
        if words[0].lower() != "this":
            return resembles_id(words[0]) or bool(standard_number(words[0]))
        if "FIELD" in names[:2]:
            return len(words) > 1 and self._resembles_field(words[1])
        try:
            command.bind(rest)
        except Refusal:
            return False
        return (len(words) <= 5 or "=" in rest) and not rest.endswith((".", ",", ";"))

    def near_miss(self, word: str, rest: str, *, maybe_prose: bool) -> str | None:
        """Return the verb that was meant, "" if only the arguments give it away, else None."""
        word = word.lower()
        for verb, command in self._commands.items():
            if not one_edit_apart(word, verb) or not self.fits(command, rest):
                continue
            first = "".join(parameter.name for parameter in command.parameters[:1])
            if first == "ID" or (first == "LOAN" and rest):
                return verb
            # Without an id, the word may be a name or prose, so only swapped letters count. Two
            # verbs get more leeway: missing them changes a record that should stay as it is.
            scrambled = not Counter(word) - Counter(verb)  # no letter that the verb lacks
            likely = {"create": scrambled or not maybe_prose, "check": scrambled}
            if likely.get(verb, sorted(word) == sorted(verb)):
                return verb
        first, second, *_ = [*rest.split(maxsplit=2), "", ""]
        names_record = first.lower() == "this" or resembles_id(first)
        return "" if names_record and "." in second and self._resembles_field(second) else None
