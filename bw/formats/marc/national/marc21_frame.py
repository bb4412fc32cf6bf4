"""The coded data that all formats like MARC 21 share: the leader, and 008 against UNIMARC's 100."""

import re

from bw.formats.marc.core.unimarc_frame import GENERAL_DATA_LENGTH, general_data
from bw.formats.marc.national import marc21_fields
from bw.formats.marc.national.numbers import with_century
from bw.formats.marc.national.positions import form_position
from bw.formats.marc.record import MarcField, MarcRecord, Subfield, data_field, overwrite

_DATE_TYPES = dict(zip("abcdefghiju", "cdusrqmtpen", strict=True))
_RECORD_TYPES = {"b": "t", "m": "o"}
_ENCODING_LEVELS = {" ": " ", "1": "1", "2": "8", "3": "7"}
_UNIMARC_DATE_TYPES = {code: key for key, code in _DATE_TYPES.items()}
_UNIMARC_LEVELS = {code: key for key, code in _ENCODING_LEVELS.items()} | {"4": " ", "I": " "}
_NOT_A_DIGIT, _LANGUAGE = re.compile("[^0-9]"), re.compile("(?!und)[a-z]{3}")
# MARC 21 types an electronic resource by its content, which 181 $c or else 135 $a/0 tells.
_BY_CONTENT = {"cod": "m", "cop": "m", "spw": "i", "prm": "j", "ntm": "c", "cri": "e"}
_BY_CONTENT |= {"sti": "k", "tdi": "g", "txt": "a"} | dict.fromkeys("abfgij", "m")
_FILE_TYPES = {"a": "d", "t": "d", "i": "h", "j": "h", "e": "c", "g": "c", "k": "c"}
# The positions that are carried here, or that describe only the record's own encoding.
READS = {
    "100": frozenset((*range(17), *range(21, GENERAL_DATA_LENGTH))),
    "135": frozenset((0,)),
    "006": frozenset((0, 6, 9)),
    "007": frozenset((0,)),
    "008": frozenset((*range(15), *range(35, 40))),
}


def copy_identity(source: MarcRecord, target: MarcRecord) -> None:
    for tag in ("001", "005"):
        if (field := source.get(tag)) and field.data:
            origins = () if field.origins == () else (field,)
            target.insert(MarcField(tag, data=field.data, origins=origins))


def electronic_form(unimarc: MarcRecord) -> str:
    """Return MARC 21's form of item: o for online, q for a disc, s if unknown, or else ""."""
    carriers = [code for field in unimarc.all("183") for code in field.values("a")]
    coded = unimarc.text("135", "a")[1:2]
    if coded == "r" or "cr" in carriers:
        return "o"
    if coded.strip(" u|") or any(code[:1] == "c" for code in carriers):
        return "q"
    if unimarc.leader[6] != "l" and not coded:
        return ""
    return "o" if unimarc.get("856") else "s"


def _fixed_data(unimarc: MarcRecord, leader: str, general: str) -> str:
    dates = _NOT_A_DIGIT.sub(" ", general[9:17])
    dates = re.sub(r"\d[\d ]{3}", lambda year: year[0].replace(" ", "u"), dates)
    date_type = _DATE_TYPES.get(general[8], "|")
    if not dates[:4].strip():
        dates = "uuuu" + (dates[4:].strip() or "uuuu")
    language = unimarc.text("101", "a").lower() or "und"
    days = (general[2:8], unimarc.text("801", "c")[2:8], unimarc.text("005")[2:8])
    entered = next((day for day in days if len(day) == 6 and day.isdigit()), " " * 6)
    text = f"{entered}{date_type}{dates}xx {'|' * 17}{language:3.3} d"
    form = electronic_form(unimarc) or " " * (unimarc.text("183", "a")[:1] == "n")
    return overwrite(text, form_position(leader), form)


def _record_type(unimarc: MarcRecord) -> str:
    if (kind := unimarc.leader[6]) != "l":
        return _RECORD_TYPES.get(kind, kind)
    contents = [code for field in unimarc.all("181") for code in field.values("c")]
    return _BY_CONTENT.get(contents[0] if contents else unimarc.text("135", "a")[:1], "a")


def to_national(unimarc: MarcRecord, marc: MarcRecord) -> None:
    leader = unimarc.leader
    status = leader[5] if leader[5] in "cdnp" else "c"
    level = _ENCODING_LEVELS.get(leader[17], "u")
    marc.leader = f"00000{status}{_record_type(unimarc)}{leader[7]} a2200000{level}i 4500"
    copy_identity(unimarc, marc)
    general = unimarc.text("100", "a").ljust(GENERAL_DATA_LENGTH)
    marc.set_control("008", _fixed_data(unimarc, marc.leader, general))
    marc21_fields.finish_title(marc)
    marc21_fields.finish_source(marc, general[22:25])


def _carrier(marc: MarcRecord, unimarc: MarcRecord, fixed: str) -> str:
    """Return the code for 135 $a/1, or "" if the resource is not electronic.

    A 007 alone does not tell, since a printed book's record may have one for its digital copy.
    """
    form = fixed[form_position(marc.leader)]
    own = next((field.data[1:2] for field in marc.all("007") if field.data[:1] == "c"), "")
    if form == "o" or unimarc.text("183", "a") == "cr":
        return "r"
    named = re.search("electronic|computer|online", marc.text("245", "h"), re.I)
    if form in "qs" or marc.leader[6] == "m" or (own and named):
        return own.strip(" |") or ("r" if form != "q" and marc.get("856") else "u")
    return ""


def to_unimarc(marc: MarcRecord, unimarc: MarcRecord) -> None:
    leader, fixed = marc.leader, marc.text("008").ljust(40)
    carrier = _carrier(marc, unimarc, fixed)
    kinds = {"t": "b", "o": "m", "p": "m", "m": "l", "a": "l" if carrier else "a"}
    level = {"b": "a", "d": "a"}.get(leader[7], leader[7])
    status = leader[5] if leader[5] in "cdnp" else "c"
    encoding = _UNIMARC_LEVELS.get(leader[17], "3")
    form = " " if leader[18] in "aic" else "n"
    kind = kinds.get(leader[6], leader[6])
    unimarc.leader = f"00000{status}{kind}{level}0 2200000{encoding}{form} 450 "
    copy_identity(marc, unimarc)
    if fixed[:6].isdigit():
        dates = _UNIMARC_DATE_TYPES.get(fixed[6], "u") + _NOT_A_DIGIT.sub(" ", fixed[7:15])
        language = marc.text("040", "b").strip()
        text = general_data(with_century(fixed[:6]), dates, language * (len(language) == 3))
        unimarc.insert(data_field("100", "  ", [("a", text)]))
    if carrier and not unimarc.get("135"):
        coded = _FILE_TYPES.get(leader[6], "u") + carrier + "|" * 11
        unimarc.insert(data_field("135", "  ", [("a", coded)]))
    for source in unimarc.all("801"):
        source.subfields.insert(0, Subfield("a", "XX"))  # 040 does not say the agency's country
    if leader[18] == "a" and (first := unimarc.get("801")) and not first.values("g"):
        first.subfields.append(Subfield("g", "AACR2"))
    if not unimarc.text("101", "a") and _LANGUAGE.fullmatch(fixed[35:38]):
        if not unimarc.get("101"):
            unimarc.insert(MarcField("101", "0 "))
        unimarc.all("101")[0].subfields.insert(0, Subfield("a", fixed[35:38]))
    if not unimarc.text("200", "a"):
        marc21_fields.supply_title(unimarc)
    marc21_fields.supply_date(unimarc, fixed)
