"""The mails that a site sends: replies, notices, alerts and alarms."""

import re
from collections.abc import Iterable
from datetime import timedelta
from urllib.parse import quote, urlencode

from bw.config.messages import Messages
from bw.errors import Phrase
from bw.mail.mime.headers import Headers
from bw.mail.plain.thread import ids_in, root
from bw.mail.running.transcript import Transcript
from bw.mail.sending.composing import compose
from bw.mail.sending.html_part import html_of
from bw.mail.trust.sender_proof import button_address, private_address
from bw.model import clock
from bw.model.agent import Agent
from bw.model.text import shorten
from bw.store.mail import outbox, threads
from bw.store.sqlite.database import Reader, Transaction
from bw.workspace.alerts.alert_texts import Alert
from bw.workspace.alerts.cards import Button, Layout
from bw.workspace.site.configuration import Configuration

APPLICANT, PAUSE = "applicant", "pause"  # kinds of letter
_LONGEST_WITH_HTML = 50_000  # characters of text. Mail programs cut a longer page short


def _reply_subject(
    headers: Headers, say: Messages, errors: int, dry_run: bool, record_id: str = ""
) -> str:
    tags = [say("tag-dry-run")] if dry_run else []
    if errors:
        tags.append(say("tag-error") if errors == 1 else say("tag-errors", count=errors))
    subject = re.sub(r"^(?:re: *)+", "", shorten(headers.subject, 200), flags=re.I)
    # A reply to our reply still carries the tags of that one.
    for key in ("tag-errors", "tag-error", "tag-dry-run"):
        pattern = re.escape(f" [{say(key, count=0)}]").replace("0", r"\d+")
        subject = re.sub(pattern + "$", "", subject)
    if record_id and ids_in(subject) != [record_id]:  # for mail programs that lose the thread
        subject = re.sub(r" ?\[(\w{7})\]", lambda x: "" if ids_in(x[1]) else x[0], subject)
        tags.insert(0, record_id)
    subject = say("reply-subject", subject=subject or say("no-subject"))
    return subject + "".join(f" [{tag}]" for tag in tags)


def _kind(kind: str, agent: Agent | None) -> str:
    return kind if agent else kind + outbox.TO_STRANGER


async def notices_left(
    db: Reader, config: Configuration, kind: str, recipient: str, *, stranger: bool = False
) -> bool:
    settings, since = config.settings, clock.timestamp(clock.now() - timedelta(days=1))
    kind += outbox.TO_STRANGER * stranger
    if stranger and await outbox.notices_since(db, "", since, kind) >= settings.all_strangers:
        return False
    return await outbox.notices_since(db, recipient, since, kind) < settings.stranger_replies


def details_of(agent: Agent) -> list[Phrase]:
    rows = [("email", agent.emails[0]), ("type", agent.type), *agent.contact.items()]
    return [Phrase("profile-setting", setting=name, value=text) for name, text in rows]


def describe_applicant(applicant: Agent) -> list[Phrase]:
    return [Phrase("applicant", agent=applicant.name), *details_of(applicant)]


class OutgoingMail:
    """Puts mail into the outbox, within the transaction that caused it."""

    def __init__(self, tx: Transaction, config: Configuration) -> None:
        self._tx = tx
        self._config = config
        self._settings = config.settings

    async def _post(self, mail: outbox.Outgoing, *, paused: bool = False) -> int:
        return await outbox.add(self._tx, mail, clock.timestamp(), paused=paused)

    def _say(self, agent: Agent | None) -> Messages:
        return self._config.messages[agent.language if agent else self._settings.language]

    def _reply_to(self, agent: Agent) -> str:
        """With this, an agent that simply replies has proved itself."""
        return private_address(agent, self._settings) if self._settings.trust == "verified" else ""

    def _html(self, agent: Agent, text: str, layout: Layout) -> str:
        if agent.mail != "html" or len(text) > _LONGEST_WITH_HTML:
            return ""
        say, settings = self._say(agent), self._settings

        def link(button: Button) -> str:
            subject = (
                say("button-subject", id=button.ids[0]) if len(button.ids) == 1 else button.label
            )
            query = {"subject": subject, "body": button.body.replace("\n", "\r\n")}
            to = button_address(agent, button.ids, settings)
            return f"mailto:{quote(to, '@+')}?{urlencode(query, quote_via=quote)}"

        language = self._config.messages.closest(agent.language) or "en"
        return html_of(layout.blocks or [text], say, language, link)

    async def _post_about(
        self,
        agent: Agent,
        kind: str,
        to: str,
        subject: str,
        content: Transcript | Alert,
        answering: Headers | None = None,
        paused: bool = False,
    ) -> int:
        """Post a reply or an alert, and remember which records it is about."""
        text = content.body if isinstance(content, Alert) else content.text
        mentions = content.layout.mentions
        mail = compose(
            *(self._settings, kind, to, subject, text, content.views),
            answering=answering,
            reply_to=self._reply_to(agent),
            html=self._html(agent, text, content.layout),
            root=root(mentions[0].record, self._settings) if len(mentions) == 1 else "",
        )
        if mentions:
            await threads.add(self._tx, mail.message_id, agent.name, mentions)
        if (
            answering and answering.message_id and len(mentions) == 1
        ):  # people answer their own mail
            own = [mentions[0]._replace(has_form=False)]
            await threads.add(self._tx, answering.message_id, agent.name, own)
        return await self._post(mail, paused=paused)

    async def reply(
        self,
        agent: Agent,
        headers: Headers,
        transcript: Transcript,
        *,
        dry_run: bool = False,
        paused: bool = False,
        names_record: bool = False,
    ) -> None:
        mentions = transcript.layout.mentions
        record_id = (
            mentions[0].record if names_record and len(mentions) == 1 and not dry_run else ""
        )
        subject = _reply_subject(headers, self._say(agent), transcript.errors, dry_run, record_id)
        to = agent.address_like(headers.author)
        await self._post_about(agent, "reply", to, subject, transcript, headers, paused)

    async def notice(
        self, agent: Agent | None, headers: Headers, text: Phrase, subject: Phrase | None = None
    ) -> None:
        """Say that a mail was not run. Its From may be forged: quote nothing, and send few."""
        recipient = agent.address_like(headers.author) if agent else headers.author
        if await notices_left(self._tx, self._config, outbox.NOTICE, recipient, stranger=not agent):
            say = self._say(agent)
            mail = compose(
                *(self._settings, _kind(outbox.NOTICE, agent), recipient),
                say.render(subject or Phrase("notice-subject")),
                say.render(text) + "\n",
                answering=headers,
                reply_to=self._reply_to(agent) if agent and agent.enabled else "",
            )
            await self._post(mail)

    async def token(
        self, agent: Agent | None, to: str, headers: Headers, subject: Phrase, text: list[Phrase]
    ) -> str:
        """Return its Message-ID."""
        say = self._say(agent)
        body = "\n\n".join(map(say.render, text)) + "\n"
        mail = compose(
            self._settings,
            _kind(outbox.TOKEN, agent),
            to,
            say.render(subject),
            body,
            answering=headers,
        )
        await self._post(mail)
        return mail.message_id

    async def link(self, reader: Agent, to: str, subject: Phrase, text: Phrase) -> None:
        """A reader without a name is a stranger."""
        say, kind = self._say(reader), _kind(outbox.LINK, reader if reader.name else None)
        await self._post(
            compose(self._settings, kind, to, say.render(subject), say.render(text) + "\n")
        )

    async def to_outsider(self, to: str, subject: Phrase, text: Phrase) -> None:
        say, kind = self._say(None), _kind("letter", None)
        await self._post(
            compose(self._settings, kind, to, say.render(subject), say.render(text) + "\n")
        )

    async def letter(
        self, agent: Agent, subject: Phrase, text: Iterable[Phrase | str], kind: str = "letter"
    ) -> None:
        """One of the kind APPLICANT does not carry the private address."""
        say = self._say(agent)
        body = "".join((x if isinstance(x, str) else say.render(x)) + "\n" for x in text)
        mail = compose(
            *(self._settings, kind, agent.emails[0], say.render(subject), body),
            reply_to=self._reply_to(agent) if kind != APPLICANT else "",
        )
        await self._post(mail)

    async def welcome(self, agent: Agent, remarks: Iterable[Phrase] = ()) -> None:
        settings, private = self._settings, self._reply_to(agent)
        text: list[Phrase | str] = [
            Phrase("welcome", agent=agent.name, type=agent.type, site=settings.name),
            *remarks,
            "",
            Phrase(
                "welcome-private" if private else "welcome-open",
                address=private or settings.address,
            ),
            *("", Phrase("welcome-start")),
            *[Phrase("welcome-web", url=f"{settings.web_url}/password")] * bool(settings.web_url),
        ]
        await self.letter(agent, Phrase("welcome-subject", site=settings.name), text)

    async def application(self, admin: Agent, applicant: Agent) -> None:
        name = applicant.name
        text: list[Phrase | str] = [
            *describe_applicant(applicant),
            "",
            Phrase("application-advice", agent=name),
        ]
        await self.letter(admin, Phrase("applicant", agent=name), text)

    async def denial(self, applicant: Agent, reason: str) -> None:
        text = [Phrase("denial"), *[Phrase("about-reason", reason=reason)] * bool(reason)]
        await self.letter(applicant, Phrase("application-subject"), text, APPLICANT)

    async def alerts(self, alerts: Iterable[Alert]) -> list[int]:
        """Return their numbers in the outbox."""
        return [
            await self._post_about(alert.recipient, "alert", to, alert.subject, alert)
            for alert in alerts
            if alert.recipient.alerting != "web" and not alert.is_held
            for to in dict.fromkeys([*alert.recipient.alert_addresses, *alert.also_to])
        ]


async def post_alerts(tx: Transaction, config: Configuration, alerts: list[Alert]) -> None:
    await OutgoingMail(tx, config).alerts(alerts)
