import re
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bw.formats.input import validation
from bw.formats.input.validation import check
from bw.formats.input.view_detection import detect
from bw.formats.marc.containers import iso2709
from bw.formats.marc.core.personal_names import inverted
from bw.formats.marc.core.unimarc_frame import Stamp
from bw.model.record import Value
from tests.support import UNIMARC_LEADER, corpus, lines, marc

WHEN = datetime(2026, 3, 3, 12, tzinfo=UTC)
STAMP = Stamp("B000000", WHEN, WHEN, "BW", "FR", "en")
AUT = "$eauthor.$4aut"
MD5 = "0123456789abcdef" * 2

# A core value, with its UNIMARC and MARC 21 fields.
WRITTEN = [
    ("DC.Title", "Marées", "200 1# $aMarées", "245 00 $aMarées."),
    ("DC.Title.Alternate", "Tides", "517 1# $aTides", "246 3# $aTides"),
    ("DC.Creator", "Verne, Jules", "700 #1 $aVerne$bJules$4070", f"100 1# $aVerne, Jules,{AUT}"),
    ("DC.Creator", "Multatuli", "700 #0 $aMultatuli$4070", f"100 0# $aMultatuli,{AUT}"),
    ("DC.Creator.Organization", "Unesco", "710 02 $aUnesco$4070", f"110 2# $aUnesco,{AUT}"),
    ("DC.Contributor", "Doré, G.", "702 #1 $aDoré$bG.", "700 1# $aDoré, G."),
    ("DC.Contributor.Organization", "IFLA", "712 02 $aIFLA", "710 2# $aIFLA."),
    ("DC.Publisher", "Example Ltd.", "214 #0 $cExample Ltd.", "264 #1 $bExample Ltd.,"),
    ("BIBLINK.PlacePublication", "Brest", "214 #0 $aBrest", "264 #1 $aBrest,"),
    ("DC.Date", "2026", "214 #0 $d2026", "264 #1 $c2026."),
    ("BIBLINK.Edition", "2nd ed.", "205 ## $a2nd ed.", "250 ## $a2nd ed."),
    (
        "DC.Identifier",
        "ftp://example.org/a",
        "856 1# $uftp://example.org/a",
        "856 1# $uftp://example.org/a",
    ),
    ("DC.Identifier:ISBN", "9780306406157", "010 ## $a9780306406157", "020 ## $a9780306406157"),
    ("DC.Identifier:ISSN", "1234-5679", "011 ## $a1234-5679", "022 ## $a1234-5679"),
    ("DC.Identifier:DOI", "10.1000/182", "017 70 $a10.1000/182$2doi", "024 7# $a10.1000/182$2doi"),
    (
        "DC.Identifier:SICI",
        "0066-4200(1990)",
        "014 ## $a0066-4200(1990)$2sici",
        "024 4# $a0066-4200(1990)",
    ),
    ("DC.Identifier:NBN", "B2612", "020 ## $bB2612", "015 ## $aB2612"),
    ("DC.Identifier:LegalDeposit", "ES M-1", "021 ## $aES$bM-1", "017 ## $bES$aM-1"),
    ("DC.Identifier:GovPub", "HE 17", "022 ## $aHE$b17", None),
    ("DC.Language", "fr", "101 0# $afre", "041 0# $afre"),
    ("DC.Subject", "sea, salt", "610 0# $asea$asalt", "653 ## $asea$asalt"),
    ("DC.Subject:LCSH", "Tides -- Tables", "606 ## $aTides$xTables$2lc", "650 #0 $aTides$xTables."),
    ("DC.Subject:DDC", "551.46", "676 ## $a551.46", "082 04 $a551.46"),
    ("DC.Subject:UDC", "551.466", "675 ## $a551.466", "080 ## $a551.466"),
    ("DC.Subject:LCC", "GC301", "680 ## $aGC301", "050 #4 $aGC301"),
    ("DC.Description", "On tides.", "330 ## $aOn tides.", "520 ## $aOn tides."),
    ("DC.Format", "text/html", "231 ## $atext file$bHTML", "347 ## $atext file$bHTML"),
    (
        "BIBLINK.Extent",
        "9 p. : ill. ; 21 cm",
        "215 ## $a9 p.$cill.$d21 cm",
        "300 ## $a9 p. :$bill. ;$c21 cm",
    ),
    ("BIBLINK.Frequency", "Monthly", "326 ## $aMonthly", "310 ## $aMonthly"),
    ("BIBLINK.SystemRequirements", "PDF", "337 ## $aPDF", "538 ## $aPDF"),
    ("BIBLINK.Price", "12 €", "010 ## $d12 €", "020 ## $c12 €"),
    ("DC.Rights", "CC BY", "371 1# $aCC BY", "540 ## $aCC BY"),
    ("DC.Source", "Print ed.", "324 ## $aPrint ed.", "786 0# $nPrint ed."),
    ("BIBLINK.Checksum", MD5, f"998 ## $a{MD5}$2md5", f"998 ## $a{MD5}$2md5"),
]

# What cataloguers write and we only read, with its MARC 21 tag.
READ = [
    ("014 ## $a10.1000/182$2doi", "DC.Identifier:DOI", "10.1000/182", "024"),
    ("020 ## $aGB$bB2612", "DC.Identifier:NBN", "GB B2612", "015"),
    ("022 ## $aUS$b17", "DC.Identifier:GovPub", "US 17", "086"),
    ("200 1# $eA tale", "DC.Title.Alternate", "A tale", "245"),
    ("200 1# $a\x98Les \x9cmarées", "DC.Title", "Les marées", "245"),
    ("210 ## $d[c1999]", "DC.Date", "1999", "260"),
    ("214 #0 $cExample", "DC.Publisher", "Example", "264"),
    ("225 1# $aSeas$hB$iNorth$v4", "DC.Title.Alternate", "Seas. B, North ; 4", "490"),
    ("230 ## $a2 files", "BIBLINK.Extent", "2 files", "256"),
    ("307 ## $aIn a box", "BIBLINK.Extent", "In a box", "500"),
    ("327 1# $aEbb$aFlood", "DC.Description", "Ebb", "505"),
    ("328 #1 $aThesis", "DC.Description", "Thesis", "502"),
    ("500 10 $aOdyssey", "DC.Title.Alternate", "Odyssey", "130"),
    ("501 0# $aWorks", "DC.Title.Alternate", "Works", "243"),
    ("510 1# $aGezeiten", "DC.Title.Alternate", "Gezeiten", "246"),
    ("512 1# $aOn the cover", "DC.Title.Alternate", "On the cover", "246"),
    ("540 1# $aSupplied", "DC.Title.Alternate", "Supplied", "740"),
    (
        "600 #0 $aLouis$dXIV$cKing$f1638-1715$2lc",
        "DC.Subject:LCSH",
        "Louis XIV, King, 1638-1715",
        "600",
    ),
    ("601 02 $aUnesco$bLibrary", "DC.Subject", "Unesco. Library", "610"),
    ("602 ## $aMedici$f1400-$xArt", "DC.Subject", "Medici, 1400- -- Art", "600"),
    ("605 ## $aBible$xMaps$2lc", "DC.Subject:LCSH", "Bible -- Maps", "630"),
    ("606 ## $aMarées$yFrance$2rameau", "DC.Subject:RAMEAU", "Marées -- France", "650"),
    ("607 ## $aBrest$z1900$2lc", "DC.Subject:LCSH", "Brest -- 1900", "651"),
    ("686 ## $aRB 10417$2rvk", "DC.Subject:rvk", "RB 10417", "084"),
    ("701 #1 $aSand$bGeorge$f1804-1876", "DC.Creator", "Sand, George", "700"),
    ("711 02 $aUnesco$bLibrary", "DC.Creator.Organization", "Unesco. Library", "710"),
    ("956 ## $uhttps://example.org/", "DC.Identifier", "https://example.org/", "856"),
]


def unsupplied(record):
    return [re.sub(r"\$.\[[^]]* not identified][^$]*", "", line) for line in lines(record)]


def value(key, text):
    name, _, scheme = key.partition(":")
    return Value(name, text, scheme)


@pytest.fixture(scope="module")
def hub(config):
    return config.crosswalks.unimarc


@pytest.fixture(scope="module")
def marc21(config):
    return config.crosswalks.national["MARC21"]


@pytest.mark.parametrize(("key", "text", "in_unimarc", "in_marc21"), WRITTEN)
def test_core_to_unimarc_to_marc21_and_back(hub, marc21, key, text, in_unimarc, in_marc21):
    unimarc = hub.build([value(key, text)], STAMP)
    assert in_unimarc in unsupplied(unimarc)
    assert hub.read(unimarc) == [value(key, text)]
    if in_marc21:
        national = marc21.from_unimarc(unimarc)
        assert in_marc21 in unsupplied(national)
        back = hub.read(marc21.to_unimarc(national))
        if key.endswith("DOI"):  # its link is the same value again
            back = check(back, hub.tables.fields).valid
        assert back == [value(key, text)]


@pytest.mark.parametrize(("line", "key", "text", "tag"), READ)
def test_places_that_are_only_read(hub, marc21, line, key, text, tag):
    unimarc = marc(line, UNIMARC_LEADER)
    first = hub.read(unimarc)[0]
    assert value(key, text) == Value(first.name, first.full_text, first.scheme)
    assert marc21.from_unimarc(unimarc).get(tag)


def test_every_core_field_has_a_place(config, hub):
    schemes = {"BIBLINK.CancelledIdentifier": "ISBN"}
    assert all(hub.tables.rule_for(Value(x, "x", schemes.get(x, ""))) for x in config.fields.core)


def test_coded_data(hub, marc21):
    values = [
        *(Value("DC.Title", "The tides"), Value("DC.Date", "1998-06"), Value("DC.Language", "en")),
        *(Value("DC.Creator", "Verne, Jules"), Value("DC.Creator", "Sand, George")),
        Value("DC.Creator.Organization", "Unesco"),
    ]
    unimarc = hub.build(values, STAMP)
    assert unimarc.leader[5:10] == "nam0 "
    assert unimarc.text("100", "a") == "20260303d1998    u  u0engy50        "
    assert [f.tag for f in unimarc.fields][-4:] == ["700", "701", "711", "801"]
    national = iso2709.read(marc21.encode(marc21.from_unimarc(unimarc)))
    assert national.leader[5:10] == "nam a"
    assert national.text("008") == "260303s1998    xx ||||  ||||u||||||eng d"
    assert any(line.startswith("245 14 $aThe tides") for line in lines(national))
    assert set(hub.read(marc21.to_unimarc(national))) >= set(values) - {values[1]}


def test_a_long_abstract_goes_on_in_further_fields(hub):
    text = " ".join(["marée"] * 4000)
    record = iso2709.read(iso2709.write(hub.build([Value("DC.Description", text)], STAMP)))
    assert " ".join(field.first("a") for field in record.all("330")) == text


WORD = st.text(
    st.characters(categories=["Lu", "Ll", "Lo"], max_codepoint=0x4FF), min_size=1, max_size=8
)
TEXT = st.lists(WORD, min_size=1, max_size=4).map(" ".join)
FREE_TEXT = [key for key, *_ in WRITTEN if not key.startswith(("DC.Id", "DC.Date", "DC.Lang"))]
# These are catalogued in another form: see test_cataloguing.py.
FREE_TEXT = [x for x in FREE_TEXT if x not in ("DC.Format", "BIBLINK.Price", "BIBLINK.Extent")]
VALUES = st.lists(st.builds(value, st.sampled_from(FREE_TEXT[1:]), TEXT), max_size=8, unique=True)
VALUES = VALUES.map(lambda values: [x for x in values if inverted(x.text) == x.text])


def without_supplied(values):
    """What was only supplied stays in a cataloguer's record when the values change."""
    return {x for x in values if x.name not in ("BIBLINK.Responsibility", "BIBLINK.Carrier")}


@given(VALUES)
def test_values_survive_the_trip_through_both_formats(hub, marc21, values):
    unimarc = hub.decode(iso2709.write(hub.build(values, STAMP)))
    national = marc21.decode(marc21.encode(marc21.from_unimarc(unimarc)))
    assert set(hub.read(unimarc)) == set(hub.read(marc21.to_unimarc(national))) == set(values)


@given(VALUES, VALUES, VALUES)
def test_revising_reaches_the_new_values_and_keeps_local_fields(hub, marc21, stay, go, come):
    before, after = (list(dict.fromkeys(stay + other)) for other in (go, come))
    unimarc = hub.build(before, STAMP)
    national = marc21.from_unimarc(unimarc)
    national.insert(marc("952 ## $aShelf 4").fields[0])
    revised = hub.revise(unimarc, before, after)
    assert without_supplied(hub.read(revised)) == set(after)
    patched = marc21.revise_national(national, unimarc, revised)
    assert without_supplied(hub.read(marc21.to_unimarc(patched))) == set(after)
    assert patched.text("952", "a") == "Shelf 4"


def real_records():
    folders = ("unimarc/*.mrc", "marc21/*.mrc", "marc21/*.dat", "marc21/openlibrary/*")
    for path in sorted(path for pattern in folders for path in corpus().glob(pattern)):
        yield from (data + b"\x1d" for data in path.read_bytes().split(b"\x1d")[:-1])


@pytest.mark.long
def test_a_new_title_changes_only_the_title_of_real_records(config, hub, marc21):
    changed = 0
    for data in real_records():
        own = hub.decode(data) if detect(data) == "unimarc" else marc21.decode(data)
        unimarc = own if own.get("200") else marc21.to_unimarc(own)
        before = validation.check(hub.read(unimarc), config.fields).valid
        titles = [item for item in before if item.name == "DC.Title"]
        if not own.all("200", "245"):  # its title is the uniform one, in 240
            continue
        after = [item._replace(text="Quite new") if item == titles[0] else item for item in before]
        new = hub.revise(unimarc, before, after)
        new = new if own is unimarc else marc21.revise_national(own, unimarc, new)
        ((was, now),) = ((a, b) for a, b in zip(own.fields, new.fields, strict=True) if a != b)
        assert now.first("a").startswith("Quite new")
        assert [s for s in was.subfields if s.code != "a"] == [
            s for s in now.subfields if s.code != "a"
        ]
        changed += 1
    assert changed > 1000


def test_a_replaced_subfield_leaves_no_punctuation_behind(marc21):
    unimarc = marc("205 ## $aFirst edition.", UNIMARC_LEADER)
    revised = marc21.revise_unimarc(unimarc, marc21.from_unimarc(unimarc), marc("250 ## $aSecond"))
    assert revised.text("205", "a") == "Second"
