"""What the site's rules require of a record before it can have a status."""

from dataclasses import replace

from bw.errors import Phrase, Refusal
from bw.workspace.events.conditions import all_hold
from bw.workspace.records.draft import Draft


class Unmet(Refusal):
    """The agent may set that status, but the record is not ready for it."""


def require_met(draft: Draft, status: str) -> None:
    context = draft.context
    if not (rules := context.config.rules.requirements.get(status)):
        return
    if draft.is_new and not draft.record.entity:
        draft.fill_defaults()
    case, reasons = replace(draft.case(), previous=draft.record.status), []
    if context.trace is not None:
        context.trace.append(f"Record {draft.id}: requirements for {status}")
    for rule in rules:
        applies = all_hold(rule.when, case)
        unmet = [x.line.text for x in rule.require if applies and not x.holds(case)]
        if context.trace is not None:
            verdict = "refuses the status" if unmet else "is met" if applies else "does not apply"
            context.trace.append(f"  [{rule.name}] ({rule.place}) {verdict}")
            tested = rule.when + rule.require * applies
            context.trace += [f"      {x.explained(case)}" for x in tested]
        if unmet:
            reasons.append(rule.message or Phrase("requirement", conditions="; ".join(unmet)))
    if reasons:
        said = reasons[0]
        for reason in reasons[1:]:
            said = Phrase("two-sentences", first=said, second=reason)
        raise Unmet("requirement-unmet", id=draft.id, status=status, message=said)
