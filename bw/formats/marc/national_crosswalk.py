"""UNIMARC to a national MARC format and back."""

from collections.abc import Callable
from typing import NamedTuple

from bw.formats.marc import iso2709, marc21_frame
from bw.formats.marc.field_rules import FieldRule
from bw.formats.marc.layout import Layout, RulesByTag
from bw.formats.marc.patch import Patcher
from bw.formats.marc.punctuation import Punctuation
from bw.formats.marc.record import MarcField, MarcRecord, overwrite


class Frame(NamedTuple):
    """Converts the leader and coded fields, after the table has done the rest."""

    to_national: Callable[[MarcRecord, MarcRecord], None]
    to_unimarc: Callable[[MarcRecord, MarcRecord], None]


FRAMES = {"marc21": Frame(marc21_frame.to_national, marc21_frame.to_unimarc)}


class _Direction:
    def __init__(self, rules: list[FieldRule]) -> None:
        self._by_tag = RulesByTag((rule.source, rule) for rule in rules)

    def _rule(self, source: MarcField) -> FieldRule | None:
        rules = self._by_tag[source.tag]
        return next((rule for rule in rules if rule.source.accepts(source)), None)

    def field(self, source: MarcField) -> list[MarcField]:
        rule = self._rule(source)
        return rule.convert(source) if rule else []

    def record(self, fields: list[MarcField]) -> MarcRecord:
        chosen = [(rule, source) for source in fields if (rule := self._rule(source))]
        served = {rule.target.tag for rule, _ in chosen if not rule.fallback}
        converted = [
            made
            for rule, source in chosen
            if not (rule.fallback and rule.target.tag in served)
            for made in rule.convert(source)
        ]
        return MarcRecord("", sorted(converted, key=lambda field: field.tag))


class NationalCrosswalk:
    def __init__(
        self,
        rules: tuple[list[FieldRule], list[FieldRule]],
        frame: Frame,
        layout: Layout,
        punctuation: Punctuation,
        unimarc_patcher: Patcher,
    ) -> None:
        self._out, self._back = map(_Direction, rules)
        self._frame = frame
        self._punctuation = punctuation
        self._national_patcher = Patcher(layout, punctuation)
        self._unimarc_patcher = unimarc_patcher

    def decode(self, data: bytes) -> MarcRecord:
        return iso2709.read(data, marc8=True)

    def encode(self, record: MarcRecord) -> bytes:
        return iso2709.write(MarcRecord(overwrite(record.leader, 9, "a"), record.fields))

    def from_unimarc(self, unimarc: MarcRecord) -> MarcRecord:
        bare = self._bare_national(unimarc)
        return MarcRecord(bare.leader, [self._punctuation.applied(field) for field in bare.fields])

    def to_unimarc(self, national: MarcRecord) -> MarcRecord:
        unimarc = self._back.record([self._punctuation.bare(field) for field in national.fields])
        self._frame.to_unimarc(national, unimarc)
        return unimarc

    def revise_national(self, own: MarcRecord, before: MarcRecord, after: MarcRecord) -> MarcRecord:
        """Make a change of the UNIMARC record in the national record `own`."""
        old, new = map(self._bare_national, (before, after))
        return self._national_patcher.apply(own, old, new, self._national_round_trip)

    def revise_unimarc(self, own: MarcRecord, before: MarcRecord, after: MarcRecord) -> MarcRecord:
        """Make a change of the national record in the UNIMARC record `own`."""
        old, new = map(self.to_unimarc, (before, after))
        return self._unimarc_patcher.apply(own, old, new, self._unimarc_round_trip)

    def merge(self, edited: MarcRecord, base: MarcRecord, current: MarcRecord) -> MarcRecord:
        return self._national_patcher.merge(edited, base, current)

    def _bare_national(self, unimarc: MarcRecord) -> MarcRecord:
        national = self._out.record(unimarc.fields)
        self._frame.to_national(unimarc, national)
        return national

    def _national_round_trip(self, field: MarcField) -> list[MarcField]:
        return self._out.record(self._back.field(self._punctuation.bare(field))[:1]).fields

    def _unimarc_round_trip(self, field: MarcField) -> list[MarcField]:
        there = [self._punctuation.applied(made) for made in self._out.field(field)]
        return self._back.record([self._punctuation.bare(made) for made in there]).fields
