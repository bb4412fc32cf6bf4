"""etc/fields.ini: the fields, with their aliases, schemes and validators."""

import re
from collections.abc import Iterable

from bw.config import entities
from bw.config.ini import Line, Problems, Section, one_of
from bw.config.site import Overlay
from bw.errors import Refusal
from bw.model import record
from bw.model.fields import SEARCH_INDEXES, Field, Fields, Kind
from bw.model.text import split_list
from bw.model.validators import VALIDATORS

_PATH = "etc/fields.ini"
_ALWAYS_MANDATORY = (record.TITLE, "DC.Publisher")
_KEYS = ("kind", "aliases", "validator", "schemes", "choices", "join", "index", "media_type")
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
            schemes[parse_name(scheme)] = _validator(validator or "text")
    return schemes


def _field(section: Section, problems: Problems) -> Field:
    section.allow_only(_KEYS, problems)
    with problems.at(section.place):
        parse_name(section.name)
    kind = Kind(section.read("kind", one_of(*Kind), problems) or Kind.CORE)
    aliases = tuple(split_list(section.text("aliases")))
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
    ini, shipped = overlay.ini(_PATH, problems), Overlay({}).ini(_PATH, problems)
    declared: list[Field] = []
    owners: dict[str, str] = {}
    for section in ini:
        if section is ini["record"]:
            continue
        field = _field(section, problems)
        declared.append(field)
        for spelling in (field.name, *field.aliases):
            if (owner := owners.setdefault(spelling.casefold(), field.name)) != field.name:
                problems.add(section.place, "name-taken", name=spelling, field=owner)
        if shipped[section.name].place.file and field.kind != shipped[section.name].text(
            "kind", Kind.CORE
        ):
            problems.add((section.get("kind") or section).place, "kind-fixed", field=field.name)
            declared[-1] = _field(shipped[section.name], problems)
    views = {field.view for field in declared}
    declared += [field for field in from_tables if field.view not in views]
    declared += [_freshness(field) for field in declared if field.is_document]
    mandatory = _mandatory(ini["record"], Fields(declared), problems)
    ini = overlay.ini(entities.PATH, problems)
    own = [_field(section, problems) for section in ini if not entities.is_type(section.name)]
    fields = Fields(declared, mandatory, own)
    fields.entities = entities.read_types(ini, fields, problems)
    return fields
