"""The mails that a site sends: replies, notices, alerts and alarms."""

import re
from collections.abc import Iterable
from datetime import timedelta

from bw.config.messages import Messages
from bw.errors import Phrase
from bw.mail.composing import compose
from bw.mail.headers import Headers
from bw.mail.senders import private_address
from bw.mail.transcript import Transcript
from bw.model import clock
from bw.model.agent import Agent, Directory
from bw.model.text import shorten
from bw.store import journal, outbox
from bw.store.database import Transaction
from bw.workspace.access import Access
from bw.workspace.alerts import Alert
from bw.workspace.configuration import Configuration


def _reply_subject(headers: Headers, say: Messages, errors: int, dry_run: bool) -> str:
    tags = [say("tag-dry-run")] if dry_run else []
    if errors:
        tags.append(say("tag-error") if errors == 1 else say("tag-errors", count=errors))
    subject = re.sub(r"^(?:re: *)+", "", shorten(headers.subject, 200), flags=re.I)
    # A reply to our reply still carries the tags of that one.
    for key in ("tag-errors", "tag-error", "tag-dry-run"):
        pattern = re.escape(f" [{say(key, count=0)}]").replace("0", r"\d+")
        subject = re.sub(pattern + "$", "", subject)
    subject = say("reply-subject", subject=subject or say("no-subject"))
    return subject + "".join(f" [{tag}]" for tag in tags)


class Letters:
    """Puts mail into the outbox, within the transaction that caused it."""

    def __init__(self, tx: Transaction, config: Configuration) -> None:
        self._tx = tx
        self._config = config
        self._settings = config.settings

    async def _post(self, mail: outbox.Outgoing) -> None:
        await outbox.add(self._tx, mail, clock.timestamp())

    def _reply_to(self, agent: Agent) -> str:
        """With this, an agent that simply replies has proved itself."""
        return private_address(agent, self._settings) if self._settings.trust == "verified" else ""

    async def reply(
        self, agent: Agent, headers: Headers, transcript: Transcript, *, dry_run: bool = False
    ) -> None:
        say = self._config.messages[agent.language]
        subject = _reply_subject(headers, say, transcript.errors, dry_run)
        mail = compose(
            *(self._settings, "reply", _registered(agent, headers), subject),
            *(transcript.text, transcript.views),
            answering=headers,
            reply_to=self._reply_to(agent),
        )
        await self._post(mail)

    async def notice(self, agent: Agent | None, headers: Headers, text: Phrase) -> None:
        """Say that a mail was not run. Its From may be forged: quote nothing, and send few."""
        recipient = _registered(agent, headers) if agent else headers.author
        yesterday = clock.timestamp(clock.now() - timedelta(days=1))
        sent = await outbox.notices_since(self._tx, recipient, yesterday)
        if sent < self._settings.stranger_replies:
            say = self._config.messages[agent.language if agent else self._settings.language]
            mail = compose(
                *(self._settings, outbox.NOTICE, recipient, say("notice-subject")),
                say.render(text) + "\n",
                answering=headers,
                reply_to=self._reply_to(agent) if agent and agent.enabled else "",
            )
            await self._post(mail)

    async def alerts(self, alerts: Iterable[Alert]) -> None:
        for agent, _, subject, body, views in alerts:
            if agent.alerting == "email":
                mail = compose(
                    *(self._settings, "alert", agent.emails[0], subject, body, views),
                    reply_to=self._reply_to(agent),
                )
                await self._post(mail)

    async def alarms(self, directory: Directory) -> None:
        admins = [a for a in directory.active if Access(a, self._config).may("receive-alarms")]
        for alarm in await journal.unmailed_alarms(self._tx):
            for admin in admins:
                say = self._config.messages[admin.language]
                subject = say("alarm-subject", cause=shorten(alarm.text.partition("\n")[0]))
                head = say("alarm", severity=alarm.severity, time=alarm.at)
                text = f"{head}\n\n{alarm.text}\n"
                await self._post(compose(self._settings, "alarm", admin.emails[0], subject, text))
        await journal.mark_alarms_mailed(self._tx)


def _registered(agent: Agent, headers: Headers) -> str:
    author = headers.author.casefold()
    return next((email for email in agent.emails if email.casefold() == author), agent.emails[0])
