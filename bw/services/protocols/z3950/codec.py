"""Messages as dictionaries, and the object identifiers that stand in them."""

from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import asn1tools

from bw.services.protocols.z3950 import ber

ROOT = "1.2.840.10003"
BIB1, HOLDINGS_ATTRIBUTES = f"{ROOT}.3.1", f"{ROOT}.3.16"
EXT1, PROMPT, ITEM_ORDER = f"{ROOT}.3.3", f"{ROOT}.8.1", f"{ROOT}.9.4"
ATTRIBUTE_SETS = (BIB1, HOLDINGS_ATTRIBUTES)
BIB1_DIAGNOSTICS, DIAG1 = f"{ROOT}.4.1", f"{ROOT}.4.2"
SYNTAXES = {
    "MARC21": f"{ROOT}.5.10",
    "UNIMARC": f"{ROOT}.5.1",
    "SUTRS": f"{ROOT}.5.101",
    "GRS-1": f"{ROOT}.5.105",
    "XML": f"{ROOT}.5.109.10",
    "ESTaskPackage": f"{ROOT}.5.106",
}
SYNTAX_NAMES = {oid: name for name, oid in SYNTAXES.items()} | {f"{ROOT}.5.109.11": "XML"}
TASK_PACKAGE, UPDATE = SYNTAXES["ESTaskPackage"], f"{ROOT}.9.5.1.1"
USER_INFORMATION, NEGOTIATION, CQL = f"{ROOT}.10.3", f"{ROOT}.15.3", f"{ROOT}.16.2"
_LONGEST_NUMBER = 2**62

Message = dict[str, Any]
Pdu = tuple[str, Message]


@cache
def compiled() -> Any:
    return asn1tools.compile_string((files(__package__) / "messages.asn").read_text(), "ber")


def encode(kind: str, value: object) -> bytes:
    return bytes(compiled().encode(kind, value, check_types=False))


@lru_cache(maxsize=16)
def _oid(oid: str) -> bytes:
    return encode("Oid", oid)


def _octets_record(entry: Message) -> bytes:
    record = entry["record"][1]
    data = ber.element(b"\x28", _oid(record["type"]) + ber.element(b"\x81", record["encoding"][1]))
    retrieved = ber.element(b"\xa1", ber.element(b"\xa1", data))
    return ber.element(b"\x30", ber.element(b"\x80", entry["database"]) + retrieved)


def encode_pdu(kind: str, message: Message) -> bytes:
    """Plain records are wrapped here, in a quarter of the time that asn1tools takes."""
    how, entries = message.get("records", (None, ())) if kind == "presentResponse" else (None, ())
    is_plain = how == "found" and all(
        x["record"][0] == "retrieved" and x["record"][1]["encoding"][0] == "octets" for x in entries
    )
    if not is_plain or "otherInfo" in message:
        return encode("PDU", (kind, message))
    head = encode("PDU", (kind, {key: x for key, x in message.items() if key != "records"}))
    return ber.appended(head, ber.element(b"\xbc", b"".join(map(_octets_record, entries))))


def _require_sane(value: object) -> None:
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            _require_sane(item)
    elif isinstance(value, int) and abs(value) > _LONGEST_NUMBER:
        raise ValueError("a number is too large")


def decode(kind: str, data: bytes) -> Any:
    data = ber.definite(bytes(data))
    try:
        _require_sane(value := compiled().decode(kind, data))
    except Exception as error:  # asn1tools raises all kinds on damaged input
        raise ber.Malformed(str(error)[:200]) from None
    return value


def external(oid: str, kind: str, value: object) -> Message:
    return {"type": oid, "encoding": ("single", encode(kind, value))}


def content_of(wrapped: Message) -> bytes:
    how, data = wrapped["encoding"]
    return bytes(data[0] if how == "bits" else data)


def notes(label: str, texts: Iterable[str]) -> list[Message]:
    """As a message's other information."""
    return [{"information": ("text", f"{label}: {x}".encode(errors="replace"))} for x in texts]


def noted(label: str, message: Message) -> list[str]:
    others = (other["information"] for other in message.get("otherInfo", []))
    texts = (bytes(text).decode(errors="replace") for kind, text in others if kind == "text")
    return [text.partition(": ")[2] for text in texts if text.startswith(f"{label}: ")]


def bits(numbers: set[int]) -> tuple[bytes, int]:
    return sum(1 << (23 - number) for number in numbers).to_bytes(3), 24


def numbers_of(value: tuple[bytes, int]) -> set[int]:
    data, count = value
    return {n for n in range(min(count, 24, 8 * len(data))) if data[n // 8] & 0x80 >> n % 8}
