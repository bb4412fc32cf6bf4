"""The headers of an incoming mail, read without trusting their syntax."""

import email.utils
import re
from contextlib import suppress
from email.errors import HeaderParseError
from email.header import decode_header
from email.message import Message
from functools import cached_property, lru_cache

from bw.errors import Refusal
from bw.mail.mime import head_and_body
from bw.model.decoding import decode
from bw.model.text import one_line
from bw.model.validators import parse_email

MESSAGE_ID = re.compile(r"<[!-;=?-~]{1,900}>")
_ENCODED_WORD = re.compile(r"=\?[^?\s]+\?[bq]\?[^?]*\?=(?:\s+=\?[^?\s]+\?[bq]\?[^?]*\?=)*", re.I)
_FIELD = re.compile(r"^([^:\s]+):[ \t]*(.*(?:\n[ \t].*)*+)", re.M | re.A)
_FROM = re.compile(rb"^from:(?:.|\n[ \t]){0,999}", re.I | re.M)
_ADDRESS = re.compile(rb"(?<![\w.+'-])[\w.+'-]++@[\w.-]++")
_LONGEST, _MOST = 10_000, 20
# Patched Pythons find no address beside a stray comma. `author` guards against ambiguity itself.
_LENIENT = {"strict": False} if hasattr(email.utils, "supports_strict_parsing") else {}


def _decoded_words(found: re.Match[str]) -> str:
    try:
        parts = decode_header(found[0])
    except (HeaderParseError, ValueError):
        return found[0]
    return "".join(
        decode(part, charset or "").text if isinstance(part, bytes) else part
        for part, charset in parts
    )


def decoded(text: str) -> str:
    """Undo RFC 2047, and return one line."""
    return one_line(_ENCODED_WORD.sub(_decoded_words, text)).strip()


def unfolded(value: object) -> str:
    """A header as the parser holds it, with any raw 8-bit text decoded."""
    text = str(value)[:_LONGEST]
    if not text.isascii() or "\0" in text:
        text = decode(text.encode(errors="surrogateescape")).text
    return " ".join(text.split())


def _addresses(text: str) -> list[str]:
    return list((_remembered if len(text) < 200 else _parse_addresses)(text))


def _parse_addresses(text: str) -> list[str]:
    found = []
    with suppress(RecursionError):
        for _, address in email.utils.getaddresses([text], **_LENIENT):
            with suppress(Refusal):
                found.append(parse_email(address))
    # An unquoted or unbalanced name, as in `Press [sales <press@example.org>`.
    return found or re.findall(r"^[^<>@]*<([\w.+'-]+@[\w.-]+)>?$", text)


_remembered = lru_cache(256)(_parse_addresses)


def claimed_author(raw: bytes) -> str:
    """For a mail that has yet to be stored, so it reads little and cannot fail."""
    found = _FROM.search(raw, 0, 2**16)
    addresses = _ADDRESS.findall(found[0]) if found else []
    return addresses[-1].decode().lower() if addresses else ""


class Headers:
    """The compat32 policy is used throughout: the newer one raises on real mail."""

    def __init__(self, message: Message) -> None:
        self.content_type = message.get_content_type()
        self._values: dict[str, list[str]] = {}
        self.in_order = [(name.lower(), unfolded(value)) for name, value in message.raw_items()]
        for name, text in self.in_order:
            self._values.setdefault(name, []).append(text)

    @classmethod
    def of(cls, raw: bytes) -> "Headers":
        message = Message()
        for name, value in _FIELD.findall(
            head_and_body.split(raw)[0].decode("ascii", "surrogateescape")
        ):
            message.set_raw(name, value)
        return cls(message)

    def all(self, name: str) -> list[str]:
        return self._values.get(name, [])

    def get(self, name: str) -> str:
        return next(iter(self.all(name)), "")

    def addresses(self, *names: str) -> list[str]:
        texts = [text for name in names for text in self.all(name)[:_MOST]]
        return [address for text in texts for address in _addresses(text)]

    @cached_property
    def author(self) -> str:
        """The From address. With none or several, nobody answers for the mail."""
        addresses = self.addresses("from")
        return addresses[0] if len(addresses) == 1 else ""

    @cached_property
    def subject(self) -> str:
        return decoded(self.get("subject"))

    @property
    def message_id(self) -> str:
        found = MESSAGE_ID.search(self.get("message-id"))
        return found[0] if found else ""

    @property
    def references(self) -> list[str]:
        return MESSAGE_ID.findall(self.get("references") or self.get("in-reply-to"))

    @property
    def answers(self) -> str:
        """The Message-ID of the mail that this one replies to."""
        direct = MESSAGE_ID.findall(self.get("in-reply-to"))
        return next(iter(direct or self.references[-1:]), "")

    @property
    def display_name(self) -> str:
        return decoded(self.get("from").rpartition("<")[0]).strip('" ')
