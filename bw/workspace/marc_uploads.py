"""Examining an uploaded MARC record, and merging one that was edited from an older version."""

from contextlib import suppress

from bw.errors import Phrase, Refusal
from bw.formats.detect import marc_flavour
from bw.formats.marc import iso2709
from bw.formats.marc.core_crosswalk import CoreCrosswalk
from bw.formats.marc.national_crosswalk import NationalCrosswalk
from bw.formats.marc.record import MarcRecord
from bw.model.ids import parse_id
from bw.model.record import UNIMARC, Origin, Record, Value
from bw.store import records
from bw.store.database import Reader
from bw.workspace.changes import value_changes
from bw.workspace.draft import Draft

_VERSIONS_SEARCHED = 100


class MarcUpload:
    """For formats that have a table. One without is only stored."""

    def __init__(
        self, draft: Draft, name: str, crosswalk: CoreCrosswalk | NationalCrosswalk, data: bytes
    ) -> None:
        flavour = marc_flavour(data)
        if flavour and (flavour == "unimarc") != (name == UNIMARC):
            raise Refusal("wrong-format", field=name, found=flavour.upper())
        self._draft = draft
        self._name = name
        self._crosswalk = crosswalk
        self._hub = draft.context.config.crosswalks.unimarc
        self._data = data
        self._uploaded = crosswalk.decode(data)

    async def prepare(self, db: Reader) -> bytes:
        """Return the bytes to store: those sent, unless they lack changes made since."""
        draft = self._draft
        charset = iso2709.charset(self._data, marc8=self._name != UNIMARC)
        if charset != iso2709.UTF8:
            draft.notes.append(Phrase("read-as", charset=charset))
        self._require_sight()
        current = self._as_marc(draft.record)
        await self._require_this_record(db, current)
        if current is None or self._uploaded.identity == current.identity:
            return self._data
        searched = _VERSIONS_SEARCHED if self._uploaded.text("005") else 0
        for version in await records.versions(db, draft.id, searched):
            base = self._as_marc(version.record)
            if base and base.identity == self._uploaded.identity:
                return self._merged(version.record, base, current)
        return self._data

    def _as_marc(self, record: Record) -> MarcRecord | None:
        if stored := record.documents.get(self._name):
            with suppress(Refusal):  # stored unread, before the site had this table
                return self._crosswalk.decode(stored.data)
        elif isinstance(self._crosswalk, NationalCrosswalk) and UNIMARC in record.documents:
            return self._crosswalk.from_unimarc(self._hub.decode(record.documents[UNIMARC].data))
        return None

    def _values(self, marc: MarcRecord) -> set[Value]:
        if isinstance(self._crosswalk, NationalCrosswalk):
            marc = self._crosswalk.to_unimarc(marc)
        return set(self._hub.read(marc))

    def _require_sight(self) -> None:
        record, rights = self._draft.record, self._draft.rights
        rights.require_sight(self._values(self._uploaded))
        unimarc = record.documents.get(UNIMARC)
        catalogued = unimarc and unimarc.origin is not Origin.GENERATED
        if catalogued and rights.visible(record.values) != record.values:
            raise Refusal("upload-unseen")

    async def _require_this_record(self, db: Reader, current: MarcRecord | None) -> None:
        number = self._uploaded.text("001").strip()
        if self._draft.is_new or number in (self._draft.id, current and current.text("001")):
            return
        try:
            other = parse_id(number)
        except Refusal:
            return
        record = await records.load(db, other)
        if record and other != self._draft.id and self._draft.context.access.rights(record):
            raise Refusal("file-of-another", other=other, id=self._draft.id)

    def _merged(self, old: Record, base: MarcRecord, current: MarcRecord) -> bytes:
        was, theirs, ours = map(self._values, (base, self._uploaded, current))
        both_changed = {value.name for value in was - theirs - ours}
        if clashes := sorted(both_changed & {value.name for value in (theirs ^ ours) - was}):
            raise Refusal(
                "upload-conflict", id=old.id, number=old.version, fields=", ".join(clashes)
            )
        merged = self._crosswalk.merge(self._uploaded, base, current)
        merged.set_control("005", current.text("005"))
        visible = self._draft.rights.visible
        self._draft.notes.append(Phrase("upload-merged", number=old.version))
        for change in value_changes(visible(old.values), visible(self._draft.record.values)):
            self._draft.notes.append(Phrase("change-kept", change=change))
        return self._crosswalk.encode(merged)
