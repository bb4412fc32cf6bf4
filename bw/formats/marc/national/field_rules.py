"""The rules of a national table: one UNIMARC field and its national counterpart."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from bw.config.ini import Ini, Problems
from bw.errors import Refusal, suggestion
from bw.formats.marc.crosswalk.broader_codes import only_broader, read_broader, with_broader
from bw.formats.marc.crosswalk.editing import refill, rewrite
from bw.formats.marc.crosswalk.layout import Slot, add_mark, parse_slot
from bw.formats.marc.crosswalk.punctuation import strip
from bw.formats.marc.flavour import Sign, parse_sign
from bw.formats.marc.national.field_functions import FIELD_FUNCTIONS, Step
from bw.formats.marc.record import MarcField, subfield, without_non_sort_marks
from bw.model.qualifiers import NO_CHOICES, Choices

_FLAGS = ("fallback", "shared", "untyped")
_SAY_NOTHING_ALONE = frozenset("25")  # a source of terms, and a library's code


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
    untyped: bool = False  # the target does not say what kind of number it holds
    indicator_codes: dict[int, dict[str, str]] = field(default_factory=dict)
    conditions: list[Sign] = field(default_factory=list)  # on the whole UNIMARC record
    prepare: Callable[[MarcField], MarcField] | None = None

    def convert(
        self, source: MarcField, punctuated: bool = False, bare: MarcField | None = None
    ) -> list[MarcField]:
        """`bare` is the source without its punctuation, if the caller has taken that off."""
        subfields, codes = [], self.codes
        for code, text in (bare or source).subfields:
            if code in codes:
                text = strip(text) if punctuated and code > "9" else text
                if "<" in text or not text.isprintable():
                    text = without_non_sort_marks(text)
                text = text.strip(", ")
                if code in self.filters:
                    text = self.filters[code](text)
                if text:
                    subfields.append(subfield((codes[code], text)))
        if (
            not subfields or (len(subfields) == 1 and subfields[0][0] in _SAY_NOTHING_ALONE)
        ) and not (self.also_read and source.values(self.also_read.strip("2"))):
            return []
        target = self.target.build(subfields)
        for origin, destination in self.indicators.items():
            value = source.indicators[origin - 1]
            if origin in self.indicator_codes:
                value = self.indicator_codes[origin].get(value, "")
            if value.isdigit() or (value and origin in self.indicator_codes):
                target.set_indicator(destination, value)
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
    """With `* = *`, a relator code that the list lacks stays as it is."""

    def translate(text: str) -> str:
        code = text.casefold().rstrip(".").rpartition("/relators/")[2]
        return codes.get(code) or code * ("*" in codes and bool(re.fullmatch("[a-z]{3}", code)))

    return translate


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


def _add_broader(code: str, broader: dict[str, str], out: FieldRule, back: FieldRule) -> None:
    def drop(source: MarcField, target: MarcField) -> None:
        if numbers := only_broader(source.values(code), broader):
            needless = {(out.codes[code], out.filters[code](number)) for number in numbers}
            refill(target, (item for item in target.subfields if item not in needless))

    def add(source: MarcField, target: MarcField) -> None:
        if only_broader(target.values(code), broader):
            waiting = [with_broader(target.values(code), broader)]
            rewrite(target, code, lambda _: [(code, x) for x in (waiting.pop() if waiting else ())])

    out.steps.append(drop)
    back.steps.append(add)


def _add_option(option: str, out: FieldRule, back: FieldRule, ini: Ini) -> None:
    if found := re.fullmatch(r"ind([12])>ind([12])((?: [\d#](?:>[\d#])?)*)", option):
        out.indicators[int(found[1])] = int(found[2])
        back.indicators[int(found[2])] = int(found[1])
        if values := [pair.replace("#", " ") for pair in reversed(found[3].split())]:
            out.indicator_codes[int(found[1])] = {pair[0]: pair[-1] for pair in values}
            back.indicator_codes[int(found[2])] = {pair[-1]: pair[0] for pair in values}
    elif option.startswith("if "):
        out.conditions.append(parse_sign(option[3:].strip()))
    elif found := re.fullmatch(r"\$(\w) by (\S+)", option):
        entries = list(ini[f"codes {found[2]}"])
        pairs = [(item.key.casefold(), item.text) for item in entries]
        if not pairs or found[1] not in out.codes:
            raise Refusal("table-codes", text=option, name=found[2])
        out.filters[found[1]] = _translator(dict(pairs))
        national = {x.text.casefold().rstrip("."): x.key for x in reversed(entries)}
        back.filters[out.codes[found[1]]] = _translator(national)
        if broader := read_broader(ini, found[2]):
            _add_broader(found[1], broader, out, back)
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
        out.prepare = out.prepare or function.prepare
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


def _spelt_out(text: str, choices: Callable[[str], Choices]) -> str:
    """In a mark, `[rights open-access]` stands for all words of that choice in fields.ini."""

    def words(found: re.Match[str]) -> str:
        languages = choices(found[1]).words.get(found[2], {})
        return ",".join(word for own in languages.values() for word in own) or found[2]

    return re.sub(r"(?<==)\[(\S+) (\S+)\]", words, text)


def read_field_rules(
    ini: Ini, problems: Problems, choices: Callable[[str], Choices] = lambda name: NO_CHOICES
) -> tuple[list[FieldRule], list[FieldRule]]:
    """Return the rules from UNIMARC, and the rules to it."""
    rules = []
    # What a site has said about a tag holds, even if a later release has its own rule for it.
    tags = {entry.key[:3].upper() for entry in ini["fields"]}
    defaults = [entry for entry in ini["default fields"] if entry.key[:3].upper() not in tags]
    for entry in (*ini["fields"], *defaults):
        for line in entry.lines:
            with problems.at(line.place):
                rules.append(_rule(entry.key, _spelt_out(line.text, choices), ini))
    return (
        [out for out, _ in rules if not out.target.is_pattern],
        [back for _, back in rules if not back.target.is_pattern],
    )
