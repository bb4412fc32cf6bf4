"""The union's commands. They import it when run, so a site without it never loads it."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from bw.config.settings import parse_switch
from bw.errors import Phrase, Refusal
from bw.mail.command import command
from bw.mail.run import Run
from bw.model.text import one_line, split_list
from bw.workspace.views import render
from bw.workspace.workspace import Workspace

if TYPE_CHECKING:
    from bw.services.union.reports import Report

_RESULT = r"[0-9]+(\.[0-9]+)?[a-z]{0,2}"
_LATEST = "lookup"
_LOOKUP = "lookup WORDS... [AT=targets] [EXACT=yes] [EXPAND=yes] [MERGE=no]"


def _lines(run: Run, number: int, report: "Report") -> Iterator[str]:
    say = run.messages
    yield from report.notes
    for target in report.targets:
        yield f"{target.name}: {target.said}"
        yield from (f"    {note}" for note in target.notes)
    count = len(report.results)
    yield from ("", say({0: "found-none", 1: "found-one"}.get(count, "found"), count=count))
    for place, result in enumerate(report.results, start=1):
        yield f"{number}.{place}  {result.title}"
        yield from [f"    {result.details}"] * bool(result.details)
        yield from [f"    {say('result-stray')}"] * result.is_stray
        for letter, *about, reason in result.sources:
            line = " ".join(filter(None, about)) + f" ({reason})" * bool(reason)
            yield f"    {letter}) {line}" if len(result.sources) > 1 else f"    {line}"


async def _attach(run: Run, reference: str, views: list[str]) -> None:
    from bw.services.union import found, reports

    tx, context = run.session.tx, run.session.context
    name, sources = await reports.sources_of(tx, context, reference, run.kept.get(_LATEST, ""))
    draft, said = await found.merged(tx, sources, name, context)
    run.report(said)
    native = sources[0].incoming.document and run.config.fields[sources[0].incoming.document].view
    usual = [*(run.agent.views or ["text"]), *filter(None, [native])]
    for wanted in dict.fromkeys(views or usual):
        try:
            run.attach_result(name, render(draft.record, wanted, run.agent, draft.rights, context))
        except Refusal as refusal:
            run.step.errors.append(refusal.phrase)


@command(_LOOKUP, shape=r".*", service="union")
async def lookup(run: Run, text: str, **options: str) -> None:
    """Search other libraries' catalogues, and send the best record.

    Give an ISBN, or words as for "find". AT=all also asks the less usual targets.
    EXACT=yes sends the query unchanged. EXPAND=yes adds a thesaurus's terms.
    MERGE=no lists duplicates one by one.
    """
    from bw.services.union import questions, reports
    from bw.services.union.searching import Search

    run.kept[_LATEST] = ""  # if it fails, a `copy 1` must not fall back on the lookup before
    if stray := re.search(r"(?<!\S)([A-Z]{2,})=", text):
        raise Refusal("lookup-option", option=stray[1], syntax=_LOOKUP)
    text, agent = " ".join(text.split()), run.agent
    switches = {name: parse_switch(value) for name, value in options.items() if name != "at"}
    targets = tuple(split_list(options.get("at", "")))
    question = questions.Question(questions.parse(text), text, targets, **switches)

    async def search(workspace: Workspace) -> Search:
        return await (await Search.prepare(workspace, agent, question)).run()

    done = run.fetched(search)
    number = await reports.begin(run.session.tx, agent.name)
    report = await reports.keep(run.session.tx, number, done, run.messages)
    run.kept[_LATEST] = str(number)
    run.report(map(one_line, _lines(run, number, report)))
    if report.results and not report.results[0].is_stray:
        run.report([""])
        await _attach(run, "1", [])
    if report.results:
        run.report(
            [
                Phrase(
                    "lookup-dry" if run.script.is_dry_run else "lookup-advice", result=f"{number}.1"
                )
            ]
        )


@command("download RESULT [VIEW...]", shape=rf"{_RESULT}(\s.*)?", service="union")
async def download(run: Run, reference: str, views: str = "") -> None:
    """Send a record that a lookup found, in these views or in those of your profile."""
    await _attach(run, reference, split_list(views.lower()))


@command("copy RESULT [ID]", shape=rf"{_RESULT}(\s+\S+)?", service="union")
async def copy(run: Run, reference: str, record_id: str = "") -> None:
    """Make a record from one that a lookup found. It is then "this".

    With ID, that record gets what it lacks instead, and keeps all that it has.
    RESULT is a number such as 12.1, or 12.1b for one library's record alone.
    Below a lookup in the same mail, 1 is its first result.
    """
    from bw.services.union import copying, reports

    session, latest = run.session, run.kept.get(_LATEST, "")
    if not record_id:
        run.this = None  # if it fails, `this` must not fall back on the record before
    unseen = "." not in reference
    _, sources = await reports.sources_of(session.tx, session.context, reference, latest, unseen)
    draft = await (run.record(record_id) if record_id else session.create())
    try:
        said = await copying.copy(session.tx, draft, sources, unseen=unseen)
    except Refusal:
        if not record_id:
            del session.drafts[draft.id]
        raise
    if not record_id:
        run.this = run.step.draft = draft
        run.respond("record-created", id=draft.id)
    run.report(said)


@command("targets", shape="$", service="union")
async def list_targets(run: Run) -> None:
    """List the catalogues that you can search with "lookup"."""
    from bw.services.union.offers import offers

    agent = run.agent
    for target, indexes in run.fetched(lambda workspace: offers(workspace, agent)):
        protocol = {"z3950": "Z39.50", "sru": "SRU"}[target.address[0]] if target.address else ""
        details = (target.title, protocol, "" if target.usual else run.messages("target-unusual"))
        run.report([f"{target.name}: {', '.join(filter(None, details))}"])
        if indexes:
            run.report(["    " + run.messages("target-indexes", names=", ".join(indexes))])
