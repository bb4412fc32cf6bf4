"""The figures of a period, as tables."""

import statistics
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from bw.formats.sheets import tables
from bw.formats.sheets.tables import Cell, Table
from bw.model.record import NBA_ACCEPTED, PUBLISHER_COMPLETE, STATUS, TITLE, Record, Value, by_field
from bw.model.statuses import NOBODY, OWNER
from bw.model.text import capitalised
from bw.store import records
from bw.store import statistics as stored
from bw.store.numbers import ledger
from bw.store.numbers.ranges import FOR_BLOCKS, POOL
from bw.store.statistics import Stay
from bw.workspace.agents.access import Rights
from bw.workspace.labelled.form import Labels, in_words
from bw.workspace.numbers import forms, ranges
from bw.workspace.records.draft import Context
from bw.workspace.records.views import View, labels
from bw.workspace.reports import dewey
from bw.workspace.reports.periods import Period

COUNTED = ("month", "status", "publisher", "language", "form", "subject")
_IN_BRIEF, _MOST_WAITING = 5, 100


class Figures(NamedTuple):
    title: str
    period: Period
    total: str
    tables: dict[str, Table]

    def text(self, context: Context) -> list[str]:
        """The first rows of each table."""
        say, lines = context.config.messages[context.actor.language], [self.title, self.total]
        for key, (name, rows) in self.tables.items():
            if key not in ("month", "holders"):
                shown = rows[key in COUNTED : _IN_BRIEF + 1]
                lines += ["", name, *(f"  {x}" for x in tables.as_text(shown, 34))]
                more = len(rows) - 1 - _IN_BRIEF
                lines += [f"  {say('report-more', count=more)}"] * (more > 0)
        return lines

    def spreadsheet(self, context: Context) -> View:
        first = Table(self.title.split(":")[0], [[self.title], [self.total]])
        data = tables.as_workbook([first, *self.tables.values()])
        return View(f"report_{self.period}.xlsx", labels("xlsx", context.config)[0], data)


def _days(start: str, end: str) -> float:
    return (datetime.fromisoformat(end) - datetime.fromisoformat(start)).total_seconds() / 86400


class _Counting:
    def __init__(self, context: Context, period: Period) -> None:
        self._context, self._fields = context, context.config.fields
        self._say = context.config.messages[language := context.actor.language]
        self._labels = Labels(context.config, language)
        self._start, self._end = period.bounds(context.config.settings.timezone)
        self.total = 0
        self._counts = {name: Counter[str]() for name in COUNTED}
        self._answers: dict[str, list[float]] = {}
        own = self._fields.own_statuses
        self._awaited = [
            x for x in self._fields.statuses if x.endswith("-requested") and x not in own
        ]
        self._awaited += [PUBLISHER_COMPLETE, NBA_ACCEPTED]
        self._awaited += [x.name for x in own.values() if x.turn not in ("", NOBODY, OWNER)]

    def _table(self, name: str, headings: str, rows: list[list[Cell]]) -> Table:
        header = [self._labels.word(f"column-{x}") for x in headings.split()]
        return Table(self._say(f"label-report-{name}"), [header, *rows])

    def _kinds(self, record: Record, rights: Rights) -> Iterator[tuple[str, list[str]]]:
        values = rights.visible(record.values)
        groups = by_field(values)
        day = datetime.fromisoformat(record.created).astimezone(
            self._context.config.settings.timezone
        )
        yield "month", [f"{day:%Y-%m}"]
        yield "status", [record.status or "new"] * (STATUS in rights.readable)
        yield "publisher", [x.text for x in groups.get("DC.Publisher", [])[:1]]
        yield "language", [x.text.partition("-")[0] for x in groups.get("DC.Language", [])]
        named = forms.named(Record("", values=values), self._fields)[0]
        yield "form", named or [x.qualifier("form") for x in groups.get("DC.Identifier", [])]
        if number := dewey.number_of(values):
            yield "subject", [dewey.main_class(number, self._say)]
        else:
            topics = (x.qualifier("heading") or x.text for x in groups.get("DC.Subject", [])[:1])
            yield (
                "subject",
                [capitalised(x.partition(",")[0].partition("--")[0].strip()) for x in topics],
            )

    def _answered(self, stays: list[Stay]) -> Iterator[tuple[str, str, str]]:
        """A request that a rule met at once is in no version, but among the statuses reached."""
        before = Stay("", "", [])
        for stay in stays:
            for status in {*stay.reached} - {*before.reached, stay.status}:
                yield status, stay.at, stay.at
            if stay.status != before.status:
                yield before.status, before.at, stay.at
            before = stay if stay.status != before.status else stay._replace(at=before.at)

    def add(self, record: Record, stays: list[Stay]) -> None:
        if not (rights := self._context.rights_on(record)):
            return
        if self._start <= record.created < self._end:
            self.total += 1
            for name, found in self._kinds(record, rights):
                self._counts[name].update(set(filter(None, found)) or [""])
        for status, since, until in self._answered(stays) if STATUS in rights.readable else ():
            if status in self._awaited and self._start <= until < self._end:
                self._answers.setdefault(status, []).append(_days(since, until))

    def _label(self, name: str, key: str) -> str:
        language = self._context.actor.language
        if not key:
            return self._say("label-not-given")
        if name == "status":
            return self._labels.status("" if key == "new" else key)
        if name == "language":
            return in_words(Value("DC.Language", key), language)
        return self._fields.choices("forms").word(key, language) if name == "form" else key

    def counts(self) -> Iterator[tuple[str, Table]]:
        for name, counts in self._counts.items():
            order = sorted(counts.items(), key=None if name == "month" else lambda x: (-x[1], x[0]))
            rows: list[list[Cell]] = [[self._label(name, key), count] for key, count in order]
            yield name, self._table(name, f"{name} records", rows)

    def answers(self) -> Table:
        rows: list[list[Cell]] = [
            [self._labels.status(x), len(own), round(statistics.median(own), 1), round(max(own), 1)]
            for x in self._awaited
            if (own := self._answers.get(x))
        ]
        return self._table("answers", "status answered median longest", rows)

    async def waiting(self) -> Table:
        context, tx, rows = self._context, self._context.ledger.tx, list[list[Cell]]()
        found = dict(
            await stored.at_status(tx, context.visibility, self._awaited, ("", "9"), _MOST_WAITING)
        )
        for record in await records.without_documents(tx, list(found)):
            if (rights := context.rights_on(record)) and STATUS in rights.readable:
                days = round(max(0, _days(found[record.id], context.now.isoformat())), 1)
                title = record.title * (TITLE in rights.readable)
                rows.append([record.id, title, self._labels.status(record.status), days])
        return self._table("waiting", "record title status days", rows)

    async def numbers(self) -> Iterator[tuple[str, Table]]:
        """Of those that the agent gives out, and of its own."""
        context, managed = self._context, ranges.managed(self._context)
        left: Counter[tuple[str, str | None]] = Counter()
        for item in (found := [x for x in await ranges.visible(context) if not x.is_closed]):
            left[item.scheme, None if item.is_block else item.holder] += item.free
        used = [
            x
            for x in await ledger.tally(context.ledger.tx, self._start, self._end)
            if x[0] in managed or x[1] == context.actor.name
        ]
        rows: list[list[Cell]] = [
            [
                scheme,
                *(sum(x[2] for x in own), sum(x[3] for x in own)),
                *(left[scheme, x] for x in (POOL, FOR_BLOCKS, None)),
            ]
            for scheme in context.ledger.schemes
            if (own := [x for x in used if x[0] == scheme])
            or any(x.scheme == scheme for x in found)
        ]
        whole = self._table("numbers", "scheme given cancelled in-pool for-blocks in-blocks", rows)
        if not managed:
            whole = whole._replace(rows=[[*row[:3], row[5]] for row in whole.rows])
        holders: list[list[Cell]] = [[*x] for x in sorted(used, key=lambda x: -x[2])]
        each = self._table("holders", "scheme holder given cancelled", holders * bool(managed))
        return iter([("numbers", whole), ("holders", each)])


async def figures(context: Context, period: Period) -> Figures:
    """Of what the agent may see. The records are those that were made in the period."""
    counting, say = _Counting(context, period), context.config.messages[context.actor.language]
    start, _ = period.bounds(context.config.settings.timezone)
    async for record, stays in stored.changed_since(context.ledger.tx, context.visibility, start):
        counting.add(record, stays)
    found = dict(counting.counts())
    found |= dict(await counting.numbers()) if context.ledger.schemes else {}
    found |= {"answers": counting.answers(), "waiting": await counting.waiting()}
    title = say("report-title", first=period.first, last=period.last)
    kept = {name: table for name, table in found.items() if table.rows[1:]}
    return Figures(title, period, say("report-total", count=counting.total), kept)
