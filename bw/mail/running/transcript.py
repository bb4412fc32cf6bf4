"""The text of a reply: each line echoed, with its result beneath."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from bw.errors import Explanation, Phrase
from bw.formats.sheets import tables
from bw.mail.run import Run, Step
from bw.model.record import DELETED
from bw.model.text import one_line, shorten
from bw.store import records
from bw.store.mail.threads import Mention
from bw.workspace.alerts import cards
from bw.workspace.alerts.alert_texts import seen_by, who_was_told
from bw.workspace.alerts.cards import Card, Layout
from bw.workspace.numbers.assigning import rows_of_numbers
from bw.workspace.records.draft import Draft
from bw.workspace.records.views import View

_IGNORED_SHOWN = 20
_MOST_MENTIONS = 10_000  # for "all" in an answer to the reply, which is one transaction
MOST_GLANCES = 3
_CHANGE_AGENTS = ("profile", "approve", "deny")


class Transcript(NamedTuple):
    text: str
    errors: int
    views: list[View]
    layout: Layout = Layout()


def _is_ignored(step: Step) -> bool:
    return step.statement.verb is None and not step.errors


def _is_void(step: Step) -> bool:
    return bool(step.draft and step.draft.refusal)


def _ignored(run: Run, steps: list[Step]) -> Iterator[str]:
    for step in steps[:_IGNORED_SHOWN]:
        yield "> " + shorten(one_line(step.statement.lines[0]), 200)
    first, last = steps[0].statement.number, steps[-1].statement.number
    yield run.messages("ignored-line" if first == last else "ignored-lines", line=first, last=last)
    if steps[0].statement.under_content:
        yield run.messages("ignored-under-value")


def result_of(run: Run, step: Step, is_echoed: bool = False) -> Iterator[str]:
    say, statement = run.messages, step.statement
    is_plain = bool(statement.command and statement.command.plain)
    yield from ("> " + one_line(line) for line in statement.lines if not is_echoed)
    if step.committed is not None:
        yield from step.committed
        return
    if not (statement.lines or is_plain):
        yield say("import-implied")
    if statement.rejoined:
        yield say("rejoined", lines=", ".join(map(str, statement.rejoined)))
    if statement.maybe_wrapped:
        yield say("maybe-wrapped")
    if step.draft and step.draft.refusal:
        if statement.verb == "create" and is_plain:  # the first thing said is that it was created
            yield from (_said(run, step, x) for x in (step.draft.refusal, *step.said[1:]))
        elif statement.verb == "create" or (
            statement.verb == "copy" and " " not in statement.arguments
        ):
            yield from map(say.render, [step.draft.refusal, *step.draft.notes])
            yield say("not-created-line", line=statement.number)
        elif step.draft.record.entity:
            is_first = step is next(x for x in run.steps if x.draft is step.draft)
            yield say.render(step.draft.refusal) if is_first else say("entity-not-stored")
        elif not step.errors:
            yield say("not-stored")
        # What the record did not get from a file may be why it was not created.
        for said in step.said:
            if isinstance(said, Explanation):
                yield say("not-read", reason=said.values["reason"])
    else:
        yield from (_said(run, step, item) for item in step.said)
    for error in step.errors:
        is_of_line = statement.lines or (is_plain and statement.number)
        key = "operation-invalid" if is_of_line else "import-invalid"
        numbers = [n for text, n in step.places.items() if str(error.values.get("value")) in text]
        yield say(key, line=next(iter(numbers), statement.number), details=error)


def _said(run: Run, step: Step, said: Phrase | str) -> str:
    if isinstance(said, str):
        return said
    claims_change = step.draft is not None or step.statement.verb in _CHANGE_AGENTS
    return run.messages.render(run.mark_if_dry_run(said) if claims_change else said)


def notes_on_records(run: Run) -> list[Phrase]:
    own = [y for x in run.session.drafts.values() if not x.refusal for y in x.notes]
    return [*(run.committed.notes if run.committed else ()), *own]


def numbers_given(run: Run) -> list[list[str]]:
    drafts = [x for x in run.session.drafts.values() if x.drawn and not x.refusal]
    seen = (x for x in drafts if seen_by(run.agent, x.record, run.session.context))
    own = [y for x in seen for y in rows_of_numbers(x.id, x.record.title, x.drawn)]
    return [*(run.committed.numbers if run.committed else ()), *own]


def count_errors(run: Run) -> int:
    errors = sum(len(step.errors) for step in run.steps)
    errors += sum(draft.refusal is not None for draft in run.session.drafts.values())
    return errors + (run.committed.errors if run.committed else 0)


def views_of(step: Step) -> list[View]:
    return [] if _is_void(step) else step.views


def _afterwards(run: Run, notes: list[Phrase]) -> Iterator[Phrase]:
    yield from notes
    if count := run.script.commands_after_end:
        yield Phrase("after-end", count=count)
    if count := run.script.commands_not_own:
        yield Phrase("commands-not-own", count=count)
    for view, attachment in run.attachments.unused:
        key = "attachment-unused" if view else "attachment-foreign"
        if not view and any(x.statement.command and x.statement.command.prose for x in run.steps):
            key = "attachment-not-sent"
        reason = run.attachments.why_unused(attachment) if key == "attachment-foreign" else None
        if reason:
            yield Phrase("attachment-refused", file=attachment.filename, reason=reason)
        else:
            yield Phrase(key, file=attachment.filename, view=view.upper())
    yield from notes_on_records(run)
    if run.script.is_dry_run and numbers_given(run):
        yield Phrase("numbers-not-kept")
    if run.has_losses and not run.details:
        yield Phrase("losses-on-request")
    yield from who_was_told(run.alerts, dry_run=run.script.is_dry_run)


def _lines(run: Run) -> Iterator[str]:
    above = None
    for ignored, group in groupby(run.steps, _is_ignored):
        if ignored:
            yield from _ignored(run, list(group))
        for step in [] if ignored else group:  # "accept all" is one line for many statements
            yield from result_of(run, step, is_echoed=step.statement.lines is above)
            above = step.statement.lines


def _records(run: Run) -> list[Draft]:
    """Those that the mail worked on, as its sender may now see them."""
    drafts = (x for x in run.session.drafts.values() if not x.refusal)
    seen = [y for x in drafts if (y := seen_by(run.agent, x.record, run.session.context))]
    return [x for x in seen if x.record.status != DELETED] or seen


def _forms(run: Run) -> list[Card]:
    """What was not stored is shown as a new record, so that it can be sent again."""
    context, found = run.session.context, []
    for record_id, with_blanks in run.forms.items():
        draft = run.session.drafts.get(record_id)
        if draft is None or draft.refusal or (draft.is_new and run.script.is_dry_run):
            found.append(cards.new_form(draft.record.values if draft else [], context))
        elif seen := seen_by(run.agent, draft.record, context):
            version = draft.stored.version if draft.stored and run.script.is_dry_run else 0
            found.append(cards.form(seen, with_blanks=with_blanks, version=version))
    return found


def _what_next(run: Run, forms: list[Card], shown: list[Card]) -> Iterator[str]:
    say, context = run.messages, run.session.context
    if forms:
        yield say("form-advice" if forms[0].id else "form-advice-new")
    drafts = [run.session.drafts[x.id] for x in shown if x.id]
    if drafts and not any(x.record.reached for x in drafts):
        yield say("not-handed-on")
    if len(shown) == 1:
        yield shown[0].hints
    elif any(x.buttons for x in shown):
        yield from dict.fromkeys(y.hint for x in shown for y in x.buttons)
        yield say("several-advice", id=shown[0].id, all=cards.step_word("all", context))


def _list_of_numbers(run: Run) -> list[View]:
    """For a mail that has got numbers for several records."""
    rows = numbers_given(run)
    if len({x[0] for x in rows}) < 2 or run.script.is_dry_run:
        return []
    columns = ("record", "title", "form", "scheme", "number")
    data = tables.as_csv([[run.messages(f"label-column-{x}") for x in columns], *rows])
    return [View("numbers.csv", "text/csv", data, (), "UTF-8")]


def _mentions(run: Run, drafts: list[Draft]) -> list[Mention]:
    own = [Mention(x.id, x.record.version, x.id in run.forms) for x in drafts]
    if not (run.committed and (ids := run.committed.records)):
        return own
    if len(ids) > _MOST_MENTIONS:
        return []
    others = [x for x in ids if x not in run.session.drafts]
    return own + [Mention(*x) for x in records.version_numbers(run.session.tx, others)]


def write_transcript(run: Run, notes: list[Phrase]) -> Transcript:
    say, is_dry_run = run.messages, run.script.is_dry_run
    drafts, forms, lines = _records(run), _forms(run), "\n".join(_lines(run))
    others = [x for x in drafts if x.id not in run.forms and not x.record.entity]
    glances = [] if is_dry_run or len(others) > MOST_GLANCES else list(map(cards.glance, others))
    idle = all(step.statement.command is None or step.statement.verb == "end" for step in run.steps)
    is_plain = (run.script.is_plain or forms) and not is_dry_run
    before = [
        say("dry-run") if is_dry_run else "",
        lines or say("nothing-done") * (run.script.is_plain and not forms),
        "\n".join(dict.fromkeys(map(say.render, _afterwards(run, notes)))),
    ]
    advice = list(filter(None, _what_next(run, forms, [*forms, *glances]))) if is_plain else []
    if not (is_plain or is_dry_run) and run.steps and not run.steps[0].statement.lines:  # an import
        earlier = run.committed.made if run.committed else []
        made = [x for x in others if run.session.drafts[x.id].is_new or x.id in earlier]
        new = list(map(cards.glance, made[:MOST_GLANCES]))
        advice = list(filter(None, _what_next(run, [], new)))
    after = [say("short-help") * (idle and not run.script.is_plain), say("processing-complete")]
    if idle and not run.script.is_plain:  # it may have described a publication in prose
        known = [x for _, found in run.attachments.publications[:1] for x in found.values]
        forms, advice = [cards.new_form(known, run.session.context)], [say("form-advice-new")]
        before, after = [*before, after[0]], after[1:]
    paragraphs = [*before, *(x.form_text for x in forms), "\n".join(advice), *after]
    views = [view for step in run.steps for view in views_of(step)] + _list_of_numbers(run)
    hints = {button.hint for card in (*forms, *glances) for button in card.buttons}
    advice = [x for x in advice if not hints.issuperset(x.split("\n"))]  # the cards have them
    layout = Layout(
        [*before, *forms, *glances, "\n".join(advice), *after],
        _mentions(run, drafts) or [Mention(x) for x in run.about if not run.forms],
    )
    text = "\n\n".join(filter(None, paragraphs)) + "\n"
    return Transcript(text, count_errors(run), views, layout)
