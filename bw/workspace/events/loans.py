"""The sections of events.ini that are about loans. The service `ill` runs them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bw.config.ini import Place, Problems, Section, one_of
from bw.config.messages import Messages
from bw.errors import Refusal, suggestion

PREFIX = "ILL_"
STAFF = "staff"  # as a target, those who work on the loan
ANSWERS = ("will-supply", "unfilled", "yes", "no")
# With each event, the actions that it can have beside Notify.
EVENTS = {
    "requested": ("Fill", "Answer"),
    "promised": (),
    "conditional": ("Answer",),
    "accepted": ("Fill",),
    "declined": (),
    "unfilled": ("Next",),
    "cancelling": ("Answer",),
    "cancelled": (),
    "continued": (),
    "shipped": (),
    "delivered": ("Receive",),
    "received": (),
    "expired": ("Next",),
    "message": (),
    "reported": (),
    "trouble": (),
}
_ACTION = re.compile(r"([^\s(]+)\s*([^(]*?)\s*(?:\(([^()]*)\))?")


class LoanAction(NamedTuple):
    verb: str
    alert: str = ""  # its key in the message catalogue
    arguments: tuple[str, ...] = ()


class LoanRules:
    def __init__(self, messages: Messages) -> None:
        self._by_event: dict[str, list[LoanAction]] = {}
        self._targets: dict[str, Place] = {}
        self._alerts = [
            "ILL-" + key.removeprefix("alert-ill-")
            for key in messages.keys()  # noqa: SIM118
            if key.startswith("alert-ill-")
        ]

    def __getitem__(self, event: str) -> list[LoanAction]:
        return self._by_event.get(event, [])

    def targets(self) -> Iterator[tuple[str, Place]]:
        return (item for item in self._targets.items() if item[0].casefold() != STAFF)

    def _action(self, event: str, line: str) -> LoanAction:
        if not (found := _ACTION.fullmatch(line)):
            raise Refusal("action-malformed", action=line)
        verbs = ("Notify", *EVENTS[event])
        if (verb := found[1].capitalize()) not in verbs:
            raise Refusal("action-unknown", action=found[1], hint=suggestion(found[1], verbs))
        arguments = tuple(filter(None, map(str.strip, (found[3] or "").split(","))))
        if verb == "Notify":
            alert = one_of(*self._alerts)(found[2] or f"ILL-{event}")
            return LoanAction(verb, f"alert-{alert.lower()}", arguments or (STAFF,))
        if found[2] or len(arguments) != (verb == "Answer"):
            raise Refusal("action-malformed", action=line)
        answers = ANSWERS[:2] if event == "requested" else ANSWERS[2:]
        return LoanAction(verb, arguments=tuple(map(one_of(*answers), arguments)))

    def read(self, section: Section, problems: Problems) -> None:
        if entry := section.get("override"):
            hint = suggestion("", ["actions", "also"])
            problems.add(entry.place, "ini-key", key=entry.key, section=section.name, hint=hint)
        event = one_of(*(PREFIX + x for x in EVENTS))(section.name).removeprefix(PREFIX)
        actions = self._by_event.setdefault(event, [])
        for line in section.lines("actions") + section.lines("also"):
            with problems.at(line.place):
                actions.append(action := self._action(event, line.text))
                if action.alert:
                    self._targets |= dict.fromkeys(action.arguments, line.place)
