"""A record as a mail shows it: at a glance or as a form, with what changed and what to do next."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from bw.errors import Phrase
from bw.formats.labelled.line import Line
from bw.model.record import DELETED, OTHER_TITLE, STATUS, TITLE, Value
from bw.model.text import capitalised
from bw.store.mail.threads import Mention
from bw.workspace.labelled.form import Labels
from bw.workspace.records import comments, steps
from bw.workspace.records.draft import Context, Draft

_AT_A_GLANCE = (
    *(OTHER_TITLE, "DC.Creator", "DC.Creator.Organization", "DC.Contributor", "DC.Publisher"),
    *(
        "DC.Date",
        "BIBLINK.Edition",
        "DC.Identifier",
        "DC.Format",
        "BIBLINK.Price",
        "BIBLINK.Frequency",
    ),
)
_MOST_LINES, _LONGEST = 12, 200
_WIDTH = 68  # leaves room for the marks of a quotation


class Button(NamedTuple):
    label: str
    body: str  # of the mail that it starts
    ids: tuple[str, ...]  # that this mail names
    hint: str = ""  # the same offer as a sentence


class Card(NamedTuple):
    id: str = ""
    title: str = ""
    status: str = ""  # in words
    lines: Sequence[Line] = ()
    changes: Sequence[Phrase] = ()
    buttons: Sequence[Button] = ()
    frame: tuple[str, ...] = ()  # the first and last line of a form

    @property
    def form_text(self) -> str:
        wrapper = textwrap.TextWrapper(
            _WIDTH, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
        )
        lines = [wrapper.fill(f"{x.label}: {x.text}") for x in self.lines]
        return "\n".join([self.frame[0], *lines, self.frame[1]])

    @property
    def hints(self) -> str:
        return "\n".join(button.hint for button in self.buttons if button.hint)


class Layout(NamedTuple):
    """What a mail's HTML part shows, and the records that a reply to it is about."""

    blocks: Sequence[str | Card] = ()
    mentions: Sequence[Mention] = ()


def step_word(code: str, context: Context) -> str:
    language = context.config.messages.closest(context.actor.language)
    return context.config.fields.choices("steps").word(code, language)


def _own_status_button(name: str, record_id: str, context: Context) -> Button:
    say, label = (
        context.config.messages[context.actor.language],
        Labels(context.config, context.actor.language).status(name),
    )
    has_reason = context.config.fields.own_statuses[name].needs_reason
    hint = say("label-step-own-reason" if has_reason else "label-step-own", name=label, word=name)
    return Button(label, f"{name} {record_id}" + ": " * has_reason, (record_id,), hint)


def button(verb: str, scheme: str, ids: Sequence[str], context: Context) -> Button:
    if verb == steps.OWN:
        return _own_status_button(scheme, ids[0], context)
    say, word = context.config.messages[context.actor.language], step_word(verb, context)
    argument = f" {scheme}" if verb == "apply" else " " * (verb in ("assign", "reject", "comment"))
    body = "\n".join(f"{word} {record_id}{argument}" for record_id in ids)
    label = f"{capitalised(word)} {scheme}".strip()
    hint = "draw" if verb == "assign" and scheme in context.numbered_schemes else verb
    return Button(label, body, tuple(ids), say(f"label-step-{hint}", word=word, scheme=scheme))


def _buttons(draft: Draft) -> list[Button]:
    offered = dict.fromkeys(steps.offered(draft))
    is_shared = draft.record.status != DELETED and (draft.record.reached or draft.record.grants)
    if is_shared and comments.takes_part(draft.rights):
        offered["comment", ""] = None
    return [button(verb, scheme, [draft.id], draft.context) for verb, scheme in offered]


def glance(draft: Draft, earlier: list[Value] | None = None) -> Card:
    """`earlier` are the values that the reader last had."""
    record, context, rights = draft.record, draft.context, draft.rights
    labels, values = Labels(context.config, context.actor.language), rights.visible(record.values)
    lines = labels.lines(x for x in values if x.name in _AT_A_GLANCE)
    return Card(
        record.id,
        record.title if TITLE in rights.readable else "",
        labels.status(record.status) if STATUS in rights.readable else "",
        [x for x in lines if not x.qualifier and len(x.text) < _LONGEST][:_MOST_LINES],
        [] if earlier is None else labels.changes(rights.visible(earlier), values),
        _buttons(draft),
    )


def new_form(values: list[Value], context: Context) -> Card:
    """Sent back, it makes a record."""
    labels = Labels(context.config, context.actor.language)
    say = context.config.messages[context.actor.language]
    frame = f"== {say('form-new')} #0 ==", f"== {say('form-end')} =="
    return Card(lines=[*labels.lines(values), *labels.blanks(values)], frame=frame)


def form(draft: Draft, *, with_blanks: bool = False, version: int = 0) -> Card:
    context, values = draft.context, draft.rights.visible(draft.record.values)
    labels = Labels(context.config, context.actor.language)
    say = context.config.messages[context.actor.language]
    head = f"== {say('form-record')} {draft.id} #{version or draft.record.version} =="
    return glance(draft)._replace(
        lines=[*labels.lines(values), *(labels.blanks(values) if with_blanks else [])],
        frame=(head, f"== {say('form-end')} =="),
    )
