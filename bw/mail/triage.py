"""Deciding whether a mail is run. If it is not, this does whatever happens to it instead."""

from functools import cached_property
from typing import NamedTuple

from bw.errors import Phrase
from bw.mail import senders
from bw.mail.applicants import Reception
from bw.mail.arrival import Arrival
from bw.mail.letters import Letters
from bw.mail.trust import bounces, holding
from bw.mail.trust.automatic import automatic_sign, job_sign
from bw.model.agent import SYSTEM, Agent
from bw.store import holds, inbox
from bw.store.database import Transaction
from bw.store.holds import Hold
from bw.store.records import Cause
from bw.workspace.workspace import Workspace


class Decision(NamedTuple):
    outcome: str = ""
    proof: str = ""  # with one, the mail is to be run
    final: bool = False  # though not run, it has had its effect, so a copy must have none
    again: bool = False  # it stays in the queue, behind the mail that it released
    fingerprint: str | None = None  # of a partner's mail that has had its effect


class Triage:
    def __init__(
        self, tx: Transaction, workspace: Workspace, arrival: Arrival, agent: Agent | None
    ) -> None:
        self._tx = tx
        self._workspace = workspace
        self._config = workspace.config
        self._arrival = arrival
        self._headers = arrival.headers
        self._agent = agent

    @cached_property
    def fingerprint(self) -> str | None:
        return self._arrival.fingerprint(self._agent.name) if self._agent else None

    async def _tell(self, key: str) -> None:
        await Letters(self._tx, self._config).notice(self._agent, self._headers, Phrase(key))

    async def decide(self) -> Decision:
        arrival, agent, mail = self._arrival, self._agent, self._arrival.mail
        sign = automatic_sign(self._headers, mail.envelope, self._config.settings, agent)
        if sign := sign or "report" * arrival.content.is_report:
            if await bounces.examine(self._tx, self._config, self._headers, mail.raw):
                return Decision("not run: a bounce of our mail")
            return Decision(f"not run: automatic mail ({sign})")
        if not self._headers.author:
            return Decision("not run: no single From address")
        if agent is None:
            session = await self._workspace.session(self._tx, SYSTEM, Cause("mail", mail.id))
            return Decision(await Reception(session, arrival).receive())
        if not agent.enabled:
            await self._tell("disabled")
            return Decision("not run: agent disabled")
        return await self._from_agent(agent)

    async def _from_agent(self, agent: Agent) -> Decision:
        arrival, mail = self._arrival, self._arrival.mail
        fingerprint = self.fingerprint
        for known_as in (fingerprint, arrival.former_fingerprint(agent.name)):
            if await inbox.was_run(self._tx, known_as):
                return Decision("not run: delivered before")
        if mail.proof:
            return Decision(proof=mail.proof)
        if job_sign(self._headers) and arrival.asks_nothing:
            return Decision("not run: automatic mail (a job's, without commands)")
        answered = (
            [] if job_sign(self._headers) else await holding.answered_by(self._tx, arrival, agent)
        )
        if live := [held for held in answered if held.agent and holding.is_live(held)]:
            if not arrival.unreadable:
                return await self._confirm(live)
            await self._tell("token-unreadable")
            return Decision("not run: an unreadable answer to a token")
        if answered and arrival.asks_nothing:
            await self._tell("token-spent")
            return Decision("not run: its token is used or expired")
        proof = senders.proof(agent, self._headers, mail.envelope, self._config.settings)
        if proof := proof or "DKIM" * arrival.dkim.passed:
            return Decision(proof=proof)
        if await holds.is_held(self._tx, fingerprint):
            return Decision("not run: delivered before")
        await holding.hold(self._tx, self._config, arrival, agent, holding.summary(arrival))
        await holding.do_due(self._tx, self._config, await self._workspace.directory(self._tx))
        return Decision("held: no proof of the sender")

    async def _confirm(self, live: list[Hold]) -> Decision:
        arrival, numbers = self._arrival, ", ".join(str(held.mail) for held in live)
        refused = holding.is_refusal(arrival)
        for held in live:
            await holding.close(self._tx, held, "cancelled" if refused else "confirmed")
        outcome = f"{'cancels' if refused else 'confirms'} mail {numbers}"
        if refused:
            await self._tell("held-cancelled")
        # Whoever sends the script once more with the confirmation means it to run once.
        repeats = any(held.digest == arrival.digest for held in live)
        if refused or repeats or arrival.asks_nothing:
            return Decision(outcome, final=True)
        await inbox.release(self._tx, arrival.mail.id, "token")
        return Decision(outcome, again=True)
