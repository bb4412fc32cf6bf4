import re

from bw.errors import Phrase, Refusal
from bw.mail.command import command
from bw.mail.run import Run
from bw.model.text import one_line, split_lines
from bw.store.kept.comments import NOTE
from bw.workspace.events import timers
from bw.workspace.records import comments, history


@command("history ID [PAGE=n]")
async def show_history(run: Run, record_id: str, page: str = "1") -> None:
    """Show a record's versions: who changed what, when, and by which mail."""
    draft, wanted = await run.record(record_id), run.page(page)

    async def show() -> None:
        for label, due in await timers.waiting(run.session.tx, draft) if not wanted.start else ():
            run.respond("timer-waits", rule=label, time=due)
        said = await comments.visible(run.session.tx, draft)
        for version, changes in await history.history(run.session.tx, draft, wanted):
            cause = version.cause
            for comment in reversed([x for x in said if x.version == version.record.version]):
                key = "history-note" if comment.kind == NOTE else "history-comment"
                run.respond(
                    key, time=comment.at, agent=comment.agent, address=comment.address or "web"
                )
                run.report("    > " + one_line(line) for line in split_lines(comment.text))
            run.respond(
                "version-by-mail" if cause.mail else "version",
                number=version.record.version,
                time=version.at,
                agent=version.agent,
                door=cause.door,
                mail=cause.mail,
                message_id=cause.message_id,
            )
            if cause.address:
                changes.append(Phrase("history-address", address=cause.address))
            if version.remark:
                changes.append(Phrase("about-reason", reason=version.remark))
            run.report("    " + run.messages.render(change) for change in changes)
        run.respond_paging(wanted, draft.record.version)

    run.later(show)


@command("revert ID [VERSION]")
async def revert(run: Run, record_id: str, version: str = "") -> None:
    """Give a record the fields of an earlier version, or undo its deletion.

    Without VERSION, it undoes the last change of fields. The status stays.
    """
    draft = await run.record(record_id)
    number = re.fullmatch(r"v?([0-9]{1,9})", version, re.I)
    if version and not number:
        raise Refusal("version-unknown", id=draft.id, number=version, latest=draft.record.version)
    run.report(await history.revert(run.session.tx, draft, int(number[1]) if number else None))
