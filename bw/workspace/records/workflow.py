"""Where a record stands, and what is worth offering an agent to do with it next."""

from collections.abc import Callable, Container
from dataclasses import replace
from typing import NamedTuple

from bw.errors import Refusal
from bw.model.fields import Fields
from bw.model.record import DELETED, NBA_ACCEPTED, NBA_COMPLETE, PUBLISHER_COMPLETE, Record
from bw.model.statuses import OWNER
from bw.workspace.agents.access import Access
from bw.workspace.records import status
from bw.workspace.records.draft import Draft
from bw.workspace.records.requirements import Unmet

NBA_REJECTED = "NBA-rejected"


class Stage(NamedTuple):
    status: str
    state: str  # done, current or ahead


def _with_own(way: list[str], record: Record, fields: Fields) -> None:
    """One of the site's own is a stage if the record has had it, or if a later stage needs it."""
    declared, had = fields.declared_statuses, {"", *record.reached}
    wanted = {x for x in fields.own_statuses if x in had}
    for _ in fields.own_statuses:
        needs = (declared[x].follows for x in (*way, *wanted) if x in declared)
        wanted |= {x[0] for x in needs if len(x) == 1 and x[0] in fields.own_statuses}
    # The present one comes last, since it stands behind all that it may have followed.
    for name in sorted(wanted, key=lambda x: (x == record.status, fields.statuses.index(x))):
        named = [n for n, x in enumerate(way) if x in declared[name].follows]
        done = [n for n in named or range(len(way)) if way[n] in had]
        before = [n for n, x in enumerate(way) if x in declared and declared[x].follows == (name,)]
        if name == record.status or not named:
            place = max(done or [n for n, x in enumerate(way) if x in had]) + 1
        else:
            place = min(done) + 1 if done and name in had else max(named) + 1
        way.insert(min([place, *before]), name)


def stages(record: Record, fields: Fields | None = None) -> list[Stage]:
    """The way of this record: an identifier is a stage only where one was asked for."""
    now, own = record.status, fields.own_statuses if fields else {}
    requests = sorted(x for x in record.reached if x.endswith("-requested") and x not in own)
    answered = {} if now in own else {now.rpartition("-")[0] + "-requested": now}
    verdict = NBA_REJECTED if now == NBA_REJECTED else NBA_ACCEPTED
    way = ["", *(answered.get(x, x) for x in requests), PUBLISHER_COMPLETE, verdict, NBA_COMPLETE]
    if fields:
        _with_own(way, record, fields)
    if now not in way:
        way.insert(len(way) if now == DELETED else 1, now)
    here = way.index(now)
    return [
        Stage(
            x,
            "current"
            if n == here
            else "done"
            if n < here and x in ("", *record.reached)
            else "ahead",
        )
        for n, x in enumerate(way)
    ]


def waiting_statuses(access: Access) -> list[str]:
    """The statuses at which it is this agency's turn."""
    shipped = [x for x in access.statuses if x not in access.own_statuses]
    answers = {x.replace("-assigned", "-requested") for x in shipped if "-assigned" in x}
    if NBA_COMPLETE in shipped:
        answers |= {PUBLISHER_COMPLETE, NBA_ACCEPTED}
    own = [x.name for x in access.own_statuses.values() if x.turn == access.role.name != OWNER]
    return [*(x for x in access.business if x in answers), *own]


def owners_statuses(fields: Fields) -> list[str]:
    """Those at which it is the turn of a record's publisher."""
    own = fields.own_statuses
    return [
        x
        for x in ("", *fields.statuses)
        if (own[x].turn == OWNER if x in own else x == "" or x.endswith("-rejected"))
    ]


def to_do(access: Access, fields: Fields) -> list[str]:
    """An agency's waiting statuses, or else those of a publisher."""
    return waiting_statuses(access) or owners_statuses(fields) * access.may("create")


def has_turn(record: Record, access: Access, fields: Fields) -> bool:
    if record.status in owners_statuses(fields):
        return record.owner == access.agent.name
    return record.status in waiting_statuses(access) and access.has_business(record)


def is_requested(record: Record, scheme: str) -> bool:
    return f"{scheme}-requested" in record.reached and not record.has_identifier(scheme)


def allows(draft: Draft, operation: Callable[[Draft], object]) -> bool:
    """Try it on a copy, so that the operation's own rules decide."""
    try:
        context = (
            draft.context if draft.context.trace is None else replace(draft.context, trace=None)
        )
        operation(Draft(draft.record.copy(), context, draft.rights))
    except Unmet:
        pass  # it is worth offering, since the refusal says what lacks
    except Refusal:
        return False
    return True


def _is_next(draft: Draft, wanted: str) -> bool:
    record, access, fields = draft.record, draft.context.access, draft.context.config.fields
    if wanted in fields.own_statuses or ((x := fields.declared_statuses.get(wanted)) and x.follows):
        return True  # `from` decides
    scheme, _, step = wanted.rpartition("-")
    is_aside = record.status in fields.own_statuses
    if is_aside and not has_turn(record, access, fields):
        return False
    if is_aside and wanted == NBA_ACCEPTED and wanted in record.reached:
        return False
    if scheme == "NBA":
        handed_on = record.status == PUBLISHER_COMPLETE or record.status.startswith("NBA-")
        return handed_on or is_aside or record.owner == access.agent.name
    if step in ("assigned", "rejected"):
        return record.status == f"{scheme}-requested" or (is_aside and is_requested(record, scheme))
    if step == "requested":
        return not record.has_identifier(scheme)
    return wanted != DELETED and record.status != NBA_ACCEPTED


def next_statuses(draft: Draft, among: Container[str] | None = None) -> list[str]:
    record, access = draft.record, draft.context.access

    def is_allowed(wanted: str) -> bool:
        text = f"{wanted} reason" if wanted in access.own_statuses else wanted
        return allows(draft, lambda copy: status.set_status(copy, text))

    return [
        x
        for x in access.statuses
        if (among is None or x in among)
        and x != record.status
        and _is_next(draft, x)
        and is_allowed(x)
    ]
