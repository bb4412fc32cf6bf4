"""core -> format -> core keeps every value, or reports its loss."""

import io
from datetime import UTC, datetime
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bw.formats import converting
from bw.formats.format_names import FOR_PRINTING, format_names
from bw.formats.input.incoming import Incoming, Source
from bw.formats.input.reading import read_records
from bw.formats.mapping_tables import shipped_crosswalks
from bw.formats.marc.core.unimarc_frame import Stamp
from bw.formats.output.writing import Target, open_writer
from bw.model.decoding import decoded_once
from bw.model.record import Value
from bw.model.text import skeleton
from tests.formats.helpers import BOOK, as_json, convert

CROSSWALKS = shipped_crosswalks()
FIELDS = CROSSWALKS.fields
WHEN = datetime(2026, 3, 3, tzinfo=UTC)
# Crossref refuses most of these records, and has its round trips in references/.
TWO_WAY = [Target(x) for x in format_names(FIELDS) if x not in ("text", "crossref", *FOR_PRINTING)]
TWO_WAY += [Target("marc21", charset="MARC-8"), Target("unimarc", charset="ISO-5426")]
TWO_WAY += [Target("pica", "plain"), Target("pica", "xml"), Target("unimarc", "xml")]
LOSSLESS = ("json", "html", "rdf", "turtle", "jsonld")
# MARC gives these back joined to their qualifiers, or to words that a cataloguer would supply.
REWORDED = ("BIBLINK.Extent", "BIBLINK.Audience", "BIBLINK.Responsibility")

LETTERS = st.text(
    st.characters(categories=["Lu", "Ll", "Lo", "Nd"], max_codepoint=0x6FF), min_size=1, max_size=6
)
SIGNS = st.sampled_from([*"$@|&<>\"'{}\\=+-.,;:/[]#*", "--", "&amp;", "<i>x</i>", "中"])
WORDS = st.lists(
    st.lists(LETTERS | SIGNS, min_size=1, max_size=3).map("".join), min_size=1, max_size=3
)
TEXT = WORDS.map(" ".join).filter(lambda text: decoded_once(text) == text)  # or it is mended
CODED = {
    ("DC.Date", ""): ["1998", "2026-03", "2026-03-04", "1990/2000", "2026-03-04T10:00:00Z"],
    ("DC.Language", ""): ["fr", "en-GB", "nb"],
    ("DC.Identifier", ""): ["https://example.org/a?b=c&d", "urn:nbn:de:1-2"],
    ("DC.Identifier", "ISBN"): ["978-0-306-40615-7", "080442957X"],
    ("DC.Identifier", "ISSN"): ["1234-5679"],
    ("DC.Identifier", "DOI"): ["10.1000/182", "10.1000/a<b>#c"],
    ("DC.Identifier", "SICI"): ["0066-4200(1990)25<>1.0.TX;2-S"],
    ("DC.Identifier", "ISMN"): ["979-0-2600-0043-8"],
    ("DC.Identifier", "EAN"): ["4006381333931"],
    ("DC.Identifier", "URN"): ["urn:nbn:no-12345"],
    ("DC.Identifier", "Handle"): ["20.500.12657/1"],
    ("DC.Identifier", "LCCN"): ["2001000002"],
    ("BIBLINK.Country", ""): ["NO"],
    ("BIBLINK.CopyrightDate", ""): ["2025"],
    ("BIBLINK.OriginalLanguage", ""): ["de"],
    ("BIBLINK.Checksum", ""): ["0123456789abcdef" * 2],
}
KEYS = [(name, scheme) for name in FIELDS.core for scheme in ("", *FIELDS[name].schemes)]


SAMPLES_OF = {
    "issn": ["1234-5679"],
    "isbn": ["9780306406157"],
    "addon": ["52490", "07"],
    "uri": ["https://example.org/a", "https://example.org/a?b=<c>"],
    "authority": ["0000-0002-1825-0097", "(DE-588)118545183"],
}


def texts_for(qualifier):
    known = [*qualifier.choices.words] if qualifier.choices else SAMPLES_OF.get(qualifier.validator)
    item = st.sampled_from(known) if known else TEXT
    return st.lists(item, min_size=1, max_size=1 + qualifier.repeats).map(", ".join)


@cache  # building a strategy takes longer than drawing from it
def values_for(key):
    field, text = FIELDS[key[0]], st.sampled_from(CODED[key]) if key in CODED else TEXT
    optional = {name: texts_for(qualifier) for name, qualifier in field.qualifiers.items()}
    qualifiers = st.fixed_dictionaries({}, optional=optional)
    return st.builds(
        field.value, text, st.just(key[1]), st.sampled_from(["", "", "fr"]), qualifiers
    )


RECORDS = st.builds(
    lambda title, rest: FIELDS.in_order(
        list(dict.fromkeys([FIELDS["DC.Title"].value(title), *rest]))
    ),
    st.builds("{} {}".format, LETTERS, TEXT),
    st.lists(st.sampled_from(KEYS).flatmap(values_for), max_size=8),
)


def plain(value):
    """Hyphens in an ISBN and the spacing of a value are spelling, which the report leaves out."""
    text = "".join(value.text.split())
    return Value(
        value.name, text.replace("-", "") if value.scheme == "ISBN" else text, value.scheme
    )


def is_told_by_marc(name, text, record):
    """A tag or an indicator tells a type, an author and an article. Others may be put in words."""
    if name in ("type", "article") or (name == "role" and "aut" in text):
        return True
    written = "".join(x for field in record.fields for _, x in field.subfields)
    return skeleton("x" + text)[1:] in skeleton(written)


@pytest.mark.parametrize("target", TWO_WAY, ids=lambda target: "-".join(filter(None, target)))
@settings(max_examples=40)
@given(records=st.lists(RECORDS, min_size=1, max_size=2))
def test_every_value_is_kept_or_named(target, records):
    file = io.BytesIO()
    writer = open_writer(target, file.write, CROSSWALKS, "BW", WHEN)
    sent = [Incoming(f"r{n}", list(values), position=n) for n, values in enumerate(records, 1)]
    for incoming in sent:
        converting.convert(incoming, writer, CROSSWALKS, Stamp("", WHEN, WHEN, "BW", "XX", "en"))
    writer.close()
    back = list(read_records(Source(file, format=target.format), CROSSWALKS))
    assert [item.fault for item in sent + back if item.fault] == []
    for before, after in zip(sent, (item for item in back if item.position), strict=True):
        read = converting.core_values(after, CROSSWALKS).valid
        named = {(loss.place.partition(":")[0], loss.text) for loss in before.losses}
        for value in before.values:
            found = [other for other in read if plain(other) == plain(value)]
            is_joined = writer.flavour and value.name in REWORDED
            if is_joined and is_told_by_marc("", value.text, after.marc):
                continue
            is_named_by_tag = writer.flavour and value.text in (text for _, text in named)
            assert found or (value.name, value.text) in named or is_named_by_tag
            if any(x.text == value.text and not x.reason for x in before.losses):
                continue  # to be safe, a report may name the whole for its parts
            if found and value.language not in ("", *(other.language for other in found)):
                assert (f"{value.name} LANGUAGE", value.language) in named
            for name, text in value.qualifiers.items() if found else ():
                is_kept = skeleton(text) in (skeleton(other.qualifier(name)) for other in found)
                is_kept = is_kept or bool(
                    writer.flavour and is_told_by_marc(name, text, after.marc)
                )
                says_nothing = name == "type" and text == FIELDS[value.name].usual_type
                assert is_kept or says_nothing or (f"{value.name} {name.upper()}", text) in named
        if target.format in ("csv", "xlsx"):
            assert {x._replace(language="") for x in before.values} == set(read)
        if target.format in LOSSLESS:
            assert read == before.values


@pytest.mark.parametrize("name", sorted({target.format for target in TWO_WAY}))
def test_an_ordinary_book_loses_nothing_that_the_format_has_a_place_for(name):
    no_place = {
        "html": {"id"},
        "intermarc": {"DC.Subject:LCSH"},
        "jats": {"BIBLINK.Edition"},
        "sgml1": {"BIBLINK.Edition"},
        "ris": {
            "DC.Contributor",
            "DC.Contributor.Organization",
            "DC.Subject:LCSH",
            "DC.Subject:DDC",
        },
        "bibtex": {
            "DC.Contributor",
            "DC.Contributor.Organization",
            "DC.Subject:LCSH",
            "DC.Subject:DDC",
        },
        "csl": {"DC.Subject:LCSH", "DC.Subject:DDC"},
        "kbart": {key for key, _ in BOOK}
        - {"DC.Publisher", "DC.Date", "BIBLINK.Edition", "DC.Identifier:ISBN", "DC.Identifier"},
        "dc": {
            key for key, _ in BOOK if key.count(".") > 1 or key.startswith(("BIB", "DC.Subject:"))
        },
    }
    assert {place for place, _ in convert(as_json(BOOK), to=name).losses} == no_place.get(
        name, set()
    )


SAMPLES = {}


@pytest.mark.parametrize("target", TWO_WAY, ids=lambda target: "-".join(filter(None, target)))
@settings(max_examples=30)
@given(
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.binary(max_size=3)), max_size=3)
)
def test_a_damaged_file_is_read_or_explained(config, target, edits):
    if target not in SAMPLES:
        options = "--container", target.container, "--output-encoding", target.charset
        SAMPLES[target] = convert(as_json(BOOK, BOOK[:3]), *options, to=target.format).data
    data = SAMPLES[target]
    for share, removed, inserted in edits:
        position = int(share * len(data))
        data = data[:position] + inserted + data[position + removed :]
    found = list(read_records(Source(io.BytesIO(data)), CROSSWALKS))
    assert any(item.position or item.fault for item in found)
    for item in found:
        assert all(
            config.messages["en"].render(x) for x in filter(None, [item.fault, *item.warnings])
        )
        assert item.fault or converting.core_values(item, CROSSWALKS)
