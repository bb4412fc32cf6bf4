"""The tables in mappings/, each turned into its crosswalk."""

from dataclasses import dataclass, field

from bw.config.fields import document_field, parse_media_type, parse_name
from bw.config.ini import Ini, Place, Problems, one_of
from bw.config.site import Overlay
from bw.formats.marc.core_crosswalk import CoreCrosswalk
from bw.formats.marc.core_rules import read_core_rules
from bw.formats.marc.field_rules import read_field_rules
from bw.formats.marc.layout import LAYOUT_KEYS, Layout
from bw.formats.marc.national_crosswalk import FRAMES, NationalCrosswalk
from bw.formats.marc.punctuation import Punctuation
from bw.formats.xml_crosswalk import XmlCrosswalk
from bw.model.fields import Field, Fields, Kind
from bw.model.record import UNIMARC
from bw.model.text import split_list


@dataclass
class Crosswalks:
    """National and SGML crosswalks are keyed by field name. A format may have none."""

    unimarc: CoreCrosswalk
    national: dict[str, NationalCrosswalk] = field(default_factory=dict)
    sgml: dict[str, XmlCrosswalk] = field(default_factory=dict)

    def marc(self, name: str) -> CoreCrosswalk | NationalCrosswalk | None:
        return self.unimarc if name == UNIMARC else self.national.get(name)


class Tables:
    """Read in two steps, since tables both declare fields and refer to them."""

    def __init__(self, overlay: Overlay, problems: Problems) -> None:
        self._problems = problems
        self._by_view = {
            view: overlay.ini(f"mappings/{view}.ini", problems)
            for view in overlay.names("mappings")
        }

    def declared_fields(self) -> list[Field]:
        declared = []
        for view, ini in self._by_view.items():
            section = ini["format"]
            name = section.read("name", parse_name, self._problems)
            kind = section.read("kind", one_of(Kind.MARC, Kind.SGML), self._problems) or Kind.MARC
            media_type = section.read("media_type", parse_media_type, self._problems)
            if name:
                declared.append(document_field(name, Kind(kind), media_type, view))
            else:
                self._problems.add(Place(f"mappings/{view}.ini", 1), "table-unnamed")
        return declared

    def crosswalks(self, fields: Fields) -> Crosswalks:
        crosswalks = Crosswalks(self._unimarc(self._by_view["unimarc"], fields))
        for item in fields:
            ini = self._by_view.get(item.view)
            if ini is None or item.name == UNIMARC:
                continue
            if item.kind is Kind.SGML:
                self._allow(ini, ["record"])
                crosswalks.sgml[item.name] = XmlCrosswalk(ini, fields, self._problems)
            else:
                crosswalks.national[item.name] = self._national(ini, crosswalks.unimarc)
        return crosswalks

    def _allow(self, ini: Ini, keys: list[str], *sections: str) -> None:
        ini.allow_only(["format", "fields", *sections], self._problems)
        ini["format"].allow_only(["name", "kind", "media_type", *keys], self._problems)

    def _unimarc(self, ini: Ini, fields: Fields) -> CoreCrosswalk:
        self._allow(ini, ["primary", *LAYOUT_KEYS])
        rules = read_core_rules(ini["fields"], fields, self._problems)
        primary = split_list(ini["format"].text("primary"))
        return CoreCrosswalk(rules, Layout.read(ini["format"]), primary)

    def _national(self, ini: Ini, hub: CoreCrosswalk) -> NationalCrosswalk:
        code_lists = [name for part in ini if (name := part.name.casefold()).startswith("codes ")]
        self._allow(ini, ["frame", *LAYOUT_KEYS], "punctuation", *code_lists)
        return NationalCrosswalk(
            read_field_rules(ini, self._problems),
            FRAMES[ini["format"].read("frame", one_of(*FRAMES), self._problems) or "marc21"],
            Layout.read(ini["format"]),
            Punctuation.read(ini["punctuation"], self._problems),
            hub.patcher,
        )
