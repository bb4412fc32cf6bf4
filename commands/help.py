import textwrap
from collections.abc import Iterator

from bw.errors import Refusal, suggestion
from bw.mail.command import Command, command
from bw.mail.run import Run


def _entry(run: Run, item: Command) -> str:
    text = item.described(run.messages).replace("\n\n", "\n")
    return f"{item.syntax}\n{textwrap.indent(text, '    ')}"


def _fields(run: Run) -> Iterator[str]:
    fields, say = run.config.fields, run.messages
    for field in fields:
        if not field.choices or field.name in fields.core:
            details = [say("help-mandatory")] if field.name in fields.mandatory else []
            if field.schemes:
                details.append(say("help-schemes", schemes=", ".join(field.schemes)))
            if field.is_document:
                details.append(say("help-attached"))
            yield f"    {field.name:30}{'; '.join(details)}".rstrip()


def _entity_fields(run: Run, name: str) -> Iterator[str]:
    for rule in run.config.fields.entities[name].values():
        field = run.config.fields[rule.field]
        details = [run.messages("help-mandatory")] * rule.mandatory
        if field.schemes:
            details.append(run.messages("help-schemes", schemes=", ".join(field.schemes)))
        details += filter(None, (", ".join(field.choices), rule.refers))
        yield f"    {field.name:30}{'; '.join(details)}".rstrip()


@command("help [TOPIC]", shape=r"(fields|create|set|add|get|find|list|grant|profile)?")
async def show_help(run: Run, topic: str = "") -> None:
    """Explain the commands, one command, or with "help fields" the fields."""
    topic = topic.lower()
    if topic in run.commands:
        run.report([_entry(run, run.commands[topic])])
    elif topic == "fields":
        run.report(_fields(run))
        run.respond("help-statuses", statuses=", ".join(run.session.context.access.statuses) or "-")
    elif topic in run.config.fields.entities:
        run.report(_entity_fields(run, topic))
    elif topic:
        raise Refusal(
            "topic-unknown", topic=topic, hint=suggestion(topic, [*run.commands, "fields"])
        )
    else:
        run.respond("help-intro")
        run.report(
            ["", *(_entry(run, item) for item in run.commands.values() if run.offers(item)), ""]
        )
