"""Whether a mail is a partner's, and proven."""

import hmac

from bw.config.partners import Partner
from bw.errors import Refusal
from bw.mail import senders
from bw.mail.arrival import Arrival
from bw.mail.triage import Decision
from bw.model.agent import SYSTEM, Agent
from bw.services.ill import credentials, mail_parts, tables, timers
from bw.services.ill.events import desk_in
from bw.services.ill.messages import Unreadable
from bw.store import inbox
from bw.store.database import Transaction
from bw.store.records import Cause
from bw.workspace.alarms import raise_alarm
from bw.workspace.workspace import Workspace

MOST_PARTS = 20
# A loan system's mail has such marks too. Any other is of a bounce or a holiday notice.
_HARMLESS_SIGNS = ("", "Auto-Submitted", "Precedence", "null sender")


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
        files = mail_parts.files_of(content)
        sign = senders.automatic_sign(headers, arrival.mail.envelope, settings, sender)
        if content.is_report or sign not in _HARMLESS_SIGNS:
            return None
        await tables.bring_up(tx)
        if (sign or is_agent) and not any(map(mail_parts.is_from_a_system, files[:MOST_PARTS])):
            is_wanted = (content.attachments or not sign) and (
                arrival.script.is_idle or not is_agent
            )
            if not (is_wanted and await mail_parts.subject_of(tx, partner, headers)):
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
                outcomes = await mail_parts.Opener(desk, partner, arrival).open(files)
        except (Refusal, Unreadable):
            return await self._set_aside(tx, partner, "partner-stray")
        outcome = f"from partner {partner.name}: {', '.join(outcomes)}, proof: {proof}"
        return Decision(outcome, final=True, fingerprint=fingerprint)
