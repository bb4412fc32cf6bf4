"""Examining an uploaded MARC record, and merging one that was edited from an older version."""

from contextlib import suppress

from bw.errors import Phrase, Refusal
from bw.formats.charsets.names import UTF8
from bw.formats.incoming import Incoming
from bw.formats.marc.record import MarcRecord
from bw.model.ids import parse_id
from bw.model.record import UNIMARC, Document, Origin, Record, Value
from bw.store import records
from bw.store.database import Reader
from bw.store.records import Version
from bw.workspace.changes import value_changes
from bw.workspace.draft import Draft

_VERSIONS_SEARCHED = 100
_Base = tuple[Record, MarcRecord]  # a version, and how it looked in the upload's format


class MarcUpload:
    def __init__(self, draft: Draft, incoming: Incoming, uploaded: MarcRecord) -> None:
        self._draft = draft
        self._incoming = incoming
        self._name = incoming.document
        self._flavour = draft.context.config.crosswalks.flavour(self._name)
        self._hub = draft.context.config.crosswalks.unimarc
        self._uploaded = uploaded

    async def prepare(self, db: Reader) -> Document:
        """Return what to store: the bytes sent, unless they lack changes made since."""
        self._require_sight()
        current = self._as_marc(self._draft.record)
        await self._require_this_record(db, current)
        if current and not self._is_edit_of(current) and (base := await self._base(db, current)):
            return Document(self._merged(*base, current), Origin.UPLOADED)
        if self._incoming.data:
            return Document(self._incoming.data, Origin.UPLOADED, self._incoming.charset)
        return Document(self._flavour.encode(self._uploaded), Origin.UPLOADED, UTF8)

    def _is_edit_of(self, marc: MarcRecord) -> bool:
        return self._uploaded.identity == marc.identity

    def _as_marc(self, record: Record) -> MarcRecord | None:
        if stored := record.documents.get(self._name):
            with suppress(Refusal):  # stored unread, before the site had this table
                return self._flavour.decode(stored)
        elif UNIMARC in record.documents:
            return self._flavour.from_unimarc(self._hub.decode(record.documents[UNIMARC]))
        return None

    def _values(self, marc: MarcRecord) -> set[Value]:
        return set(self._hub.read(self._flavour.to_unimarc(marc)))

    def _require_sight(self) -> None:
        record, rights = self._draft.record, self._draft.rights
        rights.require_sight(self._values(self._uploaded))
        unimarc = record.documents.get(UNIMARC)
        catalogued = unimarc and unimarc.origin is not Origin.GENERATED
        if catalogued and rights.visible(record.values) != record.values:
            raise Refusal("upload-unseen")

    async def _require_this_record(self, db: Reader, current: MarcRecord | None) -> None:
        number = self._incoming.id
        if self._draft.is_new or number in (self._draft.id, current and current.number):
            return
        try:
            other = parse_id(number)
        except Refusal:
            return
        record = await records.load(db, other)
        if record and other != self._draft.id and self._draft.context.access.rights(record):
            raise Refusal("file-of-another", other=other, id=self._draft.id)

    async def _base(self, db: Reader, current: MarcRecord) -> _Base | None:
        """Find the older version that the file was edited from."""
        unseen: list[_Base] = []  # versions that may be newer than what the sender has
        searching = True
        for version in await records.versions(db, self._draft.id, _VERSIONS_SEARCHED):
            if (marc := self._as_marc(version.record)) is None:
                continue
            if self._uploaded.identity[1] and self._is_edit_of(marc):
                return version.record, marc
            unseen += [(version.record, marc)] * searching
            searching = searching and not self._was_senders(version)
        return self._likeliest(unseen, current)

    def _was_senders(self, version: Version) -> bool:
        stored = version.record.documents.get(self._name)
        return version.agent == self._draft.context.actor.name and bool(stored and stored.sent_in)

    def _likeliest(self, versions: list[_Base], current: MarcRecord) -> _Base | None:
        """Cataloguing systems rewrite 001 and 005. Then only the content tells the version."""
        distance = self._flavour.patcher.distance
        found = min(versions, key=lambda base: distance(base[1], self._uploaded), default=None)
        if found is None or distance(found[1], self._uploaded) >= distance(current, self._uploaded):
            return None
        outdated = (self._values(found[1]) - self._values(current)) & self._values(self._uploaded)
        same_number = self._uploaded.number == found[1].number != ""
        cites_ours = any(self._draft.id in str(field) for field in self._uploaded.fields)
        # Without any such sign, it may as well be a record that was catalogued afresh.
        return found if outdated or same_number or cites_ours else None

    def _merged(self, old: Record, base: MarcRecord, current: MarcRecord) -> bytes:
        patcher = self._flavour.patcher
        was, theirs, ours = map(self._values, (base, self._uploaded, current))
        both_changed = {value.name for value in was - theirs - ours}
        clashes = sorted(both_changed & {value.name for value in (theirs ^ ours) - was})
        if clashes := clashes or patcher.clashes(self._uploaded, base, current):
            raise Refusal(
                "upload-conflict", id=old.id, number=old.version, fields=", ".join(clashes)
            )
        merged = self._flavour.merge(self._uploaded, base, current)
        visible = self._draft.rights.visible
        self._draft.notes.append(Phrase("upload-merged", number=old.version))
        for change in value_changes(visible(old.values), visible(self._draft.record.values)):
            self._draft.notes.append(Phrase("change-kept", change=change))
        return self._flavour.encode(merged)
