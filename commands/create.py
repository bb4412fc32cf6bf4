from bw.mail.command import command
from bw.mail.run import Run
from bw.model.fields import Kind
from bw.workspace import uploads


def _script_fills_it(run: Run) -> bool:
    for statement in run.upcoming():
        words = statement.arguments.lower().split(maxsplit=2)
        if statement.verb == "create":
            break
        if statement.verb in ("set", "add") and len(words) > 1 and words[0] == "this":
            field = run.config.fields.get(words[1])
            if field is None or field.kind is not Kind.ADMIN:
                return True
    return False


@command("create")
async def create(run: Run) -> None:
    """Start a new record. The commands after it call it "this".

    If none of them gives it a field, it is filled from the attached record.
    """
    run.this = await run.session.create()
    draft = await run.record("this")
    run.respond("record-created", id=draft.id)
    if not _script_fills_it(run) and (found := run.attachments.take_record()):
        view, file = found
        run.report(uploads.upload(draft, view, file.data, file.filename, file.charset))
