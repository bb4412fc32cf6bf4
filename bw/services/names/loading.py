"""A delivery of records, whichever way it came."""

import asyncio
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from itertools import islice

from bw.config.providers import Provider
from bw.errors import Phrase, Refusal
from bw.formats import archives
from bw.formats.authorities.reading import Described, read_authorities
from bw.formats.incoming import Source
from bw.formats.report import Report, where
from bw.model import clock
from bw.services.names import holding, state
from bw.store import journal
from bw.store.database import Transaction
from bw.workspace.configuration import Configuration

Writer = Callable[[], AbstractAsyncContextManager[Transaction]]
Ready = list[tuple[Described, holding.Prepared | None]]
COUNTS = ("new", "changed", "same", "deleted", "other", "failed")
_BATCH, _FEW, _FAULTS_SHOWN = 200, 10, 20
_HELD = "FROM names_records WHERE provider = ? AND content NOT NULL"


def _is_sealed(source: Source) -> bool:
    """A cut anywhere in such a file shows."""
    head = source.head(100).lstrip(b"\xef\xbb\xbf \t\r\n")
    return archives.is_packed(head) or head.startswith(b"<")


def _ends_cleanly(source: Source) -> bool:
    source.file.seek(max(0, source.file.seek(0, 2) - 1))
    return source.file.read(1) in b"\n\r\x1d\x1a]"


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
        self._tail: deque[str] = deque(maxlen=2)
        self._telling_tail = 0  # so many of the last export's last records must not all be gone

    async def begin(self, tx: Transaction) -> None:
        self.number = (await state.of(tx, state.SITE)).get("deliveries", 0) + 1
        await state.put(tx, state.SITE, deliveries=self.number)

    def read(self, source: Source) -> Iterator[Described]:
        config, provider = self._config, self.provider
        source = replace(source, encoding=source.encoding or provider.encoding)
        given = source.format or provider.format
        return read_authorities(source, config.crosswalks, config.authorities, given)

    def prepare(self, items: Iterable[Described]) -> Ready:
        ready: Ready = []
        for item in items:
            if item.position and not (item.id or item.fault) and (item.authority or item.withdrawn):
                item.fault = Phrase("authority-unnumbered")
            is_sound, tables = item.authority and not item.fault, self._config.authorities
            ready.append((item, holding.prepare(item, self.provider, tables) if is_sound else None))
        return ready

    async def delete(self, tx: Transaction, column: str, value: str) -> None:
        for (number,) in await tx.rows(
            f"SELECT number {_HELD} AND {column} = ?", self.provider.name, value
        ):
            await holding.delete(tx, number)
            self.counts["deleted"] += 1

    async def keep(self, tx: Transaction, column: str, value: str) -> bool:
        """Note that the provider still has it. Return whether we hold it."""
        sql = f"UPDATE names_records SET seen = max(seen, ?) WHERE provider = ? AND {column} = ?"
        return bool(await tx.rows(f"{sql} RETURNING 1", self.number, self.provider.name, value))

    def fail(self, item: Described) -> None:
        self.counts["failed"] += 1
        if len(self.faults) < _FAULTS_SHOWN:
            self.faults.append(Phrase("fault", where=where(item), reason=item.fault))

    async def take(self, tx: Transaction, ready: Ready, harvested_as: str = "") -> None:
        for item, prepared in ready:
            self.report.add(item)
            self.is_damaged |= any(x.key == "xml-unended" for x in item.warnings)
            if item.fault:
                self.fail(item)
                is_cut = not item.position or item.fault.key.endswith("cut-short")
                self.is_damaged |= not await self.keep(tx, "local", item.id) or is_cut
            elif prepared:
                name = self.provider.name
                self.counts[
                    await holding.put(tx, name, item.id, prepared, self.number, harvested_as)
                ] += 1
                self._tail.append(item.id)
            elif item.withdrawn:
                await self.delete(tx, "local", item.id)
            elif item.position:
                self.counts["other"] += 1

    async def load(self, write: Writer, source: Source, most: int | None = None) -> None:
        """`most` limits the records of the whole delivery."""
        if not _is_sealed(source):
            self._telling_tail = 2 if _ends_cleanly(source) else 1
        items = self.read(source)
        while ready := await asyncio.to_thread(self.prepare, islice(items, _BATCH)):
            async with write() as tx:
                await self.take(tx, ready)
            if most is not None and self.counts.total() > most:
                raise Refusal("provide-too-many", limit=most)

    async def _objection(self, tx: Transaction, missing: int, force: bool) -> Phrase | None:
        name, kept = self.provider.name, sum(self.counts[x] for x in COUNTS[:3])
        if not kept or self.is_damaged:
            return Phrase("export-damaged", count=missing)
        if force:
            return None
        tail = (await state.of(tx, name)).get("tail", [])[-self._telling_tail :]
        sql = f"SELECT 1 {_HELD} AND local = ? AND seen < ?"
        gone = [await tx.value(sql, name, local, self.number) for local in tail]
        is_cut = self._telling_tail and tail and all(gone)
        is_much = missing > max(_FEW, (missing + kept) * self.provider.most_deleted / 100)
        return Phrase("export-short", count=missing) if is_cut or is_much else None

    async def delete_missing(self, write: Writer, force: bool = False) -> None:
        """For a full export, unless there is any sign that it is not whole."""
        async with write() as tx:
            sql = f"SELECT number {_HELD} AND seen < ?"
            missing = [x for (x,) in await tx.long_rows(sql, self.provider.name, self.number)]
            self.withheld = await self._objection(tx, len(missing), force) if missing else None
            if self.withheld:
                return
            await state.put(tx, self.provider.name, tail=list(self._tail))
        for start in range(0, len(missing), _BATCH):
            async with write() as tx:
                for number in missing[start : start + _BATCH]:
                    sql = f"SELECT 1 {_HELD} AND number = ? AND seen < ?"
                    if await tx.value(sql, self.provider.name, number, self.number):
                        await holding.delete(tx, number)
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
        await state.put(tx, self.provider.name, last=at, outcome=said)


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
