"""The JSON view: one record on one line."""

import json
from json.encoder import encode_basestring as quoted

from bw.errors import Refusal
from bw.formats.input.incoming import Incoming
from bw.formats.losses import Loss
from bw.formats.markup.parsing import tidy
from bw.model.record import Value

_KEYS = ("name", "value", "scheme", "language")


def _written(value: Value) -> str:
    name, text, scheme, language = map(quoted, value)
    end = "}"
    if value.qualifiers:
        pairs = [f"{quoted(key)}: {quoted(x)}" for key, x in value.qualifiers.items()]
        end = f', "qualifiers": {{{", ".join(pairs)}}}}}'
    return f'{{"name": {name}, "value": {text}, "scheme": {scheme}, "language": {language}{end}'


def write(record_id: str, status: str, values: list[Value]) -> bytes:
    fields = map(_written, values)
    head = f'"id": {quoted(record_id)}, "status": {quoted(status)}'
    return f'{{{head}, "fields": [{", ".join(fields)}]}}\n'.encode(errors="replace")


def _value(item: object) -> Value:
    if not isinstance(item, dict):
        raise Refusal("json-shape")
    lowered = {key.lower(): part for key, part in item.items()}
    parts = [lowered.get(key) or "" for key in _KEYS]
    if not parts[0] or not all(isinstance(part, str) for part in parts):
        raise Refusal("json-shape")
    qualifiers = lowered.get("qualifiers") or {}
    if not isinstance(qualifiers, dict) or any(isinstance(x, dict) for x in qualifiers.values()):
        raise Refusal("json-shape")
    name, text, scheme, language = (part.strip() for part in parts)
    given = {key.lower(): x if isinstance(x, list) else [x] for key, x in qualifiers.items() if x}
    return Value(
        name, text, scheme, language, {k: ", ".join(map(str, x)) for k, x in given.items()}
    )


def _others(item: dict[str, object], known: tuple[str, ...], path: str = "") -> list[Loss]:
    unknown = ((key, part) for key, part in item.items() if key.lower() not in known and part)
    return [
        Loss(path + key, part if isinstance(part, str) else json.dumps(part, ensure_ascii=False))
        for key, part in unknown
    ]


def read(document: object) -> Incoming:
    """Return a record whose values are not yet validated."""
    if not isinstance(document, dict):
        raise Refusal("json-shape")
    lowered = {key.lower(): part for key, part in document.items()}
    if not isinstance(items := lowered.get("fields"), list):
        raise Refusal("json-shape")
    values = [value for value in map(_value, items) if value.text]
    losses = _others(document, ("id", "status", "fields"))
    losses += [loss for item in items for loss in _others(item, (*_KEYS, "qualifiers"), "fields/")]
    number, status = (tidy(str(lowered.get(key) or "")) for key in ("id", "status"))
    return Incoming(number, values, status, losses=losses)
