"""The coded data of MARC 21 (leader, 008, 040, 245's indicators) and of UNIMARC (leader, 100)."""

import re

from pymarc import Subfield

from bw.formats.marc.record import MarcField, MarcRecord, data_field, overwrite
from bw.formats.marc.unimarc_frame import GENERAL_DATA_LENGTH, general_data

_DATE_TYPES = dict(zip("abcdefghiju", "cdusrqmtpen", strict=True))
_RECORD_TYPES = {"b": "t", "l": "a", "m": "o"}  # electronic text is coded as text, with 008/23
_ENCODING_LEVELS = {" ": " ", "1": "1", "2": "8", "3": "7"}
_UNIMARC_DATE_TYPES = {code: key for key, code in _DATE_TYPES.items()}
_UNIMARC_LEVELS = {code: key for key, code in _ENCODING_LEVELS.items()}
_NOT_A_DIGIT, _LANGUAGE = re.compile("[^0-9]"), re.compile("(?!und)[a-z]{3}")
# Leading articles do not sort. Those that are also the numeral "one" are left to cataloguers.
_ARTICLES = {
    "eng": "the |an? ",
    "fre": "les? |la |l['’]",
    "spa": "el |l[ao]s |la ",
    "cat": "els? |la |les |l['’]",
    "dut": "de |het ",
    "ger": "der |die |das ",
    "ita": "il |l[aeo] |gli |l['’]",
}


def copy_identity(source: MarcRecord, target: MarcRecord) -> None:
    for tag in ("001", "005"):
        if (field := source.get(tag)) and field.data:
            origins = () if field.origins == () else (field,)
            target.insert(MarcField(tag, data=field.data, origins=origins))


def _fixed_data(unimarc: MarcRecord, general: str, language: str) -> str:
    dates = _NOT_A_DIGIT.sub(" ", general[9:17])
    dates = re.sub(r"\d[\d ]{3}", lambda year: year[0].replace(" ", "u"), dates)
    date_type = _DATE_TYPES.get(general[8], "|")
    if not dates[:4].strip():
        dates = "uuuu" + (dates[4:].strip() or "uuuu")
    text = f"{general[2:8]}{date_type}{dates}xx {'|' * 17}{language:3.3} d"
    if unimarc.leader[6] == "l":
        text = overwrite(text, 23, "o" if unimarc.get("856") else "s")
    return text


def _finish_title(marc: MarcRecord, language: str) -> None:
    if title := marc.get("245"):
        title.set_indicator(1, "1" if marc.all("100", "110", "111", "130") else "0")
        article = re.match(_ARTICLES.get(language, "(?!)"), title.first("a"), re.I)
        if article and title.indicators[1] == "0":
            title.set_indicator(2, str(article.end()))


def _finish_source(marc: MarcRecord, cataloguing_language: str) -> None:
    if sources := marc.all("040"):
        agency = sources[0].first("a")
        parts = (("a", agency), ("b", cataloguing_language.strip(" |")), ("c", agency))
        sources[0].subfields = [Subfield(code, text) for code, text in parts if text]
        for other in sources[1:]:
            marc.remove(other)
            sources[0].subfields.append(Subfield("d", other.first("a")))


def to_national(unimarc: MarcRecord, marc: MarcRecord) -> None:
    leader = unimarc.leader
    status = leader[5] if leader[5] in "cdnp" else "c"
    kind = _RECORD_TYPES.get(leader[6], leader[6])
    marc.leader = f"00000{status}{kind}{leader[7]} a2200000{_ENCODING_LEVELS.get(leader[17], 'u')}"
    marc.leader += "i 4500"
    copy_identity(unimarc, marc)
    general = unimarc.text("100", "a").ljust(GENERAL_DATA_LENGTH)
    language = unimarc.text("101", "a") or "und"
    marc.set_control("008", _fixed_data(unimarc, general, language))
    _finish_title(marc, language)
    _finish_source(marc, general[22:25])


def to_unimarc(marc: MarcRecord, unimarc: MarcRecord) -> None:
    leader, fixed = marc.leader, marc.text("008").ljust(40)
    electronic = leader[6] == "m" or (leader[6] == "a" and fixed[23] in "oqs")
    kind = "l" if electronic else {"t": "b", "o": "m", "p": "m"}.get(leader[6], leader[6])
    level = {"b": "a", "d": "a"}.get(leader[7], leader[7])
    status = leader[5] if leader[5] in "cdnp" else "c"
    encoding = _UNIMARC_LEVELS.get(leader[17], "3")
    form = " " if leader[18] in "aic" else "n"
    unimarc.leader = f"00000{status}{kind}{level}0 2200000{encoding}{form} 450 "
    copy_identity(marc, unimarc)
    if fixed[:6].isdigit():
        entered = ("19" if fixed[:2] >= "68" else "20") + fixed[:6]  # MARC began in 1968
        dates = _UNIMARC_DATE_TYPES.get(fixed[6], "u") + _NOT_A_DIGIT.sub(" ", fixed[7:15])
        text = general_data(entered, dates, marc.text("040", "b"))
        unimarc.insert(data_field("100", "  ", [("a", text)]))
    for source in unimarc.all("801"):
        source.subfields.insert(0, Subfield("a", "XX"))  # 040 does not say the agency's country
    if not unimarc.text("101", "a") and _LANGUAGE.fullmatch(fixed[35:38]):
        if not unimarc.get("101"):
            unimarc.insert(MarcField("101", "0 "))
        unimarc.all("101")[0].subfields.insert(0, Subfield("a", fixed[35:38]))
    if not unimarc.text("200", "a"):
        _supply_title(unimarc)


def _supply_title(unimarc: MarcRecord) -> None:
    """Older catalogues have records with a uniform title only."""
    uniform = next((f for f in unimarc.all("500") if (f.origins or (f,))[0].tag < "700"), None)
    if uniform and (title := ". ".join(uniform.values("ahi"))):
        if not unimarc.get("200"):
            unimarc.insert(MarcField("200", "1 ", origins=uniform.origins))
        unimarc.all("200")[0].subfields.insert(0, Subfield("a", title))
