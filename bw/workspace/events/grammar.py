"""Reading the name of an event, and one line of actions or conditions."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta

from bw.config.ini import Line, one_of
from bw.config.messages import Messages
from bw.config.settings import parse_duration
from bw.errors import Phrase, Refusal, nearest, suggestion
from bw.formats.format_names import format_named
from bw.model import record
from bw.model.fields import CORE_PATTERN, NATIONAL_PATTERN, SCHEME_PATTERN, STATUS_PATTERNS, Fields
from bw.model.qualifiers import split_options
from bw.model.text import split_list
from bw.workspace.events import events_and_actions
from bw.workspace.events.conditions import Condition, Subject, read_condition, subject_of
from bw.workspace.events.events_and_actions import (
    Action,
    Assign,
    Attach,
    Custom,
    Deliver,
    Notify,
    Purge,
    Report,
    ServiceAction,
    ServiceEvents,
    Set,
    Update,
)
from bw.workspace.reports.periods import read_period

VERBS = ("Notify", "Update", "Set", "Purge")
# A site's plug-in may have taken such a name before.
_NEWER_VERBS = ("Deliver", "Assign", "Attach", "Report")
_AUTOMATIC = (record.PUBLISHER, record.LAST_MODIFIED, record.LAST_MODIFIED_BY)
_ACTION = re.compile(r"([^\s(]+)\s*([^(]*?)\s*(?:\((.*)\))?")

Binding = Mapping[str, str]  # pattern -> what it stands for in one event


def _substitute(text: str, binding: Binding) -> str:
    for pattern, name in binding.items():
        text = re.sub(re.escape(pattern), name, text, flags=re.I)
    return text


class Grammar:
    def __init__(
        self,
        fields: Fields,
        messages: Messages,
        events: Iterable[str],
        actions: Iterable[str],
        of_services: ServiceEvents | None = None,
        destinations: Iterable[str] = (),
        service_fields: Mapping[str, Mapping[str, Sequence[str]]] | None = None,
    ) -> None:
        """`service_fields` has, for each event of a service, what its conditions can name."""
        self._destinations = list(destinations)
        self._service_fields = service_fields or {}
        self.fields, self.messages = fields, messages
        self.of_services = of_services or {}
        names = (*events_and_actions.builtin_events(fields), *self.of_services, *events)
        self._events = {name.casefold(): name for name in names}
        self._custom = {name.casefold(): name for name in actions}
        self._alerts = self._alerts_of("BWR")

    def _alerts_of(self, prefix: str) -> dict[str, str]:
        start = f"alert-{prefix.lower()}-"
        return {
            key.removeprefix("alert-"): f"{prefix}-{key.removeprefix(start)}"
            for key in self.messages.keys()  # noqa: SIM118
            if key.startswith(start)
        }

    def knows(self, event: str) -> bool:
        return event.casefold() in self._events

    def events(self, pattern: str) -> list[tuple[str, Binding]]:
        """Return the events that a name or pattern matches."""
        choices = {
            CORE_PATTERN: self.fields.core,
            NATIONAL_PATTERN: self.fields.national,
            SCHEME_PATTERN: self.fields.identifier_schemes,
        }
        bindings: list[Binding] = [
            {placeholder: name}
            for placeholder, names in choices.items()
            if placeholder.casefold() in pattern.casefold()
            for name in names
        ]
        return [(self._event(pattern, binding), binding) for binding in bindings or [{}]]

    def _event(self, pattern: str, binding: Binding) -> str:
        name = _substitute(pattern, binding)
        found = re.fullmatch(r"BWR_(.+?)(\.Scheme|\.Language)?_updated", name, re.I)
        if found and name.casefold() not in self._events and (field := self.fields.get(found[1])):
            name = events_and_actions.updated(field.name + (found[2] or ""))
        if name.casefold() in self._events:
            return self._events[name.casefold()]
        patterns = [
            events_and_actions.updated(CORE_PATTERN),
            events_and_actions.updated(NATIONAL_PATTERN),
        ]
        patterns += [events_and_actions.STATUS_PREFIX + status for status in STATUS_PATTERNS]
        meant = nearest(pattern, [*self._events.values(), *patterns])
        start = events_and_actions.STATUS_PREFIX
        if pattern.casefold().startswith(start.casefold()):  # the long start makes all seem near
            known = [*self.fields.statuses, *record.ENTITY_STATUSES, *STATUS_PATTERNS]
            if not (meant := nearest(pattern[len(start) :], known)):
                raise Refusal("event-unknown", event=pattern, hint=Phrase("see-statuses"))
            meant = start + meant
        hint = Phrase("did-you-mean", name=meant) if meant else Phrase("see-events")
        raise Refusal("event-unknown", event=pattern, hint=hint)

    def condition(self, line: Line, binding: Binding, event: str) -> Condition:
        line = line._replace(text=_substitute(line.text, binding))
        return read_condition(line, self.fields, self._service_fields.get(event))

    def subject(self, text: str, event: str) -> Subject:
        name, _, options = text.partition(" ")
        return subject_of(name, options, self.fields, self._service_fields.get(event, {}))

    def action(self, line: str, binding: Binding, event: str = "") -> Action:
        # <BC> always means all core fields together, as in "Update UNIMARC from <BC>".
        text = _substitute(line, {k: name for k, name in binding.items() if k != CORE_PATTERN})
        found = _ACTION.fullmatch(text.strip())
        if not found or re.search(r"\)\s*[;,]", text):
            raise Refusal("action-malformed", action=line)
        verb, subject, argument = found[1].casefold(), found[2], found[3]
        arguments = tuple(part.strip() for part in (argument or "").split(",") if part.strip())
        if event in self.of_services:
            return self._of_service(event, line, found[1], subject, arguments)
        if verb == "notify":
            return Notify(self._alert(subject), arguments)
        if verb == "update" and argument is None:
            return self._update(subject)
        if verb == "set":
            return self._set(subject, argument)
        if verb == "purge" and not subject:
            return Purge(parse_duration(argument.strip()) if argument else timedelta())
        if verb in self._custom and not subject:
            return Custom(self._custom[verb], arguments)
        if verb == "deliver" and subject and arguments:
            return Deliver(format_named(subject, self.fields), tuple(map(self._place, arguments)))
        if verb == "assign" and len(named := [*split_list(subject), *arguments]) == 1:
            return Assign(one_of(*self.fields.identifier_schemes)(named[0]))
        if verb == "attach" and (named := [*split_list(subject), *arguments]):
            return Attach(tuple(format_named(x, self.fields) for x in named if x.lower() != "none"))
        if verb == "report" and arguments:
            read_period(subject, date.max - timedelta(days=800))
            return Report(subject, arguments)
        if verb in ("update", "purge", *map(str.lower, _NEWER_VERBS), *self._custom):
            raise Refusal("action-malformed", action=line)
        hint = suggestion(found[1], [*VERBS, *_NEWER_VERBS, *self._custom.values()])
        raise Refusal("action-unknown", action=found[1], hint=hint)

    def _of_service(
        self, event: str, line: str, word: str, subject: str, arguments: tuple[str, ...]
    ) -> Action:
        own, verb = self.of_services[event], word.capitalize()
        if verb == "Notify":
            alerts = self._alerts_of(event.partition("_")[0]).values()
            alert = one_of(*alerts)(subject or event.replace("_", "-"))
            return Notify(alert, arguments or (events_and_actions.STAFF,))
        if verb not in own and word.casefold() not in self._custom:
            hint = suggestion(word, ["Notify", *own, *self._custom.values()])
            raise Refusal("action-unknown", action=word, hint=hint)
        if subject or (verb in own and len(arguments) != bool(own[verb])):
            raise Refusal("action-malformed", action=line)
        if verb in own:
            return ServiceAction(verb, tuple(map(one_of(*own[verb]), arguments)))
        return Custom(self._custom[word.casefold()], arguments)

    def _place(self, name: str) -> str:
        if name.casefold() not in map(str.casefold, self._destinations):
            hint = suggestion(name, self._destinations) if self._destinations else ""
            raise Refusal("destination-unknown", name=name, hint=hint)
        return name.casefold()

    def _alert(self, name: str) -> str:
        if name.casefold() not in self._alerts:
            raise Refusal("no-such-alert", name=name, hint=suggestion(name, self._alerts.values()))
        return self._alerts[name.casefold()]

    def _node(self, word: str) -> str:
        for pattern in (CORE_PATTERN, NATIONAL_PATTERN):
            if word.casefold().strip("<>") == pattern.casefold().strip("<>"):
                return pattern
        return self.fields[word].name

    def _update(self, subject: str) -> Update:
        found = re.fullmatch(r"(\S+)\s+from\s+(\S+)", subject, re.I)
        if found:
            target, source = self._node(found[1]), self._node(found[2])
            spokes = (CORE_PATTERN, NATIONAL_PATTERN, *self.fields.national)
            if (
                (target == record.UNIMARC and source in spokes and source != NATIONAL_PATTERN)
                or (source == record.UNIMARC and target in spokes)
                or (target == CORE_PATTERN and source in self.fields.sgml)
            ):
                return Update(target, source)
        raise Refusal("conversion-unknown", action=f"Update {subject}")

    def _set(self, subject: str, value: str | None) -> Set:
        names = [subject]
        if NATIONAL_PATTERN.casefold() in subject.casefold():
            names = [_substitute(subject, {NATIONAL_PATTERN: n}) for n in self.fields.national]
        fields = [self.fields[name] for name in names]
        field = fields[0]
        if field.is_document:
            raise Refusal("action-malformed", action=f"Set {subject}")
        if value is None and field.name not in _AUTOMATIC:
            raise Refusal("action-needs-value", field=subject)
        if value is not None and field.name in _AUTOMATIC:
            raise Refusal("action-takes-no-value", field=field.name)
        options: dict[str, str] = {}
        if value:
            options, value = split_options(value.strip(), field.qualifiers)
        if value:
            status = field.name == record.STATUS
            value = self.fields.status(value) if status else field.value(value).text
        return Set(
            tuple(item.name for item in fields), value, tuple(field.qualified(options).items())
        )
