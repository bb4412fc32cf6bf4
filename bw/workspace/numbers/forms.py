"""The forms of a publication that each need a number of their own."""

import re

from bw.model.fields import Fields
from bw.model.record import IDENTIFIER, Record

_BETWEEN = re.compile(r"[,;/+&()]| (?:and|or|et|y|i|en|og|und) ", re.I)
_ONLINE = ("online", "ebook", "epub", "pdf", "html", "kindle")
_PRINT = ("print", "paperback", "hardback", "spiral-bound", "board-book", "loose-leaf")
# Each general word, and the forms that say the same more exactly.
_GENERAL = {
    "print": _PRINT[1:],
    "online": _ONLINE[1:],
    "ebook": _ONLINE[2:],
    "audio-download": ("mp3",),
}


def _medium(form: str, scheme: str) -> str:
    """A serial has one ISSN for print and one for online, whatever the binding or the file."""
    if scheme != "ISSN":
        return form
    return "print" if form in _PRINT else "online" if form in _ONLINE else form


def named(record: Record, fields: Fields) -> tuple[list[str], list[str]]:
    """Return the forms that its formats and prices name, and the words that are no known form."""
    code, found, unknown = fields.choices("forms").code, [], []
    for value in record.variants("DC.Format"):
        parts = [value.text] if code(value.text) else _BETWEEN.split(value.text)
        for part in filter(None, map(str.strip, parts)):
            own = [code(part)] if code(part) else list(filter(None, map(code, part.split())))
            found += own
            unknown += [] if own else [part]
    found += filter(None, (code(x.qualifier("form")) for x in record.variants("BIBLINK.Price")))
    exact = [x for x in dict.fromkeys(found) if set(found).isdisjoint(_GENERAL.get(x, ()))]
    return exact, unknown


def lacking(record: Record, scheme: str, fields: Fields) -> list[str]:
    """The forms that have no number yet. "" stands for the publication as a whole."""
    has = [
        _medium(x.qualifier("form"), scheme)
        for x in record.variants(IDENTIFIER)
        if x.scheme == scheme
    ]
    forms = named(record, fields)[0] if scheme in ("ISBN", "ISMN", "ISSN") else []
    wanted = list(dict.fromkeys(_medium(x, scheme) for x in forms))
    if scheme == "ISSN":  # the first gives the ISSN-L, and that is usually the printed one's
        wanted.sort(key=lambda form: form != "print")
    if not wanted:
        return [] if has else [""]
    rest = [x for x in wanted if x not in has]
    for form in (x for x in has if x not in wanted):  # a vaguer or a more exact word for one
        alike = (
            x
            for x in rest
            if not form or x in _GENERAL.get(form, ()) or form in _GENERAL.get(x, ())
        )
        if (same := next(alike, None)) is not None:
            rest.remove(same)
    return rest
