"""The parts of a catalogue entry, which a layout puts together."""

from bw.formats.marc.core.cataloguing import EXTENT, PLACE, STATEMENT, Cataloguing
from bw.model.record import IDENTIFIER, OTHER_TITLE, TITLE, Value, by_field

PARTS = (
    *("id", "agency", "heading", "title", "subtitle", "parallel", "original", "statement", "names"),
    *("edition", "place", "publisher", "date", "extent", "series", "notes", "summary", "audience"),
    *("identifiers", "subjects", "classes", "tracings"),
)
_CLASS_SCHEMES = ("DDC", "UDC", "LCC", "Thema", "BISAC", "BIC", "CLIL", "NUR")
_NAME_FIELDS = [f"DC.{x}{y}" for x in ("Creator", "Contributor") for y in ("", ".Organization")]
_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X")
Parts = dict[str, list[str]]


def _typed(values: list[Value], *kinds: str) -> list[str]:
    return [x.full_text for x in values if x.qualifier("type") in kinds]


def _name(value: Value) -> str:
    fuller, dates = value.qualifier("fuller"), value.qualifier("dates")
    return value.text + f" ({fuller})" * bool(fuller) + f", {dates}" * bool(dates)


def _with_stop(text: str) -> str:
    return text if text.endswith((".", "?", "!", "-")) else f"{text}."


def parts_of(values: list[Value], work: Cataloguing) -> Parts:
    """`work` has what a cataloguer supplies, such as inverted names and the statement."""
    given, written = by_field(values), by_field([x.value for x in work.entries])
    term = work.words.term

    def texts(name: str, source: dict[str, list[Value]] = written) -> list[str]:
        return [x.full_text for x in source.get(name) or given.get(name, [])]

    def with_roles(value: Value) -> str:
        roles = (term("roles", x) for x in value.qualifier("role").split(", ") if x)
        return ", ".join([_name(value), *roles])

    def with_form(value: Value) -> str:
        form = term("forms", value.qualifier("form"))
        return f"{value.scheme} {value.text}" + f" ({form})" * bool(form)

    names = [x for name in _NAME_FIELDS for x in written.get(name) or given.get(name, [])]
    heading = [x for x in names[:1] if x.name.startswith("DC.Creator")]
    titles, topics = given.get(OTHER_TITLE, []), given.get("DC.Subject", [])
    subjects = [x.text for x in topics if x.scheme not in _CLASS_SCHEMES]
    subjects += filter(None, (x.qualifier("heading") for x in topics))
    numbers = [x for x in given.get(IDENTIFIER, ()) if x.scheme]
    links = dict.fromkeys(filter(None, (x.qualifier("issnl") for x in numbers)))
    tracings = [f"{n}. {x}" for n, x in enumerate(subjects, start=1)]
    tracings += [f"{n}. {_name(x)}" for n, x in zip(_ROMAN, names[len(heading) :], strict=False)]
    is_counted = any(x.qualifier("type") in ("", "pages") for x in given.get(EXTENT, ()))
    return {
        "heading": list(map(_name, heading)),
        "title": texts(TITLE, given)[:1],
        "subtitle": _typed(titles, "subtitle"),
        "parallel": _typed(titles, "parallel"),
        "original": _typed(titles, "original"),
        "statement": texts(STATEMENT),
        "names": list(map(with_roles, names)),
        "edition": texts("BIBLINK.Edition"),
        "place": texts(PLACE),
        "publisher": texts("DC.Publisher"),
        "date": texts("DC.Date")[:1],
        "extent": _typed(written.get(EXTENT, []), "")[:is_counted],
        "series": _typed(titles, "series"),
        "notes": texts("BIBLINK.Note", given),
        "summary": _typed(written.get("DC.Description", []), "", "summary"),
        "audience": texts("BIBLINK.Audience"),
        "identifiers": [*map(with_form, numbers), *(f"ISSN-L {x}" for x in links)],
        "subjects": subjects,
        "classes": [f"{x.scheme} {x.text}" for x in topics if x.scheme in _CLASS_SCHEMES],
        "tracings": list(map(_with_stop, tracings)),
    }
