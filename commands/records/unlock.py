from bw.mail.command import command
from bw.mail.run import Run
from bw.workspace.records import history


@command("unlock ID")
async def unlock(run: Run, record_id: str) -> None:
    """Open a record that is NBA-complete for changes again. For admins."""
    run.report(await history.unlock(run.session.tx, await run.record(record_id)))
