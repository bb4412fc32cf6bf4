"""Providers that are asked when someone searches, and whose records are refreshed by id."""

import asyncio
import io
from collections import Counter
from contextlib import aclosing
from typing import TYPE_CHECKING

from bw.config.providers import Z3950, Provider
from bw.config.targets import Target, parse_address
from bw.errors import BwError, Phrase, Refusal
from bw.formats.incoming import Source
from bw.services.names import loading, relinking, state, tables
from bw.services.names.lookup import Question
from bw.services.names.persons import OUR_ID
from bw.services.protocols.asking import (
    Access,
    Clause,
    Combined,
    Explained,
    Retrieved,
    Sent,
    encoder,
)
from bw.services.protocols.trail import Trail
from bw.store.database import Reader
from bw.workspace.configuration import Configuration
from bw.workspace.workspace import Workspace

if TYPE_CHECKING:
    from bw.services.protocols.z3950.client import Z3950Client

_MOST_RECORDS, _SEARCH_SECONDS, _AT_ONCE = 50, 10, 8
_asking: Counter[str] = Counter()


def _client(workspace: Workspace, provider: Provider) -> "Z3950Client":
    try:
        from bw.services.protocols.z3950.client import Z3950Client
    except ModuleNotFoundError as error:
        raise Refusal("target-needs-package", name=error.name) from None
    target = Target(
        *(provider.name, "", parse_address(provider.address)),
        syntax={"": "marc21", "eac": "sutrs", "json": "sutrs", "csv": "sutrs"}.get(
            provider.format, provider.format
        ),
        query_charset=provider.query_charset,
        timeout=provider.timeout.total_seconds(),
    )
    login, settings = (
        (provider.user, state.password_of(workspace.site, provider)),
        workspace.config.settings,
    )
    return Z3950Client(
        Access(target, *login, settings, provider.is_trusted, encoder(target.query_charset))
    )


async def _ask(client: "Z3950Client", delivery: loading.Delivery, query: Sent) -> loading.Ready:
    wanted = min(await client.search(query, Trail(), Explained()), _MOST_RECORDS)
    found: list[Retrieved] = []
    while len(found) < wanted:
        if not (some := await client.records(len(found) + 1, wanted - len(found))):
            raise Refusal("target-withholds")
        for item in some:
            if not isinstance(item, Retrieved):
                raise item
            found.append(item)
    sources = (Source(io.BytesIO(x.data), delivery.provider.name) for x in found[:wanted])
    return await asyncio.to_thread(delivery.prepare, (x for y in sources for x in delivery.read(y)))


def _query(provider: Provider, question: Question) -> Sent | None:
    if question.id and not (OUR_ID.fullmatch(question.id) and question.id[0] == "N"):
        return Clause(provider.id_attribute, question.id.removeprefix(f"{provider.name}:"))
    words = [x for word in question.name.replace(",", " ").split() if len(x := word.strip(".")) > 1]
    clauses = (
        Clause(provider.name_attribute, x.rstrip("*"), truncated=x[-1] == "*") for x in words[:8]
    )
    return Combined("AND", tuple(clauses)) if words else None


async def live(db: Reader, config: Configuration, question: Question) -> list[Provider]:
    offline = (await state.of(db, state.SITE)).get("offline", [])
    known = (await state.providers(db, config)).values()
    return [x for x in known if x.method == Z3950 and x.name not in offline and _query(x, question)]


def trouble(error: Exception) -> Phrase:
    if isinstance(error, Refusal):
        return error.phrase
    return Phrase("fetch-failed", detail=getattr(error, "strerror", "") or str(error) or "timeout")


async def _search_one(workspace: Workspace, provider: Provider, question: Question) -> list[Phrase]:
    query = _query(provider, question)
    assert query
    if _asking[provider.name] >= _AT_ONCE:
        return [Phrase("provider-silent", name=provider.name, reason=Phrase("provider-crowded"))]
    delivery, seconds = (
        loading.Delivery(provider, workspace.config),
        provider.timeout.total_seconds(),
    )
    ready, said = [], []
    _asking[provider.name] += 1
    try:
        async with (
            asyncio.timeout(min(seconds, _SEARCH_SECONDS)),
            aclosing(_client(workspace, provider)) as client,
        ):
            ready = await _ask(client, delivery, query)
    except (BwError, OSError, UnicodeError) as error:
        said = [Phrase("provider-silent", name=provider.name, reason=trouble(error))]
    finally:
        _asking[provider.name] -= 1
    async with workspace.store.write() as tx:
        await tables.bring_up(tx)  # the mail that would have made them was rolled back
        await state.put(tx, provider.name, is_online=not said)
        await delivery.begin(tx)
        await delivery.take(tx, ready)
        await relinking.advance_if_little(tx, workspace.config)
    return said + delivery.faults[:1]


async def search(
    workspace: Workspace, providers: list[Provider], question: Question
) -> list[Phrase]:
    """Store what they have. Return what went wrong."""
    results = await asyncio.gather(*(_search_one(workspace, x, question) for x in providers))
    return [phrase for said in results for phrase in said]


async def harvest(workspace: Workspace, delivery: loading.Delivery, force: bool) -> None:
    provider, write, db = delivery.provider, workspace.store.write, workspace.store.reader
    last, delivery.number, counts = (await state.of(db, provider.name)).get("refreshed") or (
        "",
        0,
        {},
    )
    delivery.counts = Counter(counts)
    if not delivery.number:
        async with write() as tx:
            await delivery.begin(tx)
    sql = "SELECT local FROM names_records WHERE provider = ? AND local > ? AND +content NOT NULL"
    async with aclosing(_client(workspace, provider)) as client:
        while last := await db.value(f"{sql} ORDER BY local LIMIT 1", provider.name, last):
            async with asyncio.timeout(provider.timeout.total_seconds()):
                ready = await _ask(client, delivery, Clause(provider.id_attribute, last))
            async with write() as tx:
                await delivery.take(tx, ready)
                await state.put(
                    tx, provider.name, refreshed=(last, delivery.number, delivery.counts)
                )
    delivery.is_damaged |= bool(delivery.counts["failed"])
    await delivery.delete_missing(write, force)
    async with write() as tx:
        await state.put(tx, provider.name, refreshed=None)
        await delivery.end(tx)
