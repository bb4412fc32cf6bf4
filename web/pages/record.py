"""One record: its page, its views, its history, and the buttons on them."""

from contextlib import suppress

from bw.config.settings import FILE_KINDS
from bw.errors import Phrase, Refusal
from bw.formats.format_names import FOR_PRINTING, MARC21_FORMATS, format_names
from bw.formats.marc.record import MarcRecord
from bw.model.decoding import decode
from bw.model.record import (
    DELETED,
    NBA_COMPLETE,
    STATUS,
    TITLE,
    Document,
    Origin,
    by_field,
    freshness_field,
)
from bw.model.text import split_list
from bw.workspace.agents import grants
from bw.workspace.events import timers
from bw.workspace.events.events_and_actions import Attach
from bw.workspace.exchange import kept_files
from bw.workspace.numbers import assigning
from bw.workspace.records import comments, history, status, steps, workflow
from bw.workspace.records.draft import Draft
from bw.workspace.records.views import as_marc, is_available, render
from bw.workspace.session import Session

from ..statuses import status_of
from ..visit import Page, Response, Visit, finish, route
from .facts import facts


def _require_revertible(draft: Draft) -> None:
    status.require_editable(draft)
    draft.context.access.require("revert")


def heading(draft: Draft) -> dict[str, object]:
    """What all pages of a record show at their top."""
    record, readable = draft.record, draft.rights.readable
    return {
        "id": record.id,
        "version": record.version,
        "title": record.title if TITLE in readable else "",
        "status": record.status if STATUS in readable else None,
        "may_edit": workflow.allows(draft, status.require_editable),
    }


def _views(draft: Draft) -> list[tuple[str, bool]]:
    """Each view that can be had, and whether it is out of date."""
    record, config = draft.record, draft.context.config
    names = [] if record.status == DELETED else format_names(config.fields)
    fields = {name: config.document_field(name) for name in names}
    return [
        (name, bool(field and record.is_out_of_date(field.name)))
        for name, field in fields.items()
        if is_available(record, name, draft.rights, config)
        and (name != "crossref" or record.has_identifier("DOI"))  # a deposit needs one
        and (name not in FOR_PRINTING or _is_printed(draft, name))
    ]


def _is_printed(draft: Draft, view: str) -> bool:
    context = draft.context
    actions = (x for rule in context.config.rules.all for x in rule.actions)
    is_in_use = context.numbered_schemes or any(
        isinstance(x, Attach) and view in x.views for x in actions
    )
    has_number = any(map(draft.record.has_identifier, ("ISBN", "ISSN", "ISMN", "EAN")))
    return bool(is_in_use) and (view != "barcode" or has_number)


def _catalogued(visit: Visit, draft: Draft) -> tuple[str, MarcRecord] | None:
    """Those who catalogue have a MARC format among their views, or can finish a record."""
    views = [*visit.agent.views, *["marc21"] * (NBA_COMPLETE in visit.access.statuses)]
    for view in views if draft.record.status != DELETED and not draft.record.entity else ():
        field = visit.config.document_field("marc21" if view in MARC21_FORMATS else view)
        if field and (flavour := visit.config.crosswalks.marc(field.name)):
            with suppress(Refusal):
                return field.name, as_marc(draft.record, flavour, draft.rights, draft.context)
    return None


async def page(visit: Visit, record_id: str, error: Phrase | None = None) -> Page:
    draft = await (session := await visit.reading()).open(record_id)
    record, rights, fields = draft.record, draft.rights, visit.config.fields
    hidden = {STATUS, *map(freshness_field, fields.documents)}
    admin = [
        x.name for x in fields if x.name in record.admin and x.name in rights.readable - hidden
    ]
    manages = workflow.allows(draft, lambda copy: status.require_manager(copy, "grant"))
    kept = await kept_files.visible(session.tx, draft) if record.status != DELETED else []
    offered = workflow.next_statuses(draft)
    data = {
        **heading(draft),
        "fields": by_field(rights.visible(record.values)),
        "facts": facts(visit, rights.visible(record.values)),
        "catalogued": _catalogued(visit, draft),
        "admin": {name: record.admin[name] for name in admin},
        "stages": workflow.stages(record, fields) if STATUS in rights.readable else [],
        "offered": [x for x in offered if x not in fields.own_statuses],
        "offered_own": [fields.own_statuses[x] for x in offered if x in fields.own_statuses],
        "numbered": draft.context.numbered_schemes,
        "own_blocks": [x for x in steps.own_blocks(draft) if f"{x}-requested" in offered],
        "timers": await timers.waiting(session.tx, draft),
        "views": _views(draft),
        "grants": record.grants if manages else None,
        "may_delete": workflow.allows(draft, status.delete),
        "may_unlock": workflow.allows(draft, status.unlock),
        "may_restore": record.status == DELETED and rights.manages and visit.access.may("revert"),
        "comments": await comments.visible(session.tx, draft),
        "files": kept,
        "cover": kept_files.cover_among(kept),
        "file_kinds": FILE_KINDS if workflow.allows(draft, kept_files.require_attachable) else (),
        "described": kept_files.described,
        "may_comment": comments.takes_part(rights),
        "error": error,
    }
    return Page("record", data, status_of(error) if error else 200)


def require_version(visit: Visit, draft: Draft, shown: str) -> None:
    if shown != str(draft.record.version):
        raise Refusal("record-changed", id=draft.id)


async def _act(visit: Visit, session: Session, draft: Draft) -> list[Phrase]:
    typed = visit.typed
    match typed("action"):
        case "status":
            return status.set_status(draft, " ".join([typed("status"), *typed("reason").split()]))
        case "assign":
            text = f"{typed('scheme')} {typed('identifier').strip()}"
            return await assigning.take_step(draft, "assign", text)
        case "comment" | "note":
            return comments.add(draft, typed("text"), typed("action"))
        case "delete":
            return status.delete(draft)
        case "unlock":
            return await history.unlock(session.tx, draft)
        case "revert":
            number = typed("to")[:9]
            return await history.revert(
                session.tx, draft, int(number) if number.isdecimal() else None
            )
        case "grant":
            write, only = typed("level") == "write", split_list(typed("fields"))
            return grants.grant(draft, typed("agent").strip(), write=write, fields=only)
        case "revoke":
            return grants.revoke(draft, typed("agent"))
    raise Refusal("request-malformed")


@route("POST", "/records/<record_id>")
async def act(visit: Visit, record_id: str) -> Page | Response:
    try:
        async with visit.writing() as session:
            draft = await session.open(record_id)
            if visit.typed("action") not in ("comment", "note"):  # these overwrite nothing
                require_version(visit, draft, visit.typed("version"))
            said = await _act(visit, session, draft) + await finish(session)
    except Refusal as refusal:
        return await page(visit, record_id, refusal.phrase)
    return after_change(visit, draft, said)


def after_change(visit: Visit, draft: Draft, said: list[Phrase]) -> Response:
    """The change may have taken the record out of the agent's sight."""
    return visit.redirect(
        f"/records/{draft.id}" if visit.access.rights(draft.record) else "/records", said
    )


@route("GET", "/records/<record_id>/history")
async def versions(visit: Visit, record_id: str) -> Page:
    session = await visit.reading()
    draft, shown = await session.open(record_id), visit.page_range(session)
    data = {
        "steps": await history.history(session.tx, draft, shown),
        "comments": await comments.visible(session.tx, draft),
        "paging": visit.paging(shown, draft.record.version),
        "may_revert": workflow.allows(draft, _require_revertible),
    }
    return Page("history", heading(draft) | data)


@route("GET", "/records/<record_id>/read/<view>")
async def read(visit: Visit, record_id: str, view: str) -> Page:
    draft = await (await visit.reading()).open(record_id)
    status.require_undeleted(draft)
    view, config = visit.config.view(view), visit.config
    made = render(draft.record, view, visit.agent, draft.rights, draft.context)
    field = config.document_field(view)
    flavour = config.crosswalks.marc(field.name) if field else None
    data = {
        "view": view,
        "made": made,
        "marc": flavour.decode(Document(made.data, Origin.UPLOADED, made.charset))
        if flavour
        else None,
        "text": "" if flavour or view == "xlsx" else decode(made.data, made.charset).text,
    }
    return Page("view", heading(draft) | data)
