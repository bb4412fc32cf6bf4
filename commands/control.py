"""Commands about the script itself. The script reader acts on them; these only answer."""

from bw.mail.command import command
from bw.mail.run import Run


@command("check")
async def check(run: Run) -> None:
    """Make the whole mail a dry run: report everything, store nothing."""
    run.respond("dry-run-asked")


@command("end")
async def end(run: Run) -> None:
    """End the script. What follows, such as a signature, is not read."""
