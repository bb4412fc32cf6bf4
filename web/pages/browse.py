"""Lists: of records, and of alerts."""

from bw.errors import Failure, Phrase, Refusal
from bw.model.fields import SEARCH_INDEXES
from bw.model.record import ENTITY_STATUSES
from bw.store import journal
from bw.workspace.numbers import assigning
from bw.workspace.records import finding, steps, workflow
from bw.workspace.records.finding import Hit

from ..visit import Page, Paging, Response, Visit, finish, route
from .record import require_version


async def search(visit: Visit, wanted: str) -> tuple[list[Hit], Paging]:
    session = await visit.reading()
    special: dict[str, str | list[str] | None] = {"all": None, "new": ""}
    special["waiting"] = workflow.to_do(visit.access, visit.config.fields)
    status = special[wanted] if wanted in special else visit.config.fields.status(wanted)
    if status in ENTITY_STATUSES:  # entities have no pages here
        status = []
    shown, words = visit.page_range(session), visit.query.get("q", "").strip()
    index = visit.query.get("in", "")
    hits = await finding.find(session.tx, session.context, shown, words or None, status, index)
    return hits.page, visit.paging(shown, hits.total)


async def listing(visit: Visit) -> Page:
    is_agency = bool(workflow.waiting_statuses(visit.access))
    wanted = visit.query.get("status") or (
        "waiting" if is_agency and not visit.query.get("q") else "all"
    )
    hits: list[Hit] = []
    paging, error = Paging(1, 1, 0), None
    try:
        hits, paging = await search(visit, wanted)
    except Refusal as refusal:
        error = refusal.phrase
    verbs = [verb for verb in steps.of_role(visit.access) if verb != "apply"]
    verbs += ["assign"] * ("assign" not in verbs and visit.has_block)
    data = {"hits": hits, "paging": paging, "error": error, "wanted": wanted, "verbs": verbs}
    return Page(
        "records",
        {**data, "is_agency": is_agency, "indexes": SEARCH_INDEXES},
        400 if error else 200,
    )


def _selected(visit: Visit) -> list[str]:
    """A number that was typed beside a record selects it."""
    listed = [name.partition(":")[2] for name in visit.form if name.startswith("version:")]
    is_assigning = visit.typed("step") == "assign"
    numbered = [x for x in listed if is_assigning and visit.typed(f"number:{x}").strip()]
    return (
        listed if visit.typed("all") else list(dict.fromkeys(visit.form.get("id", []) + numbered))
    )


@route("POST", "/records/steps")
async def take_steps(visit: Visit) -> Response:
    """A record that cannot take the step does not hold up the others."""
    if (verb := visit.typed("step")) not in steps.VERBS:
        raise Refusal("request-malformed")
    said: list[Phrase] = [] if (ids := _selected(visit)) else [Failure("web-none-selected")]
    async with visit.writing() as session:
        for record_id in ids:
            text = visit.typed("reason" if verb == "reject" else f"number:{record_id}").strip()
            try:
                draft = await session.open(record_id)
                require_version(visit, draft, visit.typed(f"version:{record_id}"))
                said += await assigning.take_step(draft, verb, text)
            except Refusal as refusal:
                said.append(Failure("web-not-done", id=record_id, reason=refusal.phrase))
        said += await finish(session)
    return visit.redirect("/records", said, {name: visit.typed(name) for name in ("status", "q")})


@route("GET", "/", public=True)
async def home(visit: Visit) -> Page | Response:
    """A browser that has logged in sends its password here too."""
    return visit.redirect("/records") if "authorization" in visit.headers else Page("home", {})


@route("GET", "/alerts")
async def alerts(visit: Visit) -> Page:
    shown = visit.page_range(session := await visit.reading())
    total, found = await journal.alerts_with_records(session.tx, visit.agent.name, shown)
    return Page("alerts", {"alerts": found, "paging": visit.paging(shown, total)})
