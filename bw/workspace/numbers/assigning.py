"""Giving a record the next free numbers: for an agency, a rule, or a publisher with a block."""

from collections.abc import Iterable

from bw.errors import Phrase, Refusal
from bw.model.record import DELETED, IDENTIFIER, STATUS, Record, Value
from bw.store.numbers import ledger
from bw.workspace.agents.access import Access
from bw.workspace.events.events_and_actions import STATUS_PREFIX
from bw.workspace.matching import duplicate_warnings
from bw.workspace.numbers import drawing, forms
from bw.workspace.numbers.drawing import Shortage
from bw.workspace.numbers.ledger import manages
from bw.workspace.records import status, steps, workflow
from bw.workspace.records.draft import Draft
from bw.workspace.records.requirements import require_met


class _Doubt(Shortage):
    """It may be a duplicate."""


def _tell_agencies(
    draft: Draft, scheme: str, others: list[Record], said: Phrase | None = None
) -> None:
    for agent in draft.context.directory.active:
        if manages(access := Access(agent, draft.context.config), scheme):
            draft.tell(agent.name, said or _duplicate(draft, scheme, others, access))


def _duplicate(draft: Draft, scheme: str, others: list[Record], access: Access) -> Phrase:
    if seen := [x.id for x in others if access.rights(x)]:
        return Phrase("numbered-duplicate-of", id=draft.id, scheme=scheme, other=", ".join(seen))
    return Phrase("numbered-duplicate", id=draft.id, scheme=scheme)


def _put(draft: Draft, scheme: str, numbers: dict[str, str]) -> None:
    """All ISSNs of a serial share one ISSN-L."""
    field = draft.context.config.fields[IDENTIFIER]
    values = draft.record.variants(IDENTIFIER) + [
        Value(IDENTIFIER, text, scheme, "", {"form": form * ("form" in field.qualifiers)})
        for form, text in numbers.items()
    ]
    if scheme == "ISSN" and "issnl" in field.qualifiers:
        own = [x for x in values if x.scheme == scheme]
        link = next(filter(None, (x.qualifier("issnl") for x in own)), own[0].text)
        values = [x.qualified(issnl=link) if x.scheme == scheme else x for x in values]
    draft.set_variants(IDENTIFIER, values)
    draft.edits += 1


def _mark_assigned(draft: Draft, scheme: str) -> None:
    """A record that has been handed on keeps its status, and only the event occurs."""
    assigned, now = f"{scheme}-assigned", draft.record.status
    require_met(draft, assigned)
    if now == f"{scheme}-requested":
        draft.set_status(assigned)
    else:
        draft.raise_event(STATUS_PREFIX + assigned)


async def _earlier(draft: Draft, scheme: str, wanted: list[str]) -> dict[str, str]:
    """Its own numbers that it has lost, as by `revert` or a restore."""
    book, found = draft.context.ledger, dict[str, str]()
    own = await ledger.of_record(book.tx, draft.id)
    for entry in own + await ledger.of_title(book.tx, draft.record.owner, draft.record.title):
        is_lost = entry.scheme == scheme and not (entry.cancelled or book.has(draft.record, entry))
        is_taken = book.typed_on(entry) not in ("", draft.id)
        if is_lost and not is_taken and entry.how == ledger.How.GIVEN and entry.form in wanted:
            found.setdefault(entry.form, entry.number)
    return found


async def _give(draft: Draft, scheme: str, *, from_pool: bool, by_person: bool) -> list[Phrase]:
    context, fields, book = draft.context, draft.context.config.fields, draft.context.ledger
    wanted, said = forms.lacking(draft.record, scheme, fields), []
    if not wanted:
        _mark_assigned(draft, scheme)
        return []
    if not draft.record.has_identifier(scheme) and (
        others := await duplicate_warnings.numbered_like(draft, scheme)
    ):
        said.append(_duplicate(draft, scheme, others, context.access))
        if not by_person:
            _tell_agencies(draft, scheme, others)
            is_seen = any(map(context.access.rights, others))
            raise _Doubt.of(said[0] if is_seen else Phrase("number-needs-person"))
    numbers = await _earlier(draft, scheme, wanted)
    new = [x for x in wanted if x not in numbers]
    drawn = await drawing.next_free(
        context, scheme, draft.record.owner, len(new), from_pool=from_pool
    )
    numbers |= {form: entry.number for form, (_, entry) in zip(new, drawn, strict=True)}
    with draft.all_or_nothing():
        _put(draft, scheme, {form: numbers[form] for form in wanted})
        if by_person and _is_still_open(draft, scheme):
            status.set_status(draft, f"{scheme}-assigned")
        else:
            _mark_assigned(draft, scheme)
    for form, (item, entry) in zip(new, drawn, strict=True):
        await book.enter(item, entry._replace(record=draft.id, form=form))
    for form in (x for x in wanted if x not in new):
        await ledger.put(
            book.tx, book.locate(scheme, numbers[form]).entry._replace(record=draft.id)
        )
    for key in duplicate_warnings.keys_of(draft.record):
        book.numbered.setdefault(key, []).append(draft)
    draft.drawn += [x for x in draft.record.variants(IDENTIFIER) if x.text in numbers.values()]
    return _announced(draft, scheme, {form: numbers[form] for form in wanted}) + said


def _is_still_open(draft: Draft, scheme: str) -> bool:
    now, context = draft.record.status, draft.context
    is_early = now == f"{scheme}-requested" or now in workflow.owners_statuses(
        context.config.fields
    )
    is_aside = now in context.config.fields.own_statuses and workflow.is_requested(
        draft.record, scheme
    )
    return (is_early or is_aside) and f"{scheme}-assigned" in context.access.statuses


def _announced(draft: Draft, scheme: str, numbers: dict[str, str]) -> list[Phrase]:
    fields, language = draft.context.config.fields, draft.context.actor.language
    said = []
    for form, number in numbers.items():
        text = f"{number} ({fields.choices('forms').word(form, language)})" if form else number
        said.append(Phrase("number-given", id=draft.id, scheme=scheme, number=text))
    known, unknown = forms.named(draft.record, fields)
    if known and unknown and scheme in ("ISBN", "ISMN", "ISSN"):
        said.append(remark := Phrase("form-without-number", text=", ".join(unknown), scheme=scheme))
        draft.tell(draft.record.owner, remark)
    return said


def _has_ours(draft: Draft, scheme: str) -> bool:
    """It is a request whose publisher has typed numbers that it was given."""
    own = (x for x in draft.record.variants(IDENTIFIER) if x.scheme == scheme)
    return draft.record.status == f"{scheme}-requested" and all(
        draft.context.ledger.is_for(draft, x) for x in own
    )


async def by_rule(draft: Draft, scheme: str, rule: str) -> Phrase | None:
    """What cannot be given leaves the request waiting. Without a request, return an alarm."""
    record, context, alarm = draft.record, draft.context, None
    if draft.came_locked or record.entity or record.status == DELETED:
        return None
    if not (forms.lacking(record, scheme, context.config.fields) or _has_ours(draft, scheme)):
        return None
    try:
        if draft.had_failure:
            raise Refusal("number-after-error")
        said = await _give(draft, scheme, from_pool=True, by_person=False)
        draft.note_rule(rule, [IDENTIFIER, *[STATUS] * (record.status == f"{scheme}-assigned")])
    except Refusal as refusal:
        said = [Phrase("request-waits", id=draft.id, scheme=scheme, reason=refusal.phrase)]
        if not isinstance(refusal, _Doubt):
            _tell_agencies(draft, scheme, [], said[0])
        if STATUS_PREFIX + f"{scheme}-requested" not in draft.events:  # so no alert says it
            alarm = Phrase("rule-failed", rule=rule, id=draft.id, detail=refusal.phrase)
    if context.access.rights(draft.record):
        draft.notes += said
    if context.trace is not None:
        context.trace += [f"      {context.config.messages['en'].render(x)}" for x in said]
    return alarm


async def _for_itself(draft: Draft, scheme: str) -> list[Phrase]:
    """It counts as a request that is met at once, so the site's rules for requests apply."""
    said: list[Phrase] = []
    if not forms.lacking(draft.record, scheme, draft.context.config.fields):
        return [Phrase("has-its-numbers", id=draft.id, scheme=scheme)]
    if draft.record.status in (
        f"{scheme}-assigned",
        *workflow.owners_statuses(draft.context.config.fields),
    ):
        status.set_status(draft, f"{scheme}-requested")
    try:
        said = await _give(draft, scheme, from_pool=False, by_person=False)
    except Shortage as shortage:
        if draft.record.status != f"{scheme}-requested":
            raise
        return [Phrase("request-waits", id=draft.id, scheme=scheme, reason=shortage.phrase)]
    left = sum(x.free for x in drawing.open_ranges(draft.context, scheme, draft.record.owner))
    return [*said, Phrase("numbers-left", count=left)]


def _scheme_to_draw(draft: Draft, text: str) -> str:
    """It is "" if a number is typed, or the site has no ranges for the one that is meant."""
    context, record = draft.context, draft.record
    if not context.ledger.schemes or record.entity:
        return ""
    own = [x for x in context.config.fields.identifier_schemes if manages(context.access, x)]
    own += [x for x in steps.own_blocks(draft) if x not in own]
    if text:
        own = [x for x in own if x.casefold() == text.casefold()]
    elif asked := [x for x in own if record.status == f"{x}-requested"] or [
        x for x in own if f"{x}-requested" in record.reached
    ]:
        own = asked
    else:
        own = [x for x in own if x in context.ledger.schemes]
        own.sort(key=lambda x: x != ("ISSN" if record.variants("BIBLINK.Frequency") else "ISBN"))
    return own[0] if own and own[0] in context.ledger.schemes else ""


async def take_step(draft: Draft, verb: str, text: str = "") -> list[Phrase]:
    """As `steps.take`, but `assign` without a number takes the next free ones."""
    if verb != "assign" or not (scheme := _scheme_to_draw(draft, text.strip())):
        return steps.take(draft, verb, text)
    context, fields = draft.context, draft.context.config.fields
    status.require_open(draft)
    draft.rights.require_write(IDENTIFIER, scheme)
    if draft.is_new:
        draft.fill_defaults()
    if missing := [x for x in fields.mandatory if draft.is_new and not draft.record.variants(x)]:
        raise Refusal("import-mandatory", fields=", ".join(missing), field=missing[0])
    if draft.had_failure:
        raise Refusal("complete-after-error", id=draft.id, status=f"{scheme}-assigned")
    if not manages(context.access, scheme):
        return await _for_itself(draft, scheme)
    if forms.lacking(draft.record, scheme, fields):
        return await _give(draft, scheme, from_pool=True, by_person=True)
    said = [Phrase("has-its-numbers", id=draft.id, scheme=scheme)]
    return said + (steps.take(draft, verb, scheme) if _is_still_open(draft, scheme) else [])


def rows_of_numbers(record_id: str, title: str, drawn: Iterable[Value]) -> list[list[str]]:
    return [[record_id, title, x.qualifier("form"), x.scheme, x.text] for x in drawn]
