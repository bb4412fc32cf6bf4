"""Core fields to UNIMARC and back.

Both directions work on differences. Whatever a change does not touch stays as its author left it:
the cataloguer's tags and subfields on one side, the publisher's spelling on the other.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from operator import is_

from bw.errors import Refusal
from bw.formats.losses import IN_PART, Loss
from bw.formats.marc.core import unimarc_frame
from bw.formats.marc.core.cataloguing import Cataloguing, Tables
from bw.formats.marc.core.core_rules import CoreRule
from bw.formats.marc.core.placing import Found, Piece, Placing, likeness
from bw.formats.marc.core.readings import Readings, cataloguing_language
from bw.formats.marc.core.resource_kinds import Kinds
from bw.formats.marc.core.revising import Revision
from bw.formats.marc.core.unimarc_frame import Stamp
from bw.formats.marc.crosswalk.layout import Layout
from bw.formats.marc.crosswalk.marc_losses import lose, lose_whole
from bw.formats.marc.crosswalk.non_filing import Articles
from bw.formats.marc.crosswalk.patch import Patcher
from bw.formats.marc.crosswalk.punctuation import Punctuation
from bw.formats.marc.flavour import Flavour, Traits
from bw.formats.marc.national.links import in_standard_subfields
from bw.formats.marc.record import MarcField, MarcRecord
from bw.model.fields import Field, Fields
from bw.model.record import IDENTIFIER, Value

__all__ = ["CoreCrosswalk", "likeness"]
_AGE_GROUPS = ((5, "b"), (9, "c"), (13, "d"), (18, "e"))  # below that age; codes of 100/17


class CoreCrosswalk(Flavour):
    def __init__(
        self,
        traits: Traits,
        rules: list[CoreRule],
        layout: Layout,
        primary: list[str],
        fields: Fields | None = None,
        forms: Mapping[str, list[str]] | None = None,
        articles: Articles | None = None,
        currencies: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(traits, unimarc_frame.LABELS, Patcher(layout, Punctuation({})))
        self.layout = layout
        self.articles = articles or Articles({})
        self._currencies = currencies or {}  # by country
        self._placing = Placing(rules, primary)
        fields = fields or Fields(Field(name) for name in {IDENTIFIER, *(x.name for x in rules)})
        kinds = Kinds(fields, forms or {})
        self.tables = Tables(fields, kinds, self.articles, self._placing.rule_for)

    def reads(self, tag: str) -> bool:
        return self.has_rule(tag) or tag in unimarc_frame.UNDERSTOOD

    def has_rule(self, tag: str) -> bool:
        return bool(self._placing.by_tag[tag])

    def read(self, record: MarcRecord, losses: list[Loss] | None = None) -> list[Value]:
        return self._read(record, losses)[0]

    def read_both_ways(self, record: MarcRecord) -> tuple[list[Value], list[Value]]:
        """What `read` gives, and what `as_written` does."""
        values, found = self._read(record, None)
        return values, self.as_written(record) if found is None else [x.value for x in found]

    def _read(
        self, record: MarcRecord, losses: list[Loss] | None
    ) -> tuple[list[Value], list[Found] | None]:
        """With what was found, if that was in the record as it is."""
        given = record
        if "4" in [field.tag[0] for field in record.fields]:  # links may embed other fields
            fields = (in_standard_subfields(x) if x.tag[0] == "4" else x for x in record.fields)
            record = MarcRecord(record.leader, list(fields))
            record = given if all(map(is_, record.fields, given.fields)) else record
        found = self._placing.find(record)
        values = Readings(record, self.tables).of([item.value for item in found])
        if losses is not None:
            _note_unread(record, found, losses)
            for field in record.all("211"):
                if field.first("a")[:4] not in (x.text[:4] for x in values if x.name == "DC.Date"):
                    lose_whole(losses, field)
        return values, found if record is given else None

    def as_written(self, record: MarcRecord) -> list[Value]:
        """With all that was supplied or coded, as in the entries of `catalogued`."""
        return [item.value for item in self._placing.find(record)]

    def catalogued(self, values: list[Value], stamp: Stamp | None = None) -> Cataloguing:
        currency = stamp and (stamp.currency or self._currencies.get(stamp.country))
        return Cataloguing(values, self.tables, (stamp and stamp.language) or "en", currency or "")

    def _pieces(self, work: Cataloguing) -> list[Piece]:
        return [
            x for entry in work.entries for x in self._placing.pieces(entry, work.words.language)
        ]

    def as_read_back(self, values: Iterable[Value]) -> list[Value]:
        """Return what remains of values after a trip through UNIMARC."""
        return [x for own in self.readings_of(list(values)).values() for x in own]

    def readings_of(
        self, values: list[Value], record: MarcRecord | None = None, stamp: Stamp | None = None
    ) -> dict[Value, list[Value]]:
        """For each of a record's values, what reading it back from that record would give."""
        readings: dict[Value, list[Value]] = {value: [] for value in values}
        for source, reading in self._read_back(values, record, stamp):
            if source.name == reading.name:
                readings[source].append(reading)
        return readings

    def moved(self, values: list[Value], record: MarcRecord, stamp: Stamp) -> set[Value]:
        """What is read back from those values that are written in another field's place."""
        pairs = self._read_back(values, record, stamp)
        return {reading for source, reading in pairs if source.name != reading.name}

    def _read_back(
        self, values: list[Value], record: MarcRecord | None, stamp: Stamp | None
    ) -> list[tuple[Value, Value]]:
        plain = Readings(record or MarcRecord(" " * 24), self.tables).plain
        pieces = self._pieces(self.catalogued(values, _in_language_of(record, stamp)))
        return [(piece.source, plain(piece.value)) for piece in pieces if piece.source]

    def build(
        self, values: list[Value], stamp: Stamp, work: Cataloguing | None = None
    ) -> MarcRecord:
        """`work` is their cataloguing, if the caller has that."""
        work = work or self.catalogued(values, stamp)
        record = MarcRecord(unimarc_frame.leader_of(work.kind.record_type, work.kind.level))
        for piece in self._pieces(work):
            self._placing.add(record, piece)
        audience = self._audience(values)
        unimarc_frame.add_coded_fields(record, values, work.kind.carrier, audience, stamp)
        return record

    def _audience(self, values: list[Value]) -> str:
        for value in (x for x in values if x.name == "BIBLINK.Audience"):
            with suppress(ValueError, Refusal):
                youngest = int(value.qualifier("ages").partition("-")[0].rstrip("+ "))
                return next((code for below, code in _AGE_GROUPS if youngest < below), "m")
            if code := self.tables.kinds.code("audiences", value.text):
                return code
        return ""

    def revise(
        self,
        record: MarcRecord,
        before: list[Value],
        after: list[Value],
        stamp: Stamp | None = None,
    ) -> MarcRecord:
        """Return the record with the change from `before` to `after` made in it."""
        record, stamp = record.copy(), _in_language_of(record, stamp)
        old, new = (self._pieces(self.catalogued(values, stamp)) for values in (before, after))
        language = cataloguing_language(record)
        removed = [value for value in before if value not in after]
        Revision(record, self._placing, self.layout, language).make(old, new, removed)
        unimarc_frame.change_dates(record, before, after)
        return record


def _in_language_of(record: MarcRecord | None, stamp: Stamp | None) -> Stamp | None:
    """A cataloguer's record goes on in its own language."""
    return stamp._replace(language=cataloguing_language(record)) if record and stamp else stamp


def _note_unread(record: MarcRecord, found: list[Found], losses: list[Loss]) -> None:
    read: dict[int, list[Found]] = {}
    for item in found:
        value, rule, field, positions = item
        read.setdefault(id(field), []).append(item)
        if rule.codec.leaves_out:
            code, text = field.subfields[positions[0]]
            if rule.codec.leaves_out(text, value.text):
                lose(losses, field, code, text, IN_PART)
    for field in record.fields:
        if field.tag in unimarc_frame.UNDERSTOOD:
            continue
        if not (own := read.get(id(field))):
            lose_whole(losses, field)
        elif len(own[0].positions) < len(field.subfields):
            _note_left_over(field, own, losses)


def _note_left_over(field: MarcField, found: list[Found], losses: list[Loss]) -> None:
    positions = [x for item in found for x in item.positions]
    for position, (code, text) in enumerate(
        field.subfields if len(positions) < len(field.subfields) else ()
    ):
        if not (
            position in positions
            or any(code in item.rule.place_codes for item in found)
            or found[0].rule.slot.has_mark(code, text)
        ):
            lose(losses, field, code, text)
