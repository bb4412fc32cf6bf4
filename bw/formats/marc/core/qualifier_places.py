"""The subfield in which a rule of mappings/unimarc.ini keeps a qualifier, as in `dates=$f`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from bw.config.ini import Ini
from bw.errors import Refusal
from bw.formats.marc.crosswalk.broader_codes import only_broader, read_broader, with_broader
from bw.formats.marc.record import Subfield, without_non_sort_marks
from bw.model.fields import Field
from bw.model.qualifiers import SEPARATOR, Qualifier

SCHEME, ANY_SCHEME = "scheme", "*"
_PLACE = re.compile(r"([a-z]+) ?= ?((?:\$[a-z0-9] ?)+?)(?: by (\S+))?( first)?", re.I)


@dataclass(frozen=True, eq=False)
class Place:
    name: str
    codes: str  # with two, a URI goes to the first and anything else to the second
    qualifier: Qualifier | None  # None for one that only the converter uses
    table: Mapping[str, str]  # from UNIMARC's codes to ours
    is_first: bool = False  # it stands before the value's own subfields
    broader: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def _marc_codes(self) -> dict[str, str]:
        return {own.casefold(): code for code, own in [*self.table.items()][::-1]}

    def position(self, subfields: list[Subfield]) -> int:
        return 0 if self.is_first else len(subfields)

    def write(self, text: str, language: str) -> list[Subfield]:
        items = text.split(SEPARATOR) if self.qualifier and self.qualifier.repeats else [text]
        written = []
        for item in filter(None, items):
            if self.table:
                item = self._marc_codes.get(item.casefold(), item)
            elif self.qualifier:
                item = self.qualifier.shown(item, language)
            written.append(item)
        return [
            Subfield(self.codes[0 if "://" in item else -1], item)
            for item in with_broader(written, self.broader)
        ]

    def read(self, subfields: list[Subfield]) -> str:
        texts = [text for code, text in subfields if code in self.codes]
        if len(texts) < 2:
            return self._item(texts[0]) if texts else ""
        needless = only_broader(texts, self.broader)
        items = [self._item(text) for text in texts if text not in needless]
        return SEPARATOR.join(dict.fromkeys(filter(None, items)))

    def _item(self, text: str) -> str:
        text = without_non_sort_marks(text).strip(" ,;:")
        text = text[1:-1] if text[:1] == "(" and re.fullmatch(r"\([^()]*\)", text) else text
        text = self.table.get(text.casefold(), text) if self.table else text
        try:
            return self.qualifier.parse(text) if self.qualifier else text
        except Refusal:  # it is reported when the value is checked
            return text


def read_place(option: str, item: Field, ini: Ini) -> Place | None:
    if not (found := _PLACE.fullmatch(option)):
        return None
    name, codes = found[1].lower(), re.sub("[$ ]", "", found[2])
    table = {x.key.casefold(): x.text for x in ini[f"codes {found[3]}"]} if found[3] else {}
    if found[3] and not table:
        raise Refusal("table-codes", text=option, name=found[3])
    broader = read_broader(ini, found[3]) if found[3] else {}
    return Place(name, codes, item.qualifiers.get(name), table, bool(found[4]), broader)
