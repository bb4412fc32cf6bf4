"""A site's whole configuration, read and cross-checked as one."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeVar

from bw.config.destinations import Destination, read_destinations
from bw.config.fields import read_fields
from bw.config.ini import Problem, Problems
from bw.config.messages import Catalogues, fields_in_alerts, read_catalogues, shipped_messages
from bw.config.roles import Roles, read_roles, type_names
from bw.config.services import OnDemand, installed
from bw.config.settings import Settings, parse_services, read_settings
from bw.config.site import Overlay
from bw.config.statuses import read_statuses
from bw.config.weights import Weights, read_weights
from bw.errors import Refusal, SiteError
from bw.formats.charsets.names import parse_output
from bw.formats.format_names import format_named, format_names, source_named
from bw.formats.mapping_tables import Crosswalks, Tables
from bw.model.fields import Field, Fields
from bw.moved import with_former_fields
from bw.workspace.events.grammar import Grammar
from bw.workspace.events.plugins import Plugins, load_plugins
from bw.workspace.events.rules import Rules
from bw.workspace.service import Service, load_services

T = TypeVar("T")


@with_former_fields("parts")
@dataclass(frozen=True)
class Configuration:
    settings: Settings
    fields: Fields
    roles: Roles
    messages: Catalogues
    crosswalks: Crosswalks
    plugins: Plugins
    rules: Rules
    weights: Weights
    _: KW_ONLY
    services: Mapping[str, Service] = field(default_factory=dict)  # those that were read
    parts: Mapping[str, Any] = field(default_factory=dict)  # what they read, by its file's stem
    destinations: Mapping[str, Destination] = field(default_factory=dict)  # by name in lower case

    def of(self, kind: type[T]) -> T:
        """Return what a service has read from its own files."""
        for part in self.parts.values():
            if isinstance(part, kind):
                return part
        raise LookupError(f"no service that is loaded has read {kind.__name__}")

    @property
    def password_files(self) -> dict[str, list[str]]:
        """Those of the destinations and the services, by the INI file that names them."""
        secrets = [x.secret_file for x in self.destinations.values() if x.secret_file]
        return {"etc/destinations.ini": secrets} | {
            f"etc/{name}.ini": getattr(part, "password_files", [])
            for name, part in self.parts.items()
        }

    def view(self, name: str) -> str:
        return format_named(name, self.fields)

    def source_format(self, name: str) -> str:
        return name and source_named(name, self.fields)

    def document_field(self, view: str) -> Field | None:
        return next((item for item in self.fields if item.view == view), None)


def describe(problem: Problem) -> str:
    level = "" if problem.fatal else "warning: "
    return f"{problem.place}: {level}{shipped_messages().render(problem.phrase)}"


class BrokenConfiguration(SiteError):
    def __init__(self, problems: Problems) -> None:
        super().__init__("\n".join(describe(problem) for problem in problems if problem.fatal))


def read_configuration(overlay: Overlay, problems: Problems | None = None) -> Configuration:
    """Return the configuration, or raise with all its problems. Warnings go to `problems`.

    Unless the overlay is limited to some services, those of all that are installed are read.
    """
    problems = Problems() if problems is None else problems
    config = read_despite_problems(overlay, problems)
    if problems.fatal:
        raise BrokenConfiguration(problems)
    return config


def read_despite_problems(overlay: Overlay, problems: Problems) -> Configuration:
    def part_of_another(name: str) -> object:
        return dict(read_despite_problems(whole.limited_to(installed()), Problems()).parts)[name]

    services, whole = load_services(overlay.services), overlay
    overlay = overlay.limited_to(services)
    keys = {name: service.settings for name, service in services.items()}
    settings = read_settings(settings_ini := overlay.ini("etc/bw.ini", problems), problems, keys)
    messages = read_catalogues(overlay, problems)
    tables = Tables(overlay, problems)
    fields = read_fields(overlay, tables.declared_fields(), problems)
    roles_ini, statuses_ini = (overlay.ini(f"etc/{x}.ini", problems) for x in ("roles", "statuses"))
    fields.declare_statuses(read_statuses(statuses_ini, fields, type_names(roles_ini), problems))
    for name in settings.reports_finished or ():
        with problems.at(settings_ini["reports"].entries["finished"].place):
            fields.status(name)
    parts: dict[str, object] = {}
    for configure in filter(None, (service.configure for service in services.values())):
        parts.update(configure(overlay, settings, fields, problems))
    for spelling, place in fields_in_alerts(overlay):
        with problems.at(place):
            name, _, scheme = spelling.partition(":")
            fields[name].scheme(scheme)
    roles = read_roles(roles_ini, fields, format_names(fields), problems)
    crosswalks = tables.crosswalks(fields)
    plugins = load_plugins(overlay, problems)
    events = {
        name: verbs
        for service in services.values()
        for name, verbs in service.events.items()
        if name.casefold() not in map(str.casefold, plugins.events)
    }
    places_ini = overlay.ini("etc/destinations.ini", problems)
    destinations = read_destinations(places_ini, fields, settings, parse_output, problems)
    grammar = Grammar(
        *(fields, messages["en"], plugins.events, [*plugins.actions, *plugins.later_actions]),
        events,
        [x.name for x in destinations.values()],
        {name: x.event_fields for x in services.values() for name in x.events},
    )
    rules = Rules(overlay.ini("etc/events.ini", problems), grammar, problems, services)
    weights = read_weights(overlay.ini("etc/duplicates.ini", problems), problems)
    core = settings, fields, roles, messages, crosswalks, plugins, rules, weights
    return Configuration(
        *core, services=services, parts=OnDemand(parts, part_of_another), destinations=destinations
    )


def read_for_services(
    overlay: Overlay,
    names: Iterable[str] = (),
    problems: Problems | None = None,
) -> Configuration:
    """As `read_configuration`, but of the services only the named ones are read."""
    found = Problems()
    try:
        config = read_configuration(overlay.limited_to(sorted(names)), found)
    except BrokenConfiguration:
        # A role or a rule may name a field or an alert of a service that is off.
        return read_configuration(overlay, problems)
    if problems is not None:
        problems += found
    return config


def services_in_settings(overlay: Overlay) -> list[str]:
    """The services decide what bw.ini may hold, so this one key is read beforehand."""
    text = overlay.limited_to(()).ini("etc/bw.ini", Problems())["site"].text("services")
    with suppress(Refusal):
        return list(parse_services(text))
    return []
