import textwrap
from collections.abc import Iterable, Iterator

from bw.config.statuses import NEW
from bw.errors import Refusal, suggestion
from bw.mail.command import Command, command
from bw.mail.run import Run
from bw.model.fields import Field
from bw.model.statuses import NOBODY
from bw.workspace.labelled.form import Labels


def _entry(run: Run, item: Command) -> str:
    text = item.described(run.messages).replace("\n\n", "\n")
    return f"{item.syntax}\n{textwrap.indent(text, '    ')}"


def _fields(run: Run, listed: Iterable[Field]) -> Iterator[str]:
    fields, say = run.config.fields, run.messages
    for field in listed:
        if not field.choices or field.name in fields.core:
            details = [say("help-mandatory")] if field.name in fields.mandatory else []
            if field.schemes:
                details.append(say("help-schemes", schemes=", ".join(field.schemes)))
            if field.qualifiers:
                names = ", ".join(map(str.upper, field.qualifiers))
                details.append(say("help-qualifiers", names=names))
            if field.is_document:
                details.append(say("help-attached"))
            yield f"    {field.name:30}{'; '.join(details)}".rstrip()


def _qualifiers(run: Run, field: Field) -> Iterator[str]:
    say, language = run.messages, run.session.context.actor.language
    for name, qualifier in field.qualifiers.items():
        label = say(key) if (key := f"label-qualifier-{name}") in say else name
        codes = qualifier.choices.words if qualifier.choices else ()
        words = ", ".join(qualifier.shown(code, language) for code in codes)
        line = f"    {name.upper() + '=':14}{label}{': ' * bool(words)}{words}"
        yield textwrap.fill(line, 76, subsequent_indent=" " * 18, break_on_hyphens=False)


def _statuses(run: Run) -> Iterator[str]:
    """The site's own."""
    labels, say = Labels(run.config, run.agent.language), run.messages
    for name, own in run.config.fields.own_statuses.items():
        types = [x.name for x in run.config.roles.by_name.values() if name in x.statuses]
        details = [say("help-status-by", types=", ".join(types) or "-")]
        if own.follows:
            details.append(
                say("help-status-from", statuses=", ".join(x or NEW for x in own.follows))
            )
        details += [say("help-status-turn", type=own.turn)] * (own.turn not in ("", NOBODY))
        details += [say("help-status-locks")] * own.locks
        yield f"{name}: {labels.status(name)}"
        yield textwrap.fill(
            " ".join(details),
            76,
            initial_indent="    ",
            subsequent_indent="    ",
            break_on_hyphens=False,
        )


def _report_statuses(run: Run) -> None:
    run.respond("help-statuses", statuses=", ".join(run.session.context.access.statuses) or "-")
    if run.config.fields.own_statuses:
        run.report(["", run.messages("help-own-statuses"), *_statuses(run), ""])


def _entity_fields(run: Run, name: str) -> Iterator[str]:
    for rule in run.config.fields.entities[name].values():
        field = run.config.fields[rule.field]
        details = [run.messages("help-mandatory")] * rule.mandatory
        if field.schemes:
            details.append(run.messages("help-schemes", schemes=", ".join(field.schemes)))
        details += filter(None, (", ".join(field.choices), rule.refers))
        yield f"    {field.name:30}{'; '.join(details)}".rstrip()


@command(
    "help [TOPIC]",
    shape=r"(fields|statuses|create|set|add|get|find|list|grant|profile|(?:DC|BIBLINK)\.[\w.]*\w)?",
)
async def show_help(run: Run, topic: str = "") -> None:
    """Explain the commands, one command, or with "help fields" the fields."""
    topic = topic.lower()
    if topic in run.commands:
        run.report([_entry(run, run.commands[topic])])
    elif topic == "fields":
        run.report(_fields(run, run.config.fields))
        run.respond("help-choices")
        _report_statuses(run)
    elif topic == "statuses":
        _report_statuses(run)
    elif topic in run.config.fields.entities:
        run.report(_entity_fields(run, topic))
    elif field := run.config.fields.get(topic):
        run.report([*_fields(run, [field]), *_qualifiers(run, field)])
    elif topic:
        raise Refusal(
            "topic-unknown",
            topic=topic,
            hint=suggestion(topic, [*run.commands, "fields", "statuses"]),
        )
    else:
        run.respond("help-intro")
        has_ranges = bool(run.session.context.numbered_schemes)
        listed = (x for x in run.commands.values() if has_ranges or not x.needs_ranges)
        run.report(["", *(_entry(run, item) for item in listed if run.offers(item)), ""])
        if run.config.fields.own_statuses:
            _report_statuses(run)
