"""A record's versions: listing them, and going back to one."""

from typing import NamedTuple

from bw.errors import Phrase, Refusal
from bw.model import record as names
from bw.model.fields import Kind
from bw.model.record import Origin, Record
from bw.store import records
from bw.store.database import Reader
from bw.store.records import Version
from bw.workspace import status
from bw.workspace.changes import record_changes, require_writable, value_changes
from bw.workspace.conversions import settle
from bw.workspace.draft import Draft
from bw.workspace.events.model import UNWATCHED


class Step(NamedTuple):
    version: Version
    changes: list[Phrase]


async def history(db: Reader, draft: Draft, page: range) -> list[Step]:
    """Return one page of versions, newest first, each with what it changed."""
    found = await records.versions(db, draft.id, len(page) + 1, draft.record.version - page.start)
    earlier = [*(version.record for version in found[1:]), Record(draft.id)]
    reads_status = names.STATUS in draft.rights.readable
    steps = [
        Step(
            version if reads_status else version._replace(remark=""),
            record_changes(before, version.record, draft.rights),
        )
        for version, before in zip(found, earlier, strict=False)
    ]
    return steps[: len(page)]


async def _status_before_deletion(db: Reader, record: Record) -> str:
    for number in range(record.version, 0, -1):
        earlier = await records.load(db, record.id, number)
        if earlier and earlier.status != names.DELETED:
            return earlier.status
    return ""


async def revert(db: Reader, draft: Draft, number: int | None = None) -> list[Phrase]:
    """Give the record the content of an earlier version, by default the one before.

    Status, publisher and grants stay, except that a deleted record gets its last status back.
    """
    status.require_unlocked(draft)
    draft.context.access.require("revert")
    if not draft.rights.writable:
        raise Refusal("read-only")
    settle(draft)
    record, deleted = draft.record, draft.record.status == names.DELETED
    if number is None:
        number = record.version if deleted else record.version - 1
    old = await records.load(db, draft.id, number) if 1 <= number <= record.version else None
    if old is None:
        raise Refusal("version-unknown", id=draft.id, number=number, latest=record.version)
    said = [Phrase("record-reverted", id=draft.id, number=number)]
    said += value_changes(record.values, old.values)
    with draft.all_or_nothing():
        _restore_content(draft, old)
        if deleted:
            status.require_manager(draft, "delete")
            record.set_admin(names.STATUS, await _status_before_deletion(db, record))
            said.insert(0, Phrase("record-restored", id=draft.id))
    draft.edits += 1
    draft.mark_settled()  # the old formats are in step with each other already
    return said


def _restore_content(draft: Draft, old: Record) -> None:
    record, fields = draft.record, draft.context.config.fields
    require_writable(draft, record.values, old.values)
    for name in fields.documents:
        pair = record.documents.get(name), old.documents.get(name)
        if pair[0] != pair[1] and any(d and d.origin is Origin.UPLOADED for d in pair):
            draft.rights.require_write(name)
    record.values, record.documents = old.values, old.documents
    freshness = set(map(names.freshness_field, fields.documents))
    staying = (names.STATUS, names.PUBLISHER, *UNWATCHED)
    for field in fields:
        restorable = field.name in freshness or draft.rights.may_write(field.name)
        if field.kind is Kind.ADMIN and field.name not in staying and restorable:
            record.set_admin(field.name, old.admin.get(field.name, ""))
