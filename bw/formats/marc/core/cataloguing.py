"""What a cataloguer would make of a publisher's values, before they are written as UNIMARC.

Each step is named as an option in mappings/unimarc.ini, so a site's own rule is free of it.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from bw.errors import Phrase
from bw.formats.losses import Loss, place_of
from bw.formats.marc.core.core_rules import CoreRule
from bw.formats.marc.core.personal_names import inverted
from bw.formats.marc.core.qualifier_places import ANY_SCHEME
from bw.formats.marc.core.resource_kinds import CARRIER, FORMAT, ONLINE, TYPE, VOLUME, Kinds
from bw.formats.marc.core.supplied_words import Words
from bw.formats.marc.crosswalk.non_filing import Articles
from bw.formats.markup.parsing import tidy, without_markup
from bw.model.fields import Fields
from bw.model.languages import language_of, marc_code
from bw.model.record import Value, by_field

STATEMENT, PLACE, EXTENT = "BIBLINK.Responsibility", "BIBLINK.PlacePublication", "BIBLINK.Extent"
SOURCE, ORIGINAL_LANGUAGE, _PRICE = "DC.Source", "BIBLINK.OriginalLanguage", "BIBLINK.Price"
_AS_PUBLISHED = re.compile(r"(\d{4})-\d\d[^/]*")


class Entry(NamedTuple):
    """A value as it is written."""

    value: Value
    source: Value | None  # None if it was supplied
    skip: int = 0  # characters at its start that do not sort


class Tables(NamedTuple):
    fields: Fields
    kinds: Kinds
    articles: Articles
    rule_for: Callable[[Value], CoreRule | None]


class Cataloguing:
    """Of one record. `losses` has what a step left out or altered."""

    def __init__(self, values: list[Value], tables: Tables, language: str, currency: str) -> None:
        self._tables, self._choices, self._currency = tables, tables.fields.choices, currency
        self._groups = by_field(values)
        self.words = Words(tables.fields, language)
        self.kind = tables.kinds.of(self._groups)
        self.losses: list[Loss] = []
        self.entries: list[Entry] = []
        self.filed_as: dict[str, Phrase] = {}  # what to tell of each name that had no comma
        self._source: Value | None = None
        self._skip = 0
        for self._source in values:
            self._take(self._source)
        self._source = None
        self._supply()

    def first(self, name: str) -> str:
        return next((value.text for value in self._groups.get(name, ())), "")

    def _take(self, value: Value) -> None:
        rule, further, self._skip = self._tables.rule_for(value), len(self.entries), 0
        taken: Value | None = value
        for step in rule.steps if rule else ():
            if taken and step != "supply":
                taken = getattr(self, "_" + step.replace("-", "_"))(taken)
        if taken and value.name in (TYPE, CARRIER) and rule and "supply" in rule.steps:
            taken = self._coded(taken)
        if taken:
            self.entries.insert(further, Entry(taken, value, self._skip))

    def _add(self, value: Value) -> None:
        self.entries.append(Entry(value, self._source))

    def _lose(self, value: Value, reason: Phrase | None = None) -> None:
        self.losses.append(Loss(place_of(value), value.text, reason))

    def _altered(self, value: Value, text: str, reason: Phrase) -> Value:
        if text != value.text:
            self._lose(value, reason)
        return value._replace(text=text)

    def _moved(self, value: Value, name: str, **qualifiers: str) -> Value | None:
        moved = Value(name, value.text, "", "", qualifiers)
        if not self._tables.rule_for(moved):
            self._lose(value)
            return None
        self._lose(value, Phrase("loss-moved", field=name))
        return moved

    def _non_filing(self, value: Value) -> Value:
        article, text = value.qualifier("article"), " ".join(value.text.split())
        if article:
            rest = text[len(article) :] if text.casefold().startswith(article.casefold()) else text
            self._skip = 0 if article.lower() == "none" else len(text) - len(rest.lstrip())
        else:
            is_original = value.qualifier("type") == "original"
            usual = (
                ""
                if value.qualifier("type") == "parallel"
                else self.first(ORIGINAL_LANGUAGE if is_original else "DC.Language")
            )
            self._skip = self._tables.articles.length(text, marc_code(value.language or usual))
        return value.qualified(article="")

    def _inverted(self, value: Value) -> Value:
        name = inverted(value.text, value.language or self.first("DC.Language"))
        reason = Phrase("name-inverted", name=name)
        if name != value.text:
            self.filed_as[value.text] = reason
        elif " " in name and "," not in name:
            self.filed_as[name] = Phrase("name-not-inverted", word=name.split()[0])
        return self._altered(value, name, reason)

    def _author(self, value: Value) -> Value:
        return value.qualified(role=value.qualifier("role") or "aut")

    def _year(self, value: Value) -> Value:
        """The month of a publication to come stays in 211. A serial's date is left open."""
        found = _AS_PUBLISHED.fullmatch(value.text)
        value = self._altered(value, found[1] if found else value.text, Phrase("loss-year-only"))
        is_open = self.kind.level == "s" and value.name == "DC.Date" and value.text.isdigit()
        return value._replace(text=value.text + "-" * is_open).qualified(type="")

    def _edition(self, value: Value) -> Value | None:
        is_number = re.fullmatch("[1-9][0-9]{0,2}", value.text)
        return value._replace(text=self.words("edition", value.text)) if is_number else value

    def _physical(self, value: Value) -> Value:
        text, words, is_one = value.text, self.words, value.text == "1 volume"
        if found := re.fullmatch(r"([0-9]+)(?: pages| ?pp?\.?)?", text):
            text = f"{found[1]} {words('pages')}"
        else:
            text = self._with_duration(words.extent(self.kind.carrier) if is_one else text)
        details, size = value.qualifier("illustrations"), value.qualifier("size")
        if self.kind.carrier == ONLINE and not text.startswith("1 "):
            extent, *rest = re.split("(?= [:;] )", text, maxsplit=1)
            text = "".join([f"{words.extent(ONLINE)} ({extent})", *rest])
        details = words("illustrations") if details.lower() in ("illustrations", "yes") else details
        text += f" : {details}" * bool(details) + f" ; {size}" * bool(size)
        return value._replace(text=text).qualified(type="", illustrations="", size="")

    def _with_duration(self, text: str) -> str:
        """Several durations are those of parts, and brackets may hold one already."""
        times = [x.text for x in self._groups.get(EXTENT, ()) if x.qualifier("type") == "duration"]
        extent, *rest = re.split("(?= [:;] )", text, maxsplit=1)
        if len(times) != 1 or "(" in extent or not (duration := self.words.duration(times[0])):
            return text
        return "".join([f"{extent} ({duration})", *rest])

    def _format(self, value: Value) -> Value | None:
        """A binding goes beside the ISBN, and only a file's format has a field of its own."""
        form = self._tables.kinds.form(value.text)
        if file_format := self._file_format(form):
            self._give_form_to_isbn(form)
            return file_format
        if form:
            if (
                not self._give_form_to_isbn(form)
                and self.kind.carrier == VOLUME
                and form != "print"
            ):
                self._lose(value)
            return None
        return value if self.kind.carrier[0] == "c" else self._moved(value, "BIBLINK.Note")

    def _file_format(self, form: str) -> Value | None:
        content, media_type = self.kind.content, self._tables.kinds.media_type(form)
        kind = self.words(f"{content}-file") if content in ("txt", "spw") else ""
        return Value(FORMAT, media_type, "", "", {"kind": kind}) if media_type else None

    def _file(self, value: Value) -> Value:
        """The form of an online book's ISBN tells the file's format, if nothing else does."""
        forms = (self._tables.kinds.form(x.text) for x in self._groups.get(FORMAT, ()))
        file_format = self._file_format(value.qualifier("form"))
        if file_format and self.kind.carrier == ONLINE and not any(map(self._file_format, forms)):
            rule = self._tables.rule_for(file_format)
            if rule and "format" in rule.steps:
                self._add(file_format)
        return value

    def _give_form_to_isbn(self, form: str) -> bool:
        """Only a record's sole ISBN is surely of its format."""
        numbers = [n for n, x in enumerate(self.entries) if x.value.scheme in ("ISBN", "ISMN")]
        has_it = any(self.entries[n].value.qualifier("form") == form for n in numbers)
        if len(numbers) == 1 and not (entry := self.entries[numbers[0]]).value.qualifier("form"):
            self.entries[numbers[0]] = entry._replace(value=entry.value.qualified(form=form))
            return True
        return has_it

    def _coded(self, value: Value) -> Value | None:
        name = "contents" if value.name == TYPE else "carriers"
        if code := self._choices(name).code(value.text):
            return value._replace(text=code)
        if value.name == CARRIER:
            return self._moved(value, "BIBLINK.Note")
        if self._tables.kinds.code("levels", value.text):
            return None
        return self._moved(value, "DC.Subject", type="genre")

    def _price(self, value: Value) -> Value | None:
        """One for each form: in the site's currency, or else the first."""
        rivals = [x for x in self._groups[_PRICE] if x.qualifier("form") == value.qualifier("form")]
        own = [x for x in rivals if self._currency and self._currency in x.text.upper()]
        if value is (own or rivals)[0]:
            return value
        self._lose(value)
        return None

    def _plain_text(self, value: Value) -> Value:
        text = without_markup(value.text) if "<" in value.text or "&" in value.text else value.text
        if not text or text == tidy(value.text):
            return value
        return self._altered(value, text, Phrase("loss-markup"))

    def _numbering(self, value: Value) -> Value:
        numbering = self.words.numbering(value)
        if value.name != SOURCE:  # both have one place, which is read as the source
            self._lose(value, Phrase("loss-moved", field=SOURCE))
        moved = value._replace(name=SOURCE)
        return moved.qualified(numbering=numbering, volume="", issue="", pages="")

    def _translation(self, value: Value) -> Value:
        """An original title is followed by the language of the translation."""
        if value.language and not self.first(ORIGINAL_LANGUAGE):
            self._add(Value(ORIGINAL_LANGUAGE, value.language))
        if value.language and self.first(ORIGINAL_LANGUAGE) in ("", value.language):
            value = value._replace(language="")
        if not (language := self.first("DC.Language")):
            return value
        name = language_of(language.partition("-")[0]).language_name(self.words.language)
        return value.qualified(into=name[:1].upper() + name[1:])

    def _ages(self, value: Value) -> Value | None:
        if ages := value.qualifier("ages"):
            self._add(Value(value.name, self.words("ages", ages)))
        code = self._tables.kinds.code("audiences", value.text)
        text = self.words.term("audiences", code).capitalize() if code else value.text
        value = value._replace(text=text).qualified(ages="")
        return None if any(entry.value == value for entry in self.entries) else value

    def _heading(self, value: Value) -> Value:
        """A code's words are a subject heading of the same scheme."""
        if heading := value.qualifier("heading"):
            self._add(Value(value.name, heading, value.scheme, "", {"type": "topic"}))
            if (rule := self._tables.rule_for(value)) and rule.scheme == ANY_SCHEME:
                value = value.qualified(type="class")
        return value.qualified(heading="")

    def _imprint(self, value: Value) -> Value:
        imprint = value.qualifier("imprint")
        if imprint and not f"{value.text} ".casefold().startswith(f"{imprint} ".casefold()):
            self._add(Value(value.name, imprint))
        return value.qualified(imprint="")

    def _cover(self, value: Value) -> Value:
        label = self.words.term("relations", "cover")
        return value.qualified(label=label[:1].upper() + label[1:])

    def _supply(self) -> None:
        """What a record is expected to have, where the rule for it has the option `supply`."""
        kind, words = self.kind, self.words
        present = {x.value.name for x in self.entries if not x.value.qualifier("type")}
        is_whole = kind.level != "a"
        for name, text in {
            STATEMENT: STATEMENT not in present
            and words.statement(by_field([x.value for x in self.entries])),
            PLACE: is_whole and words("no-place"),
            "DC.Date": is_whole and kind.level == "m" and self._missing_date(),
            EXTENT: is_whole
            and (kind.level == "m" or kind.carrier == ONLINE)
            and self._with_duration(words.extent(kind.carrier)),
            TYPE: kind.content,
            CARRIER: kind.carrier,
        }.items():
            if text and name not in present:
                rule = self._tables.rule_for(value := Value(name, text))
                if rule and "supply" in rule.steps:
                    self._add(value)

    def _missing_date(self) -> str:
        year = self.first("BIBLINK.CopyrightDate")[:4]
        return f"[{year}]" if year else self.words("no-date")
