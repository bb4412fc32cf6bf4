"""The rules of mappings/unimarc.ini: where each core field lives in UNIMARC."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import itemgetter

from bw.config.fields import NEWER_FIELDS
from bw.config.ini import Ini, Problems, Section
from bw.config.site import SHIPPED
from bw.errors import Refusal, suggestion
from bw.formats.marc.core.qualifier_places import ANY_SCHEME, SCHEME, Place, read_place
from bw.formats.marc.core.value_codecs import CODECS, PLAIN, Codec
from bw.formats.marc.crosswalk.layout import Slot, add_mark, parse_slot
from bw.formats.marc.crosswalk.non_filing import marked, marked_length
from bw.formats.marc.record import Subfield, without_non_sort_marks
from bw.formats.table_keys import core_key, is_for_another_site
from bw.model.fields import Field, Fields
from bw.model.record import Value

_FLAGS = ("shared", "split", "fallback")
# What cataloguing.py does to a value before it is written by a rule with this option.
STEPS = (
    *("non-filing", "inverted", "author", "year", "edition", "physical", "format", "price"),
    *("plain-text", "numbering", "translation", "ages", "heading", "cover", "imprint", "supply"),
    "file",
)
_CODE = itemgetter(0)
_PIECE_BYTES = 9_000  # leaves room in a 9,999-byte field for what other formats add


@dataclass(eq=False)
class CoreRule:
    name: str
    scheme: str
    slot: Slot
    codes: str
    codec: Codec = PLAIN
    shared: bool = False  # the field holds other things too
    split: bool = False  # an over-long value continues in further fields
    fallback: bool = False  # read only if no other rule finds a value
    more: "CoreRule | None" = None  # takes the variants after the first
    fixed: dict[str, str] = field(default_factory=dict)  # qualifiers that the place itself tells
    places: list[Place] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)
    yields: bool = False  # to any other rule that reads the same subfields

    def pieces(
        self,
        text: str,
        qualifiers: Mapping[str, str] | None = None,
        language: str = "en",
        skip: int = 0,
    ) -> list[list[Subfield]]:
        """Return the subfields for a value, one list for each field that it needs."""
        text = " ".join(text.split())
        texts = []
        while self.split and len(data := text.encode()) > _PIECE_BYTES:
            head = data[:_PIECE_BYTES].decode(errors="ignore")
            head = head.rpartition(" ")[0] or head
            texts.append(head)
            text = text[len(head) :].lstrip()
        parts = [
            x for part in (*texts, text) if (x := self.codec.write(marked(part, skip), self.codes))
        ]
        for place in self.places if qualifiers else ():
            for part in parts:
                new = place.write((qualifiers or {}).get(place.name, ""), language)
                part[place.position(part) : place.position(part)] = [
                    x for x in new if x not in part
                ]
        return parts

    def values(self, subfields: list[Subfield]) -> list[tuple[Value, list[int]]]:
        """Return each value in a field's subfields, with the positions that its text stands at."""
        codec, found, positions, pairs = self.codec, [], [], []
        for position, (code, text) in enumerate(subfields):
            if code in self.codes:
                if "<" in text or "  " in text or not text.isprintable():
                    text = " ".join(without_non_sort_marks(text).split())
                text = text.strip().removeprefix(", ")
                if codec.read_whole:
                    positions.append(position)
                    if text:
                        pairs.append((code, text))
                elif text and (text := codec.read_each(text)):
                    found.append((text, [position]))
        if pairs and codec.read_whole:
            found = [(codec.read_whole(pairs), positions)]
        values = []
        is_plain = not (self.fixed or "non-filing" in self.steps) and (
            not self.places or self.place_codes.isdisjoint(map(_CODE, subfields))
        )
        for text, at in found:
            if is_plain and not self._has_scheme_place:
                values.append((Value(self.name, text, self.scheme), at))
            else:
                has_places = not (self.shared and values)
                values.append((self._qualified(text, subfields, at[0], has_places), at))
        return values

    @cached_property
    def place_codes(self) -> frozenset[str]:
        return frozenset(code for place in self.places for code in place.codes)

    @cached_property
    def _has_scheme_place(self) -> bool:
        return any(place.name == SCHEME for place in self.places)

    def _qualified(self, text: str, subfields: list[Subfield], at: int, has_places: bool) -> Value:
        """Of several titles in one field, the parts belong to the first."""
        qualifiers = dict(self.fixed)
        for place in self.places if has_places else ():
            if (found := place.read(subfields)) != text or place.name == SCHEME:
                qualifiers[place.name] = found
        if "non-filing" in self.steps and (length := marked_length(subfields[at].value)):
            qualifiers["article"] = text[:length].strip()
        scheme = qualifiers.pop(SCHEME, self.scheme)
        return Value(self.name, text, scheme, "", qualifiers)


def _add_option(rule: CoreRule, option: str, item: Field, ini: Ini) -> None:
    if option.lower() in _FLAGS:
        setattr(rule, option.lower(), True)
    elif option.lower() in STEPS:
        rule.steps.append(option.lower())
    elif option.lower() in CODECS:
        rule.codec = CODECS[option.lower()]
    elif found := re.fullmatch(r"([a-z]+) ?= ?([\w-]+)", option.lower()):
        if qualifier := item.qualifiers.get(found[1]):  # a site's field may lack it
            rule.fixed[found[1]] = (
                qualifier.choices.code(found[2]) or found[2] if qualifier.choices else found[2]
            )
    elif place := read_place(option, item, ini):
        rule.places.append(place)
    elif not add_mark(option, rule.slot):
        hint = suggestion(option, [*_FLAGS, *STEPS, *CODECS])
        raise Refusal("table-option", text=option, hint=hint)


def _rule(item: Field, scheme: str, text: str, ini: Ini) -> CoreRule:
    head, *options = (part.strip() for part in text.split("|"))
    slot, words = parse_slot(head)
    if not re.fullmatch(r"(\$[a-z0-9])+", "".join(words)):
        raise Refusal("table-subfields", text=head)
    rule, more = CoreRule(item.name, scheme, slot, "".join(words)[1::2]), ""
    for option in options:
        if found := re.fullmatch(r"more in ([0-9]{3})", option, re.I):
            more = found[1]
        else:
            _add_option(rule, option, item, ini)
    if scheme == ANY_SCHEME and not any(place.name == SCHEME for place in rule.places):
        raise Refusal("table-any-scheme", text=head)
    if more:
        rule.more = replace(rule, slot=replace(slot, tag=more))
    return rule


def read_core_rules(
    section: Section, fields: Fields, problems: Problems, ini: Ini | None = None
) -> list[CoreRule]:
    """`ini` has the lists of codes that rules name."""
    rules: list[CoreRule] = []
    own = [x for x in section if not x.place.file.startswith(SHIPPED)]
    own_tags = {line.text[:3] for entry in own for line in entry.lines}
    for entry in (x for x in section if not is_for_another_site(x.key, x.place, fields)):
        with problems.at(entry.place):
            name, scheme = core_key(entry.key.removesuffix(f":{ANY_SCHEME}"), fields)
            if entry.key.endswith(f":{ANY_SCHEME}"):
                scheme = ANY_SCHEME
                if not fields[name].takes_any_scheme and fields[name].schemes:
                    continue
            for line in entry.lines:
                with problems.at(line.place):
                    rule = _rule(fields[name], scheme, line.text, ini or Ini())
                    if rule.slot.is_pattern and line is entry.lines[0]:
                        raise Refusal("table-wildcard", text=rule.slot.tag)
                    # A site may have given the tag to a field before we had one for it.
                    is_newer = name in NEWER_FIELDS or (bool(rule.fixed) and not rule.slot.marks)
                    rule.yields = is_newer and rule.slot.tag in own_tags and entry not in own
                    rules += [rule, rule.more] if rule.more else [rule]
    return rules
