from contextlib import suppress

from bw.errors import Refusal
from bw.mail.command import command
from bw.mail.run import Run
from bw.model.record import MERGED_INTO
from bw.workspace.matching import merging
from bw.workspace.numbers import single_numbers


@command("merge ID DUPLICATE")
async def merge(run: Run, record_id: str, duplicate_id: str) -> None:
    """Make two records one. The first gets what it lacks, and the second is set aside."""
    duplicate = await run.record(duplicate_id)
    run.report(await merging.merge(run.session.tx, await run.record(record_id), duplicate))


@command("unmerge ID")
async def unmerge(run: Run, record_id: str) -> None:
    """Undo a merge. ID is the record that was set aside."""
    duplicate, kept = await run.record(record_id), None
    if not (kept_id := duplicate.record.admin.get(MERGED_INTO)):
        raise Refusal("not-merged", id=duplicate.id)
    with suppress(Refusal):
        kept = await run.session.open(kept_id)
    run.report(await merging.unmerge(run.session.tx, duplicate, kept))
    run.report(await single_numbers.after_unmerge(run.session, duplicate, kept_id))
