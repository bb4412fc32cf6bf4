"""The text of a mail, read into numbered statements."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, takewhile
from typing import Literal

from bw.mail.command import Command, Commands
from bw.mail.own_text import Lines
from bw.mail.prose import Judge
from bw.mail.spaces import typed_lines
from bw.model.fields import Fields
from bw.model.ids import resembles_id

# A line may have been wrapped if it is at most the one wide, and past the other with the next word.
_WIDEST_WRAP, _NARROWEST_WRAP = 80, 70
_LONG_PROSE = 60
TELEPHONE = re.compile(r"\+ ?\d{1,3}[ (][\d ()./-]{7,}|\+\d{10,12}")
_NAMES_FILE_OR_OPTION = re.compile(r"=|(?<!\S)--\w|\w\.\w")
_OPTION = re.compile(r"[A-Z]{2,12}=")
_CONTENT_VERBS = ("set", "add", "deny")
_ALSO_PROSE = ("register", "approve", "deny", "rekey")  # commands only if their arguments fit
_SPACED_FIELD = re.compile(r"^(\S+\s+(?:DC|BIBLINK|BWR)\.) (?=\w)", re.I)  # by a phone's keyboard

# That a program broke the lines. In HTML or a file, only text that was pasted in can be wrapped.
Wraps = Literal["likely", "unlikely", "ruled out"]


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
    commands_not_own: int = 0  # in a signature or a forwarded mail
    sure_commands: int = 0  # those whose arguments look right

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


def _is_unmistakable(arguments: str) -> bool:
    """No wrapped sentence goes on like this."""
    first = _head(arguments or "-")[0]
    return bool(resembles_id(first) or re.search(r"(?<!\S)[A-Z]{2,}=|^this$", arguments))


def _is_courtesy(word: str, rest: str) -> bool:
    return word.lower() == "find" and bool(
        re.match(r"attached|enclosed|(?:us|me) (?:on|at)\b", rest, re.I)
    )


class _Reader:
    def __init__(self, commands: Commands, fields: Fields, lines: list[str], wraps: Wraps) -> None:
        self.script = Script()
        self._commands = commands
        self._judge = Judge(commands, fields)
        self._lines = lines
        self._sureness: dict[str, bool] = {}
        self._fits: dict[tuple[str, str], bool] = {}
        self._own = Lines(lines)
        self._wraps = wraps
        self._open: Statement | None = None  # the command that a + line would continue
        self._width = 0  # of the line directly above, if a client could have wrapped it
        self._no_wrap = False  # of the line that is being read
        self._sure = [index for index, line in enumerate(lines) if self._is_sure(line)] or [0]
        self._signed_off = False  # then only an unmistakable command is one
        self._in_prose = False  # directly under a long line that is no command

    @property
    def _is_in_prose_command(self) -> bool:
        return bool(self._open and self._open.command and self._open.command.prose)

    def _is_open(self, command: Command) -> bool:
        return self._open is not None and self._open.command is command

    def _is_fitting(self, command: Command, rest: str) -> bool:
        if (key := (command.verb, rest)) not in self._fits:  # it is asked several times a line
            self._fits[key] = self._judge.fits(command, rest)
        return self._fits[key]

    def _is_sure(self, line: str) -> bool:
        if line not in self._sureness:
            word, rest = _head(line.strip() or "-")
            command = self._commands.get(word.lower())
            fits = command and self._is_fitting(command, rest) and not _is_courtesy(word, rest)
            self._sureness[line] = bool(fits)
        return self._sureness[line]

    def _doubled_until(self) -> int:
        """Outlook puts a blank line after each. Return the last command's index, if this did."""
        used = [index for index, line in enumerate(self._lines) if line.strip()]
        sure = self._sure
        within = [index for index in used if sure[0] <= index <= sure[-1]]
        return sure[-1] if all(b - a > 1 for a, b in pairwise(within)) else 0

    def read(self) -> None:
        lines, doubled_until, skip_until = self._lines, self._doubled_until(), 0
        for index, raw in enumerate(lines):
            line = raw.strip()
            if not line and index < doubled_until and lines[index - 1].strip():
                continue
            self._no_wrap = False
            is_quote = line.startswith(">") and not (
                self._wrapped(line) and re.match(r"> ?[\d=]", line)
            )
            if not line or is_quote or index < skip_until:
                self._width, self._in_prose = 0, False
                continue
            self._doubt_wrap(index)
            if not line.startswith(("+", "#")) and not self._is_sure(line):
                if self._ends_own_text(index):
                    if self._wrapped(line) and self._own.starts_disclaimer(index):
                        shown = Statement(index + 1, [line], under_content=True)
                        self.script.statements.append(shown)
                    self.script.commands_not_own = self._count_sure(lines[index + 1 :])
                    return
                if length := self._own.attribution(index):
                    skip_until, self._width, self._open = index + length, 0, None
                    continue
                self._note_signature(index)
            elif TELEPHONE.fullmatch(line) and not lines[index - 1].strip():
                self._open = None  # a signature
            following = lines[index + 1 : index + 2 + (index < doubled_until)]
            self._read_line(index + 1, line, "".join(following).lstrip().startswith("+"))
            if (
                self.script.statements
                and self.script.statements[-1].command is self._commands["end"]
            ):
                own = takewhile(self._is_own, range(index + 1, len(lines)))
                self.script.commands_after_end = self._count_sure([lines[at] for at in own])
                return
            is_content = self._open and (
                self._open.verb in _CONTENT_VERBS or self._is_in_prose_command
            )
            wrappable = is_content and line[0] != "#"
            self._width = len(raw.rstrip()) if wrappable and self._wraps != "ruled out" else 0
            if " " not in line and "".join(lines[index + 1 : index + 2])[:1].islower():
                self._width = min(self._width, _WIDEST_WRAP)  # a URL that no line could hold
            self._in_prose = self._open is None and len(line) > _LONG_PROSE and line[0] != "#"

    def _doubt_wrap(self, index: int) -> None:
        """Some lines under a long one are rather a comment, or a name below the script."""
        line, above = self._lines[index].strip(), self._lines[index - 1].strip()
        self._no_wrap = line.startswith("# ")
        if line[0].isupper() and self._open and self._width:
            is_last = index > self._sure[-1] and not self._open.rejoined
            ends_url = (
                re.search(r"DC\.Identifier\s.*://\S+$", above, re.I)
                and line.replace(" ", "").isalpha()
            )
            self._no_wrap = bool(ends_url) or (is_last and self._wraps == "unlikely")

    def _is_own(self, index: int) -> bool:
        return not self._own.starts_original(index)

    def _ends_own_text(self, index: int) -> bool:
        """Above the script, a disclaimer is a gateway's banner."""
        may_be_value = self._width and self._lines[index][:1].islower()
        disclaimer = (
            self.script.sure_commands and not may_be_value and self._own.starts_disclaimer(index)
        )
        if self._own.is_rule(index) and not self.script.sure_commands:
            return False  # under a greeting or a banner
        return bool(disclaimer) or self._own.starts_original(index)

    def _note_signature(self, index: int) -> None:
        is_footer = self._own.is_footer(index)
        if is_footer or (self._own.is_closing(index) and not self._goes_on(index)):
            self._open, self._width = None, 0
            names_program = is_footer and self._lines[index].strip()[0].isalpha()
            self._signed_off |= names_program or self.script.sure_commands > 0

    def _goes_on(self, index: int) -> bool:
        """A wrapped title can end in "Best Wishes", but then the script goes on below it."""
        return bool(self._width) and any(map(self._is_sure, self._lines[index + 1 : index + 2]))

    def _count_sure(self, lines: list[str]) -> int:
        return sum(self._is_sure(x) and self._names_record(*_head(x.strip())) for x in lines)

    def _names_record(self, word: str, rest: str) -> bool:
        """Or is a verb alone. "Find us on the web" and "Help us save paper" are neither."""
        parameters = self._commands[word.lower()].parameters
        return word.lower() != "end" and (not rest or any(x.name == "ID" for x in parameters))

    def _wrapped(self, line: str) -> bool:
        width = 0 if self._no_wrap else self._width
        return 0 < width <= _WIDEST_WRAP and width + 1 + len(_head(line)[0]) > _NARROWEST_WRAP

    def _read_line(self, number: int, line: str, continued: bool) -> None:
        word, rest = _head(line)
        if line.startswith("+") and self._open:
            self._open.lines.append(line)
            self._open.parts.append(line[1:].strip())
            return
        if self._open and self._is_in_prose_command and _OPTION.match(line):
            self._open.lines.append(line)
            self._open.parts.append(line)
            return
        wrapped = self._wrapped(line)
        verb, command = self._recognise(word, rest, wrapped, continued)
        if verb is not None and self._is_boilerplate(line, verb, command):
            verb, command = None, None
        elif command and self._is_fitting(command, rest) and verb != "end":
            self.script.sure_commands += 1
            self._signed_off = False
            rest = _SPACED_FIELD.sub(r"\1", rest)
        if verb is None and wrapped and self._open:
            self._open.lines.append(line)
            self._open.parts.append(line)
            self._open.rejoined.append(number)
        elif not line.startswith("#"):
            statement = Statement(number, [line], verb, command, [rest])
            statement.under_content = self._width > 0
            if command and wrapped and verb != "end" and not command.service:
                statement.maybe_wrapped = not any(p.name == "ID" for p in command.parameters)
            self.script.statements.append(statement)
            takes_text = verb is not None and (command is None or bool(command.parameters))
            self._open = statement if takes_text else None

    def _is_boilerplate(self, line: str, verb: str, command: Command | None) -> bool:
        """In a signature or wrapped prose, a line must look more like a command than elsewhere."""
        rest = _head(line)[1]
        if command is None:  # a near miss
            return self._signed_off and not _NAMES_FILE_OR_OPTION.search(rest)
        if not (self._signed_off or self._in_prose):
            return self._is_phrase_below_a_note(line, command)
        if not self._is_fitting(command, rest):
            return self._signed_off or not _NAMES_FILE_OR_OPTION.search(rest)
        if verb == "delete" and rest.lower() == "this":  # "... please / delete this / message"
            return True
        return self._signed_off and bool(rest) and verb in ("find", "list", "register", "deny")

    def _is_phrase_below_a_note(self, line: str, command: Command) -> bool:
        """Such as "Get in touch" or "Profile Books": capitalised, and with no id, field or file."""
        word, rest = _head(line)
        last = self.script.statements[-1:]
        is_words = word.istitle() and all(
            re.fullmatch(r"[^\W\d]+[,.!]?", item) and not item.isupper()
            for item in rest.split() or "-"
        )
        names_record = rest.lower().startswith("this") or resembles_id(_head(rest or "-")[0])
        below_prose = bool(last) and last[0].verb is None
        return bool(
            below_prose and is_words and not names_record and not self._is_fitting(command, rest)
        )

    def _recognise(
        self, word: str, rest: str, wrapped: bool, continued: bool
    ) -> tuple[str | None, Command | None]:
        verb = word.lower() if wrapped or rest else word.lower().removesuffix(".")
        command = self._commands.get(verb)
        if command is None:
            return self._judge.near_miss(word, rest, maybe_prose=wrapped), None
        if verb in _ALSO_PROSE or command.service:
            is_plain = _is_unmistakable(rest) or (command.prose and self._is_open(command))
            is_command = self._is_fitting(command, rest) and (not wrapped or is_plain)
        elif wrapped:
            is_command = self._is_fitting(command, rest) and not (continued and not rest)
        elif verb == "import":  # these also start sentences of a covering note
            is_command = len(rest.split()) <= 1 or bool(_NAMES_FILE_OR_OPTION.search(rest))
        elif verb == "losses" or _is_courtesy(verb, rest):
            is_command = not rest
        else:  # "End of message" and "Check the attached file" must not stop or void a script
            is_command = len(rest.split(maxsplit=2)) <= {"end": 0, "check": 1}.get(verb, 3)
        return (verb, command) if is_command else (None, None)


def read_script(
    text: str,
    commands: Commands,
    fields: Fields,
    *,
    from_html: bool = False,
    wraps: Wraps = "likely",
) -> Script:
    lines = typed_lines(text, from_html=from_html)
    reader = _Reader(commands, fields, lines, wraps)
    reader.read()
    return reader.script
