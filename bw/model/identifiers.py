"""Standard numbers, URIs and the ids of people, accepted as people type them."""

import re
import string
from functools import lru_cache
from urllib.parse import unquote, urlsplit

from bw.errors import Refusal

_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\u00ad", "-"))
_GAPS = re.compile(r"[\s-]+")
_ISBN = re.compile(r"97[89][0-9]{10}|[0-9]{9}[0-9X]")
_ISBN_LABEL = re.compile(r"(?:urn:|e-?)?isbn(?:[- ]?1[03](?=[:\s]))?\s*:?\s*", re.I)
_ISSN_LABEL = re.compile(r"(?:urn:|[ep]-?)?issn\s*:?\s*", re.I)
_DOI_LABEL = re.compile(r"(?:urn:|info:)?doi\s*[:/]?\s*(?=10\.|http|doi)", re.I)
_DOI_LINK = re.compile(r"(?:https?://)?(?:dx\.|www\.)?doi\.org/", re.I)
_DOI = re.compile(r"10\.[0-9]{4,9}(?:\.[0-9]+)*/\S+")
_SICI_LABEL = re.compile(r"(?:urn:|info:)?sici\s*[:/]?\s*", re.I)
_SICI = re.compile(
    r"[0-9]{4}-[0-9]{3}[0-9X]\([^()]*\)[^<>]*<[^<>]*>[1-3]\.[0-3]\.[A-Z]{2};2-[0-9A-Z#]"
)
_ISMN_LABEL = re.compile(r"(?:urn:)?ismn\s*:?\s*", re.I)
_EAN_LABEL = re.compile(r"(?:urn:)?(?:ean|gtin)(?:-?13(?=[:\s]))?\s*:?\s*(?=\d)", re.I)
_HANDLE_LABEL = re.compile(r"info:hdl/|(?:hdl|handle)\s*:\s*", re.I)
_HANDLE_LINK = re.compile(r"(?:https?://)?hdl\.handle\.net/", re.I)
_LCCN_LABEL = re.compile(r"info:lccn/|lccn\s*[:\s]\s*", re.I)
_PERSON_ID = re.compile(
    r"(?:https?://)?(?:www\.)?(?:(orcid|isni)(?:\.org)?[\s:/]*(?:isni/)?)?"
    r"((?:\d{4}[ -]?){3}\d{3}[\dX])/?",
    re.I,
)
_SICI_CHARACTERS = string.digits + string.ascii_uppercase + "#"


def _without(label: re.Pattern[str], text: str) -> str:
    found = label.match(text)
    return text[found.end() :] if found else text


def _hyphenated(label: re.Pattern[str], text: str) -> str:
    if text.isdigit():
        return text
    return _GAPS.sub("-", _without(label, text.translate(_DASHES)).strip(" .")).upper()


@lru_cache(maxsize=64)
def _check_digit(digits: str) -> str:
    from stdnum import ean  # as elsewhere, since an idle daemon can do without it

    return ean.calc_check_digit(digits)


@lru_cache(maxsize=64)  # a conversion asks twice: to read the number, and to check it
def parse_isbn(text: str) -> str:
    """Return the ISBN with the hyphens that its owner typed."""
    number = _hyphenated(_ISBN_LABEL, text)
    digits = number.replace("-", "")
    if not _ISBN.fullmatch(digits):
        rounded = re.fullmatch(r"[0-9][.,][0-9]+E\+?[0-9]+", digits)
        raise Refusal("isbn-rounded" if rounded else "isbn-malformed", value=text)
    # stdnum's own test first cleans the number again, which takes most of its time.
    if len(digits) == 13:
        valid = _check_digit(digits[:-1]) == digits[-1]
    else:
        valid = sum(n * "0123456789X".index(x) for n, x in enumerate(digits, start=1)) % 11 == 0
    if not valid:
        raise Refusal("check-digit", scheme="ISBN", value=number)
    return number


def isbn13(text: str) -> str:
    """Return the one spelling that all forms of an ISBN share."""
    digits = parse_isbn(text).replace("-", "")
    return digits if len(digits) == 13 else f"978{digits[:9]}{_check_digit('978' + digits[:9])}"


def hyphenated(scheme: str, number: str) -> str:
    """An ISBN or ISMN of 13 digits, by the international agencies' tables in python-stdnum."""
    from stdnum import isbn, ismn

    parts = ismn.split(number) if scheme == "ISMN" else isbn.split(number)
    return "-".join(filter(None, parts))


def parse_issn(text: str) -> str:
    from stdnum import issn

    digits = _hyphenated(_ISSN_LABEL, text).replace("-", "")
    if not re.fullmatch(r"[0-9]{7}[0-9X]", digits):
        raise Refusal("issn-malformed", value=text)
    number = f"{digits[:4]}-{digits[4:]}"
    if not issn.is_valid(digits):
        raise Refusal("check-digit", scheme="ISSN", value=number)
    return number


def parse_doi(text: str) -> str:
    doi = _without(_DOI_LABEL, _unbracketed(text))
    if _DOI_LINK.match(doi):
        doi = unquote(_without(_DOI_LINK, doi))
    if not _DOI.fullmatch(doi) or not doi.isprintable():
        raise Refusal("doi-malformed", value=text)
    return doi


def parse_sici(text: str) -> str:
    sici = "".join(_without(_SICI_LABEL, text.translate(_DASHES)).upper().split())
    if not _SICI.fullmatch(sici):
        raise Refusal("sici-malformed", value=text)
    # Z39.56: weights 3 and 1 from the right, modulo 37; punctuation counts as 36.
    total = sum(
        (_SICI_CHARACTERS.find(char) % 37) * (1 if position % 2 else 3)
        for position, char in enumerate(reversed(sici[:-1]))
    )
    if sici[-1] != _SICI_CHARACTERS[-total % 37]:
        raise Refusal("check-digit", scheme="SICI", value=sici)
    return sici


def _checked_ean(number: str, scheme: str, pattern: str, typed: str) -> str:
    digits = re.sub("^M", "9790", number.replace("-", ""))
    if not re.fullmatch(pattern, digits):
        raise Refusal("identifier-malformed", scheme=scheme, value=typed)
    if _check_digit(digits[:-1]) != digits[-1]:
        raise Refusal("check-digit", scheme=scheme, value=number)
    return number


def parse_ismn(text: str) -> str:
    return _checked_ean(_hyphenated(_ISMN_LABEL, text), "ISMN", "9790[0-9]{9}", text)


def parse_ean(text: str) -> str:
    return _checked_ean(_hyphenated(_EAN_LABEL, text).replace("-", ""), "EAN", "[0-9]{13}", text)


def _shaped(scheme: str, pattern: str, bare: str, typed: str) -> str:
    if not (re.fullmatch(pattern, bare, re.I) and bare.isprintable()):
        raise Refusal("identifier-malformed", scheme=scheme, value=typed)
    return bare


def parse_urn(text: str) -> str:
    return _shaped("URN", r"urn:[a-z0-9][a-z0-9-]*:\S+", _unbracketed(text), text)


def parse_handle(text: str) -> str:
    handle = _without(_HANDLE_LINK, _without(_HANDLE_LABEL, _unbracketed(text)))
    return _shaped("Handle", r"[0-9][\w.]*/\S+", handle, text)


def parse_lccn(text: str) -> str:
    """Normalised as the Library of Congress describes: no blanks, suffix or hyphen."""
    head, hyphen, serial = (
        "".join(_without(_LCCN_LABEL, text).split()).partition("/")[0].partition("-")
    )
    return _shaped("LCCN", r"[a-z]{0,3}[0-9]{8,10}", head + serial.zfill(6 * len(hyphen)), text)


def parse_authority_id(text: str) -> str:
    """An ORCID or ISNI becomes its URI. Any other id, such as (DE-588)118545183, stays as it is."""
    if not (found := _PERSON_ID.fullmatch(text := _unbracketed(text))):
        return parse_uri(text) if re.match(r"\w+:|www\.", text) and " " not in text else text
    digits = re.sub("[ -]", "", found[2]).upper()
    in_orcids_blocks = "000000015" <= digits < "000000035" or digits.startswith("0009")
    scheme = (found[1] or ("ORCID" if in_orcids_blocks else "ISNI")).upper()
    from stdnum import isni

    if not isni.is_valid(digits):
        raise Refusal("check-digit", scheme=scheme, value=found[2])
    if scheme == "ISNI":
        return f"https://isni.org/isni/{digits}"
    return "https://orcid.org/" + "-".join(re.findall("....", digits))


def _unbracketed(text: str) -> str:
    """Undo what mail clients do to links: <link>, <URL:link> and link<link>."""
    found = re.fullmatch(r"<(?:URL:)?(\S+)>", text, re.I) or re.fullmatch(
        r"([^\s<]+) ?<(?:https?://|mailto:)?\1/?>", text
    )
    return found[1] if found else text


def parse_uri(text: str) -> str:
    uri = _unbracketed(text)
    if uri.lower().startswith("www."):
        uri = "https://" + uri
    try:
        parts = urlsplit(uri)
        needs_host = parts.scheme in ("http", "https", "ftp")
        valid = bool(parts.hostname and parts.port != 0) if needs_host else bool(parts.scheme)
    except ValueError:
        valid = False
    if not valid or re.search(r"\s|^\w*:?$", uri):
        raise Refusal("uri-malformed", value=text)
    if parts.scheme in ("javascript", "vbscript", "data"):
        raise Refusal("uri-runs-code", scheme=parts.scheme)
    return uri


def evident_kind(text: str) -> str:
    """Name the validator for an identifier whose label or shape leaves no doubt."""
    text = _unbracketed(text).translate(_DASHES)
    digits = re.sub(r"[\s-]", "", text).upper()
    if _SICI_LABEL.match(text) or re.match(r"\d{4}-\d{3}[\dXx]\(.*<.*>", text):
        return "sici"
    if _ISMN_LABEL.match(text) or re.fullmatch(r"(?:9790|M)\d{9}", digits):
        return "ismn"
    for kind, label in (("ean", _EAN_LABEL), ("handle", _HANDLE_LABEL), ("lccn", _LCCN_LABEL)):
        if label.match(text):
            return kind
    if _ISBN_LABEL.match(text) or re.fullmatch(r"97[89]\d{10}|\d{9}[\dX]", digits):
        return "isbn"
    if _ISSN_LABEL.match(text) or re.fullmatch(r"\d{4}-\d{3}[\dXx]", text):
        return "issn"
    if _DOI_LABEL.match(text) or _DOI_LINK.match(text) or _DOI.fullmatch(text):
        return "doi"
    return ""
