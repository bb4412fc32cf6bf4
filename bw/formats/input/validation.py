"""Validating the values that a file gave."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from bw.errors import Phrase, Refusal
from bw.formats.losses import Loss, place_of
from bw.model.decoding import decoded_once
from bw.model.fields import MAX_VALUES, Fields
from bw.model.record import Value

CLASSIFICATIONS = ("DDC", "UDC", "LCC", "Thema", "BISAC", "BIC", "CLIL", "NUR")


class Checked(NamedTuple):
    valid: list[Value]
    invalid: dict[Value, Phrase]  # with the reason
    dropped: list[
        Loss
    ]  # schemes, languages and qualifiers that were left off, and spellings that were mended

    @property
    def losses(self) -> list[Loss]:
        wrong = (
            Loss(place_of(v), v.text, reason, wrong=True) for v, reason in self.invalid.items()
        )
        return [*wrong, *self.dropped]


def _is_class_code(value: Value) -> bool:
    kind = value.qualifier("type")
    is_listed = not kind and value.scheme in CLASSIFICATIONS
    return value.name == "DC.Subject" and (is_listed or kind == "class")


def _without_attributes(
    value: Value, fields: Fields, refusal: Refusal, dropped: list[Loss]
) -> Value | None:
    """A heading of an unknown vocabulary is still a subject. A code without its scheme is not."""
    field = fields.core_field(value.name)
    if refusal.phrase.key == "scheme-unknown" and _is_class_code(value):
        dropped.append(Loss(place_of(value), value.text))
        heading = value.qualifier("heading")
        return field.value(heading) if heading else None
    if refusal.phrase.key == "scheme-unknown":
        attribute, plainer = Loss(f"{field.name} SCHEME", value.scheme), value._replace(scheme="")
    else:
        attribute, plainer = (
            Loss(f"{field.name} LANGUAGE", value.language),
            value._replace(language=""),
        )
    with suppress(Refusal):
        made = field.value(*plainer[1:], plainer.qualifiers)
        dropped.append(attribute)
        return made
    raise refusal


def _with_valid_qualifiers(value: Value, fields: Fields, dropped: list[Loss]) -> Value:
    """A person with a mistyped ORCID is still an author."""
    field, kept = fields.core_field(value.name), {}
    for name, text in value.qualifiers.items():
        try:
            kept[name] = field.qualifier(name).parse(text)
        except Refusal as refusal:
            place, is_declared = f"{field.name} {name.upper()}", name in field.qualifiers
            dropped.append(
                Loss(place, text, refusal.phrase, True) if is_declared else Loss(place, text)
            )
    return value._replace(qualifiers=kept)


def _salvaged(value: Value, fields: Fields, checked: Checked) -> Value | None:
    try:
        if value.qualifiers:
            value = _with_valid_qualifiers(value, fields, checked.dropped)
        try:
            return fields.validated(value)
        except Refusal as refusal:
            return _without_attributes(value, fields, refusal, checked.dropped)
    except Refusal as refusal:
        checked.invalid[value] = refusal.phrase
        return None


def check(values: Iterable[Value], fields: Fields) -> Checked:
    valid: dict[Value, None] = {}
    checked = Checked([], {}, [])
    for value in values:
        if not value.text.isascii() and (text := decoded_once(value.text)) != value.text:
            checked.dropped.append(Loss(place_of(value), value.text, Phrase("encoded-twice")))
            value = value._replace(text=text)
        try:
            valid[fields.validated(value)] = None
        except Refusal:
            if made := _salvaged(value, fields, checked):
                valid[made] = None
        if len(valid) + len(checked.invalid) > MAX_VALUES:
            raise Refusal("too-many-values", limit=MAX_VALUES)
    return checked._replace(valid=list(valid))
