"""The rules of a national table: one UNIMARC field and its national counterpart."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from bw.config.ini import Ini, Problems
from bw.errors import Refusal, suggestion
from bw.formats.marc.field_functions import FIELD_FUNCTIONS, Step
from bw.formats.marc.layout import Slot, add_mark, parse_slot
from bw.formats.marc.punctuation import strip
from bw.formats.marc.record import MarcField, subfield, without_non_sort_marks

_FLAGS = ("fallback", "shared")


@dataclass
class FieldRule:
    """A rule, seen in one direction."""

    source: Slot
    target: Slot
    codes: dict[str, str] = field(default_factory=dict)
    indicators: dict[int, int] = field(default_factory=dict)
    filters: dict[str, Callable[[str], str]] = field(default_factory=dict)  # by source subfield
    steps: list[Step] = field(default_factory=list)
    also_read: str = ""  # subfields that the steps carry over
    fallback: bool = False  # used only if no other rule makes the target tag
    shared: bool = False  # one UNIMARC field holds what several national ones do

    def convert(self, source: MarcField, punctuated: bool = False) -> list[MarcField]:
        subfields, codes = [], self.codes
        for code, text in source.subfields:
            if code in codes:
                text = without_non_sort_marks(strip(text) if punctuated and code > "9" else text)
                text = text.strip(", ")
                if code in self.filters:
                    text = self.filters[code](text)
                if text:
                    subfields.append(subfield((codes[code], text)))
        if not subfields and not (self.also_read and source.values(self.also_read.strip("2"))):
            return []
        target = self.target.build(subfields)
        for origin, destination in self.indicators.items():
            if source.indicators[origin - 1].isdigit():
                target.set_indicator(destination, source.indicators[origin - 1])
        target.origins = (source,)
        made = [target]
        for step in self.steps:
            for further in step(source, target) or ():
                further.origins = (source,)
                made.append(further)
        return made if target.subfields else made[1:]

    def carries(self, code: str, text: str) -> bool:
        if code in self.codes and (
            code not in self.filters or self.filters[code](text.strip(", "))
        ):
            return True
        return code in self.also_read or self.source.has_mark(code, text)


def _translator(codes: dict[str, str]) -> Callable[[str], str]:
    return lambda text: codes.get(text.casefold().rstrip("."), "")


def _link(text: str) -> str:
    return text if re.match(r"\w+://", text) else ""


def _further_as(first: str, further: str) -> Step:
    def step(source: MarcField, target: MarcField) -> None:
        positions = [i for i, item in enumerate(target.subfields) if item.code == first]
        for position in positions[1:]:
            target.subfields[position] = subfield((further, target.subfields[position].value))

    return step


def _further_in(tag: str) -> Step:
    def step(source: MarcField, target: MarcField) -> list[MarcField]:
        further = [i for i, item in enumerate(target.subfields) if item.code == "a"][1:]
        return [MarcField(tag, "  ", [target.subfields.pop(i)]) for i in reversed(further)][::-1]

    return step


def _add_option(option: str, out: FieldRule, back: FieldRule, ini: Ini) -> None:
    if found := re.fullmatch(r"ind([12])>ind([12])", option):
        out.indicators[int(found[1])] = int(found[2])
        back.indicators[int(found[2])] = int(found[1])
    elif found := re.fullmatch(r"\$(\w) by (\S+)", option):
        pairs = [(item.key.casefold(), item.text) for item in ini[f"codes {found[2]}"]]
        if not pairs or found[1] not in out.codes:
            raise Refusal("table-codes", text=option, name=found[2])
        out.filters[found[1]] = _translator(dict(pairs))
        national = {code.casefold().rstrip("."): hub for hub, code in pairs[::-1]}
        back.filters[out.codes[found[1]]] = _translator(national)
    elif found := re.fullmatch(r"(\S+) \$(\w) then \$(\w)", option):
        if not (rules := [rule for rule in (out, back) if rule.target.tag == found[1]]):
            raise Refusal("table-mark", text=option)
        rules[0].steps.append(_further_as(found[2], found[3]))
    elif found := re.fullmatch(r"more in ([0-9]{3}[A-Z@]?)", option):
        out.steps.append(_further_in(found[1]))
    elif option.lower() == "link":
        for rule in (out, back):
            rule.filters |= dict.fromkeys(rule.codes, _link)
    elif option.lower() in _FLAGS:
        for rule in (out, back):
            setattr(rule, option.lower(), True)
    elif function := FIELD_FUNCTIONS.get(option.lower()):
        out.steps.append(function.to_national)
        back.steps.append(function.to_unimarc)
        out.also_read += function.reads_unimarc
        back.also_read += function.reads_national
    elif not add_mark(option, out.source, out.target):
        hint = suggestion(option, [*FIELD_FUNCTIONS, *_FLAGS, "link"])
        raise Refusal("table-option", text=option, hint=hint)


def _rule(key: str, text: str, ini: Ini) -> tuple[FieldRule, FieldRule]:
    head, *options = (part.strip() for part in text.split("|"))
    unimarc, _ = parse_slot(key)
    national, pairs = parse_slot(head)
    if not pairs or not all(re.fullmatch(r"[a-z0-9](>[A-Za-z0-9])?", pair) for pair in pairs):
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
        [out for out, _ in rules if not out.target.is_pattern],
        [back for _, back in rules if not back.target.is_pattern],
    )
