"""The JSON view: one record on one line."""

import json

from bw.errors import Refusal
from bw.model.record import Value

_KEYS = ("name", "value", "scheme", "language")


def write(record_id: str, status: str, values: list[Value]) -> bytes:
    fields = [dict(zip(_KEYS, value, strict=True)) for value in values]
    document = {"id": record_id, "status": status, "fields": fields}
    return json.dumps(document, ensure_ascii=False).encode() + b"\n"


def _value(item: object) -> Value:
    if not isinstance(item, dict):
        raise Refusal("json-shape")
    lowered = {key.lower(): part for key, part in item.items()}
    parts = [lowered.get(key) or "" for key in _KEYS]
    if not parts[0] or not all(isinstance(part, str) for part in parts):
        raise Refusal("json-shape")
    return Value(*(part.strip() for part in parts))


def read(text: str) -> list[Value]:
    """Return the record's values, not yet validated."""
    text = text.strip()
    try:
        # Numbers stay as typed: "value": 1998 is a year, and 10.50 a price.
        document, end = json.JSONDecoder(parse_int=str, parse_float=str).raw_decode(text)
    except json.JSONDecodeError as error:
        raise Refusal("json-malformed", line=error.lineno, detail=error.msg) from None
    except RecursionError:
        raise Refusal("json-shape") from None
    if rest := text[end:].strip():
        raise Refusal("several-records", count=1 + sum(1 for line in rest.split("\n") if line))
    if isinstance(document, list) and len(document) > 1:
        raise Refusal("several-records", count=len(document))
    if isinstance(document, list) and document:
        document = document[0]
    if not isinstance(document, dict) or not isinstance(document.get("fields"), list):
        raise Refusal("json-shape")
    return [value for value in map(_value, document["fields"]) if value.text]
