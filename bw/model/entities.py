"""Records that describe something other than a publication, such as a collection or a service."""

from typing import NamedTuple

ENTITY = "BWR.Entity"  # the record's type, if it is one of these
URI = "BWR.URI"
SUBMITTED, APPROVED, REJECTED = "Registry-submitted", "Registry-approved", "Registry-rejected"
STATUSES = (SUBMITTED, APPROVED, REJECTED)


class Property(NamedTuple):
    """A field, as one type of entity has it."""

    field: str
    element: str = ""  # in XML
    xml_type: str = ""
    mandatory: bool = False
    mandatory_scheme: str = ""
    single: bool = False
    schemed: bool = False  # each value needs a scheme
    refers: str = ""  # each value is the id of an entity of this type,
    needs: str = ""  # which must have this field


EntityType = dict[str, Property]
