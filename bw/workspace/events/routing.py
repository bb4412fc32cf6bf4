"""Handing a record to some agencies of a kind, and not to the others."""

from collections.abc import Iterable

from bw.errors import Phrase
from bw.model.record import PUBLISHER, PUBLISHER_COMPLETE
from bw.workspace.agents.access import Access
from bw.workspace.events.events_and_actions import GROUPS, Notify
from bw.workspace.events.rule import Rule
from bw.workspace.records.draft import Context, Draft


def hands_over(status: str, context: Context) -> bool:
    fields = context.config.fields
    is_request = bool(fields.scheme_of_status(status)) and status.endswith("-requested")
    return status == PUBLISHER_COMPLETE or is_request or status in fields.own_statuses


def _notices(rules: Iterable[Rule]) -> list[Notify]:
    return [x for rule in rules for x in rule.actions if isinstance(x, Notify)]


def _named(rules: Iterable[Rule], status: str, context: Context) -> dict[str, dict[str, None]]:
    """The agencies with business at that status that these rules alert by name, by kind."""
    found: dict[str, dict[str, None]] = {}
    for target in (x for notice in _notices(rules) for x in notice.targets):
        if agent := context.directory.get(target):
            access = Access(agent, context.config)
            if status in access.business and target.casefold() not in context.config.roles.by_name:
                found.setdefault(access.kind_for(status), {})[agent.name] = None
    return found


def _absent(rules: Iterable[Rule], context: Context) -> list[str]:
    """Whom these rules name in vain."""
    known = {*GROUPS, PUBLISHER.casefold(), *context.config.roles.by_name}
    targets = (x for notice in _notices(rules) for x in notice.targets if x.casefold() not in known)
    return [x for x in targets if not ((agent := context.directory.get(x)) and agent.enabled)]


def _alert_all(rules: Iterable[Rule], kind: str) -> bool:
    role, _, scheme = kind.partition(":")
    return any(
        role in map(str.casefold, x.targets)
        or (scheme and x.alert == "BWR-identifier-requested" and not x.targets)
        for x in _notices(rules)
    )


def route(draft: Draft, status: str, rules: list[Rule], matched: list[Rule]) -> Phrase | None:
    """A rule with conditions that alerts an agency by name gives the record to that agency.

    If none of those matches, the rules without conditions decide. Return an alarm if nobody does.
    """
    context, routes, alarm = draft.context, draft.record.routes, None
    config, scheme = context.config, context.config.fields.scheme_of_status(status)
    for kind in list(routes) if status not in config.fields.own_statuses else ():  # decided anew
        role, _, own_scheme = kind.partition(":")
        if own_scheme == scheme if own_scheme else status in config.roles[role].business:
            del routes[kind]
    conditional = [x for x in rules if x.when]
    if absent := _absent((x for x in matched if x.when), context):
        alarm = Phrase("not-routed-to", id=draft.id, agent=absent[0])
    for kind in _named(rules if _absent(conditional, context) else conditional, status, context):
        for deciding in ([x for x in matched if x.when], [x for x in matched if not x.when]):
            if _alert_all(deciding, kind):
                break
            if names := _named(deciding, status, context).get(kind):
                routes[kind] = tuple(names)
                for rule in (x for x in deciding if kind in _named([x], status, context)):
                    draft.note_rule(rule.name, [])
                break
        else:
            alarm = alarm if kind in routes else Phrase("not-routed", id=draft.id, status=status)
    return alarm


def route_late(draft: Draft, rules: list[Rule], matched: list[Rule]) -> Phrase | None:
    """For a record that comes to a national agency's status without `Publisher-complete`."""
    access, routes = draft.context.access, draft.record.routes
    kind = access.kind_for(PUBLISHER_COMPLETE)
    if kind in _named((x for x in rules if x.when), PUBLISHER_COMPLETE, draft.context):
        routes.setdefault(kind, (access.agent.name,))
        return None
    return (
        None
        if any(":" not in x for x in routes)
        else route(draft, PUBLISHER_COMPLETE, rules, matched)
    )
