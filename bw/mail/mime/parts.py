"""A mail as a tree of parts. Broken MIME is mended, and wrappers are opened."""

import re
from dataclasses import dataclass, field
from email import errors, message_from_bytes
from email.message import Message
from email.utils import collapse_rfc2231_value
from itertools import islice

from asn1crypto import cms

from bw.errors import Phrase, Refusal
from bw.mail.headers import decoded, unfolded
from bw.mail.mime import head, tnef

MAX_DEPTH, MAX_PARTS = 20, 1000
_MEDIA_TYPE = re.compile(r"""\s*["']?([\w.+-]+)\s*/\s*([\w.+-]+)""", re.A)
_TRANSFER = re.compile(r"base64|quoted-printable|(?:x-)?uue(?:ncode)?", re.I)
_BOUNDARY = re.compile(rb"^--(\S[^\r\n]{0,99}?)[ \t]*\r?\n(?=content-)", re.I | re.M)
# Python's parser is slow on very many parts, so they are counted first.
_PART_START = re.compile(rb"^--(\S[^\r\n]{0,99})\r?\n(?:\r?\n|[\w-]{1,40}:|(?=--))", re.M)
_NESTING = re.compile(rb"^content-type:\s{0,99}(?:multipart|message)/", re.I | re.M)
_ENCRYPTED = ("multipart/encrypted", "application/x-microsoft-rpmsg-message")
_PKCS7 = ("application/pkcs7-mime", "application/x-pkcs7-mime")


@dataclass
class Part:
    media_type: str
    data: bytes = b""
    filename: str = ""
    attached: bool = False
    parameters: dict[str, str] = field(default_factory=dict)
    children: list["Part"] = field(default_factory=list)


def _parameter(message: Message, name: str, header: str = "content-type") -> str:
    try:
        value = message.get_param(name, "", header) or ""
        return decoded(collapse_rfc2231_value(value)[:1000])
    except (ValueError, TypeError, LookupError):
        return ""


def _tidy(message: Message) -> None:
    """Rewrite the headers that steer decoding, in a spelling that Python understands."""
    first = {name.lower(): value for name, value in reversed(list(message.raw_items()))}
    for name in ("content-type", "content-transfer-encoding", "content-disposition"):
        if name not in first:
            continue
        text = unfolded(first[name])
        if name == "content-transfer-encoding":
            text = found[0] if (found := _TRANSFER.search(text)) else "8bit"
        elif name == "content-type" and (found := _MEDIA_TYPE.match(text)):
            text = f"{found[1]}/{found[2]};" + text[found.end() :].lstrip("\"' ,;")
        del message[name]
        message[name] = text


def _bytes(message: Message) -> bytes:
    data = message.get_payload(decode=True)
    return data if isinstance(data, bytes) else b""


def _signed_content(data: bytes) -> bytes | None:
    try:
        info = cms.ContentInfo.load(data)
        if re.search("enveloped|encrypted", info["content_type"].native):
            raise Refusal("mail-encrypted")
        content = info["content"]["encap_content_info"]["content"].native
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError):
        return None
    return content if isinstance(content, bytes) else None


class _Parser:
    def __init__(self) -> None:
        self.notes: list[Phrase] = []
        self._count = 0

    def parse(self, raw: bytes, depth: int = 0) -> Part:
        if next(islice(_NESTING.finditer(raw), 10 * MAX_DEPTH, None), None):
            raise Refusal("mail-too-deep", limit=MAX_DEPTH)
        if next(islice(_PART_START.finditer(raw), 20 * MAX_PARTS, None), None):
            raise Refusal("mail-many-parts", limit=MAX_PARTS)
        try:
            return self._part(message_from_bytes(b"\n".join(head.split(raw))), depth)
        except RecursionError:
            raise Refusal("mail-too-deep", limit=MAX_DEPTH) from None

    def _part(self, message: Message, depth: int) -> Part:
        self._count += 1
        if depth > MAX_DEPTH:
            raise Refusal("mail-too-deep", limit=MAX_DEPTH)
        if self._count > MAX_PARTS:
            raise Refusal("mail-many-parts", limit=MAX_PARTS)
        _tidy(message)
        name = _parameter(message, "filename", "content-disposition") or _parameter(message, "name")
        part = Part(decoded(message.get_content_type()), b"", name)
        part.attached = message.get_content_disposition() == "attachment"
        part.parameters = {x: _parameter(message, x) for x in ("charset", "format", "delsp")}
        if part.media_type in _ENCRYPTED:
            raise Refusal("mail-encrypted")
        if part.media_type.startswith("multipart/"):
            return self._multipart(message, part, depth)
        part.data = _bytes(message)  # a forwarded message stays closed, so it is never run
        if any(isinstance(x, errors.InvalidBase64LengthDefect) for x in message.defects):
            raise Refusal("mail-damaged")
        return self._unwrapped(part, depth)

    def _multipart(self, message: Message, part: Part, depth: int) -> Part:
        if message.is_multipart():
            if any(isinstance(x, errors.CloseBoundaryNotFoundDefect) for x in message.defects):
                self.notes.append(Phrase("mail-cut-short"))
            children = (x for x in message.get_payload() if isinstance(x, Message))
            part.children = [self._part(child, depth + 1) for child in children]
            return part
        body = _bytes(message)
        if found := _BOUNDARY.search(body):  # the header names none, or another
            header = b'Content-Type: %s; boundary="%s"' % (part.media_type.encode(), found[1])
            return self.parse(header + b"\n\n" + body, depth + 1)
        return Part("text/plain", body, parameters=part.parameters)

    def _unwrapped(self, part: Part, depth: int) -> Part:
        if part.media_type in _PKCS7 or part.filename.lower() == "smime.p7m":
            content = _signed_content(part.data)
            return self.parse(content, depth + 1) if content else part
        if part.data.startswith(tnef.SIGNATURE):
            return self._winmail(part)
        return part

    def _winmail(self, part: Part) -> Part:
        found = tnef.read(part.data)
        if found.damaged:
            self.notes.append(Phrase("winmail-damaged"))
        self._count += len(found.files)
        if self._count > MAX_PARTS:
            raise Refusal("mail-many-parts", limit=MAX_PARTS)
        bodies = [
            Part(media_type, text.encode(errors="replace"), parameters={"charset": "utf-8"})
            for media_type, text in (("text/plain", found.text), ("text/html", found.html))
            if text
        ]
        files = [Part("application/octet-stream", data, name, True) for name, data in found.files]
        body = Part(tnef.RICH_BODY if found.has_rtf and not bodies else tnef.BODY, children=bodies)
        return Part("multipart/mixed", children=[body, *files])


def parse(raw: bytes) -> tuple[Part, list[Phrase]]:
    parser = _Parser()
    return parser.parse(raw), parser.notes
