"""Agents' profiles: making, changing and showing them."""

import re
from collections.abc import Iterable
from dataclasses import replace

from bw.config.ini import one_of
from bw.config.roles import ADDRESSES, SELF_SERVICE
from bw.config.settings import parse_switch
from bw.errors import Refusal
from bw.formats.charsets.names import parse_output
from bw.model.agent import (
    ALERTING,
    CONTACT_DETAILS,
    PRIVILEGE_LEVELS,
    SYSTEM,
    Agent,
    Directory,
    new_key,
)
from bw.model.languages import parse_language
from bw.model.record import IDENTIFIER
from bw.model.text import clean, split_list
from bw.model.validators import parse_email
from bw.workspace.agents.access import Access
from bw.workspace.events.events_and_actions import Notify, sets_status
from bw.workspace.site.configuration import Configuration

SETTINGS = ("type", "email", "privilege", "schemes", *SELF_SERVICE)
MIN_PASSWORD_LENGTH = 6


def new_agent(name: str, agent_type: str, config: Configuration, directory: Directory) -> Agent:
    if not re.fullmatch(r"\w[\w.&'+-]{0,63}", name):
        raise Refusal("agent-name-malformed", agent=name)
    if name.casefold() == SYSTEM.name.casefold() or directory.get(name):
        raise Refusal("agent-exists", agent=name)
    role = config.roles[one_of(*config.roles.by_name)(agent_type)]
    language = config.settings.language
    return Agent(name, role.name, privilege=role.privilege, views=[*role.views], language=language)


def hashed(password: str) -> str:
    from argon2 import PasswordHasher

    if len(password) < MIN_PASSWORD_LENGTH:
        raise Refusal("password-short", length=MIN_PASSWORD_LENGTH)
    return PasswordHasher().hash(password)


def with_password(agent: Agent, password: str) -> Agent:
    return replace(agent, password_hash=hashed(password))


def has_password(agent: Agent | None, password: str) -> bool:
    """This is slow, and as slow for a name that is unknown."""
    from argon2 import PasswordHasher
    from argon2.exceptions import VerificationError

    if not (agent and agent.enabled and agent.password_hash):
        PasswordHasher().hash(password)
        return False
    try:
        return PasswordHasher().verify(agent.password_hash, password)
    except VerificationError:
        return False


def _unique(items: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(items))


def _is_none(text: str) -> bool:
    return text.casefold() in ("", "none")


def change(
    agent: Agent, setting: str, text: str, config: Configuration, directory: Directory
) -> Agent:
    """Return the agent with one setting changed."""
    text = clean(text)
    items = [] if _is_none(text) else split_list(text)
    match one_of(*SETTINGS)(setting):
        case "type":
            role = config.roles[one_of(*config.roles.by_name)(text)]
            same = role.name == agent.type
            return agent if same else replace(agent, type=role.name, privilege=role.privilege)
        case "email":
            emails = _addresses(agent, items or [text], config, directory)
            return replace(
                agent, emails=emails, alerts_to=[x for x in agent.alerts_to if x in emails]
            )
        case "alerts-to":
            chosen = agent.emails if text.casefold() == "all" else items
            return replace(agent, alerts_to=_unique(_own_address(agent, x) for x in chosen))
        case "mail":
            return replace(agent, mail=one_of("html", "text")(text))
        case "privilege":
            return replace(agent, privilege=one_of(*PRIVILEGE_LEVELS)(text))
        case "schemes":
            schemes = map(config.fields[IDENTIFIER].scheme, items)
            return replace(agent, schemes=_unique(filter(None, schemes)))
        case "views":
            return replace(agent, views=_unique(map(config.view, items)))
        case "fields":
            chosen = [] if text.casefold() == "all" else items
            names = (name for item in chosen for name in config.fields.expand(item))
            return replace(agent, fields=_unique(names))
        case "encoding":
            spelled = split_list(re.sub(r"(?i)\b(iso|marc|utf) (?=\d)", r"\1-", text))
            return replace(agent, encodings=_unique(map(parse_output, spelled if items else [])))
        case "language":
            return replace(agent, language=parse_language(text))
        case "alerting":
            return replace(agent, alerting=one_of(*ALERTING)(text.lower().replace("-", "")))
        case "jobs":
            return replace(agent, jobs=parse_switch(text))
        case "default":
            return _with_default(agent, *_head_and_rest(text), config)
        case "action":
            return _with_actions(agent, *_head_and_rest(text), config)
        case detail:
            contact = {**agent.contact, detail: "" if _is_none(text) else text}
            return replace(agent, contact={key: value for key, value in contact.items() if value})


def change_own(
    agent: Agent, setting: str, text: str, config: Configuration, directory: Directory
) -> Agent:
    """As `change`, within what the agent's role lets it change itself."""
    if one_of(*SETTINGS)(setting) not in config.roles[agent.type].profile:
        raise Refusal("setting-forbidden", setting=setting.lower())
    return change(agent, setting, text, config, directory)


def require_manageable(actor: Agent, changed: Agent, config: Configuration) -> None:
    """An admin gives no level above its own, and does not lock itself out."""
    Access(actor, config).require("manage-agents")
    if PRIVILEGE_LEVELS.index(changed.privilege) > PRIVILEGE_LEVELS.index(actor.privilege):
        raise Refusal("privilege-low", power="manage-agents", level=changed.privilege)
    keeps_power = changed.enabled and Access(changed, config).may("manage-agents")
    if changed.name == actor.name and not keeps_power:
        raise Refusal("locks-you-out")


def _head_and_rest(text: str) -> tuple[str, str]:
    head, *rest = re.split(r"\s*=\s*|\s+", text, maxsplit=1)
    return head, "".join(rest)


def _addresses(
    agent: Agent, typed: list[str], config: Configuration, directory: Directory
) -> list[str]:
    addresses = _unique(map(parse_email, typed))
    for address in addresses:
        if config.settings.own_tag(address) is not None:
            raise Refusal("address-is-sites", address=address)
        if (other := directory.by_address(address)) and other.name != agent.name:
            raise Refusal("address-taken", address=address, agent=other.name)
    return addresses


def _own_address(agent: Agent, typed: str) -> str:
    if not Directory([agent]).by_address(address := parse_email(typed)):
        raise Refusal("address-not-yours", address=address, addresses=", ".join(agent.emails))
    return agent.address_like(address)


def require_own_addresses(agent: Agent, config: Configuration) -> None:
    if ADDRESSES not in config.roles[agent.type].profile:
        raise Refusal("setting-forbidden", setting=ADDRESSES)


def without_address(agent: Agent, typed: str, config: Configuration) -> Agent:
    """Whoever reads that mailbox knows the private address, so it is replaced."""
    require_own_addresses(agent, config)
    address = _own_address(agent, typed)
    if not (others := [x for x in agent.emails if x != address]):
        raise Refusal("address-last", address=address)
    alerts_to = [x for x in agent.alerts_to if x != address]
    return replace(agent, emails=others, alerts_to=alerts_to, key=new_key())


def _with_default(agent: Agent, spelling: str, text: str, config: Configuration) -> Agent:
    field = config.fields.core_field(spelling)
    defaults = {name: value for name, value in agent.defaults.items() if name != field.name}
    if not _is_none(text):
        defaults[field.name] = field.value(text).text
    return replace(agent, defaults=defaults)


def _with_actions(agent: Agent, pattern: str, text: str, config: Configuration) -> Agent:
    """`none` means no actions for the event, and `default` goes back to the site's."""
    actions = {key: own for key, own in agent.actions.items() if key.lower() != pattern.lower()}
    if text.casefold() == "default":
        return replace(agent, actions=actions)
    matched = config.rules.grammar.events(pattern)
    if not text:
        raise Refusal("override-empty", event=pattern)
    lines = [] if _is_none(text) else [line.strip() for line in text.split(";") if line.strip()]
    for event, binding in matched:
        level = config.rules[event].override
        if level == "no":
            raise Refusal("override-forbidden", event=pattern)
        for line in lines:
            action = config.rules.grammar.action(line, binding)
            to_self = isinstance(action, Notify) and set(action.targets) <= {agent.name}
            own_status = (
                level == "all"
                and sets_status(action)
                and action.value in Access(agent, config).statuses
            )
            if not (to_self or own_status):
                raise Refusal("override-action", action=line)
    return replace(agent, actions={**actions, pattern: lines})


def settings_of(agent: Agent) -> list[tuple[str, str]]:
    """Return the profile as settings and values, in the words that `change` reads."""
    return [
        ("type", agent.type),
        ("email", ", ".join(agent.emails)),
        ("privilege", agent.privilege),
        ("schemes", ", ".join(agent.schemes) or "none"),
        ("views", ", ".join(agent.views) or "none"),
        ("fields", ", ".join(agent.fields) or "all"),
        ("encoding", ", ".join(agent.encodings) or "none"),
        ("language", agent.language),
        ("alerting", agent.alerting),
        *[("alerts-to", ", ".join(agent.alerts_to))] * bool(agent.alerts_to),
        *[("mail", agent.mail)] * (agent.mail != "html"),
        *[("jobs", "yes")] * agent.jobs,
        *((detail, agent.contact.get(detail, "none")) for detail in CONTACT_DETAILS),
        *(("default", f"{name} {text}") for name, text in agent.defaults.items()),
        *(("action", f"{key} {'; '.join(own) or 'none'}") for key, own in agent.actions.items()),
    ]
