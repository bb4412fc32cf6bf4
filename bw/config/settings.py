"""etc/bw.ini. The shipped file holds each setting's default and help; this gives its type."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Any, NamedTuple

from bw.config.ini import Ini, Problems, one_of
from bw.errors import Refusal
from bw.model.languages import parse_language
from bw.model.text import one_line, split_list
from bw.model.validators import parse_email

SERVICES = ("catalogue", "registry", "union", "names", "ill")
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
_SECONDS |= {"month": 30 * 86400, "year": 365 * 86400}
_BYTES = {"k": 2**10, "m": 2**20, "g": 2**30}


class Endpoint(NamedTuple):
    host: str
    port: int

    @property
    def is_socket_file(self) -> bool:
        """Then `host` is its path."""
        return self.port < 0

    def __str__(self) -> str:
        if self.is_socket_file:
            return f"unix:{self.host}"
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_endpoint(text: str) -> Endpoint | None:
    """Read HOST:PORT, or a bare PORT on the loopback address. `off` gives None."""
    if text.casefold() in ("", "off", "no", "none"):
        return None
    found = re.fullmatch(r"(?:(\[[\w:.%]+\]|[\w.-]*):)?([0-9]{1,5})", text)
    if not found or int(found[2]) > 65535:
        raise Refusal("endpoint-malformed", value=text)
    return Endpoint((found[1] or "127.0.0.1").strip("[]"), int(found[2]))


def parse_lmtp(text: str) -> Endpoint | None:
    """As `parse_endpoint`, or unix:PATH."""
    if found := re.fullmatch(r"unix:(.+)|(\.?/.+)", text, re.I):
        return Endpoint(found[1] or found[2], -1)
    return parse_endpoint(text)


def _server(port: int) -> Callable[[str], Endpoint | None]:
    def parse(text: str) -> Endpoint | None:
        return parse_endpoint(
            f"{text}:{port}" if re.fullmatch(r"[\w-]+\.[\w.-]+|localhost", text) else text
        )

    return parse


def _dns_server(text: str) -> Endpoint | None:
    if server := _server(53)(text):
        parse_networks(server.host)
    return server


def parse_networks(text: str) -> tuple[IPv4Network | IPv6Network, ...]:
    try:
        return tuple(ip_network(item, strict=False) for item in split_list(text))
    except ValueError:
        raise Refusal("network-malformed", value=text) from None


def parse_switch(text: str) -> bool:
    return one_of("yes", "no", "on", "off", "true", "false")(text) in ("yes", "on", "true")


def _optional(text: str) -> str:
    return "" if text.casefold() in ("off", "none", "no") else one_line(text)


def _server_name(text: str) -> str:
    if text.lower() in ("yes", "on", "true") or " " in text:
        raise Refusal("authserv-malformed", value=text)
    return _optional(text).lower()


def _web_address(text: str) -> str:
    if _optional(text) and not re.fullmatch(r"https?://[\w.:\[\]-]+(?:/[\w.~-]+)*/?", text, re.A):
        raise Refusal("web-address-malformed", value=text)
    return _optional(text).rstrip("/")


def _selector(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]*", text, re.A) or "_domainkey" in text:
        raise Refusal("selector-malformed", value=text)
    return text


def parse_duration(text: str) -> timedelta:
    found = re.fullmatch(r"([0-9]{1,5}(?:\.[0-9]+)?)?\s*([a-z]+?)s?", text.lower())
    units = [size for unit, size in _SECONDS.items() if found and unit.startswith(found[2])]
    if not found or not units or float(found[1] or 1) * units[0] > 3e9:
        raise Refusal("duration-malformed", value=text)
    return timedelta(seconds=float(found[1] or 1) * units[0])


def parse_period(text: str) -> timedelta:
    if not (period := parse_duration(text)):
        raise Refusal("duration-malformed", value=text)
    return period


def _period_or(*words: str) -> Callable[[str], timedelta | None]:
    return lambda text: None if text.casefold() in words else parse_period(text)


_kept_for = _period_or("forever", "for ever", "always", "off")


def parse_size(text: str) -> int:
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
    # The defaults below only keep the class easy to make. Those that count are in etc/bw.ini.
    all_strangers: int = 0
    loop_replies: int = 0
    daily_replies: int = 0
    dkim: bool = False
    dns: Endpoint | None = None
    authserv_id: str = ""
    results_from: tuple[IPv4Network | IPv6Network, ...] = ()
    hold_for: timedelta = timedelta()
    registration_mode: str = "closed"
    registration_type: str = ""
    relay_tls: str = "auto"
    relay_user: str = ""
    relay_password_file: str = ""
    relay_token_command: str = ""
    tls_certificate: str = ""
    tls_key: str = ""
    tls_ca_file: str = ""
    dkim_selector: str = ""
    dkim_key: str = ""
    imap_server: Endpoint | None = None
    imap_tls: str = "auto"
    imap_user: str = ""
    imap_password_file: str = ""
    imap_token_command: str = ""
    imap_folder: str = ""
    imap_interval: timedelta = timedelta()
    imap_afterwards: str = "keep"
    web_url: str = ""
    web_proxies: tuple[IPv4Network | IPv6Network, ...] = ()
    web_fetch_allow: tuple[IPv4Network | IPv6Network, ...] = ()
    web_fetch_size: int = 0
    web_fetch_time: timedelta = timedelta()
    web_metrics_from: tuple[IPv4Network | IPv6Network, ...] = ()
    connections: int = 0
    peer_connections: int = 0
    idle_time: timedelta = timedelta()
    free_disk: int = 0
    retention_log: timedelta | None = None
    retention_mail: timedelta | None = None
    retention_alerts: timedelta | None = None
    backup_every: timedelta | None = None
    backup_folder: str = ""
    backup_keep: int = 0
    services: tuple[str, ...] = ()
    z3950: Endpoint | None = None
    ftp: Endpoint | None = None
    catalogue_statuses: tuple[str, ...] = ()
    catalogue_admin: str = ""
    registry_identifiers: str = ""
    registry_rights: str = ""
    registry_dewey: str = ""
    registry_check_every: timedelta | None = None
    registry_down_for: timedelta = timedelta()
    ill_symbol: str = ""
    ill_postal_address: str = ""
    ill_keep_documents: timedelta = timedelta()

    @property
    def domain(self) -> str:
        return self.address.rpartition("@")[2]

    @property
    def files(self) -> list[str]:
        """Those that the settings name."""
        return [x for x in (self.tls_certificate, self.tls_ca_file, *self.secret_files) if x]

    @property
    def secret_files(self) -> list[str]:
        names = self.tls_key, self.dkim_key, self.relay_password_file, self.imap_password_file
        return [name for name in dict.fromkeys(names) if name]

    @property
    def web_prefix(self) -> str:
        return re.sub(r"^https?://[^/]*", "", self.web_url)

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
        "services": lambda text: tuple(map(one_of(*SERVICES), split_list(_optional(text)))),
    },
    "marc": {"agency": one_line, "country": _country},
    "proof": {
        "dkim": parse_switch,
        "dns": _dns_server,
        "authserv_id": _server_name,
        "results_from": parse_networks,
        "hold_for": parse_duration,
    },
    "registration": {"mode": one_of("approve", "open", "closed"), "type": str.casefold},
    "listen": {
        "smtp": parse_endpoint,
        "lmtp": parse_lmtp,
        "http": parse_endpoint,
        "z3950": parse_endpoint,
        "ftp": parse_endpoint,
    },
    "web": {
        "url": _web_address,
        "proxies": parse_networks,
        "fetch_allow": parse_networks,
        "fetch_size": parse_size,
        "fetch_time": parse_duration,
        "metrics_from": parse_networks,
    },
    "tls": {"certificate": _optional, "key": _optional, "ca_file": _optional},
    "imap": {
        "server": _server(993),
        "tls": one_of("auto", "tls", "starttls"),
        "user": _optional,
        "password_file": _optional,
        "token_command": _optional,
        "folder": one_line,
        "interval": parse_duration,
        "afterwards": one_of("keep", "delete"),
    },
    "outbox": {
        "relay": parse_endpoint,
        "relay_tls": one_of("auto", "tls", "starttls", "off"),
        "relay_user": _optional,
        "relay_password_file": _optional,
        "relay_token_command": _optional,
        "retry_for": parse_duration,
    },
    "dkim": {"selector": _selector, "key": _optional},
    "limits": {
        "mail_size": parse_size,
        "script_lines": _count,
        "import_records": _count,
        "stranger_replies": _count,
        "all_strangers": _count,
        "loop_replies": _count,
        "daily_replies": _count,
        "page_size": _count,
        "connections": _count,
        "peer_connections": _count,
        "idle_time": parse_period,
        "free_disk": parse_size,
    },
    "catalogue": {
        "statuses": lambda text: tuple(split_list(text)),
        "admin": lambda text: _optional(text) and parse_email(text),
    },
    "registry": {
        "identifiers": _web_address,
        "rights": one_line,
        "dewey": one_line,
        "check_every": _period_or("off", "never", "no"),
        "down_for": parse_period,
    },
    "ill": {"symbol": _optional, "postal_address": _optional, "keep_documents": parse_period},
    "retention": {"log": _kept_for, "mail": _kept_for, "alerts": _kept_for},
    "backup": {"every": _period_or("off", "never", "no", ""), "folder": one_line, "keep": _count},
}
# Their keys are imap_user and so on.
_PREFIXED = (
    *("registration", "tls", "imap", "dkim", "web", "retention", "backup"),
    *SERVICES,
)


def _check_together(ini: Ini, values: dict[str, Any], problems: Problems) -> None:
    def need(section: str, key: str, is_met: object, what: str) -> None:
        if (entry := ini[section].get(key)) and not is_met:
            problems.add(entry.place, "setting-needs", key=key, other=what)

    if values["imap_server"]:
        secret = values["imap_password_file"] or values["imap_token_command"]
        need(
            "imap",
            "server",
            values["imap_user"] and secret,
            "user, and password_file or token_command",
        )
    secret = values["relay_password_file"] or values["relay_token_command"]
    if values["relay_user"]:
        need("outbox", "relay_user", secret, "relay_password_file or relay_token_command")
        need("outbox", "relay_user", values["relay_tls"] != "off", "a relay_tls other than off")
    for key in ("relay_password_file", "relay_token_command"):
        need("outbox", key, values["relay_user"] or not values[key], "relay_user")
    need("tls", "key", values["tls_certificate"] or not values["tls_key"], "certificate")


def read_settings(ini: Ini, problems: Problems) -> Settings:
    """Return the settings. They are usable only if no problem was added."""
    ini.allow_only(SCHEMA, problems)
    values: dict[str, Any] = {}
    for name, parsers in SCHEMA.items():
        section = ini[name]
        section.allow_only(parsers, problems)
        for key, parse in parsers.items():
            attribute = f"{name}_{key}" if name in _PREFIXED else key
            values[attribute] = None
            if entry := section.get(key):
                with problems.at(entry.place):
                    values[attribute] = parse(entry.text)
    _check_together(ini, values, problems)
    return Settings(**values)
