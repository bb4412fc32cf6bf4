"""A mail with long work is run in parts. What each part has done is committed with it.

So after a crash the mail goes on where it was, and still gets one reply.
"""

import gzip
from base64 import b64decode, b64encode
from contextlib import suppress
from typing import Any

from bw.errors import Refusal
from bw.mail.plain.thread import Thread
from bw.mail.run import Committed, Run, Step
from bw.mail.running import transcript
from bw.model.record import Value
from bw.store import records
from bw.store.mail.threads import Mention
from bw.store.scheduled import progress
from bw.store.sqlite.database import Reader
from bw.workspace.alerts.alert_texts import who_was_told
from bw.workspace.records.finding import Hit
from bw.workspace.records.views import View


def _saved_step(run: Run, step: Step) -> list[Any] | None:
    if step.statement.verb == "losses":  # it is about the whole mail
        return None
    files = [
        (x.filename, x.media_type, b64encode(gzip.compress(x.data, 1)).decode(), x.charset)
        for x in transcript.views_of(step)
    ]
    return [list(transcript.result_of(run, step, is_echoed=True)), files]


def _is_to_be_saved(step: Step) -> bool:
    """A line that was ignored is just ignored again."""
    return step.statement.verb is not None or bool(step.errors) or step.committed is not None


async def save(run: Run, mail: int, thread: Thread) -> None:
    """Of a run that has stopped at long work."""
    committed = run.committed or Committed()
    committed.records[:] = dict.fromkeys(committed.records + [x.id for x in run.made_or_imported])
    committed.failed |= {x.id for x in run.session.drafts.values() if x.had_failure}
    rows = run.details_file.getvalue().partition(b"\n")[2]
    told = who_was_told(run.alerts, dry_run=run.script.is_dry_run)
    steps = run.steps[: run.stopped_at]
    done = {
        "steps": [_saved_step(run, x) if _is_to_be_saved(x) else None for x in steps],
        "records": [committed.records, committed.made, transcript.numbers_given(run)],
        "failed": [[*committed.failed], [*run.mistyped_ids]],
        "thread": _saved_thread(thread),
        "notes": [*transcript.notes_on_records(run), *told],
        "errors": transcript.count_errors(run),
        "details": b64encode(committed.details + gzip.compress(rows)).decode(),
        "this": run.this.id if run.this and not run.this.refusal else "",
        "attachments": run.attachments.state,
        "rest": [run.in_thread, run.has_losses, run.imported, run.kept, run.forms],
    }
    await progress.save_part(run.session.tx, mail, run.batch, run.agent.name, done)


def _saved_thread(thread: Thread) -> list[Any]:
    waiting = [(*x[:3], [y.stored for y in x.values], x.version) for x in thread.waiting]
    shown = [(x.id, x.version) for x in thread.records]
    return [thread.mentions, thread.is_known, shown, waiting, thread.is_copy]


async def thread_then(db: Reader, done: dict[str, Any]) -> Thread:
    """As the first part found it, so that plain words make the same statements in each."""
    mentions, is_known, shown, waiting, is_copy = done["thread"]
    found = [record for x in shown if (record := await records.load(db, *x))]
    hits = (Hit(a, b, c, tuple(Value(*x) for x in values), n) for a, b, c, values, n in waiting)
    return Thread(tuple(Mention(*x) for x in mentions), is_known, (*found,), (*hits,), is_copy)


async def restore(run: Run, done: dict[str, Any]) -> None:
    ids, made, numbers = done["records"]
    details = b64decode(done["details"])
    failed, run.mistyped_ids = map(set[str], done["failed"])
    run.committed = Committed(ids, failed, made, numbers, done["notes"], done["errors"], details)
    run.in_thread, run.has_losses, run.imported, run.kept, run.forms = done["rest"]
    run.attachments.restore(done["attachments"])
    for step, saved in zip(run.steps, done["steps"], strict=False):
        step.committed, files = saved or (None, [])
        for name, media_type, data, charset in files:
            run.attach(View(name, media_type, gzip.decompress(b64decode(data)), (), charset), step)
    await run.take_over(Committed(), transcript.MOST_GLANCES + 1)
    for record_id in filter(None, [*run.forms, done["this"]]):
        with suppress(Refusal):
            draft = await run.session.open(record_id)
            run.this = draft if record_id == done["this"] else None
