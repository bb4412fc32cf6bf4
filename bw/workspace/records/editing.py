"""Changing the fields of a record. Each operation returns what to tell the agent."""

from collections.abc import Mapping, Sequence

from bw.errors import Phrase, Refusal
from bw.model import record as names
from bw.model.fields import Field, Kind
from bw.model.languages import parse_language
from bw.model.qualifiers import SEPARATOR, as_options, kept_by, with_value
from bw.model.record import Origin, Value
from bw.model.text import shorten, skeleton
from bw.workspace.records import status
from bw.workspace.records.changes import require_writable
from bw.workspace.records.conversions import update_formats
from bw.workspace.records.draft import Draft

Qualifiers = Mapping[str, str] | None


def _writable_field(draft: Draft, spelling: str) -> Field:
    field = draft.context.config.fields[spelling]
    status.require_open(draft)
    draft.rights.require_write(field.name)
    draft.edits += 1
    return field


def _mandatory(draft: Draft) -> Sequence[str]:
    """An entity's rules are checked when the session ends."""
    return () if draft.record.entity else draft.context.config.fields.mandatory


def _value(
    draft: Draft, field: Field, text: str, scheme: str, language: str, qualifiers: Qualifiers
) -> Value:
    if not text.strip():
        draft.left_empty.add(field.name)
    if scheme:
        draft.rights.require_write(field.name, field.scheme(scheme))
    value = field.value(text, scheme, language, qualifiers)
    draft.rights.require_write(field.name, value.scheme)
    draft.require_usable([value])
    return value


def _response(key: str, draft: Draft, value: Value, typed_scheme: str) -> list[Phrase]:
    said = [Phrase(key, id=draft.id, field=value.name, content=value.text)]
    if value.scheme and not typed_scheme:
        said.append(Phrase("scheme-recognised", scheme=value.scheme))
    if value.qualifiers:
        said.append(Phrase("qualifiers-stored", qualifiers=as_options(value.qualifiers)))
    return said


def to_replace(field: Field, variants: list[Value], kind: str) -> Value | None:
    """The first of that type. Without a type, one of the usual type comes before any other."""
    wanted = (kind,) if kind else ("", field.usual_type)
    fitting = [value for value in variants if value.qualifier("type") in wanted]
    return next(iter(fitting if kind else fitting + variants), None)


def set_value(
    draft: Draft,
    spelling: str,
    text: str,
    scheme: str = "",
    language: str = "",
    qualifiers: Qualifiers = None,
) -> list[Phrase]:
    """Replace the first variant of its type. Without a text, change only what is given."""
    field = draft.context.config.fields[spelling]
    if field.kind is Kind.ADMIN:
        if scheme or language:
            raise Refusal("no-attributes", field=field.name)
        return _set_admin(draft, field, text)
    if field.is_document:
        raise Refusal("needs-attachment", field=field.name)
    _writable_field(draft, spelling)
    variants, given = draft.record.variants(field.name), field.qualified(qualifiers or {})
    first = to_replace(field, variants, given.get("type", ""))
    if variants and not text and (scheme or language or given):
        first = first or to_replace(field, variants, "") or variants[0]
        text, scheme, language = first.text, scheme or first.scheme, language or first.language
        given = {**first.qualifiers, **given}
    value = _value(draft, field, text, scheme, language, given)
    if first and not draft.rights.may_write(field.name, first.scheme):
        raise Refusal("first-variant-forbidden", field=field.name, value=shorten(first.text))
    if first and first.qualifiers:
        value = value._replace(qualifiers={**kept_by(value, first), **given})
    replaced = [value if other is first else other for other in variants]
    draft.set_variants(field.name, list(dict.fromkeys([*replaced, value])))
    said = _response("field-modified", draft, value, scheme)
    if first and first.text != value.text:
        said.append(Phrase("replaced", value=shorten(first.text)))
    return said


def add_value(
    draft: Draft,
    spelling: str,
    text: str,
    scheme: str = "",
    language: str = "",
    qualifiers: Qualifiers = None,
) -> list[Phrase]:
    """A value that is there already gets the qualifiers that it lacks."""
    field = _writable_field(draft, spelling)
    if field.kind is not Kind.CORE:
        raise Refusal("not-repeatable", field=field.name)
    value = _value(draft, field, text, scheme, language, qualifiers)
    variants = draft.record.variants(field.name)
    draft.set_variants(field.name, added := with_value(variants, value))
    said = _response("field-added", draft, value, scheme)
    return said + [Phrase("already-there")] * (added == variants)


def replace_variants(draft: Draft, spelling: str, values: list[Value]) -> None:
    """Give a core field exactly these values, which are valid."""
    field = _writable_field(draft, spelling)
    if not values and not draft.is_new and field.name in _mandatory(draft):
        raise Refusal("mandatory-remove", field=field.name)
    values = list(dict.fromkeys(values))
    require_writable(draft, draft.record.variants(field.name), values)
    draft.set_variants(field.name, values)


def _set_admin(draft: Draft, field: Field, text: str) -> list[Phrase]:
    if field.name == names.STATUS:
        return status.set_status(draft, text)
    _writable_field(draft, field.name)
    text = field.value(text).text
    if field.name == names.PUBLISHER:
        text = draft.context.directory[text].name
    draft.record.set_admin(field.name, text)
    return [Phrase("field-modified", id=draft.id, field=field.name, content=text)]


def _chosen(field: Field, variants: list[Value], which: str) -> list[Value]:
    """Pick variants by their value or, failing that, by their number."""
    spellings = {skeleton(which)}
    for scheme in {variant.scheme for variant in variants}:
        try:
            spellings.add(skeleton(field.value(which, scheme).text))
        except Refusal:
            continue
    exact = [variant for variant in variants if variant.text == which]
    if found := exact or [variant for variant in variants if skeleton(variant.text) in spellings]:
        return found[:1]
    if which.isdecimal() and len(which) < 6 and 1 <= int(which) <= len(variants):
        return [variants[int(which) - 1]]
    listed = "; ".join(f"{n}: {shorten(v.text, 40)}" for n, v in enumerate(variants[:20], start=1))
    raise Refusal("variant-unknown", field=field.name, value=shorten(which), variants=listed)


def remove(
    draft: Draft,
    spelling: str,
    which: str = "",
    scheme: str = "",
    language: str = "",
    qualifiers: Qualifiers = None,
) -> list[Phrase]:
    """Remove a field, the variants with a scheme, language or qualifiers, or one variant."""
    field = _writable_field(draft, spelling)
    wanted = field.qualified(qualifiers or {})
    if field.kind is not Kind.CORE:
        if which or scheme or language:
            raise Refusal("no-variants", field=field.name)
        return _remove_whole(draft, field)
    variants = draft.record.variants(field.name)
    going = [
        variant
        for variant in variants
        if (not scheme or variant.scheme == field.scheme(scheme))
        and (not language or variant.language == parse_language(language))
        and all(
            x == variant.qualifier(key) or x in variant.qualifier(key).split(SEPARATOR)
            for key, x in wanted.items()
        )
    ]
    if not going:
        raise Refusal("nothing-to-remove", id=draft.id, field=field.name)
    if which:
        going = _chosen(field, going, which)
    for variant in going:
        draft.rights.require_write(field.name, variant.scheme)
    staying = [variant for variant in variants if variant not in going]
    if not staying and not draft.is_new and field.name in _mandatory(draft):
        raise Refusal("mandatory-remove", field=field.name)
    draft.set_variants(field.name, staying)
    update_formats(
        draft
    )  # or a later add would pass for a correction, and inherit its MARC subfields
    return [Phrase("variant-removed", id=draft.id, field=v.name, content=v.text) for v in going]


def _remove_whole(draft: Draft, field: Field) -> list[Phrase]:
    update_formats(draft)
    record = draft.record
    if field.name not in record.admin and field.name not in record.documents:
        raise Refusal("nothing-to-remove", id=draft.id, field=field.name)
    if field.name == names.STATUS:
        status.require_withdrawable(draft)
    if field.name == names.UNIMARC:
        for name in draft.context.config.fields.national:
            if name in record.documents and record.documents[name].origin is Origin.UPLOADED:
                raise Refusal("unimarc-needed", field=name)
    record.documents.pop(field.name, None)
    record.set_admin(field.name, "")
    record.set_admin(names.freshness_field(field.name), "")
    update_formats(draft)
    return [Phrase("field-removed", id=draft.id, field=field.name)]
