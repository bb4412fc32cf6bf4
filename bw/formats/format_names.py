"""The formats by name."""

from bw.errors import Refusal, suggestion
from bw.model.fields import Fields

# Made from the core fields: the media type and the file name's extension of each.
CORE_FORMATS = {
    "text": ("text/plain", "txt"),
    "html": ("text/html", "html"),
    "json": ("application/json", "json"),
    "rdf": ("text/rdf", "rdf"),
    "turtle": ("text/turtle", "ttl"),
    "jsonld": ("application/ld+json", "jsonld"),
    "dc": ("application/xml", "dc.xml"),
    "csv": ("text/csv", "csv"),
    "xlsx": ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "xlsx"),
    "jats": ("application/jats+xml", "jats.xml"),
    "onix": ("application/xml", "onix.xml"),
    "ris": ("application/x-research-info-systems", "ris"),
    "bibtex": ("application/x-bibtex", "bib"),
    "csl": ("application/vnd.citationstyles.csl+json", "csl.json"),
    "crossref": ("application/xml", "crossref.xml"),
    "mods": ("application/mods+xml", "mods.xml"),
    "kbart": ("text/tab-separated-values", "kbart.txt"),
    "cip": ("text/plain", "cip.txt"),
    "barcode": ("application/zip", "barcodes.zip"),
}
FOR_PRINTING = ("cip", "barcode")  # these are never read
PUBLICATIONS = ("epub", "pdf")
READ_ONLY = (*PUBLICATIONS, "ods", "xls", "docx", "datacite")
SYNONYMS = {"jats": "sgml1", "onix": "sgml2", "kbart": "csv"}  # when read
# MARC 21 in another container.
MARC21_FORMATS = {"marcxml": "xml", "marcjson": "json", "mrk": "mrk"}
CONTAINERS = ("iso2709", "xml", "json", "mrk")
PICA_CONTAINERS = ("normalized", "plain", "binary", "xml")


def format_names(fields: Fields) -> list[str]:
    documents = (field.view for field in fields if field.view)
    return list(dict.fromkeys([*CORE_FORMATS, *documents, *MARC21_FORMATS]))


def format_named(name: str, fields: Fields) -> str:
    """Return a format's own name, given that or the name of the field that holds it."""
    if name.casefold() in (names := format_names(fields)):
        return name.casefold()
    if (field := fields.get(name)) and field.view:
        return field.view
    if (bare := name.casefold().replace("-", "").replace(" ", "")) in names:
        return bare
    if bare in READ_ONLY:
        raise Refusal("format-read-only", format=bare)
    meant = "marc21" if bare in ("marc", "mrc", "iso2709") else name
    raise Refusal("view-unknown", view=name, hint=suggestion(meant, names))


def source_named(name: str, fields: Fields) -> str:
    """As `format_named`, for a file that is to be read."""
    return name.casefold() if name.casefold() in READ_ONLY else format_named(name, fields)
