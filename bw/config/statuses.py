"""etc/statuses.ini: the site's own statuses, and its order for the shipped ones."""

import re
from collections.abc import Iterable

from bw.config.ini import Ini, Problems, Section, one_of
from bw.config.settings import parse_switch
from bw.errors import Refusal
from bw.model.fields import Fields
from bw.model.record import DELETED, ENTITY_STATUSES, PUBLISHER
from bw.model.statuses import NOBODY, OWNER, Status
from bw.model.text import skeleton, split_list

STATUSES_FILE = "etc/statuses.ini"
NEW = "new"  # stands for no status
_RESERVED = (NEW, "all", "alerts", "waiting", "none", DELETED, *ENTITY_STATUSES)
_OF_ANY, _OF_OWN = ("name", "set_by", "from"), ("turn", "locks", "reason")


def _name(section: Section, fields: Fields, taken: Iterable[str]) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9-]{0,39}", section.name):
        raise Refusal("status-name-malformed", name=section.name)
    if skeleton(section.name) in map(skeleton, (*_RESERVED, *taken)):
        raise Refusal("status-name-taken", name=section.name)
    shipped = (x for x in fields.statuses if skeleton(x) == skeleton(section.name))
    return next(shipped, section.name)


def _listed(section: Section, key: str, known: list[str], problems: Problems) -> tuple[str, ...]:
    found = []
    for text, place in section.lines(key):
        for item in split_list(text):
            with problems.at(place):
                found += [] if item.casefold() in ("or", "and") else [one_of(*known)(item)]
    return tuple(dict.fromkeys(found))


def read_statuses(
    ini: Ini, fields: Fields, types: list[str], problems: Problems
) -> dict[str, Status]:
    """`types` are those of agents."""

    def turn(text: str) -> str:
        is_owner = text.casefold() == PUBLISHER.casefold()
        return OWNER if is_owner else one_of(*dict.fromkeys([OWNER, *types, NOBODY]))(text)

    def is_on(section: Section, key: str) -> bool:
        return bool(section.read(key, lambda text: "yes" * parse_switch(text), problems))

    sections: dict[str, Section] = {}
    for section in ini:
        with problems.at(section.place):
            sections[_name(section, fields, sections)] = section
    known, statuses = [NEW, *dict.fromkeys([*fields.statuses[:-1], *sections])], {}
    for name, section in sections.items():
        keys = _OF_ANY if name in fields.statuses else _OF_ANY + _OF_OWN
        section.allow_only(keys, problems, translated="name")
        statuses[name] = Status(
            name,
            section.wording("name"),
            _listed(section, "set_by", types, problems),
            tuple("" if x == NEW else x for x in _listed(section, "from", known, problems)),
            section.read("turn", turn, problems),
            is_on(section, "locks"),
            is_on(section, "reason"),
        )
    return statuses
