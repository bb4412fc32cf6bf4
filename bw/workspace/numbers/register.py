"""The register of publishers, with their blocks and used numbers, as a spreadsheet in and out."""

import asyncio
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from bw.errors import Failure, Phrase, Refusal
from bw.formats.input.incoming import Source
from bw.formats.sheets import cells, tables
from bw.formats.sheets.rows import TOTAL
from bw.formats.sheets.tables import Row, Table
from bw.model import clock
from bw.model.agent import Agent, Directory
from bw.model.identifiers import evident_kind
from bw.model.text import clean, fold, shorten, skeleton
from bw.store import agents
from bw.store.numbers import ledger
from bw.store.numbers import ranges as stored
from bw.store.numbers.ledger import How
from bw.store.numbers.ranges import FOR_BLOCKS
from bw.workspace.agents import profiles, registration
from bw.workspace.numbers import numbering, ranges
from bw.workspace.records.draft import Context

_DETAILS = {"publisher": "affiliation", "contact": "name"}
_DETAILS |= {x: x for x in ("address", "phone", "fax", "language")}
_NUMBERS = ("number", "isbn", "issn", "ismn")
_SERIALS = re.compile(r"\d{4}-?\d{3}[\dXx]?\D+\d{4}-?\d{3}[\dXx]?")
_FOOTER = re.compile(rf"(?:{TOTAL.pattern})[\s:\d]*", re.I)
_MOST_FAULTS, _MOST_NAMED, _AT_ONCE = 50, 50, 2_000


def _items(text: str) -> list[str]:
    return [x.strip() for x in re.split(r"[;|\n]|,\s", text) if x.strip()]


class _Loader:
    def __init__(self, context: Context) -> None:
        self._context, self._config, self._book = context, context.config, context.ledger
        self.directory = Directory(context.directory)
        self._by_name = {skeleton(fold(x.organisation)): x for x in self.directory}
        self._states = context.config.fields.choices("register states")
        self.added: list[Phrase] = []  # ranges
        self.new: dict[str, None] = {}  # agents
        self._touched: set[int | None] = set()  # ranges
        self.counts: Counter[str] = Counter()
        self.remarks: list[Phrase] = []

    def _known(self, row: Row) -> Agent | None:
        found = (self.directory.find(x) for x in (row["agent"], *_items(row["email"])) if x)
        if agent := next(filter(None, found), None):
            return agent
        agent = self._by_name.get(skeleton(fold(row["publisher"]))) if row["publisher"] else None
        agent = agent and self.directory.get(agent.name)
        is_namesake = agent and (row["agent"] or (agent.emails and row["email"]))
        return None if is_namesake else agent

    async def _publisher(self, row: Row) -> str:
        """One that is registered stays as it is. A new one's details can stand in several rows."""
        config, name = self._config, row["publisher"]
        if row["agent"] == ranges.BLOCKS and not self.directory.get(ranges.BLOCKS):
            return FOR_BLOCKS
        if agent := (known := self._known(row)):
            is_other = name and skeleton(fold(name)) not in self._by_name
            if is_other and not row["agent"]:
                self.remarks.append(Phrase("load-same-address", name=name, agent=agent.name))
                self._by_name[skeleton(fold(name))] = agent
            if agent.name not in self.new:
                return agent.name
        elif not (name or row["agent"] or row["email"]):
            return ""
        elif registration.is_privileged(config.roles[kind := config.settings.registration_type]):
            raise Refusal("registration-privileged", type=kind)
        else:
            wanted = row["agent"] or name or row["email"].partition("@")[0]
            own = registration.free_name(wanted, config, self.directory)
            agent = profiles.new_agent(own, kind, config, self.directory)
        for column, setting in {"email": "email", **_DETAILS}.items():
            has = agent.emails if column == "email" else agent.contact.get(setting)
            if not (known and has) and (text := " ".join(row[column].replace("\n", ", ").split())):
                agent = profiles.change(agent, setting, text, config, self.directory)
        if (agent := replace(agent, enabled=bool(agent.emails))) != known:
            at = clock.timestamp(self._context.now)
            await agents.save(self._book.tx, agent, at, self._context.actor.name)
            self.directory.add(agent)
            self._by_name.setdefault(skeleton(fold(agent.organisation)), agent)
            self.new[agent.name] = None
        return agent.name

    def _scheme(self, row: Row, text: str, *, is_range: bool = False) -> str:
        """A short prefix is an ISBN's from before 2007, since ISSNs come as a first and a last."""
        digits = re.sub(r"[\W_]", "", text).upper()
        scheme = row["scheme"] or evident_kind(text).upper()
        if not row["scheme"] and scheme not in ("ISSN", "DOI"):
            is_serial = _SERIALS.fullmatch(text) if is_range else len(digits) <= 8
            is_music = digits.startswith(("9790", "M", "ISMN"))
            scheme = "ISMN" if is_music else "ISSN" if is_serial else "ISBN"
        ranges.require_manager(self._context, scheme := ranges.scheme_named(self._context, scheme))
        return scheme

    async def _block(self, row: Row, text: str, holder: str) -> None:
        context, text = self._context, cells.without_number_format(text)
        item = ranges.read(context, self._scheme(row, text, is_range=True), text)._replace(
            holder=holder
        )
        item = item._replace(is_closed=self._states.code(row["state"]) == "closed")
        around = stored.overlapping(self._book.tx, *item[:4])
        if [(x.first, x.last, x.holder) for x in around] == [(item.first, item.last, holder)]:
            return
        if (
            not item.is_block and sum(x.size for x in around) == item.size
        ):  # blocks have been cut from it
            return
        if item.is_block and around:
            await ranges.cut(context, ranges.pool_around(context, item), item)
        else:
            await ranges.insert(context, item)
        self.counts["blocks"] += 1
        self.added.append(Phrase("as-it-is", text=ranges.described(item)))

    async def _number(self, row: Row, text: str, holder: str, column: str) -> None:
        text = re.sub(r"\([^()\d]*\)$", "", text).strip()  # such as (pbk)
        scheme = self._scheme(row if column in ("number", "last") else Row(scheme=column), text)
        item, entry, is_stored = self._book.locate(scheme, cells.as_identifier(text, scheme))
        holder *= holder != FOR_BLOCKS
        if not item or entry.serial is None:
            raise Refusal("number-not-ours", value=text)
        if item.is_block and holder not in ("", item.holder):
            raise Refusal("number-in-block-of", number=entry.number, agent=item.holder)
        self._touched.add(item.id)
        if column == "last" and entry.series == item.series:
            await stored.put(self._book.tx, item._replace(next=max(item.next, entry.serial + 1)))
        new = entry if is_stored else entry._replace(how=How.LOADED, agent=self._context.actor.name)
        new = new._replace(holder=entry.holder or holder or item.holder * item.is_block)
        if column != "last":
            new = new._replace(title=entry.title or " ".join(clean(row["title"]).split()))
            if self._states.code(row["state"]) == "cancelled" and not (
                entry.cancelled or entry.record
            ):
                new = new._replace(cancelled="-")  # nobody knows when
        if new != entry or not is_stored:
            await ledger.put(self._book.tx, new)
        self.counts["numbers"] += not is_stored

    async def take(self, row: Row, *, numbers: bool) -> None:
        if _FOOTER.fullmatch(row["publisher"]) and not re.search(
            r"@|\d-?\d{4}", " ".join(row.values())
        ):
            return
        holder = await self._publisher(row)
        for column in (*_NUMBERS, "last") if numbers else ("block",):
            for text in _items(row[column]):
                await (
                    self._number(row, text, holder, column)
                    if numbers
                    else self._block(row, text, holder)
                )

    async def conclude(self) -> None:
        self.counts["publishers"] = len(self.new)
        self.counts["unreachable"] = sum(not self.directory[x].emails for x in self.new)
        for item in await stored.every(self._book.tx):
            if item.id in self._touched:
                await ranges.recounted(self._context, item)


def _rows(source: Source, context: Context, warnings: list[Phrase]) -> Iterator[tuple[Phrase, Row]]:
    return tables.read(source, context.config.fields.choices("register columns"), warnings)


async def _fill(loader: _Loader, context: Context, sources: list[Source]) -> list[Phrase]:
    """Pools first, then blocks, then numbers, so that the rows can stand in any order."""
    faults: dict[str, Phrase] = {}
    for stage in ("pools", "blocks", "numbers"):
        for source in sources:
            rows = _rows(source, context, loader.remarks if stage == "pools" else [])
            while batch := await asyncio.to_thread(list, islice(rows, _AT_ONCE)):
                for place, row in batch:
                    is_pool = not (row["publisher"] or row["email"]) and row["agent"] in (
                        "",
                        ranges.BLOCKS,
                    )
                    try:
                        if row["fault"]:
                            raise Refusal("row-unreadable")
                        if stage == "numbers" or is_pool == (stage == "pools"):
                            await loader.take(row, numbers=stage == "numbers")
                    except Refusal as refusal:
                        fault = Failure("load-row", place=place, reason=refusal.phrase)
                        faults.setdefault(repr(place), fault)
                    if len(faults) == _MOST_FAULTS:
                        return list(faults.values())
    await loader.conclude()
    return list(faults.values())


class _Undo(Exception):
    pass


async def load(context: Context, sources: list[Source]) -> list[Phrase]:
    """All or nothing, since a used number that was passed over could be given again."""
    ranges.require_manager(context)
    loader = _Loader(context)
    try:
        async with context.ledger.tx.savepoint():
            if faults := await _fill(loader, context, sources):
                raise _Undo
    except _Undo:
        return [*loader.remarks, *faults, Phrase("load-nothing")]
    finally:
        context.ledger.forget_schemes()
    context.directory = loader.directory
    counts = {x: loader.counts[x] for x in ("publishers", "blocks", "numbers")}
    await ranges.log(context, "loaded " + ", ".join(f"{n} {x}" for x, n in counts.items()))
    without = [Phrase("load-without-address", count=loader.counts["unreachable"])]
    return [
        *loader.remarks,
        Phrase("load-totals", **counts),
        *[Phrase("load-publishers", names=shorten(", ".join(loader.new), 2000))] * bool(loader.new),
        *loader.added[:_MOST_NAMED],
        *without * bool(loader.counts["unreachable"]),
    ]


async def export(context: Context, *, with_numbers: bool = True) -> list[Table]:
    """The publishers with their blocks, and the used numbers. `load` reads both."""
    own = ranges.managed(context)
    fields, language = context.config.fields, context.actor.language
    say = context.config.messages[language]

    def heading(*names: str) -> list[str | int]:
        words = (fields.choices("register columns").word(x, language) for x in names)
        return [x[:1].upper() + x[1:] for x in words]

    def state(code: str, is_so: object) -> str:
        return fields.choices("register states").word(code, language) * bool(is_so)

    def person(name: str) -> list[str | int]:
        if not (agent := context.directory.get(name)):
            return ["", ranges.BLOCKS * (name == FOR_BLOCKS), *[""] * 5]
        contact = [agent.contact.get(x, "") for x in ("name", "address", "phone")]
        return [agent.organisation, agent.name, "; ".join(agent.emails), *contact, agent.language]

    people = "publisher", "agent", "email", "contact", "address", "phone", "language"
    blocks = [heading(*people, "scheme", "block", "size", "left", "last", "state")]
    found = await ranges.visible(context)
    for item in sorted(found, key=lambda x: (x.is_block, x.holder.casefold())):
        last = numbering.number_at(item, item.next - 1) if item.next > item.first else ""
        facts = item.scheme, item.name, item.size, item.free, last, state("closed", item.is_closed)
        blocks.append([*person(item.holder), *facts])
    numbers = [heading("scheme", "number", "agent", "title", "record", "date", "state")]
    holders = {x.holder for x in found}
    async for entry in ledger.every(context.ledger.tx, None if own else context.actor.name):
        is_ours = entry.how != How.FOUND or context.ledger.locate(entry.scheme, entry.number).range
        if is_ours and (entry.scheme in own or entry.holder == context.actor.name):
            record = context.ledger.record(entry.record) if entry.record and with_numbers else None
            seen = record if record and context.rights_on(record) else None
            about = (seen.title, seen.id) if seen else (entry.title, "")
            numbers.append(
                [
                    entry.scheme,
                    entry.number,
                    entry.holder,
                    *about,
                    entry.at[:10],
                    state("cancelled", entry.cancelled),
                ]
            )
            if entry.holder not in holders and context.directory.get(entry.holder):
                holders.add(entry.holder)
                blocks.append(person(entry.holder))
    return [Table(say("label-publishers"), blocks), Table(say("web-numbers"), numbers)]
