"""Mail from a partner: messages in BER or XML, documents, and what people write in reply."""

import hmac
import re
from contextlib import suppress

from bw.config.partners import MAIL_BER, MAIL_XML, Partner
from bw.errors import Refusal
from bw.mail import senders
from bw.mail.arrival import Arrival
from bw.mail.reading import Attachment
from bw.mail.triage import Decision
from bw.model.agent import SYSTEM, Agent
from bw.model.text import one_line, shorten
from bw.services.ill import credentials, documents, incoming, ledger, tables, timers
from bw.services.ill import messages as m
from bw.services.ill.bindings import (
    apdu_reading,
    codec,
    gedi,
    letters,
)
from bw.services.ill.desk import Desk
from bw.services.ill.events import desk_in
from bw.services.ill.ledger import Deal
from bw.services.ill.messages import Message, Unreadable
from bw.services.protocols.z3950 import ber
from bw.store import inbox
from bw.store.database import Transaction
from bw.store.records import Cause
from bw.workspace.alarms import raise_alarm
from bw.workspace.views import View
from bw.workspace.workspace import Workspace

MOST_PARTS, LONGEST_NOTE = 20, 4000
# A loan system's mail has such marks too. Any other is of a bounce or a holiday notice.
_HARMLESS_SIGNS = ("", "Auto-Submitted", "Precedence", "null sender")
_XML = re.compile(r"<(?:\w+:)?ill-(?:apdu|request)\b", re.I)
_LOAN = re.compile(r"\b(L[0-9A-Z]{7})(?:-([0-9]+))?\b")


def _binding_of(file: Attachment) -> str:
    if file.media_type == letters.BER_TYPE:
        return MAIL_BER
    if _XML.search(file.data[:1000].replace(b"\0", b"").decode("latin-1")):
        return MAIL_XML
    # Gateways relabel what they do not know.
    with suppress(Unreadable):
        if ber.is_ill(file.data) and codec.from_ber(file.data):
            return MAIL_BER
    return ""


class _Mail:
    def __init__(self, desk: Desk, partner: Partner, arrival: Arrival) -> None:
        self._desk, self._partner, self._arrival = desk, partner, arrival
        self.latest: Deal | None = None  # that a message of this mail was about

    async def take_message(self, file: Attachment, binding: str) -> str:
        desk, partner = self._desk, self._partner
        try:
            read = codec.from_ber if binding == MAIL_BER else codec.from_xml
            message = apdu_reading.read(read(file.data))
        except Unreadable as cause:
            error = incoming.error_about(Message(""), m.MALFORMED, f"It cannot be read: {cause}")
            if not self._arrival.headers.answers:  # it may be an error about our error
                await desk.post(partner, error, binding)
            await self._alarm(error.note)
            return m.MALFORMED
        if message.kind == m.REQUEST and credentials.is_us(message.requester, desk.config.settings):
            return "our own request"
        arrived = incoming.Arrived(partner, message, binding, file.data)
        await incoming.answer_later(desk, arrived, result := await incoming.receive(desk, arrived))
        self.latest = result.deal
        if result.error and not result.deal and result.outcome != m.UNKNOWN:
            await self._alarm(result.error.note)
        return f"{message.kind} {result.outcome}"

    async def _alarm(self, cause: str) -> None:
        say = self._desk.config.messages["en"]
        text = say("partner-refused", partner=self._partner.name, cause=cause)
        await raise_alarm(self._desk.tx, "warning", text)

    async def find(self, header: gedi.Header) -> Deal | None:
        """By a loan's id in the GEDI header or the Subject, or by the mail that it answers."""
        tx, headers, name = self._desk.tx, self._arrival.headers, self._partner.name
        for loan, attempt in _LOAN.findall(f"{header.get('ILTI', '')} {headers.subject}")[:10]:
            found = [x for x in await ledger.of_loan(tx, loan) if x.partner == name]
            if found:
                return max(reversed(found), key=lambda x: x.key == f"{loan}-{attempt}")
        condition = "partner = ? AND number IN (SELECT number FROM ill_messages WHERE mail = ?)"
        return next(iter(await ledger.deals(tx, condition, name, headers.answers)), None)

    def _own_text(self) -> str:
        lines = [x for item in self._arrival.script.statements for x in item.lines]
        return shorten(one_line(" ".join(lines)), LONGEST_NOTE)

    async def take_files(
        self, deal: Deal, header: gedi.Header, files: list[View], is_plain: bool
    ) -> str:
        """With a GEDI header any file is the document. Without one, a PDF or TIFF is."""
        desk, note = self._desk, self._own_text() * is_plain
        scans = [x for x in files if header or x.media_type in (documents.PDF, documents.TIFF)]
        scans *= deal.is_ours
        outcomes = [f"document {await documents.take(desk, deal, x, header, note)}" for x in scans]
        others = [x for x in files if x not in scans]
        if others or (note and not scans):
            message = Message(m.MESSAGE, note=note)
            await desk.record(deal, ledger.IN, ledger.APPLIED, message)
            desk.tell("message", deal, message, *others)
            outcomes.append("message applied")
        if files:
            await documents.note_copy(desk, "inbox", self._arrival.mail.id)
        return ", ".join(outcomes) or "empty"


def _unpacked(files: list[Attachment]) -> tuple[gedi.Header, list[View]]:
    """A tagged header may have its document behind it. The readable copy of one is left out."""
    header: gedi.Header = {}
    views = []
    for file in files:
        name, data = file.filename, file.data
        if gedi.is_header(data):
            found, data = gedi.read(data)
            name, header = "", header | found
        if data and name.lower() != "docinfo.txt":
            views.append(documents.as_document(name, data))
    return header, views


class MailDesk:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def sender(self, address: str) -> Agent | None:
        partner = self._workspace.config.partners.writing_from(address)
        return credentials.stand_in(self._workspace.site, partner) if partner else None

    async def do_due(self) -> bool:
        async with self._workspace.store.write() as tx:
            await tables.bring_up(tx)
        return await timers.do_due(self._workspace)

    def _proof(self, arrival: Arrival, sender: Agent) -> str:
        """Another bwmaild shows the key that we share in its Reply-To."""
        headers, settings = arrival.headers, self._workspace.config.settings
        tags = (x.partition("@")[0].partition("+")[2] for x in headers.addresses("reply-to"))
        is_known = any(
            hmac.compare_digest(x.encode(errors="replace"), sender.key.encode()) for x in tags
        )
        proof = senders.proof(sender, headers, arrival.mail.envelope, settings)
        return proof or "shared password" * is_known or "DKIM" * arrival.dkim.passed

    async def _set_aside(self, tx: Transaction, partner: Partner, key: str) -> Decision:
        """No program answers a token, so an admin is told instead."""
        say = self._workspace.config.messages["en"]
        await raise_alarm(tx, "warning", say(key, partner=partner.name))
        cause = {"partner-unproven": "no proof of the partner", "partner-stray": "it names no loan"}
        return Decision(f"not run: {cause[key]}")

    async def take(self, tx: Transaction, arrival: Arrival, is_agent: bool) -> Decision | None:
        workspace, headers, content = self._workspace, arrival.headers, arrival.content
        if not (partner := workspace.config.partners.writing_from(headers.author)):
            return None
        sender, settings = credentials.stand_in(workspace.site, partner), workspace.config.settings
        files = [*content.attachments, *content.pictures]
        if not files and _XML.search(content.text[:1000]):
            files = [
                Attachment("", "", re.sub(r"^[^<]*(<\?xml[^>]*>)?", "", content.text).encode())
            ]
        is_plain = not any(gedi.is_header(x.data) or _binding_of(x) for x in files[:MOST_PARTS])
        sign = senders.automatic_sign(headers, arrival.mail.envelope, settings, sender)
        if content.is_report or sign not in _HARMLESS_SIGNS or (is_plain and (sign or is_agent)):
            return None
        if not (proof := self._proof(arrival, sender)):
            return await self._set_aside(tx, partner, "partner-unproven")
        if await inbox.was_run(tx, fingerprint := arrival.fingerprint(sender.name)):
            return Decision("not run: delivered before")
        session = await workspace.session(tx, SYSTEM, Cause("mail", arrival.mail.id))
        try:
            if arrival.unreadable or len(files) > MOST_PARTS:
                raise Refusal("partner-stray")
            async with desk_in(session, workspace.site) as desk:
                outcomes = await _take(_Mail(desk, partner, arrival), files, is_plain)
        except (Refusal, Unreadable):
            return await self._set_aside(tx, partner, "partner-stray")
        outcome = f"from partner {partner.name}: {', '.join(outcomes)}, proof: {proof}"
        return Decision(outcome, final=True, fingerprint=fingerprint)


async def _take(mail: _Mail, files: list[Attachment], is_plain: bool) -> list[str]:
    """What comes with a GEDI header is a document, whatever it looks like."""
    outcomes, rest, has_header = [], [], any(gedi.is_header(x.data) for x in files)
    for file in files:
        binding = _binding_of(file)
        if binding and (not has_header or file.media_type == letters.BER_TYPE):
            outcomes.append(await mail.take_message(file, binding))
        else:
            rest.append(file)
    header, views = _unpacked(rest)
    if views or not outcomes:
        if deal := mail.latest or await mail.find(header):
            outcomes.append(await mail.take_files(deal, header, views, is_plain))
        elif not outcomes:
            raise Refusal("partner-stray")
    return outcomes
