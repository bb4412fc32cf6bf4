"""Configuration that is valid, but probably not what its admin meant."""

from collections.abc import Iterable

from bw.config.ini import Place, Problems
from bw.config.site import Overlay, shipped_files
from bw.config.statuses import NEW, STATUSES_FILE
from bw.errors import suggestion
from bw.formats.format_names import MARC21_FORMATS
from bw.model.agent import SYSTEM, Directory
from bw.model.record import DELETED, NBA_COMPLETE, PUBLISHER, STATUS
from bw.model.statuses import NOBODY
from bw.model.text import one_edit_apart
from bw.workspace.agents import registration
from bw.workspace.events.events_and_actions import GROUPS, Deliver
from bw.workspace.events.process import ANY, Process
from bw.workspace.site.configuration import Configuration


def find_warnings(overlay: Overlay, config: Configuration, directory: Directory) -> Problems:
    problems = Problems()
    _unread_files(overlay, problems)
    _misspelt_sections(overlay, problems)
    _dead_ends(overlay, config, directory, problems)
    _unreadable_views(config, problems)
    known = [
        PUBLISHER,
        SYSTEM.name,
        *GROUPS,
        *config.roles.by_name,
        *(agent.name for agent in directory),
    ]
    for target, place in config.rules.targets():
        if target.casefold() not in map(str.casefold, known):
            problems.warn(place, "target-unknown", target=target, hint=suggestion(target, known))
        elif (named := directory.get(target)) and not named.enabled:
            problems.warn(place, "target-disabled", target=target)
    for check in filter(None, (service.check for service in config.services.values())):
        check(config, directory, problems)
    for agent in directory.active:
        if agent.type not in config.roles.by_name:
            problems.warn(Place("etc/roles.ini"), "role-missing", agent=agent.name, type=agent.type)
    if config.settings.registration_mode != "closed" and not registration.is_open(config):
        offered = config.settings.registration_type
        problems.warn(Place("etc/bw.ini"), "registration-privileged", type=offered)
    return problems


def warn_of_strangers(
    names: Iterable[str], config: Configuration, directory: Directory, file: str, problems: Problems
) -> None:
    """A service's file names agents and types, in lower case. Warn of those that there are not."""
    known = ["public", *config.roles.by_name, *(agent.name for agent in directory)]
    for name in set(names) - {"*", *map(str.casefold, known)}:
        problems.warn(Place(file), "target-stranger", name=name, hint=suggestion(name, known))


def _unread_files(overlay: Overlay, problems: Problems) -> None:
    known = [f"{stem}.ini" for stem in Overlay({}).names("etc")]
    for path in overlay.files:
        folder, _, name = path.rpartition("/")
        if folder == "etc" and path not in shipped_files():
            problems.warn(Place(path), "file-unread", hint=suggestion(name, known))


def _misspelt_sections(overlay: Overlay, problems: Problems) -> None:
    """In these files an unknown section is no error: it adds a field or a role."""
    for path in ("etc/fields.ini", "etc/roles.ini"):
        shipped = [section.name for section in Overlay({}).ini(path, Problems())]
        for section in overlay.ini(path, Problems()):
            meant = (name for name in shipped if one_edit_apart(name.lower(), section.name.lower()))
            if section.place.file == path and (name := next(meant, None)):
                problems.warn(section.place, "section-suspect", section=section.name, name=name)


def _unreadable_views(config: Configuration, problems: Problems) -> None:
    wanted = (
        (line.place, config.document_field("marc21" if x.view in MARC21_FORMATS else x.view), name)
        for rule in config.rules.all
        for x, line in zip(rule.actions, rule.lines, strict=True)
        if isinstance(x, Deliver)
        for name in x.destinations
    )
    for place, field, name in wanted:
        if field and field.name not in config.destinations[name].read:
            problems.warn(place, "destination-cannot-read", name=name, field=field.name)


def _dead_ends(
    overlay: Overlay, config: Configuration, directory: Directory, problems: Problems
) -> None:
    fields, ini = config.fields, overlay.ini(STATUSES_FILE, Problems())
    if not fields.declared_statuses:
        return
    reachable = (process := Process(config, directory)).reachable()
    for status in (x for x in process.statuses if x not in (ANY, DELETED)):
        place, own = ini[status].place, fields.own_statuses.get(status)
        place = place if place.file else Place(STATUSES_FILE)
        if status in fields.declared_statuses and status not in reachable:
            problems.warn(place, "status-unreachable", status=status)
        is_end = status == NBA_COMPLETE or (own and own.turn == NOBODY)
        if status in reachable and not (is_end or process.ways_on(status)):
            problems.warn(place, "status-dead-end", status=status or NEW)
    for name, declared in fields.declared_statuses.items():
        for role in (x for x in declared.set_by if STATUS not in config.roles[x].write):
            problems.warn(ini[name].place, "status-unwritable", status=name, type=role)
