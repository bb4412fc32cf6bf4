from bw.mail.command import command
from bw.mail.run import Run
from bw.store import journal
from bw.workspace.records import finding, workflow


def _show_later(run: Run, page: range, query: str | None, status: str | list[str] | None) -> None:
    async def show() -> None:
        hits = await finding.find(run.session.tx, run.session.context, page, query, status)
        run.respond({0: "found-none", 1: "found-one"}.get(hits.total, "found"), count=hits.total)
        for hit in hits.page:
            shown = hit.status or run.messages("status-new")
            run.respond("hit", id=hit.id, status=shown, title=hit.title)
        run.respond_paging(page, hits.total)

    run.later(show)


@command("find WORDS... [PAGE=n]")
async def find(run: Run, words: str, page: str = "1") -> None:
    """Find records that have all these words, whatever their case and accents.

    An ISBN is found in any spelling. Also: "a phrase", a prefix*, and
    title:, author:, subject:, publisher:, identifier: or date: before a word.
    """
    _show_later(run, run.page(page), words, None)


@command("list [STATUS] [PAGE=n]", shape=r"(new|all|alerts|waiting|deleted|\w+-\w+)? ?(page=\d+)?")
async def list_records(run: Run, status: str = "all", page: str = "1") -> None:
    """List the records that you can see, newest first.

    STATUS keeps those with one status, such as ISSN-requested, new or deleted.
    "list waiting" keeps those at which it is your turn.
    "list alerts" shows your alerts instead.
    """
    if status.lower() == "alerts":
        total, alerts = await journal.alerts(run.session.tx, run.agent.name, run.page(page))
        run.respond("alerts-found", count=total)
        for at, text in alerts:
            run.respond("listed-alert", time=at, text=text)
        run.respond_paging(run.page(page), total)
    elif status.lower() == "waiting":
        _show_later(
            run, run.page(page), None, workflow.to_do(run.session.context.access, run.config.fields)
        )
    elif status.lower() in ("all", "new"):
        _show_later(run, run.page(page), None, None if status.lower() == "all" else "")
    else:
        _show_later(run, run.page(page), None, run.config.fields.status(status))
