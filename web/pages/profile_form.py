"""The form for a profile, an agent's own or one that an admin edits."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from bw.errors import Phrase, Refusal
from bw.model.agent import ALERTING, PRIVILEGE_LEVELS, Agent
from bw.workspace.agents import profiles
from bw.workspace.records.draft import Context

from ..visit import Visit

_OF_MANY_LINES = ("default", "action")
_ORDER = ("type", "privilege", "email", "schemes", "name", "affiliation", "address", "phone", "fax")


@dataclass
class Setting:
    name: str
    text: str
    was: str  # as the form first had it, so that only what was changed is changed
    stored: str
    choices: list[str]
    error: Phrase | None = None


def settings(visit: Visit, agent: Agent, names: Iterable[str]) -> list[Setting]:
    texts: dict[str, list[str]] = {"jobs": ["yes" if agent.jobs else "no"], "mail": [agent.mail]}
    for name, text in profiles.settings_of(agent):
        if name not in ("jobs", "mail") and text != ("all" if name == "fields" else "none"):
            texts.setdefault(name, []).append(text)
    choices = {
        "type": list(dict.fromkeys([*visit.config.roles.by_name, agent.type])),
        "privilege": list(PRIVILEGE_LEVELS),
        "language": list(dict.fromkeys([*visit.config.messages.languages, agent.language])),
        "alerting": list(ALERTING),
        "mail": ["html", "text"],
        "jobs": ["no", "yes"],
    }
    found = []
    for name in sorted(names, key=lambda x: _ORDER.index(x) if x in _ORDER else len(_ORDER)):
        stored = "\n".join(texts.get(name, []))
        text, was = (
            visit.form.get(key, [stored])[0].replace("\r", "") for key in (name, f"was:{name}")
        )
        found.append(Setting(name, text, was, stored, choices.get(name, [])))
    return found


def _with_setting(agent: Agent, item: Setting, context: Context) -> Agent:
    lines = [item.text]
    if item.name in _OF_MANY_LINES:
        lines = [line for line in item.text.split("\n") if line.strip()]
        agent = (
            replace(agent, defaults={}) if item.name == "default" else replace(agent, actions={})
        )
        heads = Counter(line.split()[0].casefold() for line in lines)
        if twice := [head for head, count in heads.items() if count > 1]:
            raise Refusal("option-twice", option=twice[0])
    for line in lines:
        text = " ".join(line.split())
        agent = profiles.change(agent, item.name, text, context.config, context.directory)
    return agent


def changed(agent: Agent, typed: list[Setting], context: Context) -> Agent | None:
    """Return the agent with the changes, or None after marking the settings that are wrong."""
    old_type = agent.type
    for item in typed:
        is_edited = item.text.strip() not in (item.was.strip(), item.stored)
        if is_edited and item.was != item.stored:
            item.error, item.was = Phrase("web-conflict"), item.stored
        # A new type brings its own level, but the level in the form is the one that is meant.
        elif is_edited or (item.name == "privilege" and agent.type != old_type):
            try:
                agent = _with_setting(agent, item, context)
            except Refusal as refusal:
                item.error = refusal.phrase
    return None if any(item.error for item in typed) else agent
