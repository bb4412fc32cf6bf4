import pytest
from hypothesis import given
from hypothesis import strategies as st

from bw.errors import Refusal
from bw.formats.marc import iso2709
from tests.support import UNIMARC_LEADER, lines, marc

TITLE = "200 1# $aÉté à Łódź, Ж"
GOOD = iso2709.write(marc(f"001 x\n{TITLE}", UNIMARC_LEADER))


def cause(function, *arguments, **options):
    with pytest.raises(Refusal) as caught:
        function(*arguments, **options)
    return caught.value.phrase.key


def with_title_bytes(data, leader="00000nam  2200000   4500"):
    stand_in = "~" * len(data)
    return iso2709.write(marc(f"245 00 $a{stand_in}", leader)).replace(stand_in.encode(), data)


def test_unimarc_keeps_its_accents_and_its_leader():
    assert (GOOD[9:10], GOOD[20:24]) == (b" ", b"450 ")
    assert lines(GOOD) == ["001 x", TITLE]
    assert iso2709.write(iso2709.read(GOOD + b"\r\n")) == GOOD


@pytest.mark.parametrize(
    "data", ["Été".encode(), b"\xe2Et\xe2e", "Été".encode().decode("latin-1").encode()]
)
def test_the_bytes_decide_the_character_set(data):
    assert iso2709.read(with_title_bytes(data), marc8=True).text("245", "a") == "Été"


def test_text_in_another_character_set_is_refused_rather_than_garbled():
    assert cause(iso2709.read, with_title_bytes(b"\xc2Et\xc2e")) == "marc-charset"
    assert cause(iso2709.read, with_title_bytes(b"Soci\xe9t\xe9"), marc8=True) == "marc-charset"


def test_damage_is_named():
    assert cause(iso2709.read, GOOD[:-5]) == "marc-length"
    assert cause(iso2709.read, GOOD + GOOD) == "several-records"
    assert cause(iso2709.read, b"=LDR  00000nam") == "marc-not-iso2709"
    assert cause(iso2709.read, GOOD.replace(b"001000200000", b"001000300000")) == "marc-damaged"


def test_what_the_format_cannot_hold_is_never_written():
    assert cause(iso2709.write, marc("520 ## $a" + "é" * 5000)) == "marc-field-too-long"
    assert cause(iso2709.write, marc(f"520 ## $a{'x' * 9000}\n" * 12)) == "marc-record-too-long"
    assert lines(iso2709.write(marc("500 ## $aa\x1fb\x1dc"))) == ["500 ## $aa b c"]


@given(st.integers(0, len(GOOD) - 1), st.integers(0, 255))
def test_one_wrong_byte_is_refused_or_spoils_at_most_one_field(position, byte):
    try:
        found = lines(GOOD[:position] + bytes([byte]) + GOOD[position + 1 :])
    except Refusal:
        return
    assert len(found) == 2
    assert {"001 x", TITLE} & set(found)
