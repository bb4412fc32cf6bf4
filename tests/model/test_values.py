from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bw.errors import Refusal
from bw.model import ids
from bw.model.dates import parse_date, parse_moment
from bw.model.languages import marc_code, parse_language
from bw.model.validators import VALIDATORS


def refusal(function, *arguments):
    with pytest.raises(Refusal) as caught:
        function(*arguments)
    return caught.value.phrase


@pytest.mark.parametrize(
    ("typed", "scheme", "stored"),
    [
        ("ISBN 978-0-306-40615-7", "ISBN", "978-0-306-40615-7"),
        ("isbn-13: 978 0 306 40615 7", "ISBN", "978-0-306-40615-7"),
        ("978‑0‑306–40615-7", "ISBN", "978-0-306-40615-7"),
        ("urn:isbn:080442957x", "ISBN", "080442957X"),
        ("ISBN 1305012348", "ISBN", "1305012348"),
        ("ISSN 12345679", "ISSN", "1234-5679"),
        ("0361-526x", "ISSN", "0361-526X"),
        ("https://doi.org/10.1000/a%3Cb", "DOI", "10.1000/a<b"),
        ("http://dx.doi.org/10.1000/182", "DOI", "10.1000/182"),
        ("DOI: 10.1000/Xy", "DOI", "10.1000/Xy"),
        ("10.1000/182", "DOI", "10.1000/182"),
        ("0066-4200(1990)25<>1.0.TX;2-S", "SICI", None),
        ("0095-4403(199502/03)21:3<12:WATIIB>2.0.TX;2-J", "SICI", None),
        ("0002-8231(199412)45:10<737:TIODIM>2.3.TX;2-M", "SICI", None),
        ("1234-5679(1996)<::INS-023456>3.0.CO;2-#", "SICI", None),
        ("<https://example.org/a?b=c>", "", "https://example.org/a?b=c"),
        ("https://example.org/a<https://example.org/a>", "", "https://example.org/a"),
        ("www.example.org", "", "https://www.example.org"),
        ("urn:nbn:de:101-1234", "", None),
    ],
)
def test_identifiers_are_read_as_typed_with_or_without_their_scheme(config, typed, scheme, stored):
    for named in {"", scheme.lower()}:
        value = config.fields["DC.Identifier"].value(typed, named)
        assert (value.scheme, value.text) == (scheme, stored or typed)


@pytest.mark.parametrize(
    ("typed", "scheme", "cause"),
    [
        ("978-0-306-40615-8", "", "check-digit"),
        ("0-306-40615-3", "ISBN", "check-digit"),
        ("1234-5678", "ISSN", "check-digit"),
        ("0066-4200(1990)25<>1.0.TX;2-T", "SICI", "check-digit"),
        ("978-0-306-40615", "ISBN", "isbn-malformed"),
        ("9780306406157 (pbk)", "ISBN", "isbn-malformed"),
        ("1234-567", "ISSN", "issn-malformed"),
        ("11.1000/182", "DOI", "doi-malformed"),
        ("not a link", "", "uri-malformed"),
        ("http://", "", "uri-malformed"),
        ("http://example.org:port/", "", "uri-malformed"),
        ("JavaScript:alert(1)", "", "uri-runs-code"),
        ("1234-5679", "ISNN", "scheme-unknown"),
    ],
)
def test_a_bad_identifier_is_refused_with_its_cause(config, typed, scheme, cause):
    assert refusal(config.fields["DC.Identifier"].value, typed, scheme).key == cause


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        *((text, text) for text in ("1993", "2026-03", "2026-03-04", "2026-03-04T10:00:00Z")),
        ("3 March 2026", "2026-03-03"),
        ("March 4th, 2026", "2026-03-04"),
        ("Wednesday, the 4th of March 2026", "2026-03-04"),
        ("4-Mar-2026", "2026-03-04"),
        ("Sept. 2026", "2026-09"),
        ("1er août 2026", "2026-08-01"),
        ("4 de març de 2026", "2026-03-04"),
        ("17. mai 2026", "2026-05-17"),
        ("25/12/2026", "2026-12-25"),
        ("12/25/2026", "2026-12-25"),
        ("04.04.2026", "2026-04-04"),
        ("2026/3/4", "2026-03-04"),
        ("20260304", "2026-03-04"),
        ("03/2026", "2026-03"),
        ("1990-2000", "1990/2000"),
    ],
)
def test_dates(typed, stored):
    assert parse_date(typed) == stored


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("03/04/2026", "date-ambiguous"),
        ("3.4.2026", "date-ambiguous"),
        ("3 March 26", "date-short-year"),
        ("2026-02-30", "date-impossible"),
        ("2026-13", "date-impossible"),
        ("2026-03-00", "date-impossible"),
        ("next spring", "date-malformed"),
        ("about 1990", "date-malformed"),
        ("3 jui 2026", "date-malformed"),
    ],
)
def test_doubtful_dates_are_refused(typed, cause):
    assert refusal(parse_date, typed).key == cause


@given(
    st.dates(date(1000, 1, 1)), st.sampled_from(["%d %B %Y", "%b %d, %Y", "%Y-%m-%d", "%d/%m/%Y"])
)
def test_a_date_is_read_rightly_or_called_ambiguous(day, form):
    if form == "%d/%m/%Y" and day.day <= 12 and day.day != day.month:
        assert refusal(parse_date, day.strftime(form)).values["day_first"] == day.isoformat()
    else:
        assert parse_date(day.strftime(form)) == day.isoformat()


def test_an_expiry_is_a_day_or_a_time_in_utc():
    assert parse_moment("2026-03-04T01:30+02:00") == "2026-03-03T23:30:00Z"
    assert parse_moment("4 March 2026") == "2026-03-04"
    assert refusal(parse_moment, "2026").key == "date-needs-day"


@pytest.mark.parametrize(
    ("typed", "tag", "code"),
    [
        *((text, "fr", "fre") for text in ("fr", "FRE", "fra", "French", "français", "francais")),
        ("en_gb", "en-GB", "eng"),
        ("French (Canada)", "fr-CA", "fre"),
        ("Deutsch", "de", "ger"),
        ("svenska", "sv", "swe"),
        ("Latin", "la", "lat"),
        ("Ancient Greek", "grc", "grc"),
    ],
)
def test_languages(typed, tag, code):
    assert (parse_language(typed), marc_code(tag)) == (tag, code)


@pytest.mark.parametrize(
    "typed", ["xx", "Frenhc", "English and French", "English/French", "en, fr"]
)
def test_no_language_is_guessed(typed):
    assert refusal(parse_language, typed).key == "language-unknown"


@given(st.sampled_from(sorted(VALIDATORS)), st.text() | st.text("0123456789-/.:TX +", max_size=26))
def test_a_validator_refuses_or_gives_a_value_that_it_accepts_unchanged(name, text):
    try:
        value = VALIDATORS[name](text)
    except Refusal:
        return
    assert VALIDATORS[name](value) == value


def test_no_single_slip_turns_an_id_into_another():
    for _ in range(30):
        good = ids.new_id()
        assert ids.parse_id(good.lower()) == good
        slips = {
            good[:i] + c + good[i + 1 :]
            for i in range(7)
            for c in "0123456789BCDFGHJKLMNPQRSTVWXYZ"
        }
        slips |= {good[:i] + good[i + 1] + good[i] + good[i + 2 :] for i in range(6)}
        assert {refusal(ids.parse_id, slip).key for slip in slips - {good}} == {"id-mistyped"}
