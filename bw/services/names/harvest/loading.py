"""A delivery of records, whichever way it came."""

import asyncio
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from itertools import islice

from bw.errors import Phrase, Refusal
from bw.formats.input.incoming import Source
from bw.formats.report import Report, where
from bw.model import clock
from bw.services.names import storing
from bw.services.names.formats import file_endings
from bw.services.names.formats.reading import Described, read_authorities
from bw.services.names.formats.tables import AuthorityTables
from bw.services.names.harvest import provider_state
from bw.services.names.providers import Z3950, Provider
from bw.store import journal
from bw.store.sqlite.database import Transaction
from bw.workspace.site.configuration import Configuration

Writer = Callable[[], AbstractAsyncContextManager[Transaction]]
Ready = list[tuple[Described, storing.Prepared | None]]
COUNTS = ("new", "changed", "same", "deleted", "other", "failed")
_BATCH, _FEW, _FAULTS_SHOWN = 200, 10, 20
_HELD = "FROM names_records WHERE provider = ? AND content NOT NULL"


class Delivery:
    def __init__(
        self, provider: Provider, config: Configuration, report: Report | None = None
    ) -> None:
        self.provider, self._config = provider, config
        self.report = report or Report()
        self.number = 0
        self.counts: Counter[str] = Counter()
        self.faults: list[Phrase] = []
        self.withheld: Phrase | None = None  # why a full export deleted nothing
        self.is_damaged = False  # it may have had records that we cannot name
        self.is_short = False  # its provider announced more
        self._tail: deque[str] = deque(maxlen=2)
        self._is_file = False
        self._is_unsealed = False  # a cut between two records would not show
        self._ends_oddly = False

    async def begin(self, tx: Transaction) -> None:
        self.number = (await provider_state.of(tx, provider_state.SITE)).get("deliveries", 0) + 1
        await provider_state.put(tx, provider_state.SITE, deliveries=self.number)

    def read(self, source: Source) -> Iterator[Described]:
        config, provider = self._config, self.provider
        source = replace(source, encoding=source.encoding or provider.encoding)
        given = source.format or provider.format
        return read_authorities(source, config.crosswalks, config.of(AuthorityTables), given)

    def require_room(self, sources: Iterable[Source], most: int) -> None:
        """Refuse too many records before any is loaded."""
        found = (item for source in sources for item in self.read(source) if item.position)
        if next(islice(found, max(most, 0), None), None):
            raise Refusal("provide-too-many", limit=most)
        for source in sources:
            source.file.seek(0)

    def prepare(self, items: Iterable[Described]) -> Ready:
        ready: Ready = []
        for item in items:
            if item.position and not (item.id or item.fault) and (item.authority or item.withdrawn):
                item.fault = Phrase("authority-unnumbered")
            is_sound, tables = item.authority and not item.fault, self._config.of(AuthorityTables)
            ready.append((item, storing.prepare(item, self.provider, tables) if is_sound else None))
        return ready

    async def delete(self, tx: Transaction, column: str, value: str) -> None:
        for (number,) in await tx.rows(
            f"SELECT number {_HELD} AND {column} = ?", self.provider.name, value
        ):
            await storing.delete(tx, number)
            self.counts["deleted"] += 1

    async def keep(self, tx: Transaction, column: str, value: str) -> bool:
        """Note that the provider still has it. Return whether we hold it."""
        sql = f"UPDATE names_records SET seen = max(seen, ?) WHERE provider = ? AND {column} = ?"
        return bool(await tx.change(sql, self.number, self.provider.name, value))

    def fail(self, item: Described) -> None:
        self.counts["failed"] += 1
        if len(self.faults) < _FAULTS_SHOWN:
            self.faults.append(Phrase("fault", where=where(item), reason=item.fault))

    async def _put(
        self, tx: Transaction, item: Described, new: storing.Prepared, harvested_as: str
    ) -> None:
        outcome = await storing.put(tx, self.provider.name, item.id, new, self.number, harvested_as)
        self.counts["changed" if outcome == "repeated" else outcome] += 1
        self._tail.append(item.id)
        self._ends_oddly |= item.may_be_cut and outcome != "same"
        if outcome == "repeated" and self._is_file and len(self.faults) < _FAULTS_SHOWN:
            self.faults.append(Phrase("fault", where=where(item), reason=Phrase("id-repeated")))

    async def take(self, tx: Transaction, ready: Ready, harvested_as: str = "") -> None:
        for item, prepared in ready:
            if item.may_be_cut and await storing.is_start_of_held(tx, self.provider.name, item):
                item.fault = Phrase("record-cut-short")
            self.report.add(item)
            self.is_damaged |= any(x.key == "xml-unended" for x in item.warnings)
            if item.fault:
                self.fail(item)
                is_cut = not item.position or (item.is_last and self._is_file)
                self.is_damaged |= not await self.keep(tx, "local", item.id) or is_cut
            elif prepared:
                await self._put(tx, item, prepared, harvested_as)
            elif item.withdrawn:
                await self.delete(tx, "local", item.id)
            elif item.position:
                self.counts["other"] += 1

    async def load(self, write: Writer, source: Source, most: int | None = None) -> None:
        """`most` limits the records of the whole delivery."""
        self._is_file = True
        self._is_unsealed |= not file_endings.is_sealed(source)
        items = self.read(source)
        while ready := await asyncio.to_thread(self.prepare, islice(items, _BATCH)):
            async with write() as tx:
                await self.take(tx, ready)
            if most is not None and self.counts.total() > most:
                raise Refusal("provide-too-many", limit=most)

    async def _objection(self, tx: Transaction, missing: int, force: bool) -> Phrase | None:
        name, kept = self.provider.name, sum(self.counts[x] for x in COUNTS[:3])
        if not kept or self.is_damaged:
            is_refresh = self.provider.method == Z3950 and not self._is_file
            return Phrase("refresh-empty" if is_refresh else "export-damaged", count=missing)
        if force:
            return None
        tail = (await provider_state.of(tx, name)).get("tail", [])
        sql = f"SELECT 1 {_HELD} AND local = ? AND seen < ?"
        gone = [await tx.value(sql, name, local, self.number) for local in tail]
        is_cut = self._is_unsealed and (self._ends_oddly or (len(tail) > 1 and all(gone)))
        is_much = missing > max(_FEW, (missing + kept) * self.provider.most_deleted / 100)
        is_short = is_cut or is_much or self.is_short
        return Phrase("export-short", count=missing) if is_short else None

    async def delete_missing(self, write: Writer, force: bool = False) -> None:
        """For a full export, unless there is any sign that it is not whole."""
        async with write() as tx:
            sql = f"SELECT number {_HELD} AND seen < ?"
            missing = [x for (x,) in await tx.long_rows(sql, self.provider.name, self.number)]
            self.withheld = await self._objection(tx, len(missing), force) if missing else None
            if self.withheld:
                return
            await provider_state.put(tx, self.provider.name, tail=list(self._tail))
        for start in range(0, len(missing), _BATCH):
            async with write() as tx:
                for number in missing[start : start + _BATCH]:
                    sql = f"SELECT 1 {_HELD} AND number = ? AND seen < ?"
                    if await tx.value(sql, self.provider.name, number, self.number):
                        await storing.delete(tx, number)
                        self.counts["deleted"] += 1

    @property
    def totals(self) -> Phrase:
        return Phrase(
            "delivery-totals", name=self.provider.name, **{x: self.counts[x] for x in COUNTS}
        )

    @property
    def troubles(self) -> list[Phrase]:
        return [*self.faults, *filter(None, [self.withheld])]

    async def end(self, tx: Transaction, agent: str = "") -> None:
        say, at = self._config.messages["en"], clock.timestamp()
        said = "\n".join(map(say.render, [self.totals, *self.troubles]))
        await journal.log(tx, at, "names", said, agent=agent, failed=bool(self.troubles))
        await provider_state.put(tx, self.provider.name, last=at, outcome=said)


async def deliver(
    delivery: Delivery,
    write: Writer,
    sources: Iterable[Source],
    mode: str = "",
    agent: str = "",
    most: int | None = None,
) -> None:
    """`mode` is updates, full or force. The default is what the provider supplies."""
    async with write() as tx:
        await delivery.begin(tx)
    for source in sources:
        await delivery.load(write, source, most)
    if (mode or delivery.provider.supplies) != "updates":
        await delivery.delete_missing(write, mode == "force")
    async with write() as tx:
        await delivery.end(tx, agent)
