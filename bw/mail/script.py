"""The text of a mail, read into numbered statements."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from bw.mail.command import Command, Commands
from bw.mail.prose import Judge
from bw.model.fields import Fields
from bw.model.text import split_lines

# A line may have been wrapped if it is at most the one wide, and past the other with the next word.
_WIDEST_WRAP, _NARROWEST_WRAP = 80, 70
TELEPHONE = re.compile(r"\+ ?\d{1,3}[ (][\d ()./-]{7,}|\+\d{10,12}")
_NAMES_FILE_OR_OPTION = re.compile(r"=|(?<!\S)--\w|\w\.\w")
_CONTENT_VERBS = ("set", "add")
_END_OF_OWN_TEXT = re.compile(r"--|-{2,} ?\w[\w ]* (?:message|nachricht) ?-{2,}|_{10,}", re.I)
_INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": None})


@dataclass
class Statement:
    """One line with the lines that continue it. Without a verb, it is not a command."""

    number: int
    lines: list[str]
    verb: str | None = None  # for a near miss, the verb that was meant, or ""
    command: Command | None = None
    parts: list[str] = field(default_factory=list)  # what follows the verb, line by line
    rejoined: list[int] = field(default_factory=list)
    maybe_wrapped: bool = False
    under_content: bool = False  # directly under a set or add, so perhaps more of its value

    @property
    def arguments(self) -> str:
        return "\n".join(filter(None, self.parts))


@dataclass
class Script:
    statements: list[Statement] = field(default_factory=list)
    commands_after_end: int = 0

    @property
    def is_idle(self) -> bool:
        """It asks for nothing to be done, not even by a mistyped command."""
        return all(item.verb in (None, "end", "check", "losses") for item in self.statements)

    @cached_property
    def is_dry_run(self) -> bool:
        """A mistyped `check` counts too: its sender did not mean to change anything."""
        return any(statement.verb == "check" for statement in self.statements)


def _head(line: str) -> tuple[str, str]:
    word, *rest = line.split(maxsplit=1)
    return word, "".join(rest)


def _starts_quoted_original(lines: list[str], index: int) -> bool:
    following = lines[index + 1 : index + 2]
    return bool(
        _END_OF_OWN_TEXT.fullmatch(lines[index].strip())
        or (lines[index].startswith("From: ") and re.match("Sent:|Date:|To:", "".join(following)))
    )


class _Reader:
    def __init__(self, commands: Commands, fields: Fields) -> None:
        self.script = Script()
        self._commands = commands
        self._judge = Judge(commands, fields)
        self._open: Statement | None = None  # the command that a + line would continue
        self._width = 0  # of the line directly above, if a client could have wrapped it

    def read(self, lines: list[str]) -> None:
        for index, raw in enumerate(lines):
            line = raw.strip()
            if _starts_quoted_original(lines, index):
                return
            if not line or line.startswith(">"):
                self._width = 0
                continue
            if TELEPHONE.fullmatch(line) and not lines[index - 1].strip():
                self._open = None  # a signature
            continued = "".join(lines[index + 1 : index + 2]).lstrip().startswith("+")
            self._read_line(index + 1, line, continued)
            if (
                self.script.statements
                and self.script.statements[-1].command is self._commands["end"]
            ):
                self._count_after_end(lines[index + 1 :])
                return
            wrappable = self._open and self._open.verb in _CONTENT_VERBS and line[0] != "#"
            self._width = len(raw.rstrip()) if wrappable else 0

    def _count_after_end(self, lines: list[str]) -> None:
        for index, line in enumerate(lines):
            if _starts_quoted_original(lines, index):
                return
            word, rest = _head(line.strip() or "-")
            if (command := self._commands.get(word.lower())) and word.lower() != "end":
                self.script.commands_after_end += self._judge.fits(command, rest)

    def _read_line(self, number: int, line: str, continued: bool) -> None:
        word, rest = _head(line)
        if line.startswith("+") and self._open:
            self._open.lines.append(line)
            self._open.parts.append(line[1:].strip())
            return
        wrapped = 0 < self._width <= _WIDEST_WRAP and self._width + 1 + len(word) > _NARROWEST_WRAP
        verb, command = self._recognise(word, rest, wrapped, continued)
        if verb is None and wrapped and self._open:
            self._open.lines.append(line)
            self._open.parts.append(line)
            self._open.rejoined.append(number)
        elif not line.startswith("#"):
            statement = Statement(number, [line], verb, command, [rest])
            statement.under_content = self._width > 0
            if command and wrapped and verb != "end":
                statement.maybe_wrapped = not any(p.name == "ID" for p in command.parameters)
            self.script.statements.append(statement)
            takes_text = verb is not None and (command is None or bool(command.parameters))
            self._open = statement if takes_text else None

    def _recognise(
        self, word: str, rest: str, wrapped: bool, continued: bool
    ) -> tuple[str | None, Command | None]:
        verb = word.lower() if wrapped or rest else word.lower().removesuffix(".")
        command = self._commands.get(verb)
        if command is None:
            return self._judge.near_miss(word, rest, maybe_prose=wrapped), None
        if wrapped:
            is_command = self._judge.fits(command, rest) and not (continued and not rest)
        elif verb == "import":  # these also start sentences of a covering note
            is_command = len(rest.split()) <= 1 or bool(_NAMES_FILE_OR_OPTION.search(rest))
        elif verb == "losses" or (verb == "find" and re.match("attached|enclosed", rest, re.I)):
            is_command = not rest
        else:  # "End of message" and "Check the attached file" must not stop or void a script
            is_command = len(rest.split(maxsplit=2)) <= {"end": 0, "check": 1}.get(verb, 3)
        return (verb, command) if is_command else (None, None)


def read_script(text: str, commands: Commands, fields: Fields) -> Script:
    reader = _Reader(commands, fields)
    reader.read(split_lines(text.translate(_INVISIBLE)))
    return reader.script
