"""Writing many stored records into one file."""

from collections.abc import AsyncIterator, Iterable, Sequence

from bw.errors import Phrase, Refusal
from bw.formats.converting import lost_id_and_status
from bw.formats.input.incoming import Incoming
from bw.formats.output.writer import Writer
from bw.model.ids import parse_id
from bw.model.record import DELETED, STATUS, UNIMARC, Record
from bw.store import records
from bw.store.sqlite.database import Reader
from bw.workspace.agents.access import Rights
from bw.workspace.records import views
from bw.workspace.records.draft import Context
from bw.workspace.service import Addition, Service

_AT_ONCE = 100


def _rights(record: Record, context: Context) -> Rights | None:
    return None if record.entity else context.rights_on(record)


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


async def _with_additions(
    db: Reader, found: AsyncIterator[Record], services: Iterable[Service], marc: str
) -> AsyncIterator[tuple[Record, list[Addition]]]:
    hooks = [service.export for service in services if service.export]
    while True:
        batch = []
        async for record in found:
            batch.append(record)
            if len(batch) == _AT_ONCE:
                break
        if not batch:
            return
        given = [await hook(db, [record.id for record in batch], marc) for hook in hooks]
        for record in batch:
            yield record, [x[record.id] for x in given if record.id in x]


async def export(
    db: Reader,
    context: Context,
    view: str,
    writer: Writer,
    ids: Sequence[str],
    status: str | None,
    services: Iterable[Service] = (),
) -> AsyncIterator[Incoming]:
    """Write the records that the actor may see, and yield the account of each."""
    position, marc = 0, writer.flavour.name if writer.flavour else ""
    found = _named(db, ids, context) if ids else records.oldest_first(db, status)
    async for record, additions in _with_additions(db, found, services, marc):
        if not (rights := _rights(record, context)) or status not in (None, record.status):
            continue
        position += 1
        account = Incoming(record.id, file="export", position=position)
        added = [field for addition in additions for field in addition.fields]
        try:
            account.losses = views.write(
                record, view, writer, context.actor, rights, context, added
            )
            account.losses += [loss for addition in additions for loss in addition.losses]
        except Refusal as refusal:
            account.fault = refusal.phrase
        account.losses += lost_id_and_status(
            record.id, record.status * (STATUS in rights.readable) * (view != "text"), writer
        )
        source = writer.flavour and (
            writer.flavour.name if writer.flavour.name in record.documents else UNIMARC
        )
        if source and record.is_out_of_date(source):
            account.warnings.append(Phrase("view-out-of-date", field=source))
        yield account
