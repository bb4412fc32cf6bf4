"""Record ids: six random characters and a check character."""

import re
import secrets

from bw.errors import Refusal

# No vowels, so an id never spells a word. 31 is prime, so the check character catches
# every wrong character and every swap of two.
_ALPHABET = "0123456789BCDFGHJKLMNPQRSTVWXYZ"
_LENGTH = 7
_LOOKALIKES = str.maketrans("OI", "01", "-")


def _check_character(body: str) -> str:
    total = sum(weight * _ALPHABET.index(char) for weight, char in enumerate(body, start=2))
    return _ALPHABET[-total % len(_ALPHABET)]


def new_id() -> str:
    # A leading letter keeps spreadsheets from taking the id for a number.
    number, first = divmod(secrets.randbelow(21 * 31 ** (_LENGTH - 2)), 21)
    body = _ALPHABET[10 + first]
    body += "".join([_ALPHABET[number // 31**place % 31] for place in range(_LENGTH - 2)])
    return body + _check_character(body)


def is_id(text: str) -> bool:
    record_id = text.upper().translate(_LOOKALIKES)
    is_shaped = len(record_id) == _LENGTH and not record_id.strip(_ALPHABET)
    return is_shaped and record_id[-1] == _check_character(record_id[:-1])


def parse_id(text: str) -> str:
    """Return the id in its stored spelling, or refuse a mistyped one."""
    record_id = text.upper().translate(_LOOKALIKES)
    if len(record_id) != _LENGTH or not record_id.isalnum():
        raise Refusal("id-malformed", id=text)
    if not is_id(record_id):
        raise Refusal("id-mistyped", id=text)
    return record_id


def resembles_id(word: str) -> bool:
    """Tell an id, even a mistyped one, from a word of prose."""
    return bool(
        re.fullmatch(rf"[{_ALPHABET}]{{6,8}}|(?=.*\d)[\dA-Z-]{{7,9}}", word.upper(), re.ASCII)
    )
