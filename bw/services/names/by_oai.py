"""Harvesting by OAI-PMH. A page and its checkpoint are committed together."""

import io
import re
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from urllib.parse import quote, urlencode, urlsplit

from lxml import etree

from bw.config.messages import Messages
from bw.errors import Phrase, Refusal
from bw.formats.authorities.reading import Described
from bw.formats.incoming import Source
from bw.formats.markup import parsing
from bw.model.text import shorten
from bw.services.names import loading, state
from bw.services.protocols import markup
from bw.services.protocols.asking import garbled, in_own_thread
from bw.store.database import Transaction
from bw.workspace import fetching
from bw.workspace.workspace import Workspace

_LARGEST_PAGE = 2**26


class _Page(NamedTuple):
    day: str
    error: str
    token: str
    records: list[tuple[str, loading.Ready | None]]  # with None for a deletion
    announced: int = 0  # the size of the whole list


class _Checkpoint(NamedTuple):
    token: str = ""
    day: str = ""
    received: int = 0
    announced: int = 0


def _record(
    element: etree._Element, delivery: loading.Delivery
) -> tuple[str, loading.Ready | None]:
    identifier = element.findtext("{*}header/{*}identifier", "").strip()
    if element.find("{*}header[@status='deleted']") is not None:
        return identifier, None
    if (content := element.find("{*}metadata/*")) is None:
        return identifier, [(Described(fault=Phrase("no-records"), file=identifier), None)]
    data = etree.tostring(content, encoding="utf-8", with_tail=False)
    items = list(delivery.read(Source(io.BytesIO(data), identifier, encoding="utf-8")))
    for item in items:
        if item.authority and not item.id:
            item.id = item.authority.id = identifier
    return identifier, delivery.prepare(items)


def _page(workspace: Workspace, delivery: loading.Delivery, arguments: dict[str, str]) -> _Page:
    provider = delivery.provider
    settings = replace(
        workspace.config.settings, web_fetch_size=_LARGEST_PAGE, web_fetch_time=provider.timeout
    )
    login = fetching.basic_login(provider.user, state.password_of(workspace.site, provider))
    known = fetching.Known(urlsplit(provider.address).netloc * provider.is_trusted, login)
    query = urlencode({"verb": "ListRecords", **arguments}, quote_via=quote)
    got = fetching.fetch(provider.address + "?&"["?" in provider.address] + query, settings, known)
    root = markup.foreign(got.data)
    day = re.match(r"\s*(\d{4}-\d\d-\d\d)", root.findtext("{*}responseDate", ""))
    listed, error = root.find("{*}ListRecords"), root.find("{*}error")
    if day and error is not None:
        if (code := error.get("code", "")) not in ("noRecordsMatch", "badResumptionToken"):
            raise Refusal("response-error", text=shorten(f"{code} {parsing.text_of(error)}", 200))
        return _Page(day[1], code, "", [])
    if listed is None or not day:
        raise garbled(etree.QName(root).localname)
    records = [_record(x, delivery) for x in listed.findall("{*}record")]
    end = listed.find("{*}resumptionToken")
    token, size = ("", "") if end is None else (end.text or "", end.get("completeListSize", ""))
    return _Page(day[1], "", token.strip(), records, int(size[:12]) if size.isdecimal() else 0)


async def _take(tx: Transaction, delivery: loading.Delivery, page: _Page) -> None:
    for identifier, ready in page.records:
        if ready is None:
            await delivery.delete(tx, "harvested_as", identifier)
            local = re.split("[:/]", identifier)[-1]  # for a record that came in a file
            await delivery.delete(tx, "harvested_as IS NULL AND local", local)
        else:
            await delivery.keep(tx, "harvested_as", identifier)
            await delivery.take(tx, ready, identifier)


def _saved(at: _Checkpoint, delivery: loading.Delivery, say: Messages) -> dict[str, object]:
    faults = [x.values.get("text") or say.render(x) for x in delivery.faults]
    progress = {"counts": delivery.counts, "is_damaged": delivery.is_damaged, "faults": faults}
    return {"at": at, "delivery": delivery.number, **progress}


async def harvest(workspace: Workspace, delivery: loading.Delivery, force: bool) -> None:
    provider, write = delivery.provider, workspace.store.write
    origin, is_full = [provider.address, provider.prefix, provider.set], provider.supplies == "full"
    kept = await state.of(workspace.store.reader, provider.name)
    kept = kept if kept.get("origin") == origin and not force else {}
    since = "" if is_full else kept.get("since", "")
    first = {"metadataPrefix": provider.prefix, "set": provider.set, "from": since}
    at, used, has_restarted = _Checkpoint(), set[str](), False
    if saved := kept.get("checkpoint"):
        at, delivery.counts = _Checkpoint(*saved["at"]), Counter(saved["counts"])
        delivery.number, delivery.is_damaged = saved["delivery"], saved["is_damaged"]
        delivery.faults = [Phrase("harvest-earlier", text=text) for text in saved["faults"]]
    while True:
        arguments = (
            {"resumptionToken": at.token} if at.token else {x: y for x, y in first.items() if y}
        )
        page = await in_own_thread(partial(_page, workspace, delivery, arguments))
        if page.error == "badResumptionToken" and not has_restarted:  # it has expired
            at, has_restarted, used = _Checkpoint(), True, set()
            continue
        if page.error == "badResumptionToken" or page.token in used:
            raise Refusal("response-error", text=f"resumptionToken {shorten(at.token)}")
        async with write() as tx:
            if not at.token:
                delivery.counts, delivery.faults, delivery.is_damaged = Counter(), [], False
                await delivery.begin(tx)
            await _take(tx, delivery, page)
            delivery.is_damaged |= bool(page.error)
            received = at.received + len(page.records)
            at = _Checkpoint(
                page.token, at.day or page.day, received, page.announced or at.announced
            )
            saved = _saved(at, delivery, workspace.config.messages["en"]) if at.token else None
            await state.put(tx, provider.name, origin=origin, since=since, checkpoint=saved)
        if not at.token:
            break
        used.add(at.token)
    is_short = at.received < at.announced and not force
    delivery.is_damaged |= is_short
    if is_full:
        await delivery.delete_missing(write, force)
    async with write() as tx:
        await state.put(tx, provider.name, since=since if is_short else at.day)
        await delivery.end(tx)
