"""UNIMARC to a national MARC format and back."""

from operator import attrgetter

from bw.formats.losses import IN_PART, Loss
from bw.formats.marc.field_rules import FieldRule
from bw.formats.marc.flavour import Flavour, Traits, Wanted
from bw.formats.marc.frames import Frame
from bw.formats.marc.layout import RulesByTag
from bw.formats.marc.marc_losses import lose, lose_whole
from bw.formats.marc.patch import Patcher
from bw.formats.marc.punctuation import Punctuation
from bw.formats.marc.record import VERSION_TAGS, MarcField, MarcRecord, overwrite


class _Direction:
    def __init__(self, rules: list[FieldRule], punctuation: Punctuation, coded: str) -> None:
        self._by_tag = RulesByTag((rule.source, rule) for rule in rules)
        self._punctuated = punctuation.tags  # of the source
        self._coded = coded  # the tag that the frame reads

    def _rules(self, source: MarcField) -> list[FieldRule]:
        candidates = self._by_tag[source.tag]
        for rule in candidates:
            if not rule.source.marks or rule.source.is_marked(source):
                if not rule.shared:
                    return [rule]
                return [r for r in candidates if r.shared and r.source.is_marked(source)]
        return []

    def field(self, source: MarcField) -> list[MarcField]:
        punctuated = source.tag in self._punctuated
        return [made for rule in self._rules(source) for made in rule.convert(source, punctuated)]

    def record(
        self,
        fields: list[MarcField],
        losses: list[Loss] | None = None,
        wanted: Wanted = None,
        whole: bool = False,
    ) -> MarcRecord:
        chosen = [(source, self._rules(source)) for source in fields]
        served = {rules[0].target.tag for _, rules in chosen if rules and not rules[0].fallback}
        converted: list[MarcField] = []
        for source, rules in chosen:
            used = []
            for rule in rules:
                tag = rule.target.tag
                is_wanted = not wanted or wanted(tag)
                if (rule.fallback and tag in served) or not (is_wanted or whole):
                    continue
                if new := rule.convert(source, source.tag in self._punctuated):
                    if is_wanted:
                        used.append(rule)
                    converted += _unshared(converted, new) if rule.shared else new
            if losses is not None:
                self._note(losses, source, used)
        return MarcRecord("", sorted(converted, key=attrgetter("tag")))

    def _note(self, losses: list[Loss], source: MarcField, used: list[FieldRule]) -> None:
        if not used:
            if source.tag not in VERSION_TAGS:
                lose_whole(losses, source, IN_PART if source.tag == self._coded else None)
            return
        codes, filters = used[0].codes, used[0].filters
        for code, text in source.subfields:
            if (code not in codes or code in filters) and not any(
                rule.carries(code, text) for rule in used
            ):
                lose(losses, source, code, text)


def _unshared(converted: list[MarcField], new: list[MarcField]) -> list[MarcField]:
    """Join the new field to one with its tag that lacks its subfields, or else return it."""
    codes = "".join(code for code, _ in new[0].subfields)
    for home in converted:
        if home.tag == new[0].tag and not home.values(codes):
            home.subfields = sorted(home.subfields + new[0].subfields, key=lambda item: item.code)
            home.origins = (*(home.origins or ()), *(new[0].origins or ()))
            return new[1:]
    return new


def _mark_supplied(record: MarcRecord) -> None:
    for field in record.fields:
        if field.origins is None:
            field.origins = ()


class NationalCrosswalk(Flavour):
    def __init__(
        self,
        traits: Traits,
        rules: tuple[list[FieldRule], list[FieldRule]],
        frame: Frame,
        patcher: Patcher,
        unimarc_patcher: Patcher,
    ) -> None:
        super().__init__(traits, frame.labels, patcher)
        self._punctuation = patcher.punctuation
        self._out = _Direction(rules[0], unimarc_patcher.punctuation, "100")
        self._back = _Direction(rules[1], patcher.punctuation, "")
        self._frame = frame
        self._unimarc_patcher = unimarc_patcher

    def from_unimarc(self, unimarc: MarcRecord, losses: list[Loss] | None = None) -> MarcRecord:
        bare = self._bare_national(unimarc, losses)
        return MarcRecord(bare.leader, [self._punctuation.applied(field) for field in bare.fields])

    def to_unimarc(
        self,
        national: MarcRecord,
        losses: list[Loss] | None = None,
        wanted: Wanted = None,
        whole: bool = False,
    ) -> MarcRecord:
        unimarc = self._back.record(national.fields, losses, wanted, whole)
        unwanted = [x for x in unimarc.fields if not wanted(x.tag)] if whole and wanted else []
        self._frame.to_unimarc(national, unimarc)
        for field in unwanted:
            field.origins = ()  # its loss is noted, and must not be again
        _mark_supplied(unimarc)
        return unimarc

    def revise_national(self, own: MarcRecord, before: MarcRecord, after: MarcRecord) -> MarcRecord:
        """Make a change of the UNIMARC record in the national record `own`."""
        old, new = map(self._bare_national, (before, after))
        return self.patcher.apply(own, old, new, self._national_round_trip)

    def revise_unimarc(self, own: MarcRecord, before: MarcRecord, after: MarcRecord) -> MarcRecord:
        """Make a change of the national record in the UNIMARC record `own`."""
        old, new = map(self.to_unimarc, (before, after))
        return self._unimarc_patcher.apply(own, old, new, self._unimarc_round_trip)

    def _bare_national(self, unimarc: MarcRecord, losses: list[Loss] | None = None) -> MarcRecord:
        national = self._out.record(unimarc.fields, losses)
        self._frame.to_national(unimarc, national)
        for position, text in self.traits.leader:
            national.leader = overwrite(national.leader, position, text)
        return national

    def _national_round_trip(self, field: MarcField) -> list[MarcField]:
        return self._out.record(self._back.field(field)[:1]).fields

    def _unimarc_round_trip(self, field: MarcField) -> list[MarcField]:
        there = [self._punctuation.applied(made) for made in self._out.field(field)]
        return self._back.record(there).fields
