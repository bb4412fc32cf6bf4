"""Writing many stored records into one file."""

from collections.abc import AsyncIterator, Sequence

from bw.errors import Phrase, Refusal
from bw.formats.converting import unheld
from bw.formats.incoming import Incoming
from bw.formats.writer import Writer
from bw.model.agent import SYSTEM
from bw.model.ids import parse_id
from bw.model.record import DELETED, STATUS, UNIMARC, Record
from bw.store import records
from bw.store.database import Reader
from bw.workspace import views
from bw.workspace.access import Rights
from bw.workspace.draft import Context


def _rights(record: Record, context: Context) -> Rights | None:
    if record.entity:
        return None
    if context.actor is SYSTEM:
        return Rights(frozenset(field.name for field in context.config.fields), frozenset(), False)
    return context.access.rights(record)


async def _named(db: Reader, ids: Sequence[str], context: Context) -> AsyncIterator[Record]:
    found = []
    for record_id in map(parse_id, ids):
        record = await records.load(db, record_id)
        if record is None or not _rights(record, context):
            raise Refusal("record-unknown", id=record_id)
        if record.status == DELETED:
            raise Refusal("is-deleted", id=record_id)
        found.append(record)
    for record in found:
        yield record


async def export(
    db: Reader, context: Context, view: str, writer: Writer, ids: Sequence[str], status: str | None
) -> AsyncIterator[Incoming]:
    """Write the records that the actor may see, and yield the account of each."""
    position = 0
    async for record in _named(db, ids, context) if ids else records.oldest_first(db, status):
        if not (rights := _rights(record, context)) or status not in (None, record.status):
            continue
        position += 1
        account = Incoming(record.id, file="export", position=position)
        try:
            account.losses = views.write(record, view, writer, context.actor, rights, context)
        except Refusal as refusal:
            account.fault = refusal.phrase
        account.losses += unheld(
            record.id, record.status * (STATUS in rights.readable) * (view != "text"), writer
        )
        source = writer.flavour and (
            writer.flavour.name if writer.flavour.name in record.documents else UNIMARC
        )
        if source and record.is_out_of_date(source):
            account.warnings.append(Phrase("view-out-of-date", field=source))
        yield account
