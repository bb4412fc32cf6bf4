"""A record's values as labelled lines, in their reader's language."""

from collections.abc import Iterable, Iterator

from bw.errors import Phrase
from bw.formats.labelled.line import Line
from bw.model.differences import without
from bw.model.languages import language_of
from bw.model.record import IDENTIFIER, OTHER_TITLE, TITLE, Value
from bw.model.text import capitalised, shorten
from bw.workspace.site.configuration import Configuration

LABELLED_BY_TYPE = (OTHER_TITLE, "DC.Description", "BIBLINK.Note", "DC.Relation", "DC.Source")
KIND = ("type", "role", "form")  # the qualifiers that a line's label tells
# What an empty form asks for.
_USUAL = (
    *(Value(TITLE, ""), Value(OTHER_TITLE, "", qualifiers={"type": "subtitle"})),
    *(Value("DC.Creator", ""), Value("DC.Contributor", "", qualifiers={"role": "trl"})),
    *(Value(OTHER_TITLE, "", qualifiers={"type": "series"}), Value("DC.Publisher", "")),
    *(Value("BIBLINK.PlacePublication", ""), Value("DC.Date", ""), Value(IDENTIFIER, "", "ISBN")),
    *(Value(name, "") for name in ("DC.Language", "DC.Format", "BIBLINK.Extent", "BIBLINK.Price")),
    *(Value(name, "") for name in ("DC.Subject", "DC.Description")),
)


def in_words(value: Value, language: str) -> str:
    """The name of a language or a country, and any other text as it is."""
    try:
        if value.name in ("DC.Language", "BIBLINK.OriginalLanguage"):
            return capitalised(language_of(value.text).display_name(language))
        if value.name == "BIBLINK.Country":
            return language_of(f"und-{value.text}").territory_name(language)
    except (ValueError, LookupError):
        pass
    return value.text


class Labels:
    def __init__(self, config: Configuration, language: str) -> None:
        self._fields = config.fields
        self._say = config.messages[language]
        self._language = config.messages.closest(language) or "en"

    def word(self, key: str, otherwise: str = "") -> str:
        label = f"label-{key.lower()}"
        return self._say(label) if label in self._say else otherwise or key

    def status(self, status: str) -> str:
        if (declared := self._fields.declared_statuses.get(status)) and declared.names:
            return declared.names.of(self._language)
        if scheme := self._fields.scheme_of_status(status):
            return self._say(f"label-scheme-{status.rpartition('-')[2]}", scheme=scheme)
        return self.word(status or "new")

    def of(self, value: Value) -> str:
        field, label = self._fields.get(value.name), self.word(value.name)
        given = dict(value.qualifiers)
        if value.name == "BIBLINK.Note":  # a bare "Note" is the command
            given.setdefault("type", "general")
        words = {
            name: field.qualifiers[name].shown(given[name], self._language)
            for name in KIND
            if field and name in given and name in field.qualifiers
        }
        if value.name in LABELLED_BY_TYPE and "type" in words:
            label = capitalised(words.pop("type"))
        elif value.name == "DC.Contributor" and "," not in words.get("role", ","):
            label = capitalised(words.pop("role"))
        elif value.name == IDENTIFIER and value.scheme:
            label = value.scheme
        marks = [*[value.scheme] * (value.scheme not in ("", label)), *words.values()]
        return (f"{label} ({', '.join(marks)})" if marks else label).replace(":", " ")

    def lines(self, values: Iterable[Value]) -> list[Line]:
        return [line for value in values for line in self._lines_of(value)]

    def _lines_of(self, value: Value) -> Iterator[Line]:
        label = self.of(value)
        yield Line(label, " ".join(in_words(value, self._language).split()), value)
        for name, text in value.qualifiers.items():
            if name not in KIND:
                yield Line(f"{label} / {self.word(f'qualifier-{name}', name)}", text, value, name)

    def blanks(self, values: list[Value]) -> list[Line]:
        """Empty lines for what a record usually has, or must have, and these values lack."""
        usual = [x for x in _USUAL if self._fields.get(x.name)]
        usual += [Value(x, "") for x in self._fields.mandatory if Value(x, "") not in usual]
        there = {(x.name, x.scheme, x.qualifier("type") * (x.name == OTHER_TITLE)) for x in values}
        lacking = (x for x in usual if (x.name, x.scheme, x.qualifier("type")) not in there)
        return [Line(self.of(x), "") for x in lacking]

    def changes(self, before: list[Value], after: list[Value]) -> list[Phrase]:
        old, new = ([line[:2] for line in self.lines(values)] for values in (before, after))
        gone, said = without(old, new, tuple), []
        for label, text in without(new, old, tuple):
            if was := next((x for x in gone if x[0] == label), None):
                gone.remove(was)
            key, former = ("change-replaced", was[1]) if was else ("change-added", "")
            said.append(Phrase(key, field=label, old=shorten(former, 200), new=shorten(text, 200)))
        said += [Phrase("change-removed", field=x, old=shorten(y, 200), new="") for x, y in gone]
        if old != new and not said:
            said.append(
                Phrase(
                    "change-order",
                    field=next(x for x, y in zip(old, new, strict=True) if x != y)[0],
                )
            )
        return said
