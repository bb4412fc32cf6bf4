"""A field that is repeated in another script: MARC 21's 880, and UNIMARC's $6 with $7."""

import re

from bw.formats.marc.record import MarcField, MarcRecord, Subfield

TAG = "880"
_LINK = re.compile(r"([0-9]{3})(?:-([0-9]+))?(?:/([^/]*))?")
# UNIMARC's code for a script, and MARC 21's. One code of MARC 21 covers all of East Asia.
_SCRIPTS = {"ba": "(B", "ca": "(N", "fa": "(3/r", "ga": "(S", "ha": "(2/r", "ea": "$1"}
_SCRIPTS |= dict.fromkeys(("da", "db", "dc", "ka"), "$1")
_LETTERS = {
    "da": "[\u3040-\u30fa]",  # the dot and the dash after these are used in Chinese too
    "ka": "[\uac00-\ud7af]",
    "ea": "[\u3400-\u9fff]",
    "ca": "[\u0400-\u052f]",
    "ga": "[\u0370-\u03ff]",
    "ha": "[\u0590-\u05ff]",
    "fa": "[\u0600-\u06ff]",
    "ia": "[\u0e00-\u0e7f]",
    "ja": "[\u0900-\u097f]",
    "la": "[\u0b80-\u0bff]",
    "ma": "[\u10a0-\u10ff]",
    "mb": "[\u0530-\u058f]",
}
_DIRECTION_MARKS = "\u200e\u200f\u202a\u202b\u202c"


def _script(field: MarcField) -> str:
    text = "".join(text for _, text in field.subfields)
    return next((code for code, letters in _LETTERS.items() if re.search(letters, text)), "ba")


def _number(field: MarcField) -> str:
    found = _LINK.match(field.first("6").strip(_DIRECTION_MARKS + " "))
    return f"{int(found[2]):02}" if found and found[2] and int(found[2]) else ""


def as_own_field(field: MarcField) -> MarcField:
    """Return an 880 as the field that it stands for."""
    found = _LINK.match(field.first("6").strip(_DIRECTION_MARKS + " "))
    if not found or found[1] < "010":
        return field
    own = field.rewritten((code, text.strip(_DIRECTION_MARKS)) for code, text in field.subfields)
    own.tag = found[1]
    return own


def link_in_unimarc(fields: list[MarcField]) -> None:
    """Give $6 and $7 to the fields that were made from a linked pair."""
    groups: dict[tuple[str, str], list[MarcField]] = {}
    for field in fields:
        if field.origins and (number := _number(field.origins[0])):
            groups.setdefault((field.tag, number), []).append(field)
    for (_, number), group in groups.items():
        for field in group if len(group) > 1 else ():
            field.subfields[:0] = Subfield("6", f"a{number}"), Subfield("7", _script(field))


def repeats(fields: list[MarcField]) -> dict[int, MarcField]:
    """For each UNIMARC field that repeats another, by its id, that other. Latin script leads."""
    groups: dict[tuple[str, str], list[MarcField]] = {}
    for field in fields:
        if field.subfields and field.subfields[0][0] in "367":
            link = field.first("6")
            if link[:1] == "a":
                groups.setdefault((field.tag, link[1:3]), []).append(field)
    found: dict[int, MarcField] = {}
    for group in groups.values():
        first, *others = sorted(group, key=lambda field: _script(field) != "ba")
        found |= {id(other): first for other in others}
    return found


def add_880(marc: MarcRecord, repeat: MarcField, first: MarcField, source: MarcField) -> None:
    """Add `repeat`, which was made from `source`, as the other script of the field `first`."""
    made = (f for f in marc.fields if f.tag != TAG and any(x is first for x in f.ancestors()))
    partner = min(made, key=lambda field: field.tag[1:] != repeat.tag[1:], default=None)
    tag, number = (partner.tag, source.first("6")[1:3]) if partner else (repeat.tag, "00")
    if partner and not partner.values("6"):
        partner.subfields.insert(0, Subfield("6", f"{TAG}-{number}"))
    if partner and (tag != repeat.tag or tag == "245"):  # the frame has decided these
        repeat.indicators = (
            partner.indicators[0] + (repeat if tag == "245" else partner).indicators[1]
        )
    script = _SCRIPTS.get(source.first("7")[:2]) or _SCRIPTS.get(_script(source))
    repeat.subfields.insert(0, Subfield("6", f"{tag}-{number}" + (f"/{script}" if script else "")))
    repeat.tag = TAG
    marc.insert(repeat)
