"""How mapping tables name a core field."""

from bw.errors import Refusal
from bw.model.fields import Fields, Kind


def core_key(key: str, fields: Fields) -> tuple[str, str]:
    """Read `DC.Title` or `DC.Identifier:ISBN` into a field and a scheme."""
    spelling, _, scheme = (part.strip() for part in key.partition(":"))
    field = fields[spelling]
    if field.kind is not Kind.CORE:
        raise Refusal("not-core", field=field.name)
    return field.name, field.scheme(scheme)
