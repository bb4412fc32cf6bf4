"""A mail's entries in the log. They name commands and fields, but hold none of its values."""

from bw.mail.run import Run, Step
from bw.mail.trust.arrival import Arrival
from bw.model import clock
from bw.store import journal
from bw.store.sqlite.database import Transaction


async def log_mail(tx: Transaction, arrival: Arrival, name: str, outcome: str, ok: bool) -> None:
    mail, headers = arrival.mail, arrival.headers
    facts = {
        "door": mail.envelope.door,
        "peer": mail.envelope.peer,
        "received": mail.received,
        "from": mail.envelope.sender or headers.author,
        "to": ", ".join(mail.envelope.recipients) or headers.get("to"),
        "message_id": headers.message_id,
        "size": mail.size,
        "type": headers.content_type,
    }
    at = clock.timestamp()
    await journal.log(tx, at, "mail", outcome, agent=name, mail=mail.id, failed=not ok, facts=facts)


def _operation(run: Run, step: Step) -> str:
    if not (command := step.statement.command):
        return "an unknown command"
    words = step.statement.arguments.split(maxsplit=2)[1:2] if step.draft else []
    fields = filter(None, map(run.config.fields.get, words))
    return " ".join([command.verb, *(field.name for field in fields)])


async def log_operations(tx: Transaction, run: Run, mail: int) -> None:
    at, note = clock.timestamp(), " (dry run)" * run.script.is_dry_run
    for step in run.steps[: run.stopped_at if run.long_work else None]:
        is_early = run.long_work and step.statement.verb == "losses"
        if is_early or step.committed is not None:
            continue  # another part logs it
        if step.errors or (step.statement.command and step.statement.verb != "end"):
            draft = step.draft
            errors = [*step.errors, *([draft.refusal] if draft and draft.refusal else [])]
            is_unreal = draft and draft.is_new and (draft.refusal or note)
            await journal.log(
                *(tx, at, "operation", _operation(run, step) + note),
                agent=run.agent.name,
                mail=mail,
                record=draft.id if draft and not is_unreal else "",
                failed=bool(errors),
                facts={"error": errors[0].key} if errors else None,
            )
