"""Make a change in a cataloguer's record without disturbing the rest of it."""

from collections.abc import Callable
from dataclasses import dataclass

from pymarc import Subfield

from bw.formats.marc.layout import Layout, similarity
from bw.formats.marc.punctuation import Punctuation, next_codes
from bw.formats.marc.record import MarcField, MarcRecord, without_non_sort_marks
from bw.model.differences import without


def _content(field: MarcField) -> str:
    return field.tag + "".join(
        code + without_non_sort_marks(text) for code, text in field.subfields
    )


def _heading(field: MarcField) -> str:
    return " ".join(field.values("ab"))


def _by_position(own: str, old: str, new: str) -> str:
    own, old, new = (text.ljust(max(len(own), len(new))) for text in (own, old, new))
    return "".join(
        mine if was == now else now for mine, was, now in zip(own, old, new, strict=False)
    )


@dataclass
class _Cell:
    """A subfield being patched. It keeps its own punctuation while the same code follows it."""

    code: str
    text: str
    was: str = ""  # as the cataloguer wrote it
    was_bare: str = ""
    followed_by: str | None = None


@dataclass(frozen=True)
class Patcher:
    layout: Layout
    punctuation: Punctuation
    round_trip: Callable[[MarcField], list[MarcField]]

    def apply(self, own: MarcRecord, before: MarcRecord, after: MarcRecord) -> MarcRecord:
        """Return `own`, changed as `before` changed into `after`.

        `before` and `after` are conversions into own's format, without punctuation. A field of
        `own` corresponds to the field of `before` that a round trip turns it into.
        """
        result = own.copy()
        result.leader = _by_position(own.leader, before.leader, after.leader)
        counterparts: dict[str, list[MarcField]] = {}
        for field in result.fields:
            for form in {_content(field), *map(_content, self.round_trip(field)[:1])}:
                counterparts.setdefault(form, []).append(field)
        added = without(after.fields, before.fields, str)
        removed = without(before.fields, after.fields, str)
        for old, new in _paired(removed, added):
            mine = None
            if old and (found := counterparts.get(_content(old))):
                mine = self._take_best(found, old)
            elif new and (new.is_control or new.tag in self.layout.single):
                mine = result.get(new.tag)
            if mine and new and mine.tag == new.tag:
                self._patch(mine, old or MarcField(new.tag), new)
                continue
            if mine:
                result.remove(mine)
            if new and not counterparts.get(_content(new)):
                result.insert(self.punctuation.applied(new))
        return result

    def _take_best(self, candidates: list[MarcField], old: MarcField) -> MarcField:
        """The same words may stand in two fields that only their indicators tell apart."""
        forms = ([made.indicators for made in self.round_trip(field)[:1]] for field in candidates)
        index = next((i for i, form in enumerate(forms) if form == [old.indicators]), 0)
        return candidates.pop(index)

    def _patch(self, mine: MarcField, old: MarcField, new: MarcField) -> None:
        coded = mine.tag in self.layout.coded
        if mine.is_control:
            mine.data = _by_position(mine.data, old.data, new.data) if coded else new.data
        elif coded:
            mine.set_first("a", _by_position(mine.first("a"), old.first("a"), new.first("a")))
        else:
            mine.indicators = _by_position(mine.indicators, old.indicators, new.indicators)
            self._patch_subfields(mine, old, new)

    def _patch_subfields(self, mine: MarcField, old: MarcField, new: MarcField) -> None:
        bare = self.punctuation.bare(mine).subfields
        cells = [
            _Cell(code, text, raw.value, text, following)
            for (code, text), raw, following in zip(
                bare, mine.subfields, next_codes([code for code, _ in bare]), strict=True
            )
        ]
        order = [code for code, _ in new.subfields]
        if self.layout.names_another(mine.tag, _heading(old), _heading(new)):
            stale = set(self.layout.heading_details) - set(order)
            cells = [cell for cell in cells if cell.code not in stale]
        for code in dict.fromkeys([*order, *(code for code, _ in old.subfields)]):
            if old.values(code) != new.values(code):
                cells = _with_values(cells, code, new.values(code), order)
        following_codes = next_codes([cell.code for cell in cells])
        mine.subfields = [
            Subfield(cell.code, self._ended(mine.tag, cell, following))
            for cell, following in zip(cells, following_codes, strict=True)
        ]

    def _ended(self, tag: str, cell: _Cell, following: str) -> str:
        if following != cell.followed_by:
            return self.punctuation.ended(tag, cell.code, cell.text, following)
        if cell.text == cell.was_bare:
            return cell.was
        ending = cell.was.strip().removeprefix(cell.was_bare)
        doubled = ending == "." and cell.text.endswith((".", "?", "!"))
        return cell.text if doubled else cell.text + ending


def _with_values(cells: list[_Cell], code: str, texts: list[str], order: list[str]) -> list[_Cell]:
    """Give the subfields of one code these texts, in their old places as far as they go."""
    waiting = list(texts)
    result = []
    for cell in cells:
        if cell.code != code:
            result.append(cell)
        elif waiting:
            cell.text = waiting.pop(0)
            result.append(cell)
    if waiting:
        leading = order[: order.index(code) + 1]
        start = max((i + 1 for i, cell in enumerate(result) if cell.code in leading), default=0)
        result[start:start] = [_Cell(code, text) for text in waiting]
    return result


def _paired(
    removed: list[MarcField], added: list[MarcField]
) -> list[tuple[MarcField | None, MarcField | None]]:
    """Pair removed and added fields of the same tag, the most alike first."""
    candidates = sorted(
        (-similarity(str(old), str(new)), i, j)
        for i, old in enumerate(removed)
        for j, new in enumerate(added)
        if old.tag == new.tag and len(removed) * len(added) <= 10_000
    )
    partners: dict[int, int] = {}
    for _, i, j in candidates:
        if i not in partners and j not in partners.values():
            partners[i] = j
    pairs: list[tuple[MarcField | None, MarcField | None]] = [
        (old, added[partners[i]] if i in partners else None) for i, old in enumerate(removed)
    ]
    return pairs + [(None, new) for j, new in enumerate(added) if j not in partners.values()]
