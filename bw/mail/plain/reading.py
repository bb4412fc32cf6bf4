"""What a mail says in plain words. Nothing here depends on the store."""

import re
from dataclasses import dataclass, field, replace

from bw.formats.labelled.lines import Block, LabelledLines, Pair, is_contact, split_cells
from bw.mail.mime.content import Content
from bw.mail.plain import own_text, prose_signs, returned_forms
from bw.mail.plain.layout import OwnLines
from bw.mail.plain.own_text import TextLine, is_name
from bw.mail.plain.returned_forms import Form
from bw.mail.plain.step_words import BULLETS, OWN_STATUS, WITH_TEXT, StepWords, Word, is_typed_id
from bw.mail.script.invisible_characters import typed_lines
from bw.mail.script.statements import Script, Statement
from bw.model.text import fold, skeleton
from bw.workspace.site.configuration import Configuration

_REASON = re.compile(
    r"^(?:reason|motif|raison|motivo|motiu|reden|grunn|begrunnelse|grund) ?: *", re.I
)
_HEADING = re.compile(
    r"\b(?:new|book|journal|details|title|nouve\w+|livre|revue|nuev[oa]|libro|llibre|revista|nieuwe?"
    r"|boek|ny|bok|neue\w?|buch)\b"
)
_POSTSCRIPT = re.compile(r"\s*P\.? ?[SD]\b")
MOST_LINES = 3_000  # of a sender's own text, beyond which only commands are read
_LINES_IN_A_ROW = 30


@dataclass
class Plain:
    blocks: list[Block] = field(default_factory=list)
    forms: list[Form] = field(default_factory=list)
    words: list[Word] = field(default_factory=list)
    prose: list[TextLine] = field(default_factory=list)  # a paragraph starts with a line break
    quoted: list[TextLine] = field(default_factory=list)
    commands: list[Statement] = field(default_factory=list)  # of the script, that stay commands
    used: set[int] = field(default_factory=set)  # numbers of the lines that are no mere prose
    may_name_titles: bool = False  # beside a step

    @property
    def last_line(self) -> int:
        return max([1, *self.used])

    @property
    def asks_something(self) -> bool:
        return bool(self.words or any(len(block.known) > 1 for block in self.blocks))

    @property
    def wording(self) -> str:
        """Of all but its prose, or "" if there is nothing else."""
        lines = [pair.line for block in self.blocks for pair in block.pairs]
        texts = [x.text for form in self.forms for x in form.lines]
        return "".join(map(ascii, (*lines, *texts, *(word.lines for word in self.words))))


def _names_something(statement: Statement) -> bool:
    words = statement.arguments.split()[:2]
    return any(is_typed_id(x) or re.search(r"\w\.\w|=", x) for x in words)


def _looks_scripted(statement: Statement) -> bool:
    """Unlike "Get well soon" and "Set in Norway", which only begin with a command's word."""
    words = statement.arguments.lower().split()
    is_typed = not statement.command or statement.lines[0][0].islower()
    return is_typed or words[:1] in ([], ["this"]) or _names_something(statement)


def _without_note(word: Word) -> list[Word]:
    """A reason or a comment may run on into "Internal note: ...", which must not go with it."""
    said, private = prose_signs.split_off_note(word.text)
    if word.verb not in ("reject", "comment", OWN_STATUS) or not private:
        return [word]
    return [replace(word, text=said), replace(word, verb="note", text=private)]


class _Reader:
    def __init__(
        self, plain: Plain, own: OwnLines, labelled: LabelledLines, steps: StepWords, script: Script
    ) -> None:
        self._plain = plain
        self._own = own
        self._labelled = labelled
        self._steps = steps
        self._commands = {x.number: x for x in script.statements if x.verb is not None}
        self._is_script = script.sure_commands > 0
        self._open: Pair | Word | None = None  # what the next line may continue
        self._block: Block | None = None
        self._table: tuple[str, list[str]] | None = None
        self._signed_at = 0  # the number of the line at which the signature begins
        self._is_under_name = False

    def read(self) -> Plain:
        plain, place = self._plain, 0
        while place < len(self._own.lines):
            place += self._read_line(place)
        lines = {x.number: x for x in self._own.lines}
        for block in (x for x in plain.blocks if not x.has_title):
            self._title_of_journal(block)
        for block in (x for x in plain.blocks if x.is_signature or not x.known):
            plain.used -= set(block.numbers)
            if not any(map(is_contact, block.pairs)) and not (block.known and block.is_under_name):
                plain.prose += [lines[number] for number in block.numbers]
        plain.blocks = [x for x in plain.blocks if x.known and not x.is_signature]
        plain.words = [x for word in plain.words for x in _without_note(word)]
        plain.prose = list(filter(self._is_no_signature, sorted(plain.prose)))
        prose = " ".join(x.text for x in plain.prose)
        has_text = any((x.heading or x.text) and not x.ids for x in plain.words)
        plain.may_name_titles = has_text or bool(self._steps.mentioned(prose) - {"form", "note"})
        return plain

    def _title_of_journal(self, block: Block) -> None:
        """Beside no other title, a journal's is that of the publication, and not of its source."""
        place = next((n for n, x in enumerate(block.pairs) if self._labelled.names_journal(x)), -1)
        if place >= 0 and len(block.known) > 1:
            title = self._labelled.column("Title")
            block.pairs[place] = replace(block.pairs[place], label="Title", column=title)
            block.has_title = True

    def _is_no_signature(self, line: TextLine) -> bool:
        """A postscript or a question below it is none."""
        is_question = line.text.endswith("?") and len(line.text.split()) > 3
        is_above = not self._signed_at or line.number < self._signed_at
        return is_above or is_question or bool(_POSTSCRIPT.match(line.text))

    def _read_line(self, place: int) -> int:
        """Return how many lines were read."""
        own, line = self._own, self._own.lines[place]
        if count := self._read_row(place):
            return count
        command = None if own.has_label(place) else self._commands.get(line.number)
        if command and self._is_script and not self._is_in_free_text(place, command):
            return self._take_command(command, place)
        if self._continue_open(place):
            self._plain.used.add(line.number)
            return 1
        if not own.words(place):
            if self._read_pair(place):
                return 1
            if self._read_label_alone(place):
                return 2
        if command and _looks_scripted(command) and not own.words(place):
            return self._take_command(command, place)
        return self._read_sentence(place)

    def _is_in_free_text(self, place: int, command: Statement) -> bool:
        """A blurb's line may read "find the treasure", and a comment's "delete this"."""
        is_cut = self._open is not None and self._own.is_wrapped(place)
        return (
            is_cut
            and not _names_something(command)
            and command.verb not in ("create", "end", "check")
        )

    def _take_command(self, command: Statement, place: int) -> int:
        self._plain.commands.append(command)
        self._open = self._block = None
        is_end = command.verb == "end" and command.command
        return len(self._own.lines) - place if is_end else len(command.lines)

    def _row_at(self, place: int, separator: str) -> list[str]:
        """A spreadsheet puts a cell that has line breaks in quotes."""
        lines = [x.text for x in self._own.lines[place : place + _LINES_IN_A_ROW]]
        if lines[0].count('"') % 2 and re.search(rf'(?:^|{re.escape(separator)})"[^"]*$', lines[0]):
            ends = (n for n, x in enumerate(lines) if n and x.count('"') % 2)
            return lines[: next(ends, 0) + 1]
        return lines[:1]

    def _read_row(self, place: int) -> int:
        """Return how many lines it has, or 0 if it is none."""
        line = self._own.lines[place]
        if header := self._labelled.header(line.text):
            self._table, self._open, self._block = header, None, None
            self._plain.used.add(line.number)
            return 1
        if not self._table or self._table[0] not in "".join(
            row := self._row_at(place, self._table[0])
        ):
            return 0
        separator, labels = self._table
        cells = split_cells("\n".join(row), separator)
        if separator in ",;" and len(cells) != len(labels):
            return 0
        named = zip([*labels, *"?" * len(cells)], cells, strict=False)
        pairs = [self._labelled.pair(label, cell, line.number) for label, cell in named]
        if re.search(r"\w", line.text):  # or else it is a rule
            self._plain.blocks.append(Block([x for x in pairs if x.text], is_row=True))
        self._plain.used.update(x.number for x in self._own.lines[place : place + len(row)])
        return len(row)

    def _continue_open(self, place: int) -> bool:
        own, item = self._own, self._open
        is_wrapped = own.is_wrapped(place)
        if item is None or own.is_bare_step(place) or own.is_closing(place):
            return False
        if isinstance(item, Word):
            return self._continue_text(place, item)
        text = own.text(place)
        if own.has_label(place) and not (
            is_wrapped and text[0].islower() and item.label[0].isupper()
        ):
            return False
        is_other = own.words(place) or own.pair(place)
        if is_other and item.text and not (is_wrapped and (item.is_free_text or text[0].islower())):
            return False
        if joiner := own.joiner(place, item):
            is_item = joiner == "\n" and text.startswith(BULLETS)
            item.add(text[2:] if is_item else text, own.lines[place].number, joiner)
        return bool(joiner)

    def _continue_text(self, place: int, word: Word) -> bool:
        """A reason or a comment ends at a step or a labelled line. A note takes these in too."""
        own, text = self._own, self._own.text(place)
        is_announced = not word.text or word.text.endswith(":") or own.has_label(place - 1)
        is_label = own.has_label(place) and not is_announced
        names_record = any(map(is_typed_id, text.split()[:2]))
        is_step = own.words(place) and not own.is_wrapped(place)
        if own.is_signature(place) or (
            word.verb != "note" and (is_label or is_step or names_record)
        ):
            return False
        joiner = " " if own.is_wrapped(place) else "\n" if own.is_beneath(place) else "\n\n"
        word.text = _REASON.sub("", f"{word.text}{joiner}{text.removeprefix('+')}".strip())
        word.lines.append(text)
        return True

    def _add_pair(self, pair: Pair) -> None:
        if self._block is None or (pair.is_title and self._block.has_title):
            self._block = Block(is_under_name=self._is_under_name or self._signed_at > 0)
            self._plain.blocks.append(self._block)
        self._block.add(pair)
        self._plain.used.update(pair.numbers)
        self._open, self._table = pair, None

    def _read_pair(self, place: int) -> bool:
        is_among_lines, pair = self._block and self._own.is_beneath(place), self._own.pair(place)
        if is_among_lines and not pair:
            pair = self._labelled.unlabelled(self._own.text(place), self._own.lines[place].number)
        if not pair:
            return False
        if not (
            pair.column.field or (pair.text and (is_among_lines or len(pair.label.split()) < 3))
        ):
            return False
        if self._starts_another(pair, place):
            self._block = None
        self._add_pair(replace(pair, numbers=list(pair.numbers)))
        return True

    def _starts_another(self, pair: Pair, place: int) -> bool:
        """It does if it begins as the last did. A new paragraph may also be a signature."""
        own, block = self._own, self._block
        repeats = block and block.has_title and block.pairs[0].column.word == pair.column.word
        if not own.is_beneath(place):
            return bool(repeats or is_contact(pair))
        below = map(own.pair, range(place + 1, min(place + 3, len(own.lines))))
        return bool(repeats) and any(x and x.is_title for x in below)

    def _read_label_alone(self, place: int) -> bool:
        """Alone, such a word may be a heading. It takes a second one to make a table."""
        own = self._own
        first, value, *more = [
            self._labelled.alone(x.text, x.number) for x in own.lines[place : place + 3]
        ] + [None]
        if not first or value or place + 1 == len(own.lines) or own.has_label(place + 1):
            return False
        if not (self._block or any(more)):
            return False
        first.add(own.text(place + 1), own.lines[place + 1].number)
        self._add_pair(first)
        return True

    def _goes_on(self, place: int) -> bool:
        if not self._own.goes_on(place):
            return False
        command = self._commands.get(self._own.lines[place].number) if self._is_script else None
        return not command or (command.arguments.lower() == "this" and not self._plain.commands)

    def _is_meant(self, word: Word, text: str) -> bool:
        """In a script, any other word was prose before. In a footer, "Submit" may be a link."""
        if word.ids or not (self._signed_at or self._is_script):
            return True
        return word.is_exact and (not self._signed_at or text.islower())

    def _read_sentence(self, place: int) -> int:
        own, plain, count = self._own, self._plain, 1
        while not own.words(place) and self._goes_on(place + count):
            count += 1
        lines, number = [own.text(x) for x in range(place, place + count)], own.lines[place].number
        words, prose = self._steps.read(text := " ".join(lines))
        above = own.text(place - 1) if own.is_beneath(place) and not own.words(place - 1) else ""
        words = [
            replace(x, number=number, lines=lines, heading=above)
            for x in words
            if self._is_meant(x, text) and (x.ids or not own.is_unfinished(place))
        ]
        self._open = self._block = self._table = None
        if words:
            plain.words += words
            plain.used.update(x.number for x in own.lines[place : place + count])
            plain.prose += [TextLine(number, prose)] if prose else []
            self._open = words[-1] if words[-1].verb in WITH_TEXT else None
            return count
        if not self._signed_at and (own.is_closing(place) or own.is_signature(place)):
            self._signed_at = number
        self._is_under_name = is_name(text) and place > 0 and not _HEADING.search(fold(text))
        plain.prose.append(TextLine(number, "\n" * (not own.is_beneath(place)) + text))
        return count


def _quotes_unmarked(text: list[str], html: list[str]) -> bool:
    """Then the HTML marks its quote in a way that we do not know."""

    def starts(lines: list[str], is_quoted: bool) -> set[str]:
        marked = own_text.marked(lines, lambda _: False)
        return {skeleton(x.text)[:20] for x in marked if x.is_quoted == is_quoted and x.text[8:]}

    return bool(starts(html, False) & (starts(text, True) - starts(text, False)))


def read_plain(
    content: Content, script: Script, config: Configuration, sender: str = "", subject: str = ""
) -> Plain:
    """HTML has the typed lines and the tables. With commands, the script's own lines are read."""
    commands = [x for x in script.statements if x.verb is not None]
    if script.sure_commands and commands == script.statements and "==" not in content.text:
        return Plain(commands=commands)
    lines, is_html = script.lines, content.is_html
    if content.html_text.strip() and not (
        script.sure_commands or any(map(_looks_scripted, commands))
    ):
        html, text = (typed_lines(x, from_html=True) for x in (content.laid_out(), content.text))
        is_html = is_html or not _quotes_unmarked(text, html)
        lines, script = html if is_html else text, Script()
    labelled, steps = LabelledLines(config.crosswalks), StepWords(config.fields)
    forms, rest = returned_forms.cut_out(
        own_text.marked(lines, labelled.is_title, subject), labelled
    )
    plain = Plain(forms=forms, quoted=[x for x in rest if x.is_quoted])
    plain.used = {x.number for form in forms for x in form.lines}
    own = [x for x in rest if not x.is_quoted and x.text.strip()]
    if len(own) > MOST_LINES:
        return Plain(commands=commands)
    return _Reader(
        plain, OwnLines(own, labelled, steps, sender, is_html), labelled, steps, script
    ).read()
