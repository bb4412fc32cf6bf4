"""MIME in; the script's text and the attachments out."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from email import message_from_bytes
from email.message import Message
from email.utils import collapse_rfc2231_value
from typing import NamedTuple

from bw.errors import Phrase, Refusal
from bw.formats.archives import is_packed
from bw.formats.incoming import Source
from bw.mail.body_text import html_to_text, unflow
from bw.mail.headers import decoded
from bw.model.decoding import decode

MAX_DEPTH = 20
MAX_UNPACKED = 2**28  # for all archives of a mail, shared by their size
_NEVER_RECORDS = ("image/", "audio/", "video/")
_SIGNATURES = ("pkcs7-signature", "pgp-signature", "pgp-keys", "vcard")


class Attachment(NamedTuple):
    filename: str
    media_type: str
    data: bytes
    charset: str = ""
    unpacks_to: int = 0

    def source(self, format_name: str = "", encoding: str = "") -> Source:
        file = io.BytesIO(self.data)
        labels = self.media_type, self.charset
        return Source(file, self.filename, format_name, encoding, *labels, self.unpacks_to)


@dataclass
class Content:
    text: str = ""
    attachments: list[Attachment] = field(default_factory=list)
    notes: list[Phrase] = field(default_factory=list)


def _parameter(part: Message, name: str, header: str = "content-type") -> str:
    try:
        return decoded(collapse_rfc2231_value(part.get_param(name, "", header) or "")[:1000])
    except (ValueError, TypeError, LookupError):
        return ""


def _filename(part: Message) -> str:
    return _parameter(part, "filename", "content-disposition") or _parameter(part, "name")


def _bytes(part: Message) -> bytes:
    data = part.get_payload(decode=True)
    return data if isinstance(data, bytes) else b""


def _children(part: Message) -> list[Message]:
    payload = part.get_payload() if part.is_multipart() else []
    return [child for child in payload if isinstance(child, Message)]


def _leaves(part: Message, depth: int = 0) -> Iterator[Message]:
    """Yield the parts in reading order. A forwarded message stays closed, so it is never run."""
    if depth > MAX_DEPTH:
        raise Refusal("mail-too-deep", limit=MAX_DEPTH)
    if part.get_content_maintype() != "multipart" or not part.is_multipart():
        yield part
        return
    leaves = [leaf for child in _children(part) for leaf in _leaves(child, depth + 1)]
    if part.get_content_subtype() == "alternative":
        plain = any(_is_body(leaf, "text/plain") and _bytes(leaf).strip() for leaf in leaves)
        other = "text/html" if plain else "text/plain"
        leaves = [leaf for leaf in leaves if not _is_body(leaf, other)]
    yield from leaves


def _is_body(part: Message, media_type: str) -> bool:
    attached = _filename(part) or part.get_content_disposition() == "attachment"
    return part.get_content_type() == media_type and not attached


def _text(part: Message, notes: list[Phrase]) -> str:
    text, guess = decode(_bytes(part), _parameter(part, "charset"))
    if guess:
        notes.append(Phrase("charset-guessed", charset=guess))
    if part.get_content_type() == "text/html":
        return html_to_text(text)
    if _parameter(part, "format").lower() == "flowed":
        return unflow(text, delete_space=_parameter(part, "delsp").lower() == "yes")
    return text


def read_content(raw: bytes) -> Content:
    try:
        leaves = list(_leaves(message_from_bytes(raw)))
    except RecursionError:
        raise Refusal("mail-too-deep", limit=MAX_DEPTH) from None
    bodies = [leaf for leaf in leaves if _is_body(leaf, "text/plain")]
    bodies = bodies or [leaf for leaf in leaves if _is_body(leaf, "text/html")]
    content = Content()
    content.text = "\n".join(_text(part, content.notes) for part in bodies)
    for part in (leaf for leaf in leaves if leaf not in bodies):
        media_type = decoded(part.get_content_type())
        if not media_type.startswith(_NEVER_RECORDS) and not media_type.endswith(_SIGNATURES):
            name = _filename(part) or f"part-{len(content.attachments) + 1}"
            charset = _parameter(part, "charset")
            content.attachments.append(Attachment(name, media_type, _bytes(part), charset))
    packed = sum(len(item.data) for item in content.attachments if is_packed(item.data)) or 1
    content.attachments = [
        item._replace(unpacks_to=max(1, MAX_UNPACKED * len(item.data) // packed))
        for item in content.attachments
    ]
    return content
