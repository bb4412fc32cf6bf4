"""What labelled lines and prose do. Each is run as a command is, though it has no word."""

import re
from dataclasses import replace

from bw.errors import Phrase, Refusal
from bw.formats.labelled import guessing, values
from bw.formats.labelled.line import Line
from bw.formats.labelled.lines import LabelledLines, Pair
from bw.mail.mime.content import Attachment
from bw.mail.plain import line_targets, prose_signs
from bw.mail.plain.returned_forms import Form
from bw.mail.plain.step_words import StepWords
from bw.mail.run import Run
from bw.model.record import by_field
from bw.model.text import one_line, shorten
from bw.store import records
from bw.store.kept.comments import NOTE, REPLY
from bw.workspace.alerts import cards
from bw.workspace.labelled import editing
from bw.workspace.labelled.form import Labels
from bw.workspace.records import comments, status, steps
from bw.workspace.records.editing import replace_variants
from bw.workspace.records.status import require_editable
from bw.workspace.session import check_mandatory, supply_own_name

_FIGURES = ("BIBLINK.Price", "BIBLINK.Extent", "DC.Date", "DC.Identifier")
_INSTEAD = "instead of|au lieu de|en (?:lugar|vez|lloc) de|in plaats van|i stedet for|statt"
# The value that a correction replaces, as in "20 -> 25" and "256 (not 240)".
_FORMER = re.compile(
    rf"^.{{1,200}} (?:->|→|=>) |,? (?:{_INSTEAD}) [^ ]*\d.{{0,20}}$"
    rf"| \((?:{_INSTEAD}|not|was|et non|pas|no|niet|ikke|nicht) [^()]*\)\.?$"
)


def _lines(run: Run, pairs: list[Pair], day_first: bool = False) -> list[Line]:
    run.step.places = {pair.text: pair.number for pair in pairs}
    day_first = day_first or not run.agent.language.startswith("en")
    return guessing.as_typed(
        [pair.line for pair in pairs], run.config.crosswalks, day_first=day_first
    )


async def create(
    run: Run,
    *,
    pairs: list[Pair],
    remarks: list[Phrase],
    day_first: bool,
    is_one_of_many: bool = False,
) -> None:
    run.this = draft = await run.session.create()
    await run.record("this")
    understood = values.understand(_lines(run, pairs, day_first), run.config.crosswalks)
    run.respond("record-created", id=draft.id)
    run.report(remarks)
    for name, variants in by_field(understood.values).items():
        try:
            replace_variants(draft, name, variants)
        except Refusal as refusal:
            run.step.errors.append(refusal.phrase)
    run.fill_from_publication(
        draft, is_only=sum(x.verb == "create" for x in run.script.statements) == 1
    )
    run.report([*supply_own_name(draft), *understood.said])
    if not check_mandatory(draft):
        labels = Labels(run.config, run.agent.language)
        lacking = [x for x in run.config.fields.mandatory if not draft.record.variants(x)]
        run.respond("lines-lacking", labels=", ".join(map(labels.word, lacking)))
    run.forms[draft.id], draft.imported = False, is_one_of_many  # then alerts go in a digest

    async def warn() -> None:
        run.report(Phrase("about-new", id=draft.id, text=said) for said in draft.look_alikes)

    if is_one_of_many:
        run.later(warn)


async def edit(run: Run, *, record_id: str, pairs: list[Pair], version: int) -> None:
    draft = await run.record(record_id)
    shown = await records.load(run.session.tx, draft.id, version) if version else None
    pairs = [
        replace(x, text=_FORMER.sub("", x.text)) if x.column.field in _FIGURES else x for x in pairs
    ]
    lines = _lines(run, pairs)
    said = editing.edit(draft, lines, shown, is_form=False)
    run.report(said or [Phrase("record-unchanged", id=draft.id)])
    run.forms[draft.id] = False


async def take_form(run: Run, *, form: Form, says_unchanged: bool) -> None:
    session, labels = run.session, Labels(run.config, run.agent.language)
    draft = await run.record(form.id)
    is_stored = 0 < form.version <= draft.record.version
    if not (shown := is_stored and await records.load(session.tx, draft.id, form.version)):
        raise Refusal(
            "version-unknown", id=draft.id, number=form.version, latest=draft.record.version
        )
    labelled = LabelledLines(run.config.crosswalks)
    pairs, between = form.pairs(labelled, labels.lines(draft.rights.visible(shown.values)))
    given = values.understand((x.line for x in pairs), run.config.crosswalks).values
    if line_targets.is_another(shown, given, is_typed=False):  # the form served as a pattern
        remarks = [Phrase("another-record", id=draft.id)]
        if not draft.edits:
            del session.drafts[draft.id]
        await create(run, pairs=[x for x in pairs if x.text], remarks=remarks, day_first=False)
        return
    said = editing.edit(draft, [x.line for x in pairs], shown, is_form=True, is_whole=form.is_whole)
    said += [
        Phrase("line-not-understood", line=shorten(x.text.strip(), 200))
        for x in between
        if x.text.strip("[]. …")
    ]
    run.report(said or [Phrase("record-unchanged", id=draft.id)] * says_unchanged)
    if said:
        run.forms[draft.id] = False
    elif not says_unchanged:
        run.step.draft = None


async def upload(run: Run, *, view: str, file: Attachment) -> None:
    await run.upload(await run.record("this"), view, file)


async def fill(run: Run) -> None:
    require_editable(draft := await run.record("this"))
    run.fill_from_publication(draft, is_only=True)
    run.forms[draft.id] = False


async def set_status(run: Run, *, record_id: str, text: str) -> None:
    await run.for_each(record_id, lambda draft: status.set_status(draft, one_line(text)))


async def refuse(run: Run, *, record_id: str = "", reason: Phrase) -> None:
    if record_id:
        await run.record(record_id)
    raise Refusal.of(reason)


def unused(text: str) -> Phrase:
    return Phrase("prose-unused", text=shorten(" ".join(text.split()), 200))


async def pass_on(run: Run, *, record_id: str, text: str, said: str, is_copy: bool) -> None:
    """`said` is the text without its greetings. With `is_copy`, it was written to someone else."""
    if run.forms:  # the prose only says that the form was edited
        run.report([unused(said)])
        return
    draft = await run.record(record_id)
    if prose_signs.is_away(text) or await comments.may_be_a_program(run.session.tx, draft, text):
        run.respond("comment-withheld")
        run.is_in_vain = True
        return
    run.report(f"> {line}".rstrip() for line in text.split("\n"))
    if is_copy or prose_signs.is_private(text):
        run.report([*comments.add(draft, text, NOTE), Phrase("note-assumed")])
        return
    run.report(comments.add(draft, text, REPLY))
    if offered := [verb for verb, _ in steps.offered(draft)]:  # its writer may think it has acted
        name = Labels(run.config, run.agent.language).status(draft.record.status)
        run.respond("comment-only", status=name)
        for verb in StepWords(run.config.fields).mentioned(text) & {*offered}:
            run.respond("step-meant", word=cards.step_word(verb, run.session.context))
