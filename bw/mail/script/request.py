"""What a mail asks for: its script, wherever that stands, and the files that go with it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from bw.errors import Phrase, Refusal, nearest
from bw.mail.command import Command, Commands
from bw.mail.mime.body_text import LARGEST_TEXT, text_of
from bw.mail.mime.content import Attachment, Content
from bw.mail.mime.headers import Headers
from bw.mail.mime.parts import Part
from bw.mail.script.attachments import Attachments
from bw.mail.script.reader import read_script
from bw.mail.script.statements import Script, Statement
from bw.mail.script.wrapping import Wraps
from bw.model.text import skeleton, split_lines
from bw.workspace.site.configuration import Configuration

_FORWARDED = re.compile(r"(?:fwd?|wg|tr|doorst|rv|vs|vb|enc) ?:", re.I)
# What a program adds when it makes text from HTML: a link's address or number, or a list's bullet.
_DECORATION = re.compile(r"<(?:https?://|mailto:|tel:)[^<>\s]*>|^\s*\d{1,4}\.\s|\[\d{1,3}\]", re.M)
_NEVER_WRAPPED, _BREAKS_COMPARED = 50, 200


@dataclass
class Request:
    script: Script
    attachments: Attachments
    notes: list[Phrase]


def _letters(text: str) -> str:
    return skeleton(_DECORATION.sub("", text)) if any(map(str.isalnum, text)) else ""


def _lines(script: Script) -> list[str]:
    return list(filter(None, (_letters(x) for item in script.statements for x in item.lines)))


def _quotes_a_command(text: str, html: Script) -> bool:
    """Then the HTML marks its quote in a way that we do not know."""
    quoted = {_letters(line)[:20] for line in split_lines(text) if line.lstrip().startswith(">")}
    return any(_letters(item.lines[0])[:20] in quoted for item in html.statements if item.verb)


def _lacks_line_breaks(content: Content, html: Script, plain: Script) -> bool:
    """Some phones leave typed breaks out of the text part. Other programs wrap the HTML."""
    if html.sure_commands - sum(x.maybe_wrapped for x in html.statements) > plain.sure_commands:
        return True
    lines = list(filter(None, map(str.strip, split_lines(content.html_text))))
    was_short = True  # or else a short line may be the rest of a wrapped one
    for above, below in pairwise(lines[: min(len(_lines(html)) + 1, _BREAKS_COMPARED)]):
        is_short, was_short = was_short and len(above) < _NEVER_WRAPPED, len(above) < _NEVER_WRAPPED
        ends_in_word = len(above.split()[-1]) < 30
        joiners = [" "] * is_short + [""] * (is_short or ends_in_word)
        if any(above[-20:] + joiner + below[:20] in content.text for joiner in joiners):
            return True
    return False


class _Finder:
    def __init__(self, config: Configuration, commands: Commands) -> None:
        self._config = config
        self._commands = commands

    def _read(self, text: str, *, from_html: bool = False, wraps: Wraps = "likely") -> Script:
        lines, limit = max(text.count("\n"), text.count("\r")), self._config.settings.script_lines
        if lines > limit:
            raise Refusal("script-too-long", lines=lines, limit=limit)
        given = text, self._commands, self._config.fields
        return read_script(*given, from_html=from_html, wraps=wraps, could_run=self._could_run)

    def _could_run(self, command: Command, argument: str) -> bool:
        if command.service and command.service not in self._config.services:
            return False
        return not command.names or nearest(argument, command.names(self._config)) is not None

    def in_body(self, content: Content) -> Script:
        """Take the text part, unless the HTML has the same words in the lines that were typed."""
        if content.is_html:
            return self._read(content.text, from_html=True, wraps="unlikely")
        plain = self._read(content.text, from_html=bool(content.html_text))
        if not content.html_text:
            return plain
        try:
            html = self._read(content.html_text, from_html=True, wraps="unlikely")
        except Refusal:
            return plain
        if html.is_idle or _quotes_a_command(content.text, html):
            return plain
        ours = _lines(html)
        typed = "".join(ours)
        # A wrapped line may look like a quote or an `end`, so the text is compared unread too.
        unread = (
            []
            if plain.commands_not_own
            else list(filter(None, map(_letters, split_lines(content.text))))
        )
        theirs = next((x for x in (_lines(plain), unread) if "".join(x).startswith(typed)), None)
        if theirs is None:  # the text may only say "Please read this as HTML"
            return html if plain.is_idle and not plain.commands_not_own else plain
        spanned = sum(end <= len(typed) for end in accumulate(map(len, theirs)))
        if spanned < len(ours):
            return html if _lacks_line_breaks(content, html, plain) else plain
        if spanned > len(ours):
            html = self._read(content.html_text, from_html=True, wraps="ruled out")
        html.commands_not_own += max(0, plain.sure_commands - html.sure_commands) * (
            spanned < len(theirs)
        )
        return html

    def _in_file(self, file: Attachment, notes: list[Phrase]) -> Script | None:
        is_text = file.media_type == "text/plain" or file.filename.lower().endswith(".txt")
        if not is_text or len(file.data) > LARGEST_TEXT:
            return None
        remarks: list[Phrase] = []
        text = text_of(Part("text/plain", file.data, parameters={"charset": file.charset}), remarks)
        start = self._read("\n".join(split_lines(text)[: self._config.settings.script_lines]))
        if not start.sure_commands or 3 * start.sure_commands < len(start.statements):
            return None
        notes += remarks
        return self._read(text, wraps="unlikely")

    def with_files(
        self, body: Script, attachments: Attachments, headers: Headers, notes: list[Phrase]
    ) -> Script:
        """Scripts in text files run if the body is a mere covering note, or adds only `check`."""
        requests = [item for item in body.statements if item.verb in ("check", "losses")]
        has_own = body.sure_commands > sum(item.command is not None for item in requests)
        merged = Script(list(requests))
        for view, file in attachments.unused:
            if view or (script := self._in_file(file, notes)) is None:
                continue
            attachments.set_aside(file)
            if has_own or _FORWARDED.match(headers.subject):
                key = "script-file-unused" if has_own else "script-file-forwarded"
                notes.append(Phrase(key, file=file.filename))
            else:
                notes.append(Phrase("script-file", file=file.filename))
                merged.statements += script.statements
                merged.sure_commands += script.sure_commands
                merged.commands_after_end += script.commands_after_end
                merged.commands_not_own += script.commands_not_own
        if len(merged.statements) > (limit := self._config.settings.script_lines):
            raise Refusal("script-too-long", lines=len(merged.statements), limit=limit)
        return merged if merged.sure_commands else body


def script_in_body(content: Content, config: Configuration, commands: Commands) -> Script:
    return _Finder(config, commands).in_body(content)


def read_request(
    content: Content,
    body: Script,
    headers: Headers,
    config: Configuration,
    commands: Commands,
    plain_words: Callable[[Request], Script] | None = None,
    attachments: Attachments | None = None,
) -> Request:
    """This opens the attachments unless they are given, so it is only for mail that will be run."""
    if body.is_idle and re.search(r"^\s?-----BEGIN PGP MESSAGE-----", content.text, re.M):
        raise Refusal("mail-encrypted")
    attachments = attachments or Attachments(content.attachments, config, content.pictures)
    notes = list(content.notes)
    script = _Finder(config, commands).with_files(body, attachments, headers, notes)
    is_idle = script.is_idle
    if plain_words and script is body:
        script = plain_words(Request(script, attachments, notes))
    has_record = any(x.verb in ("create", "edit", "upload") for x in script.statements)
    is_publication = attachments.hold_publications and not has_record
    if is_idle and (attachments.hold_entities or attachments.hold_records or is_publication):
        verb = "supply" if attachments.hold_entities else "import"
        implied = Statement(0, [], verb, commands[verb])
        if verb == "import" and attachments.hold_form_and_book:  # each fills a new record in turn
            implied = Statement(1, ["create"], "create", commands["create"])
        script = replace(script, statements=[implied, *script.statements])
    return Request(script, attachments, notes)
