"""The rules of mappings/unimarc.ini: where each core field lives in UNIMARC."""

import re
from dataclasses import dataclass, replace

from pymarc import Subfield

from bw.config.ini import Problems, Section
from bw.errors import Refusal, suggestion
from bw.formats.marc.layout import Slot, add_mark, parse_slot
from bw.formats.marc.record import without_non_sort_marks
from bw.formats.marc.value_codecs import CODECS, PLAIN, Codec
from bw.formats.table_keys import core_key
from bw.model.fields import Fields
from bw.model.record import Value

_FLAGS = ("shared", "split", "fallback")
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

    def pieces(self, text: str) -> list[list[Subfield]]:
        """Return the subfields for a value, one list for each field that it needs."""
        text = " ".join(text.split())
        texts = []
        while self.split and len(data := text.encode()) > _PIECE_BYTES:
            head = data[:_PIECE_BYTES].decode(errors="ignore")
            head = head.rpartition(" ")[0] or head
            texts.append(head)
            text = text[len(head) :].lstrip()
        return [found for part in (*texts, text) if (found := self.codec.write(part, self.codes))]

    def values(self, subfields: list[Subfield]) -> list[tuple[Value, list[int]]]:
        """Return each value in a field's subfields, with the positions that it stands at."""
        codec, found, positions, pairs = self.codec, [], [], []
        for position, (code, text) in enumerate(subfields):
            if code in self.codes:
                text = " ".join(without_non_sort_marks(text).split()).removeprefix(", ")
                if codec.read_whole:
                    positions.append(position)
                    if text:
                        pairs.append((code, text))
                elif text and (text := codec.read_each(text)):
                    found.append((Value(self.name, text, self.scheme), [position]))
        if pairs and codec.read_whole:
            return [(Value(self.name, codec.read_whole(pairs), self.scheme), positions)]
        return found


def _rule(name: str, scheme: str, text: str) -> CoreRule:
    head, *options = (part.strip() for part in text.split("|"))
    slot, words = parse_slot(head)
    if not re.fullmatch(r"(\$[a-z0-9])+", "".join(words)):
        raise Refusal("table-subfields", text=head)
    rule = CoreRule(name, scheme, slot, "".join(words)[1::2])
    more = ""
    for option in options:
        if found := re.fullmatch(r"more in ([0-9]{3})", option, re.I):
            more = found[1]
        elif option.lower() in _FLAGS:
            setattr(rule, option.lower(), True)
        elif option.lower() in CODECS:
            rule.codec = CODECS[option.lower()]
        elif not add_mark(option, slot):
            raise Refusal("table-option", text=option, hint=suggestion(option, [*_FLAGS, *CODECS]))
    if more:
        rule.more = replace(rule, slot=replace(slot, tag=more))
    return rule


def read_core_rules(section: Section, fields: Fields, problems: Problems) -> list[CoreRule]:
    rules: list[CoreRule] = []
    for entry in section:
        with problems.at(entry.place):
            name, scheme = core_key(entry.key, fields)
            for line in entry.lines:
                with problems.at(line.place):
                    rule = _rule(name, scheme, line.text)
                    if rule.slot.is_pattern and line is entry.lines[0]:
                        raise Refusal("table-wildcard", text=rule.slot.tag)
                    rules += [rule, rule.more] if rule.more else [rule]
    return rules
