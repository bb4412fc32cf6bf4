"""A record's way through the workflow: its status, the lock, and deletion."""

from contextlib import suppress

from bw.config.statuses import NEW
from bw.errors import Phrase, Refusal
from bw.model.record import APPROVED, DELETED, MERGED_INTO, NBA_ACCEPTED, NBA_COMPLETE, STATUS
from bw.model.statuses import NOBODY, OWNER
from bw.model.text import clean, skeleton
from bw.workspace.records.draft import Draft
from bw.workspace.records.requirements import require_met


def require_unlocked(draft: Draft) -> None:
    if draft.record.status == NBA_COMPLETE:
        raise Refusal("locked", id=draft.id)
    if draft.context.config.fields.locks(draft.record.status):
        raise Refusal("locked-by-status", id=draft.id, status=draft.record.status)


def require_unmerged(draft: Draft) -> None:
    if other := draft.record.admin.get(MERGED_INTO):
        raise Refusal("is-merged", id=draft.id, other=other)


def require_undeleted(draft: Draft) -> None:
    require_unmerged(draft)
    if draft.record.status == DELETED:
        raise Refusal("is-deleted", id=draft.id)


def require_open(draft: Draft) -> None:
    require_unlocked(draft)
    require_undeleted(draft)


def require_editable(draft: Draft) -> None:
    require_open(draft)
    draft.rights.require_any_write()


def require_manager(draft: Draft, power: str) -> None:
    draft.context.access.require(power)
    if not draft.rights.manages:
        raise Refusal("not-manager", id=draft.id)


def require_withdrawable(draft: Draft) -> None:
    if not draft.rights.manages:
        raise Refusal("not-manager", id=draft.id)
    if draft.record.status not in draft.context.access.statuses:
        raise Refusal("status-not-yours", status=draft.record.status)


def _status_and_reason(draft: Draft, text: str) -> tuple[str, str]:
    fields = draft.context.config.fields
    word, *rest = text.split(maxsplit=1) or [""]
    if not word:
        raise Refusal("content-missing", field=STATUS)
    for name in fields.own_statuses:
        if skeleton(name) == skeleton(word):
            return name, clean("".join(rest))
    if not rest or "-" not in word:
        return fields.status(text), ""
    status = fields.status(word)
    if status == APPROVED and rest[0].strip().isdecimal():  # the version that was looked at
        if rest[0].strip() != str(draft.record.version):
            raise Refusal("entity-changed", id=draft.id, number=draft.record.version)
        return status, ""
    if not status.endswith("-rejected"):
        raise Refusal("status-extra", status=status, text=rest[0])
    return status, clean(rest[0])


def _follows(draft: Draft, status: str) -> tuple[str, ...]:
    declared = draft.context.config.fields.declared_statuses.get(status)
    return declared.follows if declared else ()


def require_in_order(draft: Draft, status: str) -> None:
    if (follows := _follows(draft, status)) and draft.record.status not in follows:
        statuses, now = ", ".join(x or NEW for x in follows), draft.record.status or NEW
        raise Refusal("status-out-of-order", id=draft.id, status=status, now=now, statuses=statuses)


def _require_turn(draft: Draft, status: str) -> None:
    """A publisher cannot take a record out of a status that an agency has put it in."""
    access, now = draft.context.access, draft.record.status
    if (own := access.own_statuses.get(now)) and own.turn != OWNER and now not in access.statuses:
        is_free = access.business or access.may("write-all") or now in _follows(draft, status)
        if not is_free and (status not in access.own_statuses or own.turn == NOBODY):
            raise Refusal("status-not-your-turn", id=draft.id, status=now)


def _require_movable(draft: Draft, text: str) -> None:
    """A locked record can go on to a status that names its present one in `from`."""
    with suppress(Refusal):
        if draft.record.status in _follows(draft, _status_and_reason(draft, text)[0]):
            return
    require_open(draft)


def set_status(draft: Draft, text: str) -> list[Phrase]:
    """Set BWR.Status. A rejection, or one of the site's own, may be followed by its reason."""
    _require_movable(draft, text)
    status, reason = _status_and_reason(draft, text)
    fields, now = draft.context.config.fields, draft.record.status
    own = fields.own_statuses.get(status)
    said = [Phrase("field-modified", id=draft.id, field=STATUS, content=status)]
    if status == DELETED:
        return said + delete(draft)
    draft.rights.require_write(STATUS)
    if status not in (allowed := draft.context.access.statuses_for(draft.record)):
        raise Refusal("status-forbidden", status=status, statuses=", ".join(allowed) or "-")
    decided = now.startswith("NBA-") and now not in (*allowed, *fields.own_statuses)
    if decided and not (draft.rights.manages or now in _follows(draft, status)):
        raise Refusal("status-decided", id=draft.id, status=now)
    # An assigned identifier leads on to Publisher-complete, so it waits for the same.
    is_final = own.locks if own else status.endswith(("-complete", "-assigned", "-approved"))
    if draft.had_failure and is_final:
        raise Refusal("complete-after-error", id=draft.id, status=status)
    if status == now:
        return [*said, Phrase("status-unchanged")]
    require_in_order(draft, status)
    _require_turn(draft, status)
    if own and own.needs_reason and not reason:
        raise Refusal("status-needs-reason", status=status)
    require_met(draft, status)
    draft.came_locked &= fields.locks(status)
    draft.edits += 1
    draft.set_status(status)
    draft.remark = reason or draft.remark
    if status.endswith("-complete") and not own:
        said.append(Phrase("record-complete", id=draft.id))
    return said


def delete(draft: Draft) -> list[Phrase]:
    require_open(draft)
    require_manager(draft, "delete")
    require_met(draft, DELETED)
    draft.edits += 1
    draft.set_status(DELETED)
    return [Phrase("record-deleted", id=draft.id)]


def unlock(draft: Draft, back_to: str = "") -> list[Phrase]:
    """`back_to` is the status before one of the site's own."""
    draft.context.access.require("unlock")
    if not draft.context.config.fields.locks(draft.record.status):
        raise Refusal("not-locked", id=draft.id)
    status = NBA_ACCEPTED if draft.record.status == NBA_COMPLETE else back_to
    draft.edits += 1
    draft.came_locked = False
    draft.record.set_admin(STATUS, status)  # no status event: nobody accepted it anew
    return [Phrase("record-unlocked", id=draft.id, status=status or NEW)]
