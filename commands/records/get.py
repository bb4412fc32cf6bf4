from functools import partial

from bw.errors import Refusal
from bw.formats.input.incoming import Incoming
from bw.mail.command import command
from bw.mail.run import Run
from bw.model.text import split_list
from bw.store.kept import files
from bw.workspace.exchange import kept_files, sent_versions
from bw.workspace.records import status
from bw.workspace.records.conversions import update_formats
from bw.workspace.records.draft import Draft
from bw.workspace.records.views import View, render


async def _send_files(run: Run, draft: Draft) -> None:
    if not (kept := await kept_files.visible(run.session.tx, draft)):
        run.respond("no-files", id=draft.id)
    for file in kept:
        if run.has_room_for(file.size):
            run.attach(View(file.name, file.media_type, await files.whole(run.session.tx, file)))
            run.respond("file-sent", file=kept_files.described(file))
        else:
            run.respond("file-too-large-to-send", file=kept_files.described(file))


@command("get ID [VIEW...]")
async def get(run: Run, record_id: str, views: str = "") -> None:
    """Send a record, in these views or in those of your profile.

    Views include text, html, rdf, json, csv, onix, unimarc, marc21 and ukmarc.
    The view form gives labelled lines, which you can edit and send back.
    The view files gives the files that are kept with the record.
    """
    draft = await run.record(record_id)
    status.require_undeleted(draft)
    update_formats(draft)
    agent, so_far, edits = run.agent, draft.record.copy(), draft.edits

    names = dict.fromkeys(split_list(views.lower()) or agent.views or ["text"])
    if names.pop("form", False) is None:
        await run.show_form(record_id)

    if names.pop("files", False) is None:
        run.later(partial(_send_files, run, draft))

    async def send() -> None:
        # Unless later commands changed the record, show it as the mail's events left it.
        record = draft.record if draft.edits == edits else so_far
        for name in names:
            try:
                view = render(record, name, agent, draft.rights, run.session.context)
            except Refusal as refusal:
                run.step.errors.append(refusal.phrase)
            else:
                for file in view.files:
                    run.attach(file)
                await sent_versions.note(
                    run.session.tx, record, agent.name, [run.config.view(name)], run.config
                )
                run.respond(
                    "view-attached", id=draft.id, file=", ".join(x.filename for x in view.files)
                )
                run.report(view.notes)
                run.account_for(Incoming(draft.id, losses=list(view.losses), file=view.filename))

    run.later(send)
