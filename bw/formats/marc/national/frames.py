"""What converts a national format's leader and coded fields, after its table has done the rest."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from bw.formats.charsets.names import UTF8
from bw.formats.marc.flavour import Labels
from bw.formats.marc.national import marc21_frame
from bw.formats.marc.record import (
    PICA_CHANGED,
    PICA_ID,
    MarcField,
    MarcRecord,
    Subfield,
    data_field,
    overwrite,
)


class Frame(NamedTuple):
    to_national: Callable[[MarcRecord, MarcRecord], None]
    to_unimarc: Callable[[MarcRecord, MarcRecord], None]
    labels: Labels
    reads: Mapping[str, frozenset[int]] = {}  # the positions of coded fields that it carries


def _leader_label(record: MarcRecord) -> str | None:
    return {"a": UTF8, " ": None}.get(record.leader[9], "")


def _set_leader_label(record: MarcRecord, charset: str) -> None:
    record.leader = overwrite(record.leader, 9, "a" if charset == UTF8 else " ")


def _unimarc_leader(kind: str, level: str) -> str:
    return f"00000n{kind}{level}0 22000003n 450 "


def _to_ukmarc(unimarc: MarcRecord, marc: MarcRecord) -> None:
    marc21_frame.to_national(unimarc, marc)
    marc.leader = marc.leader[:18] + "  450 "
    title, own = marc.get("245"), unimarc.get("200")
    if title and own:  # 0: no entry under the title; 1: an added entry; 3: the main entry
        main = "3" if title.indicators[0] == "0" else "1"
        title.set_indicator(1, "0" if own.indicators[0] == "0" else main)
    for source in marc.all("040"):
        supplied = ("b", source.first("b")), ("c", source.first("a"))
        source.subfields = [item for item in source.subfields if item not in supplied]


def _to_intermarc(unimarc: MarcRecord, marc: MarcRecord) -> None:
    status = "c" if unimarc.leader[5] == "c" else "n"
    level = unimarc.leader[7] if unimarc.leader[7] in "sc" else "m"
    marc.leader = f"00000{status}0 {level} 2200000   450 "
    marc21_frame.copy_identity(unimarc, marc)


def _from_intermarc(marc: MarcRecord, unimarc: MarcRecord) -> None:
    unimarc.leader = _unimarc_leader("a", marc.leader[8] if marc.leader[8] in "sc" else "m")
    marc21_frame.copy_identity(marc, unimarc)


_PICA_LEVELS = {"m": "a", "s": "b", "a": "s", "c": "c"}
_PICA_FORMS = {"o": "O", "s": "O", "q": "S"}
_PICA_TYPES = dict.fromkeys("gij", "B")


def _to_pica(unimarc: MarcRecord, pica: MarcRecord) -> None:
    pica.leader = " " * 24
    kind = _PICA_FORMS.get(marc21_frame.electronic_form(unimarc)) or _PICA_TYPES.get(
        unimarc.leader[6], "A"
    )
    kind += _PICA_LEVELS.get(unimarc.leader[7], "a") + ("a" if unimarc.leader[17] == "2" else "u")
    coded = {"002@": [("0", kind)], PICA_ID: [("0", unimarc.text("001"))]}
    if at := unimarc.text("005"):
        day, time = f"{at[6:8]}-{at[4:6]}-{at[2:4]}", f"{at[8:10]}:{at[10:12]}:{at[12:]:0<6}"
        coded[PICA_CHANGED] = [("0", f"0000:{day}"), ("t", time)]
    for tag, subfields in coded.items():
        if (field := data_field(tag, "  ", subfields)).subfields:
            pica.insert(field)


def _from_pica(pica: MarcRecord, unimarc: MarcRecord) -> None:
    kind = pica.text("002@", "0").ljust(2)
    level = next((key for key, code in _PICA_LEVELS.items() if code == kind[1]), "m")
    unimarc.leader = _unimarc_leader("l" if kind[0] in "OS" else "a", level)
    if kind[0] in "OS":
        carrier = "r" if kind[0] == "O" else "z"
        unimarc.insert(data_field("135", "  ", [("a", f"u{carrier}".ljust(13, "|"))]))
    if number := pica.text(PICA_ID, "0"):
        unimarc.set_control("001", number)
    if changed := pica.get(PICA_CHANGED):
        day, month, year = f"{changed.first('0').rpartition(':')[2]}--".split("-")[:3]
        time = changed.first("t").replace(":", "")[:8] or "000000.0"
        at = f"{'19' if year >= '68' else '20'}{year}{month}{day}{time}"
        unimarc.insert(MarcField("005", data=at, origins=(changed,)))


def _set_pica_label(record: MarcRecord, charset: str) -> None:
    for field in record.all("001U"):
        field.subfields = [Subfield("0", "utf8")]


FRAMES = {
    "marc21": Frame(
        marc21_frame.to_national,
        marc21_frame.to_unimarc,
        Labels(_leader_label, _set_leader_label, "4500"),
        marc21_frame.READS,
    ),
    "ukmarc": Frame(
        _to_ukmarc,
        marc21_frame.to_unimarc,
        Labels(_leader_label, _set_leader_label, "450 "),
        marc21_frame.READS,
    ),
    "intermarc": Frame(
        _to_intermarc, _from_intermarc, Labels(lambda _: "", lambda record, charset: None, "45")
    ),
    "pica": Frame(_to_pica, _from_pica, Labels(lambda _: "", _set_pica_label, "")),
}
