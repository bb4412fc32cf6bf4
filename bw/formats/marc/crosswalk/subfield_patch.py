"""Make a change among one field's subfields, keeping the others and their punctuation."""

from collections.abc import Callable
from dataclasses import dataclass
from difflib import SequenceMatcher

from bw.formats.marc.crosswalk.punctuation import Punctuation, next_codes
from bw.formats.marc.record import MarcField, Subfield
from bw.formats.marc.record import without_non_sort_marks as plain
from bw.model.text import skeleton


@dataclass(eq=False)
class _Cell:
    """A subfield being patched. It keeps its own punctuation while the same code follows it."""

    code: str
    text: str
    was: str = ""  # as the cataloguer wrote it
    was_bare: str = ""
    followed_by: str | None = None
    joined: bool = False  # holds several of a conversion's subfields, as in "engfre"

    def change(self, old: str, new: str) -> None:
        self.text = self.text.replace(old, new, 1).strip() if self.joined else new

    def written(self, tag: str, following: str, punctuation: Punctuation) -> str:
        opening, _, ending = self.was.strip().partition(self.was_bare or "\0")
        opening = opening if self.was_bare else ""
        if following != self.followed_by:
            closing = ending[:1] if ending[:1] in ")]" else ""
            return punctuation.ended(tag, self.code, opening + self.text + closing, following)
        if self.text == self.was_bare:
            return self.was
        doubled = ending == "." and self.text.endswith((".", "?", "!"))
        return opening + (self.text if doubled else self.text + ending)


def _contains(cell: _Cell, item: Subfield) -> bool:
    return (cell.joined or cell.code == item.code) and item.value in cell.text


_MATCHES: tuple[Callable[[_Cell, Subfield], bool], ...] = (
    lambda cell, item: cell.code == item.code and plain(cell.text) == plain(item.value),
    lambda cell, item: plain(cell.text) == plain(item.value),
    lambda cell, item: cell.code == item.code and skeleton(cell.text) == skeleton(item.value),
    _contains,
    lambda cell, item: cell.code == item.code,
)


def _locate(cells: list[_Cell], subfields: list[Subfield]) -> dict[int, _Cell]:
    """Find the cell that each subfield of a conversion came from, the surest matches first."""
    located: dict[int, _Cell] = {}
    taken: set[_Cell] = set()
    for matches in _MATCHES:
        for index, item in enumerate(subfields):
            free = (cell for cell in cells if cell not in taken and matches(cell, item))
            if index not in located and (cell := next(free, None)):
                located[index] = cell
                cell.joined = matches is _contains
                taken |= set() if cell.joined else {cell}
        taken |= set(located.values())
    return located


def _clear_parts(cells: list[_Cell], located: dict[int, _Cell], index: int, whole: str) -> None:
    """A conversion may have joined several subfields. None outlives the text that they made."""
    if index in located and skeleton(whole) in skeleton(located[index].text):
        return
    for cell in cells:
        if cell not in located.values() and cell.code > "9" and cell.text and cell.text in whole:
            cell.text = ""


def _edit(cells: list[_Cell], old: list[Subfield], new: list[Subfield]) -> None:
    located = _locate(cells, old)
    unrelated = {(cell.code, cell.text) for cell in cells if cell not in located.values()}
    position = 1 if cells and cells[0].code == "6" else 0  # a link to an 880 comes first
    for kind, i1, i2, j1, j2 in SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        going = [index for index in range(i1, i2) if index in located]
        if kind == "equal":
            position = cells.index(located[going[-1]]) + 1 if going else position
            continue
        for index in range(i1, i2):
            _clear_parts(cells, located, index, old[index].value)
        for item in new[j1:j2]:
            partner = next((index for index in going if old[index].code == item.code), None)
            if partner is not None:
                going.remove(partner)
                located[partner].change(old[partner].value, item.value)
                position = cells.index(located[partner]) + 1
            elif item not in unrelated:
                cells.insert(position, _Cell(*item))
                position += 1
        for index in going:
            located[index].change(old[index].value, "")


def patch_subfields(
    mine: MarcField, old: MarcField, new: MarcField, punctuation: Punctuation, dropping: set[str]
) -> None:
    """Change `mine` as `old` changed into `new`, and drop the subfields with those codes."""
    bare = punctuation.bare(mine).subfields
    following = next_codes([code for code, _ in bare])
    cells = [
        _Cell(code, text.strip(), raw.value, text.strip(), after)
        for (code, text), raw, after in zip(bare, mine.subfields, following, strict=True)
    ]
    _edit(cells, old.subfields, new.subfields)
    cells = [c for c in cells if (c.text or c.text == c.was_bare) and c.code not in dropping]
    following = next_codes([cell.code for cell in cells])
    written = [
        Subfield(cell.code, cell.written(mine.stands_for, after, punctuation))
        for cell, after in zip(cells, following, strict=True)
    ]
    changed = [index for index, cell in enumerate(cells) if cell.text != cell.was_bare]
    mine.subfields = punctuation.mended(mine.stands_for, written, changed)
