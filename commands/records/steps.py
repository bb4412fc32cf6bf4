"""The workflow's steps and talk about a record. In a reply, each can do without its ID."""

from bw.mail.command import command
from bw.mail.run import Run
from bw.store.kept import comments as kinds
from bw.workspace.numbers import assigning
from bw.workspace.records import comments


async def _take(run: Run, verb: str, record_id: str, text: str = "") -> None:
    await run.for_each(record_id, lambda draft: assigning.take_step(draft, verb, text))


@command("submit [ID]", plain=True)
async def submit(run: Run, record_id: str = "this") -> None:
    """Hand a record to the national agency."""
    await _take(run, "submit", record_id)


@command("apply [ID] [SCHEME]", plain=True)
async def apply(run: Run, record_id: str = "this", scheme: str = "") -> None:
    """Ask for an identifier, as in "apply ISBN"."""
    await _take(run, "apply", record_id, scheme)


@command("assign [ID] [NUMBER...]", plain=True)
async def assign(run: Run, record_id: str = "this", number: str = "") -> None:
    """For identifier agencies: give a record the number that was asked for."""
    await _take(run, "assign", record_id, number)


@command("accept [ID]", plain=True)
async def accept(run: Run, record_id: str = "this") -> None:
    """For national agencies: accept a record. Under a digest, also "accept all"."""
    await _take(run, "accept", record_id)


@command("reject [ID] [REASON...]", plain=True)
async def reject(run: Run, record_id: str = "this", reason: str = "") -> None:
    """For agencies: turn a record or a request down. The publisher is told the reason."""
    await _take(run, "reject", record_id, reason)


@command("finish [ID]", plain=True)
async def finish(run: Run, record_id: str = "this") -> None:
    """For national agencies: complete a record, which locks it."""
    await _take(run, "finish", record_id)


@command("comment [ID] [TEXT...]", plain=True)
async def comment(run: Run, record_id: str = "this", text: str = "") -> None:
    """Write to the others who work on a record. A reply that is only prose does the same."""
    await run.for_each(record_id, lambda draft: comments.add(draft, text))


@command("note [ID] [TEXT...]", plain=True)
async def note(run: Run, record_id: str = "this", text: str = "") -> None:
    """Keep a note with a record, which only your own organisation sees."""
    await run.for_each(record_id, lambda draft: comments.add(draft, text, kinds.NOTE))


@command("form [ID]", plain=True)
async def form(run: Run, record_id: str = "") -> None:
    """Send an empty form for a new record, or a record's own. Fill it in and send it back."""
    await run.show_form(record_id)
