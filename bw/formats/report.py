"""The account of a conversion: a short summary, and on request every detail as CSV."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from bw.config.messages import Messages
from bw.errors import Explanation, Phrase
from bw.formats.input.incoming import Incoming
from bw.formats.losses import SUPPLY, Loss
from bw.formats.sheets import csv_file
from bw.model.text import shorten

_PLACES_SHOWN, _REMARKS_SHOWN, _REMEMBERED = 8, 5, 2_000
COLUMNS = ("file", "record", "id", "kind", "place", "value", "explanation")


def where(incoming: Incoming) -> Phrase:
    """Name a record by its position, and by its line and id if it has them."""
    if not incoming.position:
        return Phrase("where-file", file=incoming.file)
    place = Phrase("where-record", file=incoming.file, position=incoming.position)
    place = Phrase("where-line", where=place, line=incoming.line) if incoming.line else place
    return Phrase("where-id", where=place, id=shorten(incoming.id)) if incoming.id else place


def not_taken(loss: Loss) -> Phrase:
    return Explanation(
        "value-not-taken", field=loss.place, value=shorten(loss.text), reason=loss.reason
    )


def _counted(places: Counter[str]) -> Phrase | str:
    shown = ", ".join(f"{x} ({n})" if n > 1 else x for x, n in places.most_common(_PLACES_SHOWN))
    rest = len(places) - _PLACES_SHOWN
    return Phrase("and-more-places", places=shown, count=rest) if rest > 0 else shown


def _is_supply(loss: Loss) -> bool:
    return loss.reason is not None and loss.reason.key == SUPPLY.key


class Tally:
    """Counts losses by place, in bounded memory."""

    def __init__(self) -> None:
        self._gone: Counter[str] = Counter()
        self._altered: Counter[str] = Counter()
        self._with_supply = 0

    def add(self, losses: list[Loss]) -> None:
        others = [loss for loss in losses if not _is_supply(loss)]
        self._with_supply, losses = self._with_supply + len(losses) - len(others), others
        gone = [loss.place for loss in losses if loss.reason is None or loss.wrong]
        self._gone.update(gone)
        if len(gone) < len(losses):
            self._altered.update([x.place for x in losses if x.reason and not x.wrong])
        for places in (self._gone, self._altered):
            if len(places) > 2 * _REMEMBERED:
                for place, count in places.most_common()[_REMEMBERED:]:
                    del places[place]
                    places["..."] += count

    @property
    def state(self) -> list[Any]:
        return [self._gone, self._altered, self._with_supply]

    def restore(self, state: list[Any]) -> None:
        gone, altered, self._with_supply = state
        self._gone, self._altered = Counter(gone), Counter(altered)

    def summary(self, target: str | Phrase) -> list[Phrase]:
        kinds = (("losses-gone", self._gone), ("losses-altered", self._altered))
        return [
            Phrase(key, target=target, count=places.total(), places=_counted(places))
            for key, places in kinds
            if places
        ] + [Phrase("losses-supply", count=self._with_supply)] * bool(self._with_supply)


def summarised(losses: list[Loss], target: str | Phrase) -> list[Phrase]:
    tally = Tally()
    tally.add(losses)
    return tally.summary(target)


@dataclass
class _Remark:
    phrase: Phrase
    first: Phrase
    count: int = 0


class Details:
    """The complete report."""

    def __init__(self, sink: Callable[[bytes], object], say: Messages) -> None:
        self._sink = sink
        self._say = say
        sink(csv_file.BOM + csv_file.write(COLUMNS))

    def add(self, incoming: Incoming) -> None:
        head = incoming.file, str(incoming.position or ""), incoming.id
        rows = detail_rows(incoming, self._say)
        self._sink(b"".join(csv_file.write((*head, *row)) for row in rows))


def detail_rows(incoming: Incoming, say: Messages) -> list[tuple[str, str, str, str]]:
    """Return the kind, place, value and explanation of each thing that there is to tell."""
    rows = [("warning", "", "", say.render(warning)) for warning in incoming.warnings]
    if incoming.fault:
        return [*rows, ("error", "", "", say.render(incoming.fault))]
    for loss in incoming.losses:
        kind = "altered" if loss.reason and not loss.wrong else "lost"
        why = say.render(loss.reason or Phrase("loss-no-place"))
        rows.append(("supply" if _is_supply(loss) else kind, loss.place, loss.text, why))
    return rows


class Report:
    def __init__(self, details: Details | None = None) -> None:
        self._details = details
        self._tally = Tally()
        self._remarks: dict[str, _Remark] = {}
        self._unshown = 0

    def add(self, incoming: Incoming) -> None:
        """Faults are the caller's to show, as they happen."""
        if self._details:
            self._details.add(incoming)
        if incoming.warnings and not incoming.fault:
            self._remark(incoming, incoming.warnings)
        if incoming.losses and not incoming.fault:
            self._tally.add(incoming.losses)
            self._remark(incoming, [not_taken(loss) for loss in incoming.losses if loss.wrong])

    @property
    def state(self) -> list[Any]:
        remarks = [(key, x.phrase, x.first, x.count) for key, x in self._remarks.items()]
        return [self._tally.state, remarks, self._unshown]

    def restore(self, state: list[Any]) -> None:
        tally, remarks, self._unshown = state
        self._tally.restore(tally)
        self._remarks = {key: _Remark(*rest) for key, *rest in remarks}

    def _remark(self, incoming: Incoming, phrases: Iterable[Phrase]) -> None:
        for key, phrase in {repr(phrase): phrase for phrase in phrases}.items():
            if key not in self._remarks:
                alike = sum(other.phrase.key == phrase.key for other in self._remarks.values())
                if alike >= _REMARKS_SHOWN:
                    self._unshown += 1
                    continue
                self._remarks[key] = _Remark(phrase, where(incoming))
            self._remarks[key].count += 1

    def summary(self, target: str | Phrase) -> list[Phrase]:
        said = [
            Phrase(
                "warning-repeated" if remark.count > 1 else "warning",
                where=remark.first,
                text=remark.phrase,
                count=remark.count - 1,
            )
            for remark in self._remarks.values()
        ]
        said += [Phrase("more-warnings", count=self._unshown)] if self._unshown else []
        return said + self._tally.summary(target)
