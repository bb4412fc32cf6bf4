"""Values as they stand in UNIMARC, made into core values: the way back from cataloguing.py."""

import re
from contextlib import suppress

from bw.errors import Refusal
from bw.formats.marc.core.cataloguing import EXTENT, PLACE, STATEMENT, Tables
from bw.formats.marc.core.resource_kinds import CARRIER, CONTENT_OF_TYPE, TYPE
from bw.formats.marc.core.supplied_words import Words
from bw.formats.marc.core.value_codecs import CODECS
from bw.formats.marc.record import MarcRecord
from bw.model.languages import marc_code, parse_language
from bw.model.record import OTHER_TITLE, Value, by_field
from bw.model.text import skeleton

_DATE, _PUBLISHER = "DC.Date", "DC.Publisher"
_SUPPLIED = {PLACE: "no-place", _DATE: "no-date"}
_REWORDED = frozenset((TYPE, CARRIER, _PUBLISHER, EXTENT))
_FIRST_IS_PUBLICATION = "deghijk"  # types of date in 100
_YEAR = re.compile("(?:1[4-9]|2[01])[0-9]{2}")
_EXPECTED = re.compile(r"(\d{4})(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?")


def cataloguing_language(record: MarcRecord) -> str:
    with suppress(Refusal):
        return parse_language(record.text("100", "a")[22:25])
    return "en"


class Readings:
    """Of one record."""

    def __init__(self, record: MarcRecord, tables: Tables) -> None:
        self._record, self._tables = record, tables
        self._words = Words(tables.fields, cataloguing_language(record))
        self._is_rda = any("rda" in field.values("g") for field in record.all("801"))

    def plain(self, value: Value) -> Value:
        """Without what the converter would add again by itself."""
        if not (value.qualifiers or value.name in _REWORDED):
            return value
        if value.name in (TYPE, CARRIER):
            choices = self._tables.fields.choices("contents" if value.name == TYPE else "carriers")
            return value._replace(text=choices.word(choices.code(value.text) or value.text))
        if value.name == _PUBLISHER and self._words.is_word("no-publisher", value.text):
            return value._replace(text=f"[{value.text.strip('[]')}]")
        if value.name == EXTENT and (coded := self._record.text("127", "a")):
            duration = self._words.duration(CODECS["duration"].read_each(coded))
            value = value._replace(text=value.text.replace(f" ({duration})", "", 1))
        if not value.qualifiers:
            return value
        own = dict(value.qualifiers)
        if value.name.startswith("DC.Creator") and own.get("role") == "aut":
            del own["role"]
        if "article" in own:
            language = self._record.text("101", "c" if own.get("type") == "original" else "a")
            length = self._tables.articles.length(value.text, marc_code(language) or language)
            own["article"] *= value.text[:length].strip() != own["article"]
        if "numbering" in own:
            own |= self._words.read_numbering(own["numbering"])
        own["type"] = self._type(value)
        declared = self._tables.fields[value.name].qualifiers
        return Value(*value, {key: own[key] for key in declared if key in own})

    def _type(self, value: Value) -> str:
        kind = value.qualifier("type")
        if (value.name, kind) == (OTHER_TITLE, "original") and "into" not in value.qualifiers:
            return kind if self._record.text("101", "c") else "uniform"
        if kind == "access" and self._words.is_word("open-access", value.text, "rights"):
            return "open-access"
        return "" if kind == "biography" and not self._is_rda else kind

    def of(self, found: list[Value]) -> list[Value]:
        values = list(dict.fromkeys(map(self.plain, found)))
        values = self._with_coded_date(
            [x for x in values if not (x.name in _SUPPLIED and self._is_stand_in(x))]
        )
        groups = by_field(values)
        if TYPE not in groups and (code := CONTENT_OF_TYPE.get(self._record.leader[6])):
            values += [self.plain(Value(TYPE, code))] * (TYPE in self._tables.fields.core)
            groups = by_field(values)
        if not groups.keys() & {TYPE, CARRIER, STATEMENT, EXTENT}:
            return values
        implied = self._implied(groups)
        several = {name for name in (TYPE, CARRIER) if len(groups.get(name, ())) > 1}
        return [
            x
            for x in values
            if x.name not in implied
            or x.name in several
            or skeleton(x.text) != skeleton(implied[x.name])
        ]

    def _is_stand_in(self, value: Value) -> bool:
        return self._words.is_word(_SUPPLIED[value.name], value.text)

    def _implied(self, groups: dict[str, list[Value]]) -> dict[str, str]:
        kinds, choices = self._tables.kinds, self._tables.fields.choices
        kind = kinds.implied(groups) if groups.keys() & {TYPE, CARRIER} else None
        implied = (
            {
                TYPE: choices("contents").word(kind.content),
                CARRIER: choices("carriers").word(kind.carrier),
            }
            if kind
            else {}
        )
        if STATEMENT in groups:
            implied[STATEMENT] = self._words.statement(groups)
        if EXTENT in groups:
            implied[EXTENT] = self._words.extent(kinds.of(groups).carrier)
        return implied

    def _with_coded_date(self, values: list[Value]) -> list[Value]:
        """A printed year may be of another calendar, or a misprint. 100 has the true one."""
        general, record = self._record.text("100", "a").ljust(17), self._record
        year, others = general[9:13], general[13:17]
        dates = [x for x in values if x.name == _DATE]
        expected = _EXPECTED.match(record.text("211", "a"))
        if expected and all(x.text == expected[1] for x in dates):
            text = "-".join(filter(None, expected.groups()))
            true = Value(_DATE, text, "", "", {"type": "expected"})
            true = true if "type" in self._tables.fields[_DATE].qualifiers else Value(*true)
        elif general[8] in _FIRST_IS_PUBLICATION and _YEAR.fullmatch(year):
            if any(x.text[:4] == year or x.text[:4] == others for x in dates):
                return values
            printed = " ".join(text for x in record.all("210", "214") for text in x.values("d"))
            if dates and year not in printed and abs(int(dates[0].text[:4]) - int(year)) < 400:
                return values  # one of the two is mistyped, and the printed one more seldom
            true = Value(_DATE, year)
        else:
            return values
        return [true if x is dates[0] else x for x in values] if dates else [*values, true]
