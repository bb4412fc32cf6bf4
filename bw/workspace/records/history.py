"""A record's versions: listing them, and going back to one."""

from collections.abc import Callable
from typing import NamedTuple

from bw.errors import Phrase, Refusal
from bw.model import record as names
from bw.model.fields import Kind
from bw.model.record import Origin, Record
from bw.store import records
from bw.store.records import Version
from bw.store.sqlite.database import Reader
from bw.workspace.events.events_and_actions import UNWATCHED
from bw.workspace.records import status
from bw.workspace.records.changes import record_changes, require_writable, value_changes
from bw.workspace.records.conversions import update_formats
from bw.workspace.records.draft import Draft

_NEVER_REVERTED = (names.STATUS, names.PUBLISHER, names.MERGED_INTO, names.MERGE_GAVE, *UNWATCHED)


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
            record_changes(before, version.record, draft.rights) + _by_rules(version, draft),
        )
        for version, before in zip(found, earlier, strict=False)
    ]
    return steps[: len(page)]


async def _latest(db: Reader, record: Record, wanted: Callable[[Record], bool]) -> Record | None:
    for number in range(record.version, 0, -1):
        if (earlier := await records.load(db, record.id, number)) and wanted(earlier):
            return earlier
    return None


def _content(record: Record) -> object:
    admin = {name: text for name, text in record.admin.items() if name not in _NEVER_REVERTED}
    return record.values, record.documents, admin


async def _version(db: Reader, record: Record, number: int | None) -> Record:
    if number is None:
        found = await _latest(db, record, lambda earlier: _content(earlier) != _content(record))
    else:
        found = await records.load(db, record.id, number) if number <= record.version else None
    if found is None and number is None:
        raise Refusal("nothing-to-revert", id=record.id)
    if found is None:
        raise Refusal("version-unknown", id=record.id, number=number, latest=record.version)
    return found


async def undelete(db: Reader, draft: Draft) -> None:
    status.require_manager(draft, "delete")
    status.require_unmerged(draft)
    if draft.stored is None or draft.stored.status != names.DELETED:
        raise Refusal("deleted-just-now", id=draft.id)
    alive = await _latest(db, draft.record, lambda earlier: earlier.status != names.DELETED)
    last = alive.status if alive else ""
    draft.record.set_admin(names.STATUS, names.SUBMITTED if draft.record.entity else last)


async def unlock(db: Reader, draft: Draft) -> list[Phrase]:
    locks = draft.context.config.fields.locks
    found = await _latest(db, draft.record, lambda earlier: not locks(earlier.status))
    return status.unlock(draft, found.status if found else "")


def _by_rules(version: Version, draft: Draft) -> list[Phrase]:
    said = []
    for rule, changed in version.rules.items():
        if fields := ", ".join(x for x in changed if x in draft.rights.readable):
            said.append(Phrase("change-by-rule", rule=rule, fields=fields))
        elif not changed and names.STATUS in draft.rights.readable:
            agents = ", ".join(x for own in version.record.routes.values() for x in own)
            said.append(Phrase("change-route", rule=rule, agents=agents))
    return said


async def revert(db: Reader, draft: Draft, number: int | None = None) -> list[Phrase]:
    """Give the record the content of an earlier version, by default the last that differs.

    Status, publisher and grants stay, except that a deleted record gets its last status back.
    """
    status.require_unlocked(draft)
    draft.context.access.require("revert")
    draft.rights.require_any_write()
    update_formats(draft)
    said = []
    with draft.all_or_nothing():
        if deleted := draft.record.status == names.DELETED:
            await undelete(db, draft)
            said.append(Phrase("record-restored", id=draft.id))
        if number is not None or not deleted:
            old = await _version(db, draft.record, number)
            said.append(Phrase("record-reverted", id=draft.id, number=old.version))
            said += value_changes(draft.record.values, old.values)
            _restore_content(draft, old)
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
    for field in fields:
        restorable = field.name in freshness or draft.rights.may_write(field.name)
        if field.kind is Kind.ADMIN and field.name not in _NEVER_REVERTED and restorable:
            record.set_admin(field.name, old.admin.get(field.name, ""))
