"""The validators that fields.ini can name. Each returns the value to store, or refuses it."""

import re
from collections.abc import Callable

from bw.errors import Refusal
from bw.model import dates, identifiers, languages


def parse_md5(text: str) -> str:
    found = re.fullmatch(r"(?:md5\s*[:=]?\s*)?([0-9a-f]{32})", text.lower())
    if not found:
        raise Refusal("md5-malformed", value=text)
    return found[1]


def parse_email(text: str) -> str:
    address = text.strip().removeprefix("mailto:").strip("<>")
    part = r"""[^\s@<>(),;:"\\\[\]]+"""
    if not re.fullmatch(f"{part}@{part}", address) or not address.isprintable():
        raise Refusal("email-malformed", value=text)
    return address


def parse_number(text: str) -> str:
    if not re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text):
        raise Refusal("number-malformed", value=text)
    return text


def parse_addon(text: str) -> str:
    """The small barcode beside an EAN-13."""
    if not re.fullmatch(r"[0-9]{2}|[0-9]{5}|none", text.lower()):
        raise Refusal("addon-malformed", value=text)
    return text.lower()


def parse_period(text: str) -> str:
    """A date, or two around a slash, of which one may be left out."""
    first, slash, last = (part.strip() for part in text.partition("/"))
    if (
        slash
        and all(re.fullmatch(r"(?:[0-9]{4}[0-9-]*)?", x) for x in (first, last))
        and first + last
    ):
        return "/".join(dates.parse_date(part) if part else "" for part in (first, last))
    return dates.parse_date(text)


VALIDATORS: dict[str, Callable[[str], str]] = {
    "text": str,
    "isbn": identifiers.parse_isbn,
    "issn": identifiers.parse_issn,
    "doi": identifiers.parse_doi,
    "sici": identifiers.parse_sici,
    "ismn": identifiers.parse_ismn,
    "ean": identifiers.parse_ean,
    "urn": identifiers.parse_urn,
    "handle": identifiers.parse_handle,
    "lccn": identifiers.parse_lccn,
    "authority": identifiers.parse_authority_id,
    "uri": identifiers.parse_uri,
    "url": identifiers.parse_uri,
    "date": dates.parse_date,
    "period": parse_period,
    "moment": dates.parse_moment,
    "language": languages.parse_language,
    "country": languages.parse_country,
    "md5": parse_md5,
    "email": parse_email,
    "number": parse_number,
    "addon": parse_addon,
}
