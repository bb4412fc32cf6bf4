"""From labelled lines to values. The labels are those of a spreadsheet's columns."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from bw.errors import Failure, Phrase
from bw.formats.input.validation import check
from bw.formats.labelled.line import Line
from bw.formats.losses import Loss
from bw.formats.mapping_tables import Crosswalks
from bw.formats.sheets import cells, columns, rows
from bw.model.record import IDENTIFIER, OTHER_TITLE, TITLE, Value
from bw.model.text import fold, shorten

PEOPLE = ("DC.Creator", "DC.Contributor")
_AND = r",? (?:and|&|et|und|og|en|y|i) "
_NOT_YET = re.compile(r"[\W_]*|n/?a|tb[acd]|none|unknown|aucune?|geen|ingen|keine?|ninguno", re.I)
_IN_BRACKETS = re.compile(r"(.*\S) ?\(([^()]{1,60})\)")
_IN_SERIES = re.compile(
    r"(.*?\S)(?: ?[;#] ?|,? \(?(?:vol|volume|no|nr|n[°º]|núm|book|band|bd|deel|tome)\.? ?"
    r"|, )(\d{1,4})\)?",
    re.I,
)
_QUOTED = re.compile(r'["“„«] ?([^"“”„«»]+?) ?["”“»]')
_PARTICLE = re.compile(r"(?:van|von|de|der|den|du|le|la|di|da|del) ", re.I)


class Understood(NamedTuple):
    values: list[Value]
    losses: list[Loss]

    @property
    def said(self) -> list[Phrase]:
        """A `Failure` for each text that its field does not allow."""
        return [
            Failure("line-not-taken", value=shorten(x.text), reason=x.reason)
            if x.wrong and x.reason
            else Phrase("line-not-understood", line=shorten(f"{x.place}: {x.text}", 200))
            for x in self.losses
        ]


def is_blank(text: str) -> bool:
    return bool(_NOT_YET.fullmatch(text))


def _people(line: Line) -> str:
    """Those who write a mail seldom invert a name, so two full names are two people."""
    parts = re.split(f"{_AND}|, | / ", line.text)
    is_body = re.search(r" (?:of|for|für|voor|pour) ", line.text)
    may_be_inverted = (
        len(parts) == 2
        and not re.search(f"{_AND}| / ", line.text)
        and (_PARTICLE.match(line.text) or fold(line.label) in ("autor", "autora"))
    )
    if is_body or re.search("[;|\n]", line.text):
        return line.text + ";"
    return (
        ";".join(parts)
        if all(map(cells.is_full_name, parts)) and not may_be_inverted
        else line.text
    )


def split_people(line: Line) -> list[str]:
    found = cells.split_people(_people(line), line.label, [])
    return list(filter(None, map(str.strip, found)))


def _cell(line: Line, column: columns.Column) -> str:
    if column.gives:
        return line.text
    if column.field in PEOPLE:
        return _people(line)
    if column.field == "DC.Language":
        return re.sub(_AND, ";", line.text)
    if column.field.startswith(TITLE) and (quoted := _QUOTED.fullmatch(line.text)):
        return quoted[1]
    return line.text


def _refined(value: Value, crosswalks: Crosswalks) -> Value:
    """Take a role from "Lars Moen (translator)", and a number from "Northern studies, no. 12"."""
    found = _IN_BRACKETS.fullmatch(value.text) if value.name in PEOPLE else None
    if found and (role := crosswalks.fields.choices("roles").code(found[2])):
        name = PEOPLE[role != "aut"]
        return value._replace(name=name, text=found[1]).qualified(role=role * (role != "aut"))
    is_series = value.name == OTHER_TITLE and value.qualifiers == {"type": "series"}
    if is_series and (found := _IN_SERIES.fullmatch(value.text)):
        return value._replace(text=found[1]).qualified(number=found[2])
    return value


def validated(values: Iterable[Value], crosswalks: Crosswalks) -> Understood:
    checked = check(values, crosswalks.fields)
    return Understood(checked.valid, [x for x in checked.losses if x.wrong or not x.reason])


def understand(lines: Iterable[Line], crosswalks: Crosswalks) -> Understood:
    names, pairs, lost = crosswalks.names.columns, [], []
    for line in lines:
        column = columns.column(line.label, names)
        is_wish = (
            column.field == IDENTIFIER and column.scheme and not re.search(r"\d{3}", line.text)
        )
        if is_blank(line.text):
            continue
        if column.field and not is_wish:  # such as "ISBN: please assign one"
            pairs.append((line.label, _cell(line, column)))
        else:
            lost.append(Loss(line.label, line.text))
    incoming = rows.labelled(pairs, names)
    values, wrong = validated((_refined(x, crosswalks) for x in incoming.values), crosswalks)
    return Understood(values, lost + incoming.losses + wrong)
