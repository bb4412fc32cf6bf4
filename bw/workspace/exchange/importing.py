"""Importing files: each record is created, updated or deleted, or named with the reason why not."""

import asyncio
import secrets
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from bw.errors import Explanation, Failure, Phrase, Refusal
from bw.formats.converting import core_values
from bw.formats.input.incoming import Incoming, Source
from bw.formats.input.reading import read_records
from bw.formats.input.validation import Checked
from bw.formats.losses import Loss
from bw.formats.mapping_tables import Crosswalks
from bw.formats.report import Report, where
from bw.model.record import MERGED_INTO, TITLE, Value
from bw.model.text import names_another, shorten
from bw.store.sqlite.id_set import IdSet
from bw.workspace.exchange import resent_documents, uploads
from bw.workspace.exchange.record_to_update import Match, Recogniser
from bw.workspace.exchange.same_record import parts_in_columns
from bw.workspace.records import status, steps
from bw.workspace.records.draft import Context, Draft
from bw.workspace.records.requirements import Unmet
from bw.workspace.records.workflow import owners_statuses
from bw.workspace.session import Session, check_mandatory, supply_own_name, supply_publisher

RESULTS = ("created", "updated", "unchanged", "skipped", "failed")
_BATCH = 100


class Outcome(NamedTuple):
    incoming: Incoming
    result: str
    record_id: str = ""
    title: str = ""
    said: tuple[Phrase, ...] = ()
    look_alikes: Sequence[Phrase] = ()  # filled in when the session ends
    drawn: Sequence[Value] = ()  # likewise: its numbers from the site's ranges

    @property
    def remarks(self) -> list[Phrase]:
        return [*self.said, *(Phrase("about-imported", text=said) for said in self.look_alikes)]

    @property
    def is_held_back(self) -> bool:
        """It is stored, but the site's rules refused it the status."""
        return any(map(_is_unmet, self.said))

    @property
    def where(self) -> Phrase:
        return where(self.incoming)

    def lines(self, dry_run: bool) -> list[Phrase]:
        """The record's part of the receipt. In a dry run, a new record has no id to give."""
        place = self.where
        heading = (
            Phrase("receipt-titled", where=place, title=shorten(self.title))
            if self.title
            else place
        )
        keys = {
            "created": "would-create" if dry_run else "record-created",
            "updated": "would-update" if dry_run else "record-updated",
            "unchanged": "record-unchanged",
            "deleted": "would-delete" if dry_run else "record-deleted",
        }
        verdict = [Phrase(keys[self.result], id=self.record_id)] if self.result in keys else []
        return [heading, *verdict, *self.remarks]


async def in_batches(items: Iterable[Incoming]) -> AsyncIterator[list[Incoming]]:
    """Reading is done in a thread, so that a big file does not hold up the listeners."""
    iterator: Iterator[Incoming] = iter(items)
    while batch := await asyncio.to_thread(lambda: list(islice(iterator, _BATCH))):
        yield batch


def read_all(sources: Iterable[Source], crosswalks: Crosswalks) -> Iterator[Incoming]:
    return chain.from_iterable(read_records(x, crosswalks) for x in sources)


def within_limit(items: Iterable[Incoming], limit: int, earlier: int = 0) -> Iterator[Incoming]:
    for item in items:
        if (earlier := earlier + bool(item.position)) > limit:
            raise Refusal("import-too-many", limit=limit, file=item.file, position=item.position)
        yield item


class Importer:
    def __init__(
        self, context: Context, wanted_status: str, report: Report | None = None, batch: str = ""
    ) -> None:
        self.status = context.config.fields.status(wanted_status) if wanted_status else ""
        if self.status and self.status not in (allowed := context.access.statuses):
            raise Refusal(
                "status-forbidden", status=self.status, statuses=", ".join(allowed) or "-"
            )
        self.report = report or Report()
        self.batch = batch or secrets.token_hex(8)  # names its alerts until their digest
        self.totals: Counter[str] = Counter()
        self._touched = IdSet()
        self._doubtful = 0  # new records that may be duplicates
        self._lossy_documents: set[str] = set()

    async def take(self, session: Session, incoming: Incoming) -> Outcome | None:
        """Return nothing for a mere remark on a file."""
        self.account_for(incoming, outcome := await self.attempt(session, incoming))
        return outcome

    def account_for(self, incoming: Incoming, outcome: Outcome | None) -> None:
        self.report.add(incoming)
        if outcome:
            self.totals[outcome.result] += 1
            self.totals["held back"] += outcome.is_held_back
        if outcome and outcome.record_id:
            self._touched.add(outcome.record_id)
            self._lossy_documents |= {incoming.document} if incoming.losses else set()

    async def attempt(self, session: Session, incoming: Incoming) -> Outcome | None:
        outcome = None
        try:
            if incoming.fault:
                raise Refusal.of(incoming.fault)
            if incoming.deletes:
                outcome = await _delete(session, incoming)
            elif incoming.withdrawn:
                incoming.losses = []  # nothing was meant to be carried
                outcome = Outcome(incoming, "skipped", said=(Phrase("import-withdrawn"),))
            elif incoming.position:
                outcome = await self._take(session, incoming)
        except Refusal as refusal:
            incoming.fault = refusal.phrase
            title = incoming.title
            outcome = Outcome(
                incoming, "failed", "", title, (Phrase("not-imported", reason=refusal.phrase),)
            )
        return outcome

    async def take_files(
        self, session: Session, sources: Iterable[Source], earlier: int = 0
    ) -> AsyncIterator[tuple[Incoming, Outcome | None]]:
        """Within one transaction, and so within its limit. `earlier` records count against it."""
        config = session.context.config
        async for batch in in_batches(read_all(sources, config.crosswalks)):
            for incoming in within_limit(batch, config.settings.import_records, earlier):
                earlier += bool(incoming.position)
                yield incoming, await self.take(session, incoming)

    async def _take(self, session: Session, incoming: Incoming) -> Outcome:
        checked = core_values(incoming, session.context.config.crosswalks, to_store=True)
        recogniser = Recogniser(session, incoming, checked.valid, self._touched)
        incoming.values = checked.valid
        incoming.losses += checked.losses
        repeated = await recogniser.sent_before()
        match = repeated or await recogniser.to_update()
        if match and not repeated and _is_another(incoming, match.draft):
            match = None
        draft = match.draft if match else await session.create()
        if other := draft.record.admin.get(MERGED_INTO):
            return Outcome(
                incoming, "skipped", said=(Phrase("is-merged", id=draft.id, other=other),)
            )
        is_new, before = match is None, draft.record.copy()
        # A document that is stored already is not applied again, so its earlier reading holds.
        sent = match.last_sent if match and resent_documents.is_stored(draft, incoming) else []
        if match and not repeated:
            match, checked = _in_view_of_stored(match, incoming, checked)
            sent = checked.valid if incoming.partial else sent
        try:
            with draft.all_or_nothing():
                said = [] if repeated else await _apply(session, draft, incoming, checked, match)
                said += self._hand_on(draft, changed=draft.record != before)
        except Refusal:
            if is_new:
                del session.drafts[draft.id]
            raise
        draft.imported, draft.volume = True, " ".join(parts_in_columns(incoming))
        if not repeated:
            await recogniser.remember(draft, sent)
        if incoming.status not in ("", draft.record.status):
            incoming.losses.append(
                Loss("status", incoming.status, Phrase("import-status"), wrong=True)
            )
        result = "created" if is_new else "unchanged" if draft.record == before else "updated"
        title = draft.record.title if TITLE in draft.rights.readable else ""
        said = [x for x in said if result != "unchanged" or _is_unmet(x)]
        alike = draft.look_alikes if is_new else ()
        return Outcome(incoming, result, draft.id, title, tuple(said), alike, draft.drawn)

    def _hand_on(self, draft: Draft, changed: bool) -> list[Phrase]:
        """Sending a file again must not send its records back through the workflow."""
        record = draft.record
        if self.status in ("", record.status):
            return []
        is_sent_back = record.status and record.status in owners_statuses(
            draft.context.config.fields
        )
        if self.status in record.reached and not (changed and is_sent_back):
            return [Phrase("import-status-stays", status=record.status or "-")]
        try:
            status.set_status(draft, self.status)
        except Unmet as unmet:  # the record is stored all the same
            return [Phrase("import-status-unmet", **unmet.phrase.values)]
        return []

    def collect_notes(self, session: Session) -> None:
        """After the events: move what they remarked on each record into the report."""
        for draft in session.drafts.values():
            if draft.imported and draft.id in self._touched:
                self.remark(draft.id, draft.notes, draft.look_alikes)
                draft.notes, draft.look_alikes = [], []

    def remark(
        self, record_id: str, notes: list[Phrase], look_alikes: Sequence[Phrase] = ()
    ) -> None:
        self._doubtful += bool(look_alikes)
        if notes:
            self.report.add(Incoming(warnings=notes, file=record_id))

    @property
    def state(self) -> list[Any]:
        """For `restore`, once it has been through JSON."""
        return [self.report.state, self.totals, self._doubtful, [*self._lossy_documents]]

    def restore(self, state: list[Any], touched: Iterable[str] = ()) -> None:
        """Go on where another has stopped."""
        report, totals, self._doubtful, lossy = state
        self.report.restore(report)
        self.totals, self._lossy_documents = Counter(totals), set(lossy)
        for record_id in touched:
            self._touched.add(record_id)

    def summary(self) -> list[Phrase]:
        said = self.report.summary(Phrase("into-fields"))
        said += uploads.kept_in(sorted(self._lossy_documents))
        said += [Phrase("possible-duplicates", count=self._doubtful)] if self._doubtful else []
        if held_back := self.totals["held back"]:
            said.append(Failure("import-held-back", count=held_back, status=self.status))
        if deleted := self.totals["deleted"]:
            said.append(Phrase("import-deletions", count=deleted))
        totals = {result: self.totals[result] for result in RESULTS}
        return [*said, Phrase("import-totals", **totals)]


def _is_unmet(said: Phrase) -> bool:
    return said.key == "import-status-unmet"


def _is_another(incoming: Incoming, draft: Draft) -> bool:
    """A citation key recurs between exports, and a number on a PDF's page may be any book's."""
    title = incoming.title
    is_doubtful = incoming.has_weak_keys and title and incoming.id.upper() != draft.id
    return bool(is_doubtful) and names_another(draft.record.title, title)


async def _delete(session: Session, incoming: Incoming) -> Outcome:
    incoming.losses = []  # nothing was meant to be carried
    values = core_values(incoming, session.context.config.crosswalks).valid
    if not (draft := await Recogniser(session, incoming, values, ()).to_delete()):
        return Outcome(incoming, "skipped", said=(Phrase("import-nothing-to-delete"),))
    status.delete(draft)
    draft.imported = True
    title = draft.record.title if TITLE in draft.rights.readable else ""
    return Outcome(incoming, "deleted", draft.id, title, (Phrase("import-deleted"),))


def _in_view_of_stored(match: Match, incoming: Incoming, checked: Checked) -> tuple[Match, Checked]:
    """A block update becomes the whole document that it makes of the stored one."""
    if not (resent := resent_documents.compare(match.draft, incoming, match.last_sent)):
        if incoming.partial:  # the record has more than this document
            incoming.document = ""
        return match, checked
    if incoming.partial:
        incoming.data, incoming.charset = resent.data, "UTF-8"
    return Match(match.draft, resent.baseline, resent.taken_back), checked._replace(
        valid=resent.values
    )


async def _apply(
    session: Session, draft: Draft, incoming: Incoming, checked: Checked, match: Match | None
) -> list[Phrase]:
    draft.last_sent = match.last_sent if match else []
    draft.taken_back = list(match.taken_back) if match else []
    try:
        said = await uploads.take(session.tx, draft, incoming, checked, listing=bool(match))
    finally:
        draft.last_sent, draft.taken_back = [], []
    if match:
        return said
    supplied = supply_publisher(draft) if incoming.marc or incoming.cites_part else []
    is_own = incoming.is_own or (not incoming.marc and steps.own_blocks(draft))
    supplied += supply_own_name(draft) if is_own else []
    return supplied + _admitted(draft, said, checked)


def _admitted(draft: Draft, said: list[Phrase], checked: Checked) -> list[Phrase]:
    """Refuse a new record that lacks a mandatory field. Otherwise only trouble is worth a line."""
    trouble: list[Phrase] = [phrase for phrase in said if isinstance(phrase, Explanation)]
    if check_mandatory(draft):
        return trouble
    fields = draft.context.config.fields
    missing = [name for name in fields.mandatory if not draft.record.variants(name)]
    for value, reason in checked.invalid.items():
        if value.name in missing:
            raise Refusal.of(reason)
    if trouble:
        raise Refusal.of(trouble[0])
    key = "no-title" if TITLE in missing else "import-mandatory"
    raise Refusal(key, fields=", ".join(missing), field=missing[0])
