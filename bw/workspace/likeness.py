"""Whether a record that an agent sends again is still the one that it sent before.

That decides what is overwritten, so it is stricter than `matching`, and no setting can loosen it.
"""

import re
from contextlib import suppress
from functools import cached_property

from bw.errors import Refusal
from bw.formats.incoming import Incoming
from bw.formats.marc.layout import similarity
from bw.model import identifiers
from bw.model.record import IDENTIFIER, TITLE, Value, by_field
from bw.model.text import fold, skeleton

PART = "part"  # stands for a column such as Volume, which no field holds
_PART_COLUMN = re.compile(r"(?:.*/)?(?:vol|volume|part|issue|band|tome|deel|bind)\.?", re.I)
_TELLS_APART = (
    *("DC.Title.Alternate", "DC.Publisher", "DC.Date", "DC.Format", "DC.Source"),
    *("BIBLINK.Edition", PART),
)


def parts_in_columns(incoming: Incoming) -> list[str]:
    columns = [] if incoming.marc else incoming.losses
    return [loss.text for loss in columns if _PART_COLUMN.fullmatch(loss.place)]


def _standard(value: Value) -> str:
    with suppress(Refusal):
        return identifiers.isbn13(value.text) if value.scheme == "ISBN" else value.text.lower()
    return value.text


class Description:
    def __init__(self, values: list[Value]) -> None:
        self._values = values
        self._groups = by_field(values)
        self._title = fold(next((value.text for value in self._groups.get(TITLE, [])), ""))
        self.title_key = re.sub(r"[^\w+#]", "", self._title)  # C++ is not C
        self.numbers: dict[str, set[str]] = {}
        for value in self._groups.get(IDENTIFIER, []):
            self.numbers.setdefault(value.scheme, set()).add(_standard(value))

    def texts(self, name: str) -> set[str]:
        return {skeleton(fold(value.text)) for value in self._groups.get(name, [])}

    @cached_property
    def fields(self) -> dict[str, set[str]]:
        return {name: self.texts(name) for name in self._groups}

    @cached_property
    def creators(self) -> set[str]:
        creators = " ".join(v.text for v in self._values if v.name.startswith("DC.Creator"))
        return set(re.findall(r"\w{3,}|\d+", fold(creators)))

    @cached_property
    def surnames(self) -> set[str]:
        return {fold(v.text).partition(",")[0].strip() for v in self._groups.get("DC.Creator", [])}

    def _shares(self, other: "Description", scheme: str) -> bool:
        return bool(self.numbers.get(scheme, set()) & other.numbers.get(scheme, set()))

    def contradicts(self, other: "Description", *schemes: str) -> bool:
        both = (x for x in schemes if x in self.numbers and x in other.numbers)
        return any(not self._shares(other, scheme) for scheme in both)

    def has_number_of(self, other: "Description") -> bool:
        shared = self._shares(other, "DOI") or self._shares(other, "ISBN")
        return shared and not self.contradicts(other, "DOI")

    def has_title_like(self, other: "Description") -> bool:
        """Volume 1 is not volume 2."""
        short, long = sorted((self.title_key, other.title_key), key=len)
        numbers = [re.findall("[0-9]+", item._title) for item in (self, other)]
        alike = short in long or similarity(short, long) > 0.8
        return alike and (numbers[0] == numbers[1] or not all(numbers))

    def has_creator_of(self, other: "Description") -> bool:
        reordered = bool(self.creators) and self.creators == other.creators
        return reordered or not self.surnames.isdisjoint(other.surnames)

    def has_other_creators(self, other: "Description") -> bool:
        return bool(self.creators and other.creators) and not self.has_creator_of(other)

    def agrees_with(self, other: "Description") -> bool:
        """Nothing that both have, the title aside, says that they are two."""
        both = (x for x in _TELLS_APART if x in self.fields and x in other.fields)
        if not all(self.fields[x] & other.fields[x] for x in both):
            return False
        return not self.has_other_creators(other) and not self.contradicts(other, *self.numbers)
