"""etc/roles.ini: what each type of agent may do, and what needs which privilege level."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

from bw.config.ini import Ini, Problems, Section, one_of
from bw.errors import Refusal
from bw.model.agent import CONTACT_DETAILS, PRIVILEGE_LEVELS
from bw.model.fields import SCHEME_PATTERN, STATUS_PATTERNS, Fields
from bw.model.statuses import OWNER
from bw.model.text import split_list

POWERS = (
    *("create", "delete", "grant", "revert"),
    *("read-all", "write-all", "unlock", "receive-alarms", "approve"),
    *("manage-agents", "configure", "read-logs"),
    *("report-holdings", "describe", "curate", "review-names", "borrow", "lend"),
)
SELF_SERVICE = (
    "views",
    "fields",
    "encoding",
    "language",
    "alerting",
    "alerts-to",
    "mail",
    "jobs",
    "default",
    "action",
    *CONTACT_DETAILS,
)
ADDRESSES = "addresses"  # an agent may add and remove its own, though not simply set them
_KEYS = ("privilege", "may", "business", "read", "write", "statuses", "views", "profile")


@dataclass(frozen=True)
class Role:
    """Items keep their <identifier>, which stands for each agent's own schemes."""

    name: str
    privilege: str = "low"
    may: tuple[str, ...] = ()
    business: tuple[str, ...] = ()
    read: tuple[str, ...] = ()
    write: tuple[str, ...] = ()  # FIELD or FIELD:SCHEME
    statuses: tuple[str, ...] = ()
    views: tuple[str, ...] = ()
    profile: tuple[str, ...] = ()

    @property
    def needs_schemes(self) -> bool:
        return any(SCHEME_PATTERN in item for item in self.business)


@dataclass(frozen=True)
class Roles:
    by_name: Mapping[str, Role]
    levels: Mapping[str, str]  # power -> the lowest privilege level that may use it

    def __getitem__(self, name: str) -> Role:
        """A role that was taken out of the file leaves its agents without rights."""
        return self.by_name.get(name.casefold()) or Role(name)


def read_names(
    section: Section,
    key: str,
    expand: Callable[[str], Iterable[str]],
    everything: Iterable[str],
    problems: Problems,
) -> tuple[str, ...]:
    """Read a list in which * stands for everything and -NAME takes a name out again."""
    chosen: dict[str, None] = {}
    for text, place in section.lines(key):
        for item in split_list(text):
            with problems.at(place):
                names = everything if item == "*" else expand(item.removeprefix("-"))
                if item.startswith("-") and not chosen:
                    raise Refusal("nothing-to-take-from", key=key, item=item)
                if item.startswith("-"):
                    chosen = dict.fromkeys(name for name in chosen if name not in set(names))
                else:
                    chosen |= dict.fromkeys(names)
    return tuple(chosen)


def _role(section: Section, fields: Fields, views: list[str], problems: Problems) -> Role:
    def status(item: str) -> list[str]:
        return [item.lower() if item.lower() in STATUS_PATTERNS else fields.status(item)]

    def writable(item: str) -> Iterable[str]:
        name, _, scheme = item.partition(":")
        if not scheme:
            return fields.expand(name)
        field = fields[name]
        own = scheme.lower() == SCHEME_PATTERN
        return [f"{field.name}:{SCHEME_PATTERN if own else field.scheme(scheme)}"]

    def choices(key: str, known: Iterable[str]) -> tuple[str, ...]:
        return read_names(section, key, lambda item: [one_of(*known)(item)], known, problems)

    section.allow_only(_KEYS, problems)
    all_fields = [field.name for field in fields]
    return Role(
        name=section.name.casefold(),
        privilege=section.read("privilege", one_of(*PRIVILEGE_LEVELS), problems) or "low",
        may=choices("may", POWERS),
        business=read_names(section, "business", status, ["*"], problems),
        read=read_names(section, "read", fields.expand, all_fields, problems),
        write=read_names(section, "write", writable, all_fields, problems),
        statuses=read_names(section, "statuses", status, fields.statuses, problems),
        views=choices("views", views),
        profile=choices("profile", (*SELF_SERVICE, ADDRESSES)),
    )


def _with_declared_statuses(role: Role, fields: Fields) -> Role:
    """An agency for identifiers gets records only by its schemes, whoever's turn it is."""
    declared = fields.declared_statuses.values()
    statuses = [*role.statuses, *(x.name for x in declared if role.name in x.set_by)]
    turns = [x.name for x in declared if x.turn == role.name != OWNER and not role.needs_schemes]
    business = tuple(dict.fromkeys([*role.business, *turns]))
    return replace(role, statuses=tuple(dict.fromkeys(statuses)), business=business)


def type_names(ini: Ini) -> list[str]:
    return [part.name.casefold() for part in ini if part is not ini["privileges"]]


def read_roles(ini: Ini, fields: Fields, views: list[str], problems: Problems) -> Roles:
    privileges = ini["privileges"]
    privileges.allow_only(POWERS, problems)
    level = one_of(*PRIVILEGE_LEVELS)
    levels = {power: privileges.read(power, level, problems) or "low" for power in POWERS}
    roles = [_role(part, fields, views, problems) for part in ini if part is not privileges]
    return Roles({role.name: _with_declared_statuses(role, fields) for role in roles}, levels)
