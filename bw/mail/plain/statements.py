"""From what a mail says in plain words to statements, given the records that it is about."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from bw.errors import Phrase, Refusal
from bw.formats.converting import core_values
from bw.formats.format_names import format_names
from bw.formats.input.reading import read_single
from bw.formats.labelled import guessing, values
from bw.formats.labelled.lines import LabelledLines, Pair
from bw.formats.publications.reading import has_title
from bw.mail.command import Command, Commands
from bw.mail.plain import line_targets, operations, prose_signs, step_targets
from bw.mail.plain.own_text import TextLine, is_greeting, is_name, is_sign_off
from bw.mail.plain.reading import Plain
from bw.mail.plain.returned_forms import Form
from bw.mail.plain.step_words import OWN_STATUS, WITH_TEXT, StepWords, Word
from bw.mail.plain.thread import Thread
from bw.mail.script.request import Request
from bw.mail.script.statements import Script, Statement
from bw.model.text import shorten
from bw.workspace.exchange import filling
from bw.workspace.records import steps
from bw.workspace.records.draft import Context

_BESIDE_LINES = ("check", "end", "losses", "help")  # these leave labelled lines their meaning
_WITHOUT_DIGEST = 2  # publications in a mail, whose alerts go one by one


def _operation(
    number: int, verb: str, function: Callable[..., Awaitable[None]], **given: object
) -> Statement:
    return Statement(
        number, [], verb, Command(verb, verb, (), partial(function, **given), "", "", plain=True)
    )


class _Planner:
    def __init__(
        self, request: Request, plain: Plain, thread: Thread, context: Context, commands: Commands
    ) -> None:
        self._request = request
        self._plain = plain
        self._thread = thread
        self._context = context
        self._commands = commands
        self._words = StepWords(context.config.fields)
        self._prose = list(plain.prose)
        self._books: list[int] = []  # the lines at which new publications begin
        texts = [pair.text for block in plain.blocks for pair in block.pairs]
        self._day_first = guessing.shows_day_first(texts)
        self._only = thread.ids[0] if len(thread.ids) == 1 else ""

    def _of_blocks(self) -> list[Statement]:
        plain, records = self._plain, list(self._thread.records)
        if self._only and prose_signs.is_away(" ".join(x.text for x in plain.prose)):
            return []  # a ticket system's "Date:" and "Subject:"
        has_many = len(records) > 1 or sum(x.has_title for x in plain.blocks) > 1
        shared = line_targets.for_all(plain.blocks, plain.prose) if has_many else []
        own = [x for x in plain.blocks if not any(x is y for y in shared)]
        groups = line_targets.groups(own, plain.prose, records)
        if shared and not any(x.has_title for x in own):
            named = {record_id for _, record_id in groups}
            groups += [([], x.id) for x in records if x.id not in named]
        common = [pair for block in shared for pair in block.pairs]
        return [
            statement
            for n, (pairs, record_id) in enumerate(groups)
            for statement in self._of_lines([*pairs, *common], record_id, is_first=not n)
        ]

    def _of_lines(self, pairs: list[Pair], record_id: str, is_first: bool) -> list[Statement]:
        number, records = pairs[0].number if pairs else 0, list(self._thread.records)
        config = self._context.config
        lines = guessing.as_typed([x.line for x in pairs], config.crosswalks, day_first=True)
        given = values.understand(lines, config.crosswalks).values
        if line_targets.is_book(given, pairs) and not record_id:
            own = line_targets.same_title(given, records)
            is_only = bool(is_first and self._only and records)
            is_announced = prose_signs.announces_another(" ".join(x.text for x in self._prose))
            is_new = is_only and line_targets.is_another(records[0], given, is_typed=True)
            if is_only and not (is_new or is_announced):
                own = records
            if len(own) != 1:
                return self._new(number, pairs, [Phrase("another-record", id=self._only)] * is_only)
            record_id = own[0].id
        if not (record_id := record_id or self._only * is_first):
            text = "; ".join(f"{x.label}: {x.text}" for x in pairs if x.text)
            self._request.notes.append(Phrase("lines-without-record", lines=shorten(text, 200)))
            return []
        is_all_talk = not any(x.column.field and not x.is_remark for x in pairs)
        self._as_prose([x for x in pairs if is_all_talk or x.is_remark])
        if is_all_talk:
            return []
        pairs = [x for x in pairs if not x.is_remark]
        version = next((x.version for x in self._thread.mentions if x.record == record_id), 0)
        given_to = {"record_id": record_id, "pairs": pairs, "version": version}
        return [_operation(number, "edit", operations.edit, **given_to)]

    def _as_prose(self, pairs: list[Pair]) -> None:
        self._prose += [TextLine(x.number, f"{x.label}: {x.text}") for x in pairs]

    def _new(self, number: int, pairs: list[Pair], remarks: list[Phrase]) -> list[Statement]:
        if self._request.attachments.hold_records:  # the lines only describe the file
            self._as_prose(pairs)
            return []
        self._books.append(number)
        given = {"pairs": pairs, "remarks": remarks, "day_first": self._day_first}
        given["is_one_of_many"] = sum(x.has_title for x in self._plain.blocks) > _WITHOUT_DIGEST
        return [_operation(number, "create", operations.create, **given)]

    def _of_form(self, form: Form) -> list[Statement]:
        """A quoted form counts only in a reply to it, or someone could slip one into a comment."""
        had_form = any(x.has_form and x.record == form.id for x in self._thread.mentions)
        if form.is_quoted and self._thread.is_known and not had_form:
            return []
        if form.id:
            given = {"form": form, "says_unchanged": not form.is_quoted}
            return [_operation(form.number, "edit", operations.take_form, **given)]
        pairs, between = form.pairs(LabelledLines(self._context.config.crosswalks), [])
        self._prose += between
        filled = [x for x in pairs if x.text]
        return self._new(form.number, filled, []) if filled else []

    def _upload(self, has_steps: bool) -> list[Statement]:
        """One MARC record, attached to a reply, is for that record unless it is plainly another."""
        attachments, config = self._request.attachments, self._context.config
        files = [(view, file) for view, file in attachments.unused if view]
        if len(files) != 1 or not (self._only and self._thread.records):
            return []
        view, file = files[0]
        with suppress(Refusal):
            if (incoming := read_single(file.source(view), config.crosswalks)).marc:
                given = core_values(incoming, config.crosswalks).valid
                is_another = line_targets.is_another(self._thread.records[0], given, is_typed=False)
                if incoming.id == self._only or not is_another:
                    attachments.set_aside(file)
                    return [_operation(0, "upload", operations.upload, view=view, file=file)]
        if not has_steps:
            return []
        reason = Phrase("upload-doubtful", file=file.filename, id=self._only, view=view.upper())
        attachments.set_aside(file)
        return [_operation(0, "upload", operations.refuse, record_id=self._only, reason=reason)]

    def _filling(self) -> list[Statement]:
        """A publication in a reply fills that record, unless it has another title."""
        found = [x for _, x in self._request.attachments.publications]
        if not (self._only and self._thread.records and len(found) == 1):
            return []
        is_doubtful = has_title(found[0]) or filling.is_short(found[0])
        if is_doubtful and not filling.is_of(self._thread.records[0], found[0]):
            return []
        return [_operation(self._plain.last_line, "edit", operations.fill)]

    def _is_meant(self, word: Word, has_this: bool) -> bool:
        """A publisher's "Accepted, thanks!" is no step, nor is "Note the price" about nothing."""
        if word.ids and word.is_exact:
            return True
        if word.verb == OWN_STATUS:
            return word.status in self._context.access.statuses and bool(
                has_this or self._thread.ids
            )
        if word.verb in WITH_TEXT and not (has_this or word.ids or self._thread.ids):
            return word.verb == "reject" and word.lines[0].startswith("reject")
        possible = [*steps.of_role(self._context.access), "comment", "note"]
        is_publishers = word.verb != "apply" or "submit" in possible
        return (word.is_exact and not word.is_mistyped) or (word.verb in possible and is_publishers)

    def _of_words(self, has_this: bool) -> list[Statement]:
        plain, meant = self._plain, []
        beside = step_targets.beside_ids([*plain.quoted, *self._prose], self._thread, self._words)
        beside += step_targets.beside_titles(self._prose, self._thread, self._words)
        taken = {x.number for x in beside}
        self._prose = [x for x in self._prose if x.number not in taken]
        for word in [*plain.words, *beside]:
            if self._is_meant(word, has_this):
                meant.append(word)
            else:
                self._prose = [x for x in self._prose if x.number != word.number]
                self._prose.append(TextLine(word.number, "\n" + "\n".join(word.lines)))
        made = []
        prose = " ".join(x.text for x in self._prose)
        for word in step_targets.targeted(meant, sorted(self._books), plain, self._thread, prose):
            if not word.ids:
                unclear = _operation(
                    word.number, word.verb, operations.refuse, reason=Phrase("step-unclear")
                )
                made.append(replace(unclear, lines=word.lines))
            if word.verb == OWN_STATUS:
                text = f"{word.status} {word.text}"
                own = (
                    _operation(
                        word.number, OWN_STATUS, operations.set_status, record_id=x, text=text
                    )
                    for x in word.ids
                )
                made += [replace(x, lines=word.lines) for x in own]
                continue
            command = None if word.is_mistyped else self._commands[word.verb]
            parts = [[f"{x} {word.text}".strip()] for x in word.ids]
            made += [Statement(word.number, word.lines, word.verb, command, x) for x in parts]
        return made

    def _is_politeness(self, text: str) -> bool:
        """A bare "Yes" may be the answer to a question."""
        is_thanks = prose_signs.has_thanks(text) and self._words.is_courtesy(text)
        is_signed = is_name(text) and " " in text and len(self._prose) > 1
        return is_greeting(text) or is_sign_off(text) or is_thanks or is_signed

    def _is_upload(self, command: Statement) -> bool:
        fields, name = self._context.config.fields, "".join(command.arguments.split()[1:2])
        field = fields.get(name)
        return field.is_document if field else name.lower() in format_names(fields)

    def plan(self) -> Script:
        plain = self._plain
        commands = [x for x in plain.commands if x.verb not in _BESIDE_LINES]
        is_script = any(x.arguments.lower().split()[:1] != ["this"] for x in commands)
        made: list[Statement] = []
        if not is_script:
            made += [y for x in plain.forms for y in self._of_form(x)]
            made += self._of_blocks()
        taken = self._of_words(bool(self._books or any(x.verb == "create" for x in commands)))
        if not (is_script or any(map(self._is_upload, commands))):
            made += self._upload(has_steps=bool(taken))
        made += self._filling() if not (commands or self._books) else []
        made += taken
        made += [] if commands else self._of_prose(made)
        files = self._request.attachments
        has_files = files.hold_records or files.hold_publications
        if not made and (plain.commands or has_files or not self._thread.ids):
            labelled = LabelledLines(self._context.config.crosswalks)
            if not (commands or has_files or self._thread.ids) and any(
                labelled.is_title(x.text) for x in plain.quoted[:200]
            ):
                self._request.notes.append(Phrase("lines-quoted"))
            return self._as_script()
        script = self._request.script
        ignored = [x for x in script.statements if x.verb is None and x.number not in plain.used]
        statements = [*made, *plain.commands, *(ignored if commands else [])]
        return replace(script, statements=sorted(statements, key=self._turn), is_plain=True)

    def _turn(self, statement: Statement) -> tuple[int, int]:
        """Changes come before the steps that hand a record on, wherever they stand."""
        if statement.verb in ("edit", "upload"):
            return 0, statement.number
        is_last = statement.arguments.split()[:1] == [step_targets.NEW_RECORDS]
        return 1 + is_last, statement.number

    def _of_prose(self, made: list[Statement]) -> list[Statement]:
        """A quoted form may be unchanged, which only its run will tell."""
        quoted = [x.number for x in self._plain.forms if x.is_quoted and x.id]
        has_more = (
            any(x.number not in quoted for x in made)
            or self._request.attachments.hold_records
            or self._request.attachments.hold_publications
        )
        lines = [x.text for x in sorted(self._prose)]
        said = [x.strip() for x in lines if not self._is_politeness(x.strip())]
        if not said or not (made or self._thread.ids):
            return []
        text, records = "\n".join(lines).strip(), list(self._thread.records)
        named = [self._only] if self._only else [x.id for x in line_targets.named_in(text, records)]
        is_alone = not (has_more or any(x.verb == "help" for x in self._plain.commands))
        if is_alone and len(named) == 1:
            given = {"record_id": named[0], "text": text, "said": " ".join(said)}
            number, is_copy = self._prose[0].number, self._thread.is_copy
            return [_operation(number, "comment", operations.pass_on, is_copy=is_copy, **given)]
        if rest := [
            x for x in said if not x.endswith(":")
        ]:  # such a line only announces the others
            self._request.notes.append(operations.unused(" ".join(rest)))
            self._request.notes += [Phrase("prose-advice")] * bool(
                self._thread.ids and not self._books
            )
        return []

    def _as_script(self) -> Script:
        """A sentence may end in a line "delete this", which only in a reply has a record."""
        script = self._request.script
        is_prose = self._only and not self._plain.commands
        own = [
            replace(x, verb=None, command=None) if is_prose and x.arguments.lower() == "this" else x
            for x in script.statements
        ]
        return replace(script, statements=own)


def with_plain_words(
    request: Request, plain: Plain, thread: Thread, context: Context, commands: Commands
) -> Script:
    return _Planner(request, plain, thread, context, commands).plan()
