"""The form for a profile, an agent's own or one that an admin edits."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from bw.errors import Phrase, Refusal
from bw.model.agent import PRIVILEGE_LEVELS, Agent
from bw.workspace import profiles
from bw.workspace.draft import Context

from .visit import Visit

_OF_MANY_LINES = ("default", "action")
_ORDER = ("type", "privilege", "email", "schemes", "name", "affiliation", "address", "phone", "fax")


@dataclass
class Setting:
    name: str
    text: str
    was: str  # as the form first had it, so that only what was changed is changed
    choices: list[str]
    error: Phrase | None = None


def settings(visit: Visit, agent: Agent, names: Iterable[str]) -> list[Setting]:
    texts: dict[str, list[str]] = {"jobs": ["yes" if agent.jobs else "no"]}
    for name, text in profiles.settings_of(agent):
        if name != "jobs" and text not in ("none", "all"):
            texts.setdefault(name, []).append(text)
    choices = {
        "type": list(dict.fromkeys([*visit.config.roles.by_name, agent.type])),
        "privilege": list(PRIVILEGE_LEVELS),
        "language": list(dict.fromkeys([*visit.config.messages.languages, agent.language])),
        "alerting": ["email", "web"],
        "jobs": ["no", "yes"],
    }
    found = []
    for name in sorted(names, key=lambda x: _ORDER.index(x) if x in _ORDER else len(_ORDER)):
        stored = "\n".join(texts.get(name, []))
        text, was = (
            visit.form.get(key, [stored])[0].replace("\r", "") for key in (name, f"was:{name}")
        )
        found.append(Setting(name, text, was, choices.get(name, [])))
    return found


def changed(agent: Agent, typed: list[Setting], context: Context) -> Agent | None:
    """Return the agent with the changes, or None after marking the settings that are wrong."""
    for item in (item for item in typed if item.text.strip() != item.was.strip()):
        lines = [item.text]
        if item.name in _OF_MANY_LINES:
            lines = [line for line in item.text.split("\n") if line.strip()]
            agent = (
                replace(agent, defaults={})
                if item.name == "default"
                else replace(agent, actions={})
            )
        try:
            for line in lines:
                agent = profiles.change(
                    agent, item.name, " ".join(line.split()), context.config, context.directory
                )
        except Refusal as refusal:
            item.error = refusal.phrase
    return None if any(item.error for item in typed) else agent
