"""etc/bw.ini. The shipped file holds each setting's default and help; this gives its type."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

from bw.config.ini import Ini, Problems, one_of
from bw.errors import Refusal
from bw.model.languages import parse_language
from bw.model.text import one_line, split_list
from bw.model.validators import parse_email

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
_BYTES = {"k": 2**10, "m": 2**20, "g": 2**30}


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_endpoint(text: str) -> Endpoint | None:
    """Read HOST:PORT, or a bare PORT on the loopback address. `off` gives None."""
    if text.casefold() in ("", "off", "no", "none"):
        return None
    found = re.fullmatch(r"(?:(\[[\w:.%]+\]|[\w.-]*):)?([0-9]{1,5})", text)
    if not found or int(found[2]) > 65535:
        raise Refusal("endpoint-malformed", value=text)
    return Endpoint((found[1] or "127.0.0.1").strip("[]"), int(found[2]))


def parse_duration(text: str) -> timedelta:
    found = re.fullmatch(r"([0-9]{1,5}(?:\.[0-9]+)?)?\s*([a-z]+?)s?", text.lower())
    units = [size for unit, size in _SECONDS.items() if found and unit.startswith(found[2])]
    if not found or not units or float(found[1] or 1) * units[0] > 3e9:
        raise Refusal("duration-malformed", value=text)
    return timedelta(seconds=float(found[1] or 1) * units[0])


def _size(text: str) -> int:
    found = re.fullmatch(r"([1-9][0-9]{0,11})\s*([kmg])(?:i?b)?", text.lower())
    if not found:
        raise Refusal("size-malformed", value=text)
    return int(found[1]) * _BYTES[found[2]]


def _count(text: str) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,11}", text):
        raise Refusal("count-malformed", value=text)
    return int(text)


def _country(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{2}", text):
        raise Refusal("country-malformed", value=text)
    return text.upper()


def parse_site_address(text: str) -> str:
    address = parse_email(text)
    if "+" in address or not address.isascii():
        raise Refusal("site-address-malformed", value=text)
    return address


def _addresses(text: str) -> tuple[str, ...]:
    return tuple(map(parse_site_address, split_list(text)))


@dataclass(frozen=True)
class Settings:
    address: str
    aliases: tuple[str, ...]
    name: str
    language: str
    trust: str
    agency: str
    country: str
    smtp: Endpoint | None
    lmtp: Endpoint | None
    http: Endpoint | None
    relay: Endpoint | None
    retry_for: timedelta
    mail_size: int
    script_lines: int
    import_records: int
    stranger_replies: int
    page_size: int

    @property
    def domain(self) -> str:
        return self.address.rpartition("@")[2]

    def own_tag(self, address: str) -> str | None:
        """Return the part after + of one of the site's addresses, or None for any other."""
        local, _, domain = address.casefold().rpartition("@")
        name, _, tag = local.partition("+")
        own = (known.casefold() for known in (self.address, *self.aliases))
        return tag if f"{name}@{domain}" in own else None


SCHEMA: dict[str, dict[str, Callable[[str], object]]] = {
    "site": {
        "address": parse_site_address,
        "aliases": _addresses,
        "name": one_line,
        "language": parse_language,
        "trust": one_of("verified", "address"),
    },
    "marc": {"agency": one_line, "country": _country},
    "listen": {"smtp": parse_endpoint, "lmtp": parse_endpoint, "http": parse_endpoint},
    "outbox": {"relay": parse_endpoint, "retry_for": parse_duration},
    "limits": {
        "mail_size": _size,
        "script_lines": _count,
        "import_records": _count,
        "stranger_replies": _count,
        "page_size": _count,
    },
}


def read_settings(ini: Ini, problems: Problems) -> Settings:
    """Return the settings. They are usable only if no problem was added."""
    ini.allow_only(SCHEMA, problems)
    values: dict[str, Any] = {}
    for name, parsers in SCHEMA.items():
        section = ini[name]
        section.allow_only(parsers, problems)
        for key, parse in parsers.items():
            values[key] = None
            if entry := section.get(key):
                with problems.at(entry.place):
                    values[key] = parse(entry.text)
    return Settings(**values)
