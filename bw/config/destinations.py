"""etc/destinations.ini: where the action Deliver can send records."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urlsplit

from bw.config.calendar_times import Recurrence
from bw.config.ini import Ini, Problems, Section
from bw.config.roles import read_names
from bw.config.settings import Settings, read_recurrence
from bw.errors import Refusal
from bw.model.fields import Fields
from bw.model.identifiers import parse_uri
from bw.model.text import one_line
from bw.model.validators import parse_email

_WAYS = ("folder", "email", "url")
_KEYS = (*_WAYS, "secret_file", "read", "encoding", "at", "every")
_PRIVATE = "BWR.AccessDetails"


@dataclass(frozen=True)
class Destination:
    name: str
    folder: str = ""
    email: str = ""
    url: str = ""
    secret_file: str = ""
    read: frozenset[str] = frozenset()
    encoding: str = ""
    times: Recurrence | None = None  # with them, its records go as one file


def _url(text: str) -> str:
    try:
        parts = urlsplit(url := parse_uri(text))
    except Refusal:
        raise Refusal("destination-url", value=text) from None
    if parts.scheme not in ("http", "https") or "@" in parts.netloc:
        raise Refusal("destination-url", value=text)
    return url


def _destination(
    section: Section,
    fields: Fields,
    settings: Settings,
    charset: Callable[[str], str],
    problems: Problems,
) -> Destination:
    def email(text: str) -> str:
        address = parse_email(text)
        if settings.address and settings.own_tag(address) is not None:
            raise Refusal("address-is-sites", address=address)
        return address

    section.refuse_password(problems)
    if secret := section.entries.pop("secret", None):
        problems.add(secret.place, "destination-secret")
    section.allow_only(_KEYS, problems)
    if not re.fullmatch(r"\w[\w.-]*", section.name):
        problems.add(section.place, "name-malformed", value=section.name)
    if sum(bool(section.text(key)) for key in _WAYS) != 1:
        problems.add(section.place, "destination-way", name=section.name)
    everything = [field.name for field in fields]
    read = read_names(section, "read", fields.expand, everything, problems)
    return Destination(
        section.name,
        section.read("folder", one_line, problems),
        section.read("email", email, problems),
        section.read("url", _url, problems),
        section.read("secret_file", one_line, problems),
        frozenset(read if section.lines("read") else set(everything) - {_PRIVATE}),
        section.read("encoding", charset, problems),
        read_recurrence(section, problems),
    )


def read_destinations(
    ini: Ini, fields: Fields, settings: Settings, charset: Callable[[str], str], problems: Problems
) -> dict[str, Destination]:
    """By their names in lower case. `charset` parses the name of one."""
    return {x.name.casefold(): _destination(x, fields, settings, charset, problems) for x in ini}
