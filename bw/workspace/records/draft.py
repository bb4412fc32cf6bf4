"""A record in memory while a session works on it, with the events that its changes raise."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import TYPE_CHECKING

from bw.errors import Phrase, Refusal
from bw.formats.marc.core.unimarc_frame import Stamp
from bw.model.agent import SYSTEM, Agent, Directory
from bw.model.record import DELETED, STATUS, Record, Value, by_field
from bw.store.search import Visibility
from bw.workspace.agents.access import Access, Rights
from bw.workspace.events import events_and_actions as events
from bw.workspace.events.conditions import Case
from bw.workspace.events.events_and_actions import Event
from bw.workspace.site.configuration import Configuration

if TYPE_CHECKING:
    from bw.workspace.matching.features import Features
    from bw.workspace.numbers.ledger import Ledger


@dataclass
class Context:
    """Who acts, when, and under which configuration."""

    config: Configuration
    directory: Directory
    actor: Agent
    now: datetime
    trace: list[str] | None = field(default=None, kw_only=True)  # of what the rules do, and why
    # Its session's. Outside one, as in an export, no number is given or checked.
    numbers: "Ledger | None" = field(default=None, kw_only=True, repr=False, compare=False)
    # Stored records that were lately compared with new ones, as each actor sees them.
    compared: dict[object, tuple[str, "Features"]] = field(
        default_factory=dict, kw_only=True, repr=False, compare=False
    )
    _access: Access | None = field(default=None, init=False, repr=False, compare=False)

    @property
    def access(self) -> Access:
        if self._access is None or self._access.agent is not self.actor:
            self._access = Access(self.actor, self.config)
        return self._access

    @property
    def ledger(self) -> "Ledger":
        assert self.numbers
        return self.numbers

    @property
    def numbered_schemes(self) -> list[str]:
        """Those for which the site has ranges."""
        return self.numbers.schemes if self.numbers else []

    def blocks_of(self, agent: str) -> list[str]:
        """The schemes in which it has a block that is not closed."""
        own = self.numbers.blocks(agent) if self.numbers else []
        return list(dict.fromkeys(x.scheme for x in own if not x.is_closed))

    def rights_on(self, record: Record) -> Rights | None:
        """As `Access.rights`, but the site itself reads everything."""
        if self.actor is SYSTEM:
            return Rights(frozenset(x.name for x in self.config.fields), frozenset(), manages=False)
        return self.access.rights(record)

    @property
    def visibility(self) -> Visibility:
        return (
            self.access.visibility._replace(everything=True)
            if self.actor is SYSTEM
            else self.access.visibility
        )

    @property
    def today(self) -> date:
        return self.now.astimezone(self.config.settings.timezone).date()

    def stamp(self, record: Record) -> Stamp:
        stamp = Stamp.of_site(self.config.settings, self.now)
        return stamp._replace(record_id=record.id, created=datetime.fromisoformat(record.created))


class Draft:
    def __init__(self, record: Record, context: Context, rights: Rights) -> None:
        self.record = record
        self.context = context
        self.rights = rights
        self.stored = record.copy() if record.version else None
        self.settled = record.copy()  # as it was when its formats were last brought into step
        self.events: dict[str, Event] = {}
        self.waiting: deque[Event] = deque()
        self.firing: Event | None = None
        self.notes: list[Phrase] = []  # for the actor, on what happened beside its requests
        self.came_locked = context.config.fields.locks(record.status)  # even against actions
        self.imported = False  # then its alerts go into a digest
        self.last_sent: list[Value] = []  # by the agent whose file is being imported
        self.sent: list[Value] = []  # by that agent, of a new record
        self.taken_back: list[Value] = []  # what that agent had sent, and its file now leaves out
        self.sender_is_current = False  # its upload is known to be an edit of this version
        self.edits = 0
        self.remark = ""
        self.sources: list[str] = []  # of what was copied or merged into it, for its history
        self.volume = ""  # from a column of its file, which no field holds
        self.look_alikes: list[Phrase] = []  # warnings, which a new record gets when it is saved
        self.comments: list[tuple[str, str]] = []  # each a text and its kind
        self.had_failure = False
        self.left_empty: set[str] = set()
        self.refusal: Phrase | None = None  # why a new record was not created
        self.status_before: dict[str, str] = {}  # for each status that it has been given
        self.files: set[str] = set()  # the kinds that are kept with it, if a rule asks
        self.by_rules: dict[str, list[str]] = {}  # the fields that each has changed
        self.told: dict[str, list[Phrase]] = {}  # what the alerts to each agent must also say
        self.drawn: list[Value] = []  # the numbers that it has got from the site's ranges

    @property
    def id(self) -> str:
        return self.record.id

    @property
    def is_new(self) -> bool:
        return self.stored is None

    @property
    def causes(self) -> tuple[str, ...]:
        return (*self.firing.causes, self.firing.name) if self.firing else ()

    def case(self, status: str = "") -> Case:
        """For the conditions of the event of that status, or of any other event."""
        previous = self.status_before.get(status, self.stored.status if self.stored else "")
        context = self.context
        return Case(
            self.record, context.actor, previous, context.today, self.files, context.blocks_of
        )

    def tell(self, agent: str, phrase: Phrase) -> None:
        own = self.told.setdefault(agent, [])
        own += [phrase] * (repr(phrase) not in map(repr, own))

    def require_usable(self, values: Iterable[Value]) -> None:
        """Refuse a number of the site's ranges that is not this record's to have."""
        if self.context.numbers:
            self.context.numbers.require_usable(self, values)

    def note_rule(self, name: str, fields: Iterable[str]) -> None:
        self.by_rules[name] = list(dict.fromkeys([*self.by_rules.get(name, ()), *fields]))

    def fill_defaults(self) -> None:
        """Of a new record, from its creator's profile."""
        fields = self.context.config.fields
        for name, text in self.context.actor.defaults.items():
            if (
                name in fields.core
                and not self.record.variants(name)
                and self.rights.may_write(name)
            ):
                try:
                    self.require_usable(values := [fields[name].value(text)])
                    self.set_variants(name, values)
                    self.notes.append(Phrase("default-used", id=self.id, field=name, content=text))
                except Refusal as refusal:
                    self.notes.append(refusal.phrase)

    def note_source(self, text: str) -> None:
        self.sources += [text] * (text not in self.sources)

    def warn_of(self, look_alikes: list[Phrase]) -> None:
        """An import has them in its receipt."""
        self.look_alikes += look_alikes
        if not self.imported:
            self.notes += [Phrase("about-new", id=self.id, text=said) for said in look_alikes]

    def raise_event(self, name: str) -> None:
        """Each event fires once, however often it is raised."""
        if name not in self.events:
            self.events[name] = Event(name, self.causes)
            self.waiting.append(self.events[name])

    def set_variants(self, name: str, variants: list[Value]) -> None:
        others = [value for value in self.record.values if value.name != name]
        self.record.values = self.context.config.fields.in_order(others + variants)

    def set_status(self, status: str) -> None:
        if status == self.record.status:
            return
        self.status_before.setdefault(status, self.record.status)
        self.record.set_admin(STATUS, status)
        self.raise_event(events.MODIFIED)
        if status == DELETED:
            self.raise_event(events.DELETED)
        if status:
            self.raise_event(events.STATUS_PREFIX + status)

    def mark_settled(self) -> None:
        """Raise the events for what has changed since the last time."""
        before, after = self.settled, self.record
        names: list[str] = []
        if before.values != after.values:
            names += _changed_parameters(by_field(before.values), by_field(after.values))
        for old, new in ((before.documents, after.documents), (before.admin, after.admin)):
            names += [name for name in {**old, **new} if old.get(name) != new.get(name)]
        if watched := [events.updated(name) for name in names if name not in events.UNWATCHED]:
            for name in (events.MODIFIED, *watched):
                self.raise_event(name)
        self.settled = after.copy()

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        records = self.record.copy(), self.settled.copy()
        rest = dict(self.events), deque(self.waiting), list(self.notes)
        try:
            yield
        except BaseException:
            self.record, self.settled = records
            self.events, self.waiting, self.notes = rest
            raise


def _changed_parameters(old: dict[str, list[Value]], new: dict[str, list[Value]]) -> Iterator[str]:
    for name in {**new, **old}:
        if (was := old.get(name, [])) != (now := new.get(name, [])):
            yield name
            if [x.scheme for x in was if x.scheme] != [x.scheme for x in now if x.scheme]:
                yield f"{name}.Scheme"
            if [x.language for x in was if x.language] != [x.language for x in now if x.language]:
                yield f"{name}.Language"
