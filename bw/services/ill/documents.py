"""Documents on their way: sent by mail or link, checked on arrival, and removed in time."""

import hashlib
import json
import secrets
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from bw.errors import Refusal
from bw.model import clock
from bw.model.text import one_line
from bw.services.ill import ledger, states
from bw.services.ill import messages as m
from bw.services.ill.bindings import gedi
from bw.services.ill.desk import Desk
from bw.services.ill.ledger import Deal
from bw.services.ill.messages import Message
from bw.store import retention
from bw.store.database import Reader
from bw.workspace.views import View

MAIL, LINK, POST = "mail", "link", "post"
PATH = "/loans/documents/"
PDF, TIFF = "application/pdf", "image/tiff"
_SIGNS = {b"II*\0": TIFF, b"MM\0*": TIFF, b"\xff\xd8\xff": "image/jpeg", b"\x89PNG": "image/png"}
_AROUND = 2**16  # bytes of a mail beside its document
_LONG_HISTORY, _AT_ONCE = 100, 20


class Kept(NamedTuple):
    id: int
    number: int
    token: str | None
    expires: str | None  # none once it is removed
    filename: str
    media_type: str
    checksum: str
    header: gedi.Header

    @property
    def is_there(self) -> bool:
        return self.expires is not None and self.expires > clock.timestamp()

    def as_message(self, kind: str) -> Message:
        return Message(kind, note=self.filename, checksum=self.checksum)


def as_document(filename: str, data: bytes, stem: str = "document") -> View:
    """Its type is told by its content, whatever its sender called it."""
    if not data:
        raise Refusal("document-empty", file=filename)
    signs = (kind for sign, kind in _SIGNS.items() if data.startswith(sign))
    kind = PDF if b"%PDF-" in data[:1024] else next(signs, "application/octet-stream")
    name = one_line(filename).replace("\\", "/").rpartition("/")[2][-150:]
    if not name or name.startswith("part-"):
        name = f"{stem}." + {PDF: "pdf", TIFF: "tif"}.get(kind, "bin")
    return View(name, kind, data)


def checksum_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


async def kept(db: Reader, condition: str, *parameters: object) -> list[Kept]:
    sql = f"SELECT {', '.join(Kept._fields)} FROM ill_documents WHERE {condition} ORDER BY id"
    return [Kept._make([*x[:-1], json.loads(x[-1])]) for x in await db.rows(sql, *parameters)]


async def of_deal(db: Reader, deal: Deal) -> list[Kept]:
    return await kept(db, "number = ?", deal.number)


async def content(db: Reader, document: Kept) -> View:
    if not document.is_there:
        raise Refusal("document-removed")
    rows = await db.long_rows("SELECT raw FROM ill_documents WHERE id = ?", document.id)
    return View(document.filename, document.media_type, rows[0][0])


def header_views(header: gedi.Header) -> list[View]:
    """The tagged one has the name that Ariel gives it."""
    return [
        View("DOCINFO.GDI", "application/octet-stream", gedi.tagged(header)),
        View("DOCINFO.xml", "application/xml", gedi.as_xml(header)),
    ]


def _expiry(desk: Desk) -> str:
    return clock.timestamp(clock.now() + desk.config.settings.ill_keep_documents)


async def note_copy(desk: Desk, box: str, mail: int | None) -> None:
    if mail:
        await desk.tx.execute("INSERT INTO ill_copies VALUES (?, ?, ?)", _expiry(desk), box, mail)


async def _keep(desk: Desk, deal: Deal, file: View, header: gedi.Header, token: str | None) -> Kept:
    await desk.tx.execute(
        "INSERT INTO ill_documents VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
        *(deal.number, token, _expiry(desk), file.filename, file.media_type),
        *(checksum_of(file.data), json.dumps(header), file.data),
    )
    return (await of_deal(desk.tx, deal))[-1]


def _way(desk: Desk, deal: Deal, file: View, wanted: str) -> str:
    partner, settings = desk.partner(deal), desk.config.settings
    fits = len(file.data) * 1.37 + _AROUND < settings.mail_size  # in base64
    if (way := wanted or partner.delivery) == "auto":
        way = MAIL if partner.email and fits else LINK
    if way == MAIL and not (partner.email and fits):
        raise Refusal("document-no-mail", partner=partner.name)
    if way == LINK and not settings.web_url:
        raise Refusal("document-no-link")
    return way


async def mail_to_partner(desk: Desk, deal: Deal, document: Kept) -> None:
    message = desk.addressed(deal, document.as_message(m.DOCUMENT))
    files = [*header_views(document.header), await content(desk.tx, document)]
    number, mail = await desk.post(desk.partner(deal), message, "", deal, files)
    await note_copy(desk, "outbox", number)
    await desk.record(deal, ledger.OUT, ledger.POSTED, message, mail=mail)


async def ship(
    desk: Desk, deal: Deal, shipped: Message, file: View, way: str = ""
) -> tuple[Message, str]:
    desk.require_possible(deal, "send shipped")
    settings, deal.service = desk.config.settings, m.COPY
    token = secrets.token_hex(16) if _way(desk, deal, file, way) == LINK else None
    link = f"{settings.web_url}{PATH}{token}" if token else ""
    sent = await desk.send(deal, replace(shipped, link=link, checksum=checksum_of(file.data)))
    sql = "UPDATE ill_documents SET expires = ? WHERE number = ? AND expires NOT NULL"
    await desk.tx.execute(sql, clock.timestamp(), deal.number)  # this one corrects any earlier
    emails = desk.partner(deal).email, settings.address
    header = gedi.header_for(sent[0], deal.request.item, deal.loan, file.media_type, emails)
    document = await _keep(desk, deal, file, header, token)
    if not token:
        await mail_to_partner(desk, deal, document)
    return sent


async def promised(desk: Desk, deal: Deal) -> str:
    """The checksum that the latest Shipped has given."""
    stated = [x.message.checksum for x in await desk.steps(deal) if x.message.kind == m.SHIPPED]
    return "".join(stated[-1:])


async def take(
    desk: Desk, deal: Deal, file: View, header: gedi.Header, note: str = "", *, is_sure: bool = True
) -> str:
    """A file for our request has come. It is passed on in any state, so that none is lost.

    Unless it `is_sure` to be the document it may be a form or an invoice, and a person must judge.
    """
    checksum = checksum_of(file.data)
    message = Message(
        m.DOCUMENT, note=". ".join(filter(None, (file.filename, note))), checksum=checksum
    )
    if any(x.checksum == checksum and x.is_there for x in await of_deal(desk.tx, deal)):
        await desk.record(deal, ledger.IN, ledger.REPEATED, message)
        if note:
            desk.tell("message", deal, message)
        return ledger.REPEATED
    stated = m.CHECKSUM.search(header.get("GNLN", ""))
    expected = stated[1].lower() if stated else await promised(desk, deal)
    if header and expected not in ("", checksum):
        await desk.record(deal, ledger.IN, ledger.FAILED, message)
        say = desk.config.messages[desk.config.settings.language]
        text = say("document-damaged", checksum=expected)
        desk.tell("trouble", deal, replace(message, note=text))
        await desk.send(deal, Message(m.MESSAGE, note=text))
        return ledger.FAILED
    await _keep(desk, deal, file, header, None)
    if is_sure and deal.level == 1 and deal.after("get shipped") == states.SHIPPED:
        desk.move(deal, states.SHIPPED, message)  # since no Shipped will come
    if is_sure or deal.level == 1:
        deal.due = None
    deal.rota *= not is_sure
    await desk.record(deal, ledger.IN, ledger.APPLIED, message)
    desk.tell("delivered" if is_sure else "message", deal, message, file)
    return ledger.APPLIED


async def note_download(desk: Desk, document: Kept, by: str) -> None:
    """Each is logged. The history has only the first by each agent or address."""
    deal, message = await ledger.numbered(desk.tx, document.number), document.as_message("fetched")
    message = replace(message, note=f"{message.note}, {by}")
    history = await ledger.history(desk.tx, deal)
    if len(history) < _LONG_HISTORY and message not in (x.message for x in history):
        await ledger.add(desk.tx, deal, ledger.OWN, desk.actor.name, ledger.APPLIED, message)
    await desk.log("document", f"{deal.loan} fetched by {by}, SHA-256 {document.checksum}")


async def are_due(db: Reader) -> bool:
    sql = (
        "SELECT 1 FROM ill_documents WHERE expires <= ?1"
        " UNION ALL SELECT 1 FROM ill_copies WHERE expires <= ?1 LIMIT 1"
    )
    return bool(await db.value(sql, clock.timestamp()))


async def remove_due(desk: Desk) -> None:
    """A mail that has not left yet keeps its copy until it has."""
    tx, now = desk.tx, clock.timestamp()
    for document in (await kept(tx, "expires <= ?", now))[:_AT_ONCE]:
        sql = "UPDATE ill_documents SET raw = NULL, expires = NULL WHERE id = ?"
        await tx.long_rows(sql, document.id)
        deal = await ledger.numbered(tx, document.number)
        await desk.record(deal, ledger.OWN, ledger.APPLIED, document.as_message("removed"))
    due = f"SELECT rowid FROM ill_copies WHERE expires <= ? LIMIT {_AT_ONCE}"
    sql = f"DELETE FROM ill_copies WHERE rowid IN ({due}) RETURNING box, mail"
    for box, mail in await tx.rows(sql, now):
        if not await retention.remove_body(tx, box, mail):
            later = clock.timestamp(clock.now() + timedelta(hours=1))
            await tx.execute("INSERT INTO ill_copies VALUES (?, ?, ?)", later, box, mail)
