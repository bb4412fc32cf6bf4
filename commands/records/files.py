import io
from collections import Counter
from functools import partial

from bw.errors import Refusal
from bw.formats.publications.media_types import media_type_of
from bw.mail.command import command
from bw.mail.run import Run
from bw.workspace.exchange import filling, kept_files


@command("attach ID [FILE...] [AS=kind]")
async def attach(run: Run, record_id: str, filename: str = "", **options: str) -> None:
    """Keep the attached files with a record, or the one that FILE names.

    AS= is publication, cover or title-page. A picture is taken for the cover.
    "get ID files" sends them back.
    """
    kept_files.require_attachable(draft := await run.record(record_id))
    is_only = sum(x.verb == "attach" for x in run.script.statements) == 1
    suits = None if is_only or not draft.record.title else partial(filling.may_be_of, draft.record)
    chosen = run.attachments.take_to_keep(" ".join(filename.split()), suits)
    for file in chosen if run.config.rules.test_files else ():  # for the requirements below it
        media_type = media_type_of(io.BytesIO(file.data))
        draft.files.add(kept_files.kind_of(options.get("as", ""), file.filename, media_type))

    async def keep() -> None:
        names: Counter[str] = Counter()
        for file in chosen:
            names[name := file.filename.casefold()] += 1  # phones call every picture image.jpg
            prefix = f"{names[name]}-" if names[name] > 1 else ""
            try:
                given = prefix + file.filename, io.BytesIO(file.data), options.get("as", "")
                run.report([await kept_files.attach(run.session, draft, *given)])
            except Refusal as refusal:
                run.step.errors.append(refusal.phrase)

    run.later(keep)


@command("detach ID FILE...")
async def detach(run: Run, record_id: str, filename: str) -> None:
    """Remove a file that you have kept with a record. This cannot be undone."""
    draft = await run.record(record_id)
    run.report([await kept_files.detach(run.session, draft, " ".join(filename.split()))])
