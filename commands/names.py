"""The commands for name authorities. They import the service when run."""

import asyncio
import gzip
from contextlib import nullcontext
from typing import TYPE_CHECKING

from bw.config.ini import one_of
from bw.errors import Failure, Refusal
from bw.formats.report import Details, Report
from bw.mail.command import command
from bw.mail.run import Committed, Run
from bw.model.text import shorten, split_list
from bw.workspace.workspace import Workspace

if TYPE_CHECKING:
    from bw.services.names.persons import Person, Reading

_RECORD = r"(n\d+|[\w-]+:(?!//)\S+)"
_PAIR = rf"(?i:{_RECORD}\s+{_RECORD}|n\d+-n\d+)"
_PERSON = "person [NAME...] [BIRTH=year] [DEATH=year] [ID=id] [FORMAT=formats] [PAGE=number]"
_QUESTION = r".*\w=\S+|(?!.*\b(is|are|was|to|who|in|for|and)\s)(\S+(\s+\S+){0,6})?"
_FACTS_SHOWN = 12
_MOST_BYTES = 2**17  # of files that are loaded within the mail's transaction


async def _reading(run: Run) -> "Reading":
    from bw.services.names import tables
    from bw.services.names.persons import Reading

    await tables.migrate(run.session.tx)
    return await Reading.of(run.session.tx, run.config)


async def _show(run: Run, reading: "Reading", person: "Person") -> None:
    say, merged = run.messages, person.merged
    run.report([f"{person.id} {merged.heading}"])
    lines = [f"= {name}" for name in merged.names[1:_FACTS_SHOWN]]
    lines += [
        f"{say(f'label-fact-{x}')}: {shorten(y, 200)}" for x, y in merged.facts[:_FACTS_SHOWN]
    ]
    lines += [say("person-more")] * bool(merged.names[_FACTS_SHOWN:] or merged.facts[_FACTS_SHOWN:])
    lines += [f"{held} {held.url}".strip() for held in person.records]
    for link in await reading.links_of(person):
        lines.append(f"{link.id} {say(f'label-link-{link.state}')}: {link.reason(say)}")
    run.report(f"    {line}" for line in lines)


@command(_PERSON, shape=_QUESTION, service="names")
async def person(run: Run, name: str = "", format: str = "", page: str = "1", **given: str) -> None:
    """Look someone up in the name authorities, as in "person Smith, John BIRTH=1813".

    ID= is ours, a provider's or an authority file's. If one person is found,
    FORMAT= attaches the record as eac, marc21, unimarc, mab2 or original.
    """
    from bw.services.names import lookup
    from bw.services.names.harvest import by_z3950

    question, reading, shown = (
        lookup.Question.of(name, **given),
        await _reading(run),
        run.page(page),
    )
    if live := await by_z3950.live(reading.db, run.config, question):
        run.report(run.fetched(lambda workspace: by_z3950.search(workspace, live, question)))
    if len(found := await lookup.find(reading, question)) != 1:
        key = (
            "person-many"
            if found[lookup.MOST_FOUND :]
            else "person-several"
            if found
            else "person-none"
        )
        run.respond(key, count=len(found := found[: lookup.MOST_FOUND]))
        run.report(f"    {each}" for each in found[shown.start : shown.stop])
        run.respond_paging(shown, len(found))
        return
    await _show(run, reading, found[0])
    for wanted in split_list(format):
        for view in await reading.views(found[0], wanted):
            run.attach_result(found[0].id, view)


@command(
    "identify ID PERSON [NAME...]", shape=rf"(?i:\S+\s+({_RECORD}|none)(\s.*)?)", service="names"
)
async def identify(run: Run, record_id: str, chosen: str, name: str = "") -> None:
    """Say which authority record a creator or contributor is, as in "identify this N12".

    MARC records then cite it. Add the NAME if it is not plain who is meant.
    With none as PERSON, they stop citing one.
    """
    from bw.services.names.links import link_review

    draft = await run.record(record_id)
    with draft.all_or_nothing():
        run.report(await link_review.identify(await _reading(run), draft, chosen, name))


@command("review [PAGE=number]", shape=r"(?i:page=\d+)?$", service="names")
async def review(run: Run, page: str = "1") -> None:
    """List the pairs of authority records that may be of one person."""
    from bw.services.names.links import link_review

    total, links = await link_review.waiting(
        await _reading(run), run.session.context, shown := run.page(page)
    )
    run.respond("review-count" if total else "review-none", count=total)
    for each in links:
        run.report([f"{each.id}: {each.reason(run.messages)}", f"    {each.a}", f"    {each.b}"])
    run.respond_paging(shown, total)


async def _judge(run: Run, first: str, second: str, is_same: bool) -> None:
    from bw.services.names.links import link_review

    await _reading(run)
    run.report(
        [await link_review.judge(run.session.tx, run.session.context, first, second, is_same)]
    )


@command("link RECORD [OTHER]", shape=_PAIR, service="names")
async def link(run: Run, first: str, second: str = "") -> None:
    """Say that two authority records are of one person, as in "link N12 N345"."""
    await _judge(run, first, second, True)


@command("unlink RECORD [OTHER]", shape=_PAIR, service="names")
async def unlink(run: Run, first: str, second: str = "") -> None:
    """Say that two authority records are of different people."""
    await _judge(run, first, second, False)


@command(
    "provide PROVIDER [FILE...] [MODE=mode]",
    shape=r"(?i:\S+(\s+\S+\.\w+)?(\s+mode=\S+)?)",
    service="names",
    names=lambda config: config.parts["providers"].by_name,
)
async def provide(run: Run, name: str, file: str = "", mode: str = "") -> None:
    """Load the attached authority records of a provider.

    With MODE=full, records that the files lack are deleted, unless the files
    look cut short. MODE=force deletes them even then. MODE=updates never does.
    """
    from bw.services.names.harvest import loading, provider_state
    from bw.services.names.links import relinking

    reading, tx, agent = await _reading(run), run.session.tx, run.agent
    provider = await provider_state.provider(reading.db, run.config, name)
    if agent.name.casefold() not in provider.agents and not run.session.context.access.may(
        "configure"
    ):
        raise Refusal("provide-forbidden", name=provider.name)
    mode = mode and one_of("updates", "full", "force")(mode)
    files = run.attachments.take_all_but_pictures(file)
    sources = [item.source() for item in files]
    most, rows = run.config.settings.import_records - run.imported, list[bytes]()

    async def load(write: loading.Writer, details: Details | None) -> loading.Delivery:
        delivery = loading.Delivery(provider, run.config, Report(details))
        await loading.deliver(delivery, write, sources, mode, agent.name, most)
        async with write() as own:
            await relinking.advance_if_little(own, run.config)
        return delivery

    async def load_apart(workspace: Workspace) -> tuple[loading.Delivery, bytes]:
        """After a crash it starts again, and finds unchanged what it had loaded."""
        await asyncio.to_thread(loading.Delivery(provider, run.config).require_room, sources, most)
        details = run.details and Details(rows.append, run.messages)
        return await load(workspace.store.write, details), gzip.compress(b"".join(rows[1:]))

    if run.batch and sum(len(x.data) for x in files) > _MOST_BYTES:
        delivery, details = run.apart(load_apart)
        await run.take_over(Committed(details=details), 0)
    else:
        async with tx.savepoint():
            delivery = await load(lambda: nullcontext(tx), run.details)
    run.imported += delivery.counts.total()
    run.report([delivery.totals, *delivery.report.summary("EAC-CPF")])
    run.report(Failure(x.key, **x.values) for x in delivery.troubles)
