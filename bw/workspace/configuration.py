"""A site's whole configuration, read and cross-checked as one."""

from dataclasses import dataclass, replace

from bw.config.fields import read_fields
from bw.config.ini import Place, Problem, Problems, one_of
from bw.config.messages import Catalogues, read_catalogues, shipped_messages
from bw.config.partners import FILE as PARTNERS
from bw.config.partners import Partners, read_partners
from bw.config.providers import FILE, Providers, read_providers
from bw.config.roles import Roles, read_roles
from bw.config.settings import Settings, read_settings
from bw.config.site import Overlay
from bw.config.targets import Targets, read_targets
from bw.config.weights import Weights, read_weights
from bw.errors import SiteError
from bw.formats.authorities.tables import AuthorityTables
from bw.formats.catalogue import format_named, format_names
from bw.formats.charsets.names import parse_exact
from bw.formats.tables import Crosswalks, Tables
from bw.model.fields import Field, Fields
from bw.model.record import DELETED
from bw.workspace.events.grammar import Grammar
from bw.workspace.events.plugins import Plugins, load_plugins
from bw.workspace.events.rules import Rules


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
    targets: Targets
    providers: Providers
    authorities: AuthorityTables
    partners: Partners

    @property
    def password_files(self) -> dict[str, list[str]]:
        """Those of the services, by the INI file that names them."""
        return {
            "etc/targets.ini": self.targets.password_files,
            FILE: self.providers.password_files,
            PARTNERS: self.partners.password_files,
        }

    def view(self, name: str) -> str:
        return format_named(name, self.fields)

    def document_field(self, view: str) -> Field | None:
        return next((field for field in self.fields if field.view == view), None)


def describe(problem: Problem) -> str:
    level = "" if problem.fatal else "warning: "
    return f"{problem.place}: {level}{shipped_messages().render(problem.phrase)}"


class BrokenConfiguration(SiteError):
    def __init__(self, problems: Problems) -> None:
        super().__init__("\n".join(describe(problem) for problem in problems if problem.fatal))


def _with_known_statuses(settings: Settings, fields: Fields, problems: Problems) -> Settings:
    publishable = one_of(*(status for status in fields.statuses if status != DELETED))
    statuses: tuple[str, ...] = ()
    with problems.at(Place("etc/bw.ini")):
        statuses = tuple(map(publishable, settings.catalogue_statuses or ()))
    return replace(settings, catalogue_statuses=statuses)


def read_configuration(overlay: Overlay, problems: Problems | None = None) -> Configuration:
    """Return the configuration, or raise with all its problems. Warnings go to `problems`."""
    problems = Problems() if problems is None else problems
    settings = read_settings(overlay.ini("etc/bw.ini", problems), problems)
    messages = read_catalogues(overlay, problems)
    tables = Tables(overlay, problems)
    fields = read_fields(overlay, tables.declared_fields(), problems)
    settings = _with_known_statuses(settings, fields, problems)
    roles_ini = overlay.ini("etc/roles.ini", problems)
    roles = read_roles(roles_ini, fields, format_names(fields), problems)
    crosswalks = tables.crosswalks(fields)
    plugins = load_plugins(overlay, problems)
    grammar = Grammar(fields, messages["en"], plugins.events, plugins.actions)
    rules = Rules(overlay.ini("etc/events.ini", problems), grammar, problems)
    weights = read_weights(overlay.ini("etc/duplicates.ini", problems), problems)
    targets = read_targets(overlay.ini("etc/targets.ini", problems), parse_exact, problems)
    providers = read_providers(overlay.ini(FILE, problems), parse_exact, problems)
    authorities = AuthorityTables(overlay.ini("mappings/authorities.ini", problems), problems)
    for scheme in filter(None, (provider.scheme for provider in providers.by_name.values())):
        with problems.at(Place(FILE)):
            one_of(*sorted(authorities.schemes))(scheme)
    if providers.server.require_tls and not settings.tls_certificate:
        problems.add(Place(FILE), "setting-needs", key="require_tls", other="[tls] certificate")
    partners = read_partners(overlay.ini(PARTNERS, problems), problems)
    if problems.fatal:
        raise BrokenConfiguration(problems)
    return Configuration(
        *(settings, fields, roles, messages, crosswalks, plugins, rules, weights, targets),
        *(providers, authorities, partners),
    )
