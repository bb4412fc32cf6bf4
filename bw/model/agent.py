"""Agents: the registered users of a workspace, each with its profile."""

import secrets
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from bw.errors import Refusal

PRIVILEGE_LEVELS = ("low", "medium", "high")
PERIODS = ("daily", "weekly")  # of digests
ALERTING = ("email", *PERIODS, "web")
CONTACT_DETAILS = ("name", "affiliation", "address", "phone", "fax")


def new_key() -> str:
    return secrets.token_hex(10)


def with_ascii_domain(address: str) -> str:
    if address.isascii():
        return address
    import idna  # its tables are large

    local, at, domain = address.rpartition("@")
    with suppress(UnicodeError):
        domain = domain if domain.isascii() else idna.encode(domain, uts46=True).decode()
    return local + at + domain


def address_key(address: str) -> str:
    """The same for any letter case, and for both spellings of an international domain."""
    return unicodedata.normalize("NFC", with_ascii_domain(address).casefold())


@dataclass(frozen=True)
class Agent:
    name: str
    type: str
    emails: list[str] = field(default_factory=list)
    contact: dict[str, str] = field(default_factory=dict)
    privilege: str = "low"
    views: list[str] = field(default_factory=list)
    fields: list[str] = field(default_factory=list)  # empty: all
    encodings: list[str] = field(default_factory=list)  # for MARC; empty: UTF-8, or as uploaded
    language: str = "en"
    alerting: str = "email"
    schemes: list[str] = field(default_factory=list)
    defaults: dict[str, str] = field(default_factory=dict)
    actions: dict[str, list[str]] = field(default_factory=dict)
    enabled: bool = True
    key: str = field(default_factory=new_key, repr=False)
    password_hash: str = field(default="", repr=False)
    jobs: bool = False  # its scheduled jobs may send mail that is marked as automatic
    mail: str = "html"  # or text, for mail without an HTML part
    alerts_to: list[str] = field(default_factory=list)  # of its addresses; empty: the first

    @property
    def alert_addresses(self) -> list[str]:
        return [x for x in self.emails if x in self.alerts_to] or self.emails[:1]

    @property
    def organisation(self) -> str:
        return self.contact.get("affiliation") or self.name.replace("-", " ").replace("_", " ")

    def address_like(self, address: str) -> str:
        """Return that address as it is registered, or else the first."""
        return next(
            (x for x in self.emails if address_key(x) == address_key(address)), self.emails[0]
        )


SYSTEM = Agent("BW", type="")  # the workspace itself, as the author of scheduled changes


class Directory:
    """All agents, found by name or address in any letter case."""

    def __init__(self, agents: Iterable[Agent]) -> None:
        self._by_name = {agent.name.casefold(): agent for agent in agents}
        self._by_address = {address_key(email): agent for agent in self for email in agent.emails}
        self.active = [agent for agent in self if agent.enabled]
        self.wanted_views = {view for agent in self.active for view in agent.views}

    def add(self, agent: Agent) -> None:
        """For a copy that is being filled. A site's own directory is shared, and never changes."""
        self._by_name[agent.name.casefold()] = agent
        self._by_address |= dict.fromkeys(map(address_key, agent.emails), agent)
        self.active += [agent] * agent.enabled
        self.wanted_views.update(agent.views * agent.enabled)

    def __iter__(self) -> Iterator[Agent]:
        return iter(self._by_name.values())

    def get(self, name: str) -> Agent | None:
        return self._by_name.get(name.casefold())

    def by_address(self, address: str) -> Agent | None:
        return self._by_address.get(address_key(address))

    def find(self, name_or_address: str) -> Agent | None:
        return self.get(name_or_address) or self.by_address(name_or_address)

    def __getitem__(self, name_or_address: str) -> Agent:
        agent = self.find(name_or_address)
        if agent is None:
            raise Refusal("agent-unknown", agent=name_or_address)
        return agent
