"""The tables in mappings/, each turned into its crosswalk."""

from dataclasses import dataclass, field
from functools import cache, cached_property

from bw.config import services
from bw.config.fields import document_field, parse_media_type, parse_name, read_fields
from bw.config.ini import Ini, Place, Problems, one_of
from bw.config.site import CORE, Overlay, shipped_files
from bw.errors import Refusal, suggestion
from bw.formats.charsets.names import parse_output
from bw.formats.marc.core.core_crosswalk import CoreCrosswalk
from bw.formats.marc.core.core_rules import read_core_rules
from bw.formats.marc.crosswalk.layout import LAYOUT_KEYS, Layout
from bw.formats.marc.crosswalk.non_filing import Articles
from bw.formats.marc.crosswalk.patch import Patcher
from bw.formats.marc.crosswalk.punctuation import Punctuation
from bw.formats.marc.flavour import Flavour, Traits, parse_leader_value, parse_sign
from bw.formats.marc.national.field_rules import read_field_rules
from bw.formats.marc.national.frames import FRAMES
from bw.formats.marc.national.national_crosswalk import NationalCrosswalk, Practice
from bw.formats.marc.national.positions import Positions
from bw.formats.marc.national.terms import Terms
from bw.formats.markup import xml_crosswalk
from bw.formats.markup.xml_crosswalk import XmlCrosswalk
from bw.formats.printing.layouts import LAYOUTS_FILE, Layouts, read_layouts
from bw.formats.references.tables import TABLES, ReferenceTables
from bw.formats.vocabularies import NameTables
from bw.model.fields import Field, Fields, Kind
from bw.model.record import UNIMARC
from bw.model.text import split_list

_NAMES, _LABELS = "names", "column_labels"
_NEWER_TAGS = {"210": "214", "336": "231"}  # of UNIMARC
_ALWAYS_OVERLAID = ("unimarc", "marc21", "sgml1", "sgml2")
_NOT_INHERITED = ("name", "media_type", "recognise")


def _is_services(view: str) -> bool:
    """A service's table is not of a format. It is told by its name, so that it is not read."""
    is_core = f"mappings/{view}.ini" in shipped_files(())
    return not is_core and any(
        (services.folder_of(x) / "mappings" / f"{view}.ini").is_file() for x in services.installed()
    )


@dataclass
class Crosswalks:
    """National and SGML crosswalks are keyed by field name. A format may have none."""

    fields: Fields
    names: NameTables
    unimarc: CoreCrosswalk
    national: dict[str, NationalCrosswalk] = field(default_factory=dict)
    sgml: dict[str, XmlCrosswalk] = field(default_factory=dict)

    @cached_property
    def references(self) -> ReferenceTables:
        return ReferenceTables(self.fields)

    @cached_property
    def layouts(self) -> Layouts:
        return read_layouts(CORE.ini(LAYOUTS_FILE, Problems(), prose=True), self.fields, Problems())

    @cached_property
    def flavours(self) -> list[Flavour]:
        return sorted([self.unimarc, *self.national.values()], key=lambda x: not x.traits.extends)

    def marc(self, name: str) -> Flavour | None:
        return self.unimarc if name == UNIMARC else self.national.get(name)

    def flavour(self, name: str) -> Flavour:
        if found := self.marc(name):
            return found
        raise Refusal("no-table", field=name)


class Tables:
    """Read in two steps, since tables both declare fields and refer to them."""

    def __init__(self, overlay: Overlay, problems: Problems) -> None:
        self._problems = problems
        self._overlay = overlay
        views = [
            x
            for x in overlay.names("mappings")
            if x not in (_NAMES, _LABELS) and not _is_services(x) and not self._is_reference(x)
        ]
        self._by_view = {view: self._table(view) for view in views}
        self._by_view = {view: self._extended(view) for view in self._by_view}

    def _own(self, view: str, problems: Problems) -> Ini:
        ini, path = Ini(), f"mappings/{view}.ini"
        ini.read(self._overlay.files.get(path, b""), path, problems)
        return ini

    def _is_reference(self, view: str) -> bool:
        """A site's table that declares a field, even one called MODS, stays a format of its own."""
        return view in TABLES and not self._own(view, Problems())["format"].get("name")

    def _table(self, view: str) -> Ini:
        """A site's complete table for a national format stays its own when one is shipped."""
        if view not in _ALWAYS_OVERLAID and self._own(view, Problems())["format"].get("name"):
            return self._own(view, self._problems)
        return self._overlay.ini(f"mappings/{view}.ini", self._problems)

    def _extended(self, view: str, seen: tuple[str, ...] = ()) -> Ini:
        ini = self._by_view[view]
        if (entry := ini["format"].get("extends")) is None or not entry.text:
            return ini
        others = [name for name in self._by_view if name not in (view, "unimarc", *seen)]
        if (base := entry.text.lower().removesuffix(".ini")) not in others:
            self._problems.add(
                entry.place, "table-extends", name=base, hint=suggestion(base, others)
            )
            return ini
        return ini.over(self._extended(base, (*seen, view)), {"format": _NOT_INHERITED})

    def declared_fields(self) -> list[Field]:
        declared: list[Field] = []
        for view, ini in self._by_view.items():
            section = ini["format"]
            name = section.read("name", parse_name, self._problems)
            kind = section.read("kind", one_of(Kind.MARC, Kind.SGML), self._problems) or Kind.MARC
            media_type = section.read("media_type", parse_media_type, self._problems)
            if name and name.casefold() in (item.name.casefold() for item in declared):
                other = next(x.view for x in declared if x.name.casefold() == name.casefold())
                self._problems.warn(section.place, "table-name-twice", name=name, other=other)
            if name:
                declared.append(document_field(name, Kind(kind), media_type, view))
            else:
                self._problems.add(Place(f"mappings/{view}.ini", 1), "table-unnamed")
        return declared

    def crosswalks(self, fields: Fields) -> Crosswalks:
        shipped = CORE.ini(f"mappings/{_NAMES}.ini", self._problems)
        shipped = CORE.ini(f"mappings/{_LABELS}.ini", self._problems).over(shipped, {})
        own, labels = (self._own(name, self._problems) for name in (_NAMES, _LABELS))
        names = NameTables.read(shipped, own, fields, self._problems, labels)
        crosswalks = Crosswalks(fields, names, self._unimarc(self._by_view["unimarc"], fields))
        for name in filter(self._is_reference, TABLES):
            if (path := f"mappings/{name}.ini") in self._overlay.files:
                changed = self._overlay.ini(path, self._problems)
                crosswalks.references.load(name, changed, self._problems)
        if LAYOUTS_FILE in self._overlay.files:
            own = self._overlay.ini(LAYOUTS_FILE, self._problems, prose=True)
            crosswalks.layouts = read_layouts(own, fields, self._problems)
        for item in fields:
            ini = self._by_view.get(item.view)
            if ini is None or item.name == UNIMARC:
                continue
            if item.kind is Kind.SGML:
                self._allow(ini, ["extends", *xml_crosswalk.KEYS], "names", "paths")
                crosswalks.sgml[item.name] = XmlCrosswalk(ini, fields, self._problems)
            else:
                crosswalks.national[item.name] = self._national(ini, item, crosswalks)
        return crosswalks

    def _allow(self, ini: Ini, keys: list[str], *sections: str) -> None:
        code_lists = [name for part in ini if (name := part.name.casefold()).startswith("codes ")]
        ini.allow_only(["format", "fields", *sections, *code_lists], self._problems)
        ini["format"].allow_only(["name", "kind", "media_type", *keys], self._problems)

    def _traits(self, ini: Ini, item: Field) -> Traits:
        section, signs = ini["format"], []
        leader: list[tuple[int, str]] = []
        for line in section.lines("recognise"):
            with self._problems.at(line.place):
                signs.append(tuple(parse_sign(text.strip()) for text in line.text.split(", ")))
        for line in section.lines("leader"):
            with self._problems.at(line.place):
                leader += map(parse_leader_value, split_list(line.text))
        charset = section.read("charset", parse_output, self._problems)
        return Traits(
            item.name,
            item.view,
            charset,
            tuple(signs),
            bool(section.text("extends")),
            tuple(leader),
        )

    def _older_tags(self) -> set[str]:
        """Where a site's national table has a rule for the older tag only, that one is written."""
        return {
            older
            for view in self._by_view
            if (tags := {entry.key[:3] for entry in self._own(view, Problems())["fields"]})
            for older, newer in _NEWER_TAGS.items()
            if older in tags and newer not in tags
        }

    def _unimarc(self, ini: Ini, fields: Fields) -> CoreCrosswalk:
        self._allow(ini, ["primary", "charset", *LAYOUT_KEYS], "articles")
        rules = read_core_rules(ini["fields"], fields, self._problems, ini)
        older = self._older_tags()
        rules.sort(key=lambda rule: rule.slot.tag not in older)
        primary = split_list(ini["format"].text("primary"))
        traits = self._traits(ini, fields[UNIMARC])
        forms = {x.key: x.text.split() for x in ini["codes forms"] if len(x.text.split()) > 1}
        layout, articles = Layout.read(ini["format"]), Articles.read(ini["articles"])
        currencies = {x: item.key for item in ini["codes currencies"] for x in item.text.split()}
        return CoreCrosswalk(traits, rules, layout, primary, fields, forms, articles, currencies)

    def _national(self, ini: Ini, item: Field, crosswalks: Crosswalks) -> NationalCrosswalk:
        keys = ["extends", "frame", "practice", "charset", "leader", "recognise", "doi_link"]
        keys += LAYOUT_KEYS
        self._allow(
            ini, keys, "default fields", "positions", "terms", "not repeated", "punctuation"
        )
        hub = crosswalks.unimarc
        practice = Practice(
            hub.articles,
            Terms.read(ini["terms"], crosswalks.fields.choices, self._problems),
            Positions(ini, self._problems),
            {
                tag: x.text.replace("$", "").replace(" ", "")
                for x in ini["not repeated"]
                for tag in x.key.split()
            },
            bool(ini["format"].read("practice", one_of("marc21"), self._problems)),
            ini["format"].text("doi_link"),
        )
        punctuation = Punctuation.read(ini["punctuation"], self._problems)
        return NationalCrosswalk(
            self._traits(ini, item),
            read_field_rules(ini, self._problems, crosswalks.fields.choices),
            FRAMES[ini["format"].read("frame", one_of(*FRAMES), self._problems) or "marc21"],
            Patcher(Layout.read(ini["format"]), punctuation),
            hub.patcher,
            practice,
        )


@cache
def shipped_crosswalks() -> Crosswalks:
    overlay, problems = CORE, Problems()
    tables = Tables(overlay, problems)
    return tables.crosswalks(read_fields(overlay, tables.declared_fields(), problems))
