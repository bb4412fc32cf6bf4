"""Whether one line is a command, by its words and by where it stands."""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from bw.mail.command import Command, Commands
from bw.mail.script.prose import CommandShapes
from bw.mail.script.statements import Statement, first_word
from bw.model.fields import Fields
from bw.model.ids import resembles_id

_NAMES_FILE_OR_OPTION = re.compile(r"=|(?<!\S)--\w|\w\.\w")
# These are commands only if their arguments fit.
_ALSO_PROSE = ("register", "approve", "deny", "rekey", "attach", "detach")
CouldRun = Callable[[Command, str], bool]  # at this site, with this first argument


class Surroundings(NamedTuple):
    open: Statement | None  # the command that a + line would continue
    is_wrapped: bool  # the line may be the rest of the one above
    has_plus_line: bool  # below it
    in_signature: bool
    in_paragraph: bool  # directly under a long line that is no command
    below_prose: bool  # the last statement was no command
    above_commands: bool = False  # which may rely on this line for their `this`


class Meaning(NamedTuple):
    """Without a verb the line is prose, and with a verb but no command it is a near miss."""

    verb: str | None = None
    command: Command | None = None


def _is_unmistakable(arguments: str) -> bool:
    """No wrapped sentence goes on like this."""
    first = first_word(arguments or "-")[0]
    return bool(resembles_id(first) or re.search(r"(?<!\S)[A-Z]{2,}=|^this$", arguments))


def _is_courtesy(word: str, rest: str) -> bool:
    return word.lower() == "find" and bool(
        re.match(r"attached|enclosed|(?:us|me) (?:on|at)\b", rest, re.I)
    )


class CommandLines:
    def __init__(
        self, commands: Commands, fields: Fields, could_run: CouldRun | None = None
    ) -> None:
        self._could_run = could_run or (lambda *_: True)
        self._commands = commands
        self._shapes = CommandShapes(commands, fields)
        # Both are asked several times a line.
        self.fits, self.is_sure = cache(self._fits), cache(self._is_sure)

    def _fits(self, verb: str, rest: str) -> bool:
        return self._shapes.fits(self._commands[verb], rest)

    def _is_sure(self, line: str) -> bool:
        """It has a verb, and arguments that look right."""
        word, rest = first_word(line.strip() or "-")
        verb = word.lower()
        return verb in self._commands and self.fits(verb, rest) and not _is_courtesy(word, rest)

    def count_sure(self, lines: list[str]) -> int:
        """Of lines not run. "Find us on the web" and "Help us save paper" do not count."""
        sure = (first_word(line.strip().lower()) for line in lines if self.is_sure(line))
        return sum(
            verb != "end" and (not rest or takes_id(self._commands[verb])) for verb, rest in sure
        )

    def meaning(self, line: str, around: Surroundings) -> Meaning:
        found = self._by_its_words(line, around)
        is_prose = found.verb is None or self._is_boilerplate(line, found, around)
        return Meaning() if is_prose else found

    def _by_its_words(self, line: str, around: Surroundings) -> Meaning:
        (word, rest), wrapped = first_word(line), around.is_wrapped
        verb = word.lower() if wrapped or rest else word.lower().removesuffix(".")
        command = self._commands.get(verb)
        if command is None:
            return Meaning(self._shapes.near_miss(word, rest, maybe_prose=wrapped))
        if command.needs_ranges:  # "Report" by itself may be a heading, or a type of publication
            is_heading = not rest and word.istitle() and (around.below_prose or around.in_signature)
            is_command = (
                self.fits(verb, rest)
                and not is_heading
                and (not wrapped or (bool(rest) and verb in ("range", "number")))
            )
        elif verb in _ALSO_PROSE or command.service:
            is_repeated = command.prose and around.open and around.open.command is command
            is_plain = bool(is_repeated) or _is_unmistakable(rest)
            is_command = self.fits(verb, rest) and (not wrapped or is_plain)
        elif wrapped:
            is_command = self.fits(verb, rest) and not (around.has_plus_line and not rest)
        elif verb == "import":  # these also start sentences of a covering note
            is_command = len(rest.split()) <= 1 or bool(_NAMES_FILE_OR_OPTION.search(rest))
        elif verb == "losses" or _is_courtesy(verb, rest):
            is_command = not rest
        else:  # "End of message" and "Check the attached file" must not stop or void a script
            is_command = len(rest.split(maxsplit=2)) <= {"end": 0, "check": 1}.get(verb, 3)
        return Meaning(verb, command) if is_command else Meaning()

    def _is_sentence(self, line: str, command: Command, around: Surroundings) -> bool:
        """Such as "Provide feedback", where no provider has that name."""
        rest = first_word(line)[1]
        if self._could_run(command, first_word(rest or "-")[0]):
            return False
        if around.above_commands and command.names:
            return False
        if not _is_label(line[:1].upper() + line[1:]):
            return False
        is_capitalised = line[0].isupper() and (around.below_prose or bool(command.names and rest))
        return is_capitalised or around.in_paragraph or around.in_signature

    def _is_boilerplate(self, line: str, found: Meaning, around: Surroundings) -> bool:
        """In a signature or wrapped prose, a line must look more like a command than elsewhere."""
        rest = first_word(line)[1]
        if found.command is None:
            return around.in_signature and not _NAMES_FILE_OR_OPTION.search(rest)
        fits = self.fits(verb := found.command.verb, rest)
        if around.in_signature and _is_label(line) and verb not in ("create", "check", "end"):
            return True
        if self._is_sentence(line, found.command, around):
            return True
        if not (around.in_signature or around.in_paragraph):
            return around.below_prose and not fits and _is_heading(line)
        if not fits:
            return around.in_signature or not _NAMES_FILE_OR_OPTION.search(rest)
        if verb == "delete" and rest.lower() == "this":  # "... please / delete this / message"
            return True
        return around.in_signature and bool(rest) and verb in ("find", "list", "register", "deny")


def takes_id(command: Command) -> bool:
    return any(parameter.name == "ID" for parameter in command.parameters)


def _is_label(line: str) -> bool:
    """A heading, or one capitalised word, as on a link in a footer."""
    return (line.isalpha() and line.istitle()) or _is_heading(line)


def _is_heading(line: str) -> bool:
    """Such as "Get in touch" or "Profile Books": capitalised, and with no id, field or file."""
    word, rest = first_word(line)
    is_words = word.istitle() and all(
        re.fullmatch(r"[^\W\d]+[,.!]?", item) and not item.isupper() for item in rest.split() or "-"
    )
    names_record = rest.lower().startswith("this") or resembles_id(first_word(rest or "-")[0])
    return is_words and not names_record
