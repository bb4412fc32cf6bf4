"""The rules of a national table: one UNIMARC field and its national counterpart."""

import re
from dataclasses import dataclass, field

from pymarc import Subfield

from bw.config.ini import Ini, Problems
from bw.errors import Refusal, suggestion
from bw.formats.marc.field_functions import FIELD_FUNCTIONS, Step
from bw.formats.marc.layout import Slot, add_mark, parse_slot
from bw.formats.marc.record import MarcField, without_non_sort_marks


@dataclass
class FieldRule:
    """A rule, seen in one direction."""

    source: Slot
    target: Slot
    codes: dict[str, str] = field(default_factory=dict)
    indicators: dict[int, int] = field(default_factory=dict)
    code_lists: dict[str, dict[str, str]] = field(default_factory=dict)  # by source subfield
    steps: list[Step] = field(default_factory=list)
    fallback: bool = False  # used only if no other rule makes the target tag

    def convert(self, source: MarcField) -> list[MarcField]:
        subfields = []
        for code, text in source.subfields:
            text = without_non_sort_marks(text).strip().removeprefix(", ")
            if code in self.code_lists:
                text = self.code_lists[code].get(text.casefold(), "")
            if text and code in self.codes:
                subfields.append(Subfield(self.codes[code], text))
        if not subfields:
            return []
        target = self.target.build(subfields)
        for origin, destination in self.indicators.items():
            if source.indicators[origin - 1].isdigit():
                target.set_indicator(destination, source.indicators[origin - 1])
        further = [extra for step in self.steps for extra in step(source, target) or []]
        return [made for made in (target, *further) if made.subfields]


def _add_option(option: str, out: FieldRule, back: FieldRule, ini: Ini) -> None:
    if found := re.fullmatch(r"ind([12])>ind([12])", option):
        out.indicators[int(found[1])] = int(found[2])
        back.indicators[int(found[2])] = int(found[1])
    elif found := re.fullmatch(r"\$(\w) by (\S+)", option):
        pairs = [(item.key.casefold(), item.text) for item in ini[f"codes {found[2]}"]]
        if not pairs or found[1] not in out.codes:
            raise Refusal("table-codes", text=option, name=found[2])
        out.code_lists[found[1]] = dict(pairs)
        back.code_lists[out.codes[found[1]]] = {code.casefold(): hub for hub, code in pairs[::-1]}
    elif option.lower() == "fallback":
        out.fallback = back.fallback = True
    elif function := FIELD_FUNCTIONS.get(option.lower()):
        out.steps.append(function.to_national)
        back.steps.append(function.to_unimarc)
    elif not add_mark(option, out.source, out.target):
        raise Refusal("table-option", text=option, hint=suggestion(option, FIELD_FUNCTIONS))


def _rule(key: str, text: str, ini: Ini) -> tuple[FieldRule, FieldRule]:
    head, *options = (part.strip() for part in text.split("|"))
    unimarc, _ = parse_slot(key)
    national, pairs = parse_slot(head)
    if not pairs or not all(re.fullmatch(r"[a-z0-9](>[a-z0-9])?", pair) for pair in pairs):
        raise Refusal("table-pairs", text=head)
    out, back = FieldRule(unimarc, national), FieldRule(national, unimarc)
    for pair in pairs:
        out.codes.setdefault(pair[0], pair[-1])
        back.codes.setdefault(pair[-1], pair[0])
    for option in options:
        _add_option(option, out, back, ini)
    return out, back


def read_field_rules(ini: Ini, problems: Problems) -> tuple[list[FieldRule], list[FieldRule]]:
    """Return the rules from UNIMARC, and the rules to it."""
    rules = []
    for entry in ini["fields"]:
        for line in entry.lines:
            with problems.at(line.place):
                rules.append(_rule(entry.key, line.text, ini))
    return (
        [out for out, _ in rules if "X" not in out.target.tag],
        [back for _, back in rules if "X" not in back.target.tag],
    )
