"""Small edits of a field's subfields, which the functions of national tables share."""

from collections.abc import Callable, Iterable
from operator import itemgetter

from bw.formats.marc.record import MarcField, subfield

# A function gives this code to a text for which it finds no place. It is reported as lost.
LEFT_OVER = "?"
_CODE = itemgetter(0)
Pairs = Iterable[tuple[str, str]]


def refill(field: MarcField, subfields: Pairs) -> None:
    field.subfields = [subfield(item) for item in subfields if item[1]]


def rewrite(field: MarcField, code: str, change: Callable[[str], Pairs]) -> None:
    if code in map(_CODE, field.subfields):
        changed: list[tuple[str, str]] = []
        for old in field.subfields:
            changed += change(old[1]) if old[0] == code else (old,)
        refill(field, changed)


def join(field: MarcField, code: str, separator: str) -> None:
    """Make one subfield of all with this code."""
    if len(texts := field.values(code)) > 1:
        joined = [chained((separator, text) for text in texts)]
        rewrite(field, code, lambda text: [(code, joined.pop() if joined else "")])


def chained(parts: Pairs) -> str:
    """Join texts, each but the first after its separator. No mark is doubled."""
    whole = ""
    for separator, text in parts:
        if whole and text and (mark := separator.strip()):
            whole = whole.removesuffix(mark).rstrip() if not whole.endswith("..") else whole
        whole += separator + text if whole and text else text
    return whole


def arrange(field: MarcField, order: str) -> None:
    """Sort the subfields with these codes to the front. The others keep their order."""
    field.subfields.sort(key=lambda item: order.find(item[0]) % (len(order) + 1))


def unchanged(source: MarcField, target: MarcField) -> None:
    """For functions that have work in one direction only."""
