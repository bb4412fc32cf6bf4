"""What MARC 21 demands of a record's fields together: one main entry, one 040, and so on."""

from urllib.parse import quote, unquote

from bw.formats.marc.crosswalk.editing import refill
from bw.formats.marc.crosswalk.non_filing import marked_length
from bw.formats.marc.record import MarcField, MarcRecord, Subfield, data_field

_MAIN_NAMES = ("100", "110", "111")
_RECORDINGS = {"i": ("s", 14), "j": ("s", 14), "g": ("v", 9)}  # 007's category and length


def _move(marc: MarcRecord, field: MarcField, tag: str, indicators: str) -> None:
    marc.remove(field)
    field.tag, field.indicators = tag, indicators
    marc.insert(field)


def _absorb(marc: MarcRecord, home: MarcField, others: list[MarcField]) -> None:
    for other in others:
        marc.remove(other)
        home.origins = (*(home.origins or ()), *(other.origins or ()))


def finish_title(marc: MarcRecord) -> None:
    if title := marc.get("245"):
        title.set_indicator(1, "1" if marc.all(*_MAIN_NAMES, "130") else "0")
        if title.indicators[1] == "0" and title.origins:  # its rule may not count the article
            skipped = marked_length(title.origins[0].first("a"))
            title.set_indicator(2, str(skipped if skipped < 10 else 0))


def finish_source(marc: MarcRecord, cataloguing_language: str) -> None:
    """UNIMARC's 801 says in its second indicator who catalogued, transcribed or changed."""
    if not (sources := marc.all("040")):
        return
    agencies = [
        ((x.origins or (x,))[0].indicators[1], x.first("a")) for x in sources if x.first("a")
    ]
    original = min(agencies, key=lambda item: item[0] != "0", default=("", ""))
    transcriber = next((item for item in agencies if item[0] == "1"), original)
    rules = [text.casefold().rstrip(".") for source in sources for text in source.values("e")]
    if "aacr2" in rules and "rda" not in rules:  # which has a code of its own
        marc.leader = marc.leader[:18] + "a" + marc.leader[19:]
        rules = [text for text in rules if text != "aacr2"]
    parts = [
        ("a", original[1]),
        ("b", cataloguing_language.strip(" |-").replace("und", "")),
        *(("e", text) for text in dict.fromkeys(rules)),
        ("c", transcriber[1]),
        *(("d", item[1]) for item in agencies if item not in (original, transcriber)),
    ]
    refill(sources[0], parts)
    _absorb(marc, sources[0], sources[1:])


def _one_main_entry(marc: MarcRecord) -> None:
    names = marc.all(*_MAIN_NAMES)
    for field in names[1:]:
        _move(marc, field, "7" + field.tag[1:], field.indicators)
    for number, field in enumerate(marc.all("130", "240")):
        tag = "730" if number else "240" if names else "130"
        skipped = field.indicators[field.tag == "240"]
        _move(marc, field, tag, f"1{skipped}" if tag == "240" else f"{skipped} ")
    for field in marc.all("245")[1:]:
        _move(marc, field, "246", "3 ")
        refill(field, [(code if code in "abhnp" else "g", text) for code, text in field.subfields])


def _one_frequency(marc: MarcRecord) -> None:
    """The current one has no date of its end. The others are former ones."""
    fields = marc.all("310")
    current = [field for field in fields if not field.first("b").rstrip(")]. ")[-1:].isdigit()]
    for field in fields:
        if field is not (current or fields)[-1]:
            _move(marc, field, "321", "  ")


def _without_repeats(marc: MarcRecord, single: tuple[str, ...]) -> None:
    homes: dict[str, MarcField] = {}
    for field in marc.all(*single, "336", "337", "338"):
        home = homes.setdefault(field.tag if field.tag in single else str(field), field)
        if home is not field:
            new = [item for item in field.subfields if item not in home.subfields]
            # A record has one LCCN, so any other is a cancelled one.
            home.subfields += [Subfield("z", x) for _, x in new] if field.tag == "010" else new
            _absorb(marc, home, [field])


def _add_006(marc: MarcRecord) -> None:
    """008 describes the content, so the aspects of a computer file need a field of their own."""
    if marc.leader[6] != "m" and any(field.data[:1] == "c" for field in marc.all("007")):
        form = "o" if any(field.data[:2] == "cr" for field in marc.all("007")) else "q"
        kinds = {"at": "d", "ij": "h", "efgk": "c"}
        kind = next((code for types, code in kinds.items() if marc.leader[6] in types), "u")
        marc.insert(MarcField("006", data=f"m     {form}  {kind}        ", origins=()))


def _add_recording_007(marc: MarcRecord) -> None:
    """Its first two codes are those of the carrier. The others are not known."""
    category, length = _RECORDINGS[marc.leader[6]]
    carrier = marc.text("338", "b").replace("cr", "sr")
    if carrier[:1] == category and not any(x.data[:1] == category for x in marc.all("007")):
        marc.insert(MarcField("007", data=f"{carrier:2.2} ".ljust(length, "|"), origins=()))


def finish(marc: MarcRecord, single: tuple[str, ...]) -> None:
    tags = [field.tag for field in marc.fields]
    present = set(tags)
    _one_main_entry(marc)
    if present & {"130", "240"}:
        finish_title(marc)
    if "310" in present:
        _one_frequency(marc)
    if len(present) < len(tags):
        _without_repeats(marc, single)
    if "007" in present:
        _add_006(marc)
    if marc.leader[6] in _RECORDINGS:
        _add_recording_007(marc)
    if present & {"800", "810", "811", "830"}:
        for series in marc.all("490"):
            series.set_indicator(1, "1")


def link_dois(marc: MarcRecord, resolver: str) -> None:
    """A catalogue shows only 856 as a link. That of a printed book leads to a version of it."""
    for doi in (x.first("a") for x in marc.all("024") if x.first("2").casefold() == "doi"):
        links = (unquote(link).casefold() for x in marc.all("856") for link in x.values("u"))
        if doi.startswith("10.") and not any(x.endswith(f"/{doi.casefold()}") for x in links):
            is_online = any(field.data[:2] == "cr" for field in marc.all("007"))
            link = Subfield("u", resolver + quote(doi, safe="/:;()"))
            marc.insert(MarcField("856", "40" if is_online else "41", [link], origins=()))


def supply_title(unimarc: MarcRecord) -> None:
    """Older catalogues have records with a uniform title only."""
    uniform = next((f for f in unimarc.all("500") if (f.origins or (f,))[0].tag < "700"), None)
    if uniform and (title := ". ".join(uniform.values("ahi"))):
        if not unimarc.get("200"):
            unimarc.insert(MarcField("200", "1 ", origins=uniform.origins))
        unimarc.all("200")[0].subfields.insert(0, Subfield("a", title))


def supply_date(unimarc: MarcRecord, fixed: str) -> None:
    """An imprint without a date gets the year of 008, in brackets as a cataloguer supplies it."""
    imprints = unimarc.all("210", "214")
    dated = unimarc.get("211") or any(field.values("d") for field in imprints)
    if not dated and fixed[6] in "eprst" and fixed[7:11].isdigit() and fixed[7] in "12":
        published = [x for x in imprints if x.tag == "210" or x.indicators[1] == "0"]
        if published:
            published[0].subfields.append(Subfield("d", f"[{fixed[7:11]}]"))
        else:
            unimarc.insert(data_field("210", "  ", [("d", f"[{fixed[7:11]}]")]))
