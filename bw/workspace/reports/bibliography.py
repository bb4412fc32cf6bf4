"""The records that were finished in a period, as a listing in HTML and as MARC."""

import io
from html import escape
from itertools import groupby
from typing import NamedTuple

from bw.errors import Phrase, Refusal
from bw.formats.format_names import MARC21_FORMATS
from bw.formats.printing import layouts
from bw.formats.printing.description import parts_of
from bw.formats.report import Tally
from bw.model.languages import marc_code
from bw.model.record import Record
from bw.model.text import fold
from bw.store import records, statistics
from bw.workspace.agents.access import Rights
from bw.workspace.records import views
from bw.workspace.records.draft import Context
from bw.workspace.records.views import View
from bw.workspace.reports import dewey
from bw.workspace.reports.periods import Period


class _Entry(NamedTuple):
    """In the order of the listing."""

    has_no_class: bool
    number: str
    filed_as: str
    html: str
    id: str


def _entry(record: Record, rights: Rights, context: Context) -> _Entry:
    config, values = context.config, rights.visible(record.values)
    hub = config.crosswalks.unimarc
    work = hub.catalogued(values, context.stamp(record))
    parts = parts_of(values, work) | {"id": [record.id], "agency": [config.settings.name]}
    title, number = "".join(parts["title"]), dewey.number_of(values)
    title = title[hub.articles.length(title, marc_code(work.first("DC.Language"))) :]
    html = layouts.paragraphs(config.crosswalks.layouts.bibliography.fill(parts, values))
    return _Entry(not number, number, fold(" ".join([*parts["heading"], title])), html, record.id)


def _listing(entries: list[_Entry], period: Period, context: Context) -> View:
    settings = context.config.settings
    say = context.config.messages[settings.language]
    title = say("bibliography-title", site=settings.name, first=period.first, last=period.last)
    body = [f"<h1>{escape(title)}</h1>\n"]
    for heading, own in groupby(entries, lambda x: dewey.main_class(x.number, say)):
        body += [f"<h2>{escape(heading)}</h2>\n", *(x.html for x in own)]
    data = layouts.page(title, "".join(body), settings.language)
    return View(f"bibliography_{period}.html", "text/html", data, (), "UTF-8")


def marc_view(context: Context) -> str:
    """The first of the agent's own, or else MARC 21."""
    known = [*(x.traits.view for x in context.config.crosswalks.flavours), *MARC21_FORMATS]
    return next((x for x in context.actor.views if x in known), "marc21")


class Bibliography:
    def __init__(self, context: Context, period: Period) -> None:
        self._context, self._period = context, period
        self._entries: list[_Entry] = []

    def __len__(self) -> int:
        return len(self._entries)

    async def ids(self, limit: int | None = None) -> list[str]:
        """One more than the limit, if there are so many."""
        context, config = self._context, self._context.config
        statuses = list(map(config.fields.status, config.settings.reports_finished))
        bounds = self._period.bounds(config.settings.timezone)
        found = await statistics.at_status(
            context.ledger.tx, context.visibility, statuses, bounds, (limit or -2) + 1
        )
        return [x for x, _ in found]

    async def collect(self, limit: int | None = None) -> None:
        context, tx, found = self._context, self._context.ledger.tx, await self.ids(limit)
        if limit and len(found) > limit:
            raise Refusal("bibliography-too-long", limit=limit)
        for start in range(0, len(found), 100):
            for record in await records.without_documents(tx, found[start : start + 100]):
                if rights := context.rights_on(record):
                    self._entries.append(_entry(record, rights, context))
                await tx.give_way()
        self._entries.sort()

    def html(self) -> View:
        return _listing(self._entries, self._period, self._context)

    async def as_view(self, view: str) -> View:
        """A record that the format cannot take is named, and the others go in."""
        context, file, tally, notes = self._context, io.BytesIO(), Tally(), []
        writer = views.writer_for(view, context.actor, file.write, context)
        for entry in self._entries:
            record = await records.load(context.ledger.tx, entry.id)
            try:
                if record and (rights := context.rights_on(record)):
                    tally.add(views.write(record, view, writer, context.actor, rights, context))
            except Refusal as refusal:
                notes.append(Phrase("bibliography-lacks", id=entry.id, reason=refusal.phrase))
        writer.close()
        media_type, extension = views.labels(view, context.config)
        name, said = f"bibliography_{self._period}.{extension}", (*notes, *tally.summary(view))
        return View(name, media_type, file.getvalue(), said, writer.charset)
