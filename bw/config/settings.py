"""etc/bw.ini. The shipped file holds each setting's default and help; this gives its type."""

import re
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import UTC, timedelta, tzinfo
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Any, NamedTuple

from bw.config import services
from bw.config.calendar_times import Recurrence, parse_times, parse_zone
from bw.config.ini import Ini, Parsers, Problems, Section, one_of
from bw.config.site import CORE
from bw.errors import Refusal
from bw.model.languages import parse_language
from bw.model.text import one_line, split_list
from bw.model.validators import parse_email
from bw.moved import with_former_fields

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
_SECONDS |= {"month": 30 * 86400, "year": 365 * 86400}
_BYTES = {"k": 2**10, "m": 2**20, "g": 2**30}
RESULT_METHODS = ("dmarc", "dkim", "spf", "auth")  # of Authentication-Results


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


def parse_optional(text: str) -> str:
    return "" if text.casefold() in ("off", "none", "no") else one_line(text)


def _server_name(text: str) -> str:
    if text.lower() in ("yes", "on", "true") or " " in text:
        raise Refusal("authserv-malformed", value=text)
    return parse_optional(text).lower()


def parse_web_address(text: str) -> str:
    if parse_optional(text) and not re.fullmatch(
        r"https?://[\w.:\[\]-]+(?:/[\w.~-]+)*/?", text, re.A
    ):
        raise Refusal("web-address-malformed", value=text)
    return parse_optional(text).rstrip("/")


def _selector(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]*", text, re.A) or "_domainkey" in text:
        raise Refusal("selector-malformed", value=text)
    return text


def parse_duration(text: str) -> timedelta:
    found = re.fullmatch(r"([0-9]{1,10}(?:\.[0-9]+)?)?\s*([a-z]+?)s?", text.lower())
    units = [size for unit, size in _SECONDS.items() if found and unit.startswith(found[2])]
    if not found or not units or float(found[1] or 1) * units[0] > 3e9:
        raise Refusal("duration-malformed", value=text)
    return timedelta(seconds=float(found[1] or 1) * units[0])


def parse_period(text: str) -> timedelta:
    if not (period := parse_duration(text)):
        raise Refusal("duration-malformed", value=text)
    return period


def period_or(*words: str) -> Callable[[str], timedelta | None]:
    return lambda text: None if text.casefold() in words else parse_period(text)


def read_recurrence(section: Section, problems: Problems) -> Recurrence | None:
    """Of the key `every` or `at`."""
    every, at = (
        entry if (entry := section.get(x)) and entry.lines else None for x in ("every", "at")
    )
    if entry := at or every:
        with problems.at(entry.place):
            if every and at:
                raise Refusal("keys-exclusive", key="at", other="every")
            if at:
                return parse_times(at.text)
            if (interval := parse_duration(entry.text)) < timedelta(seconds=1):
                raise Refusal("interval-short")
            return Recurrence(entry.text, interval)
    return None


_kept_for = period_or("forever", "for ever", "always", "off")


def parse_size(text: str) -> int:
    found = re.fullmatch(r"([1-9][0-9]{0,11})\s*([kmg])(?:i?b)?", text.lower())
    if not found:
        raise Refusal("size-malformed", value=text)
    return int(found[1]) * _BYTES[found[2]]


def _count(text: str) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,11}", text):
        raise Refusal("count-malformed", value=text)
    return int(text)


class Share(NamedTuple):
    """A count, or a percentage."""

    amount: int = 0
    is_percent: bool = False

    def of(self, whole: int) -> int:
        return whole * self.amount // 100 if self.is_percent else self.amount


def _share(text: str) -> Share:
    figure = re.sub(r"\s*(?:%|per ?cent)$", "", text, flags=re.I)
    return Share(_count(figure), figure != text)


def _sending_limits(text: str) -> tuple[tuple[int, timedelta], ...]:
    limits = []
    text = re.sub(
        r"(?<=\d)[,. '](?=\d{3}\b)", "", parse_optional(" ".join(text.replace("\n", ";").split()))
    )
    for item in filter(None, map(str.strip, re.split(r"[,;]| and ", text))):
        found = re.fullmatch(r"(\d+) ?(?:mails?|messages?)? ?(?:per |an? |in |/) ?(.+)", item, re.I)
        try:
            limits.append(
                (_count(found[1] if found else ""), parse_period(found[2] if found else ""))
            )
        except Refusal:
            raise Refusal("limit-malformed", value=item) from None
    return tuple(limits)


def _methods(text: str) -> tuple[str, ...]:
    return tuple(map(one_of(*RESULT_METHODS), split_list(parse_optional(text))))


def _currency(text: str) -> str:
    if not re.fullmatch("(?:[A-Za-z]{3})?", text):
        raise Refusal("currency-malformed", value=text)
    return text.upper()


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


def parse_services(text: str) -> tuple[str, ...]:
    return tuple(
        name.casefold()
        if services.is_installed(name.casefold())
        else one_of(*services.installed())(name)
        for name in split_list(parse_optional(text))
    )


@with_former_fields("by_service")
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
    _: KW_ONLY
    currency: str = ""
    sending_limits: tuple[tuple[int, timedelta], ...] = ()
    results_methods: tuple[str, ...] = ()
    files_quota: int = 0
    files_public: tuple[str, ...] = ()
    timezone: tzinfo = UTC
    digests_daily: Recurrence = Recurrence()  # noqa: RUF009 (a tuple)
    digests_weekly: Recurrence = Recurrence()  # noqa: RUF009
    numbers_low: Share = Share()  # noqa: RUF009
    reports_finished: tuple[str, ...] = ()
    registration_first_mail: bool = False
    # Each service's section.
    by_service: Mapping[str, dict[str, Any]] = field(default_factory=dict, hash=False)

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

    def tagged_address(self, tag: str) -> str:
        local, _, domain = self.address.rpartition("@")
        return f"{local}+{tag}@{domain}"

    def is_postmaster(self, address: str) -> bool:
        """Every mail server must take this address, even without a domain (RFC 5321 4.5.1)."""
        domains = (known.casefold().rpartition("@")[2] for known in (self.address, *self.aliases))
        names = ["postmaster", *(f"postmaster@{domain}" for domain in domains)]
        return address.casefold() in names and self.own_tag(address) is None

    def own_tag(self, address: str) -> str | None:
        """Return the part after + of one of the site's addresses, or None for any other."""
        local, _, domain = address.casefold().rpartition("@")
        name, _, tag = local.partition("+")
        own = (known.casefold() for known in (self.address, *self.aliases))
        return tag if f"{name}@{domain}" in own else None


FILE_KINDS = ("publication", "cover", "title-page")


def _kinds_of_file(text: str) -> tuple[str, ...]:
    return tuple(one_of(*FILE_KINDS)(x) for x in split_list(text) if x.casefold() != "none")


SCHEMA: dict[str, dict[str, Callable[[str], object]]] = {
    "site": {
        "address": parse_site_address,
        "aliases": _addresses,
        "name": one_line,
        "language": parse_language,
        "trust": one_of("verified", "address"),
        "services": parse_services,
        "timezone": parse_zone,
    },
    "digests": {"daily": parse_times, "weekly": parse_times},
    "marc": {"agency": one_line, "country": _country, "currency": _currency},
    "proof": {
        "dkim": parse_switch,
        "dns": _dns_server,
        "authserv_id": _server_name,
        "results_from": parse_networks,
        "results_methods": _methods,
        "hold_for": parse_duration,
    },
    "registration": {
        "mode": one_of("approve", "open", "closed"),
        "type": str.casefold,
        "first_mail": parse_switch,
    },
    "numbers": {"low": _share},
    "reports": {"finished": lambda text: tuple(split_list(text))},
    "listen": {
        "smtp": parse_endpoint,
        "lmtp": parse_lmtp,
        "http": parse_endpoint,
        "z3950": parse_endpoint,
        "ftp": parse_endpoint,
    },
    "web": {
        "url": parse_web_address,
        "proxies": parse_networks,
        "fetch_allow": parse_networks,
        "fetch_size": parse_size,
        "fetch_time": parse_duration,
        "metrics_from": parse_networks,
    },
    "tls": {"certificate": parse_optional, "key": parse_optional, "ca_file": parse_optional},
    "imap": {
        "server": _server(993),
        "tls": one_of("auto", "tls", "starttls"),
        "user": parse_optional,
        "password_file": parse_optional,
        "token_command": parse_optional,
        "folder": one_line,
        "interval": parse_duration,
        "afterwards": one_of("keep", "delete"),
    },
    "outbox": {
        "relay": parse_endpoint,
        "relay_tls": one_of("auto", "tls", "starttls", "off"),
        "relay_user": parse_optional,
        "relay_password_file": parse_optional,
        "relay_token_command": parse_optional,
        "retry_for": parse_duration,
        "sending_limits": _sending_limits,
    },
    "dkim": {"selector": _selector, "key": parse_optional},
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
    "files": {"quota": parse_size, "public": _kinds_of_file},
    "retention": {"log": _kept_for, "mail": _kept_for, "alerts": _kept_for},
    "backup": {"every": period_or("off", "never", "no", ""), "folder": one_line, "keep": _count},
}
# Their keys are imap_user and so on.
_PREFIXED = (
    *("registration", "tls", "imap", "dkim", "web", "retention", "backup", "files", "digests"),
    *("numbers", "reports"),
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


def _values(section: Section, parsers: Parsers, problems: Problems) -> dict[str, Any]:
    section.allow_only(parsers, problems)
    values = dict.fromkeys(parsers)
    for key, parse in parsers.items():
        if entry := section.get(key):
            with problems.at(entry.place):
                values[key] = parse(entry.text)
    return values


def read_settings(
    ini: Ini, problems: Problems, of_services: Mapping[str, Parsers] | None = None
) -> Settings:
    """Return the settings. They are usable only if no problem was added.

    The section of a service that is not among `of_services` is read only if it is asked for.
    """
    of_services = of_services or {}
    others = [x.name.casefold() for x in ini if x.name.casefold() not in SCHEMA]
    ini.allow_only([*SCHEMA, *of_services, *filter(services.is_installed, others)], problems)
    values = {
        f"{name}_{key}" if name in _PREFIXED else key: value
        for name, parsers in SCHEMA.items()
        for key, value in _values(ini[name], parsers, problems).items()
    }
    _check_together(ini, values, problems)
    by_service = {name: _values(ini[name], x, problems) for name, x in of_services.items()}

    def of_another(name: str) -> dict[str, Any]:
        if not services.is_installed(name):
            raise KeyError(name)
        shipped = CORE.limited_to([name]).ini("etc/bw.ini", Problems())
        return _values(ini.over(shipped, {})[name], services.declaration(name).settings, Problems())

    return Settings(**values, by_service=services.OnDemand(by_service, of_another))
