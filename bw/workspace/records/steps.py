"""The steps of the workflow by their everyday names, such as submit and accept."""

from contextlib import suppress

from bw.errors import Phrase, Refusal
from bw.model.record import IDENTIFIER, NBA_ACCEPTED, NBA_COMPLETE, PUBLISHER_COMPLETE, STATUS
from bw.model.text import one_line
from bw.workspace.agents.access import Access
from bw.workspace.records import editing, status, workflow
from bw.workspace.records.draft import Draft

_STATUSES = {"submit": PUBLISHER_COMPLETE, "accept": NBA_ACCEPTED, "finish": NBA_COMPLETE}
_ENDINGS = {"apply": "-requested", "assign": "-assigned", "reject": "-rejected"}
VERBS = ("submit", "apply", "assign", "accept", "finish", "reject")
OWN = "set"  # the step to one of the site's own statuses
_BOOK_OR_SERIAL = ("ISBN", "ISSN")


def _statuses(access: Access, verb: str) -> list[str]:
    ending = _STATUSES.get(verb) or _ENDINGS[verb]
    return [x for x in access.statuses if x.endswith(ending) and x not in access.own_statuses]


def of_role(access: Access) -> list[str]:
    """The steps that an agent can take with some record."""
    return [verb for verb in VERBS if _statuses(access, verb)]


def _schemes_with_agency(draft: Draft) -> list[str]:
    served = {scheme for agent in draft.context.directory.active for scheme in agent.schemes}
    return [x for x in draft.context.config.fields.identifier_schemes if x in served]


def _apply(draft: Draft, scheme: str) -> list[Phrase]:
    field = draft.context.config.fields[IDENTIFIER]
    if not scheme and len(served := _schemes_with_agency(draft)) != 1:
        raise Refusal("apply-which", schemes=", ".join(served or field.schemes))
    return status.set_status(draft, f"{field.scheme(scheme or served[0])}-requested")


def _assign(draft: Draft, text: str, own: list[str]) -> list[Phrase]:
    field, schemes = draft.context.config.fields[IDENTIFIER], [x.rpartition("-")[0] for x in own]
    named = [x for x in schemes if text.casefold().split()[:1] == [x.casefold()]]
    number = text[len(named[0]) :].strip() if named else text
    with suppress(Refusal):
        named = named or [x for x in schemes if x == field.value(number).scheme]
    asked = [x for x in schemes if draft.record.status == f"{x}-requested"]
    asked = asked or [x for x in schemes if f"{x}-requested" in draft.record.reached]
    scheme = (named or asked or schemes)[0]
    if not (number or draft.record.has_identifier(scheme)):
        raise Refusal("assign-which", id=draft.id, scheme=scheme)
    with draft.all_or_nothing():
        said = editing.add_value(draft, IDENTIFIER, number, scheme) if number else []
        return said + status.set_status(draft, f"{scheme}-assigned")


def _reject(draft: Draft, reason: str, own: list[str]) -> list[Phrase]:
    if not reason:
        raise Refusal("reason-missing")
    answer = draft.record.status.replace("-requested", "-rejected")
    asked = [x for x in own if x.replace("-rejected", "-requested") in draft.record.reached]
    national = [x for x in own if x == workflow.NBA_REJECTED]
    wanted = answer if answer in own else (national or asked or own)[0]
    return status.set_status(draft, f"{wanted} {one_line(reason)}")


def take(draft: Draft, verb: str, text: str = "") -> list[Phrase]:
    """`text` is the scheme to apply for, the number to assign, or the reason to reject."""
    if draft.record.status not in draft.context.access.own_statuses:  # else `from` may allow it
        status.require_open(draft)
    if not (own := _statuses(draft.context.access, verb)):
        raise Refusal("step-forbidden", verb=verb, type=draft.context.actor.type)
    if verb == "apply":
        return _apply(draft, text)
    if verb == "assign":
        return _assign(draft, text, own)
    return _reject(draft, text, own) if verb == "reject" else status.set_status(draft, own[0])


def own_blocks(draft: Draft) -> list[str]:
    """The schemes in which the agent can draw a number for this record of its own."""
    context = draft.context
    return context.blocks_of(context.actor.name) if draft.record.owner == context.actor.name else []


def offered(draft: Draft) -> list[tuple[str, str]]:
    """What to suggest in a mail: each a step and, for some, a scheme or a status."""
    record, access = draft.record, draft.context.access
    if record.entity or STATUS not in draft.rights.readable:
        return []
    is_with_owner = record.status in workflow.owners_statuses(draft.context.config.fields)
    wanted = [(verb, x) for verb in VERBS[2:] for x in _statuses(access, verb)]
    if is_with_owner and record.owner == access.agent.name:
        has_number = any(map(record.has_identifier, _BOOK_OR_SERIAL))
        schemes = [
            x for x in _schemes_with_agency(draft) if not (has_number and x in _BOOK_OR_SERIAL)
        ]
        if record.variants("BIBLINK.Frequency"):
            schemes = [x for x in schemes if x != "ISBN"]
        wanted = [
            ("submit", PUBLISHER_COMPLETE),
            *(("apply", f"{x}-requested") for x in schemes),
            *(x for x in wanted if x[0] != "reject"),
        ]
    possible = workflow.next_statuses(draft, [*(x for _, x in wanted), *access.own_statuses])
    scheme_of = draft.context.config.fields.scheme_of_status
    own = [f"{x}-requested" for x in own_blocks(draft)] if is_with_owner else []
    wanted = [("assign" if x in own else verb, x) for verb, x in wanted]
    return [
        *((verb, scheme_of(x) * (verb != "reject")) for verb, x in wanted if x in possible),
        *((OWN, x) for x in possible if x in access.own_statuses),
    ]
