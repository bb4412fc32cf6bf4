"""etc/fields.ini: the fields, with their aliases, schemes and validators."""

import re
from collections.abc import Iterable, Mapping

from bw.config.ini import Entry, Line, Problems, Section, one_of
from bw.config.site import SHIPPED, Overlay
from bw.errors import Refusal
from bw.model import record
from bw.model.fields import SEARCH_INDEXES, Field, Fields, Kind
from bw.model.languages import is_language_tag
from bw.model.qualifiers import Choices, Qualifier
from bw.model.text import split_list
from bw.model.validators import VALIDATORS

_PATH = "etc/fields.ini"
_ALWAYS_MANDATORY = (record.TITLE, "DC.Publisher")
_KEYS = ("kind", "aliases", "validator", "schemes", "choices", "join", "index", "media_type")
_CHOICES = "choices "
# Shipped since sites could add fields. So a site may be using one of these names as an alias.
NEWER_FIELDS = (
    *("DC.Type", "DC.Relation", "BIBLINK.Responsibility", "BIBLINK.Country", "BIBLINK.Carrier"),
    *("BIBLINK.CopyrightDate", "BIBLINK.OriginalLanguage", "BIBLINK.Note", "BIBLINK.Audience"),
    *("BIBLINK.Funder", record.CANCELLED),
)
_validator = one_of(*VALIDATORS)


def parse_name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z][\w.+-]*", text, re.ASCII):
        raise Refusal("name-malformed", value=text)
    return text


def parse_media_type(text: str) -> str:
    if not re.fullmatch(r"(application|text)/[a-z0-9.+-]+", text.lower()):
        raise Refusal("media-type-malformed", value=text)
    return text.lower()


def document_field(name: str, kind: Kind, media_type: str = "", view: str = "") -> Field:
    view = view or name.lower().rstrip("+")
    if kind is Kind.SGML:
        return Field(name, kind, view=view, media_type=media_type or "text/sgml", extension=view)
    media_type = media_type or f"application/x-{view}"
    extension = "mrc" if media_type == "application/marc" else view
    return Field(name, kind, view=view, media_type=media_type, extension=extension)


def _items(lines: list[Line]) -> Iterable[Line]:
    return (Line(item, place) for text, place in lines for item in split_list(text))


def _schemes(section: Section, problems: Problems) -> dict[str, str]:
    schemes = {}
    for item, place in _items(section.lines("schemes")):
        scheme, _, validator = item.partition(":")
        with problems.at(place):
            if item != "*":
                schemes[parse_name(scheme)] = _validator(validator or "text")
    return schemes


def _words(entry: Entry) -> dict[str, tuple[str, ...]]:
    """Read a line such as `trl = translator | fr traducteur, traductrice`."""
    english, *others = (x.strip() for x in entry.text.replace("\n", "|").split("|"))
    words: dict[str, tuple[str, ...]] = {}
    for part in (f"en {english or entry.key}", *filter(None, others)):
        found = re.fullmatch(r"([A-Za-z]{2,3})\s+([^\s,].*)", part)
        if not found or not is_language_tag(language := found[1].lower()):
            raise Refusal("choice-malformed", value=part)
        own = filter(None, map(str.strip, found[2].split(",")))
        words[language] = (*words.get(language, ()), *own)
    return words


def _choices(section: Section, problems: Problems) -> Choices:
    words = {}
    for entry in section:
        with problems.at(entry.place):
            if "," in entry.key:  # it parts the items of a qualifier
                raise Refusal("name-malformed", value=entry.key)
            words[entry.key.lower()] = _words(entry)
    choices = Choices({code: own for code, own in words.items() if code != "*"}, "*" in words)
    for entry in (x for x in section if not x.place.file.startswith(SHIPPED)):
        for word in (x for own in choices.words.get(entry.key.lower(), {}).values() for x in own):
            if "{" not in word and (code := choices.code(word)) != entry.key.lower():
                problems.add(entry.place, "choice-taken", word=word, code=code)
    return choices


def _qualifiers(
    section: Section, lists: Mapping[str, Choices], problems: Problems
) -> dict[str, Qualifier]:
    qualifiers = {}
    for item, place in _items(section.lines("qualifiers")):
        name, _, kind = item.lower().removesuffix("+").partition(":")
        with problems.at(place):
            if not re.fullmatch("[a-z]+", name) or name in ("scheme", "language", "lang"):
                raise Refusal("qualifier-malformed", value=item)
            if item.endswith(":"):
                raise Refusal("qualifier-needs-kind", value=item)
            if name in qualifiers:
                raise Refusal("option-twice", option=name.upper())
            kind = one_of(*lists, *VALIDATORS)(kind or "text")
            validator = "text" if kind in lists else kind
            qualifiers[name] = Qualifier(name, validator, lists.get(kind), item.endswith("+"))
    return qualifiers


def read_field(
    section: Section, problems: Problems, lists: Mapping[str, Choices] | None = None
) -> Field:
    section.allow_only((*_KEYS, "qualifiers"), problems)
    with problems.at(section.place):
        parse_name(section.name)
    kind = Kind(section.read("kind", one_of(*Kind), problems) or Kind.CORE)
    aliases = tuple(split_list(section.text("aliases")))
    for _, place in section.lines("qualifiers")[:1]:
        if kind is not Kind.CORE and not place.file.startswith(SHIPPED):
            problems.add(place, "not-core", field=section.name)
    if kind in (Kind.SGML, Kind.MARC):
        media_type = section.read("media_type", parse_media_type, problems)
        plain = document_field(section.name, kind, media_type)
        return Field(**{**vars(plain), "aliases": aliases})
    choices = re.split(r"[,\n]", section.text("choices"))
    return Field(
        section.name,
        kind,
        aliases,
        validator=section.read("validator", _validator, problems) or "text",
        schemes=_schemes(section, problems),
        choices=tuple(choice.strip() for choice in choices if choice.strip()),
        joiner="" if section.read("join", one_of("space", "none"), problems) == "none" else " ",
        index=section.read("index", one_of(*SEARCH_INDEXES), problems) or "note",
        qualifiers=_qualifiers(section, lists or {}, problems) if kind is Kind.CORE else {},
        takes_any_scheme="*" in split_list(section.text("schemes")),
    )


def _freshness(document: Field) -> Field:
    aliases = tuple(map(record.freshness_field, document.aliases))
    name = record.freshness_field(document.name)
    return Field(name, Kind.ADMIN, aliases, choices=(record.OUT_OF_DATE,))


def _mandatory(section: Section, fields: Fields, problems: Problems) -> list[str]:
    section.allow_only(["mandatory"], problems)
    names = list(_ALWAYS_MANDATORY)
    for spelling, place in _items(section.lines("mandatory")):
        with problems.at(place):
            names.append(fields.core_field(spelling).name)
    return list(dict.fromkeys(names))


def read_fields(overlay: Overlay, from_tables: Iterable[Field], problems: Problems) -> Fields:
    """Read the fields. A format that only a mapping table declares gets a field too."""
    ini, shipped = overlay.ini(_PATH, problems), overlay.without_site().ini(_PATH, problems)
    declared: list[Field] = []
    owners: dict[str, str] = {}
    lists = {
        name.removeprefix(_CHOICES).strip(): _choices(section, problems)
        for section in ini
        if (name := section.name.casefold()).startswith(_CHOICES)
    }
    aliases = {x.casefold() for section in ini for x in split_list(section.text("aliases"))}
    for section in ini:
        if section is ini["record"] or section.name.casefold().startswith(_CHOICES):
            continue
        if section.name in NEWER_FIELDS and section.name.casefold() in aliases:
            continue
        field = read_field(section, problems, lists)
        declared.append(field)
        for spelling in (field.name, *field.aliases):
            if (owner := owners.setdefault(spelling.casefold(), field.name)) != field.name:
                problems.add(section.place, "name-taken", name=spelling, field=owner)
        is_fixed = shipped[section.name].place.file and section.name not in NEWER_FIELDS
        if is_fixed and field.kind != shipped[section.name].text("kind", Kind.CORE):
            problems.add((section.get("kind") or section).place, "kind-fixed", field=field.name)
            declared[-1] = read_field(shipped[section.name], problems, lists)
    views = {field.view for field in declared}
    declared += [field for field in from_tables if field.view not in views]
    declared += [_freshness(field) for field in declared if field.is_document]
    mandatory = _mandatory(ini["record"], Fields(declared), problems)
    return Fields(declared, mandatory, choices=lists)
