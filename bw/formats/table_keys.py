"""How mapping tables name a core field."""

from bw.model.fields import Fields


def core_key(key: str, fields: Fields) -> tuple[str, str]:
    """Read `DC.Title` or `DC.Identifier:ISBN` into a field and a scheme."""
    spelling, _, scheme = (part.strip() for part in key.partition(":"))
    field = fields.core_field(spelling)
    return field.name, field.scheme(scheme)
