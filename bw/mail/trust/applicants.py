"""Mail from people who are not agents: a short answer, or the steps of registration."""

import re

from bw.errors import Phrase, Refusal
from bw.mail.plain.reading import read_plain
from bw.mail.script.statements import Statement
from bw.mail.sending.outgoing_mail import APPLICANT, OutgoingMail, details_of, notices_left
from bw.mail.trust import further_addresses, held_mail
from bw.mail.trust.arrival import Arrival
from bw.model.agent import Agent
from bw.model.text import shorten
from bw.store import applications
from bw.store.mail import holds, outbox
from bw.store.mail.holds import Hold
from bw.store.mail.inbox import Held, NotRun, Outcome
from bw.workspace.agents import registration
from bw.workspace.agents.access import Access
from bw.workspace.session import Session
from bw.workspace.site.configuration import Configuration

_SYNONYMS = {"telephone": "phone", "tel": "phone", "organisation": "affiliation", "role": "type"}
_SYNONYMS |= {"organization": "affiliation", "company": "affiliation", "contact": "name"}
_KEYS = "|".join((*registration.DETAILS, "type", *_SYNONYMS))
_DETAIL = re.compile(rf"(?:profile\s+)?({_KEYS})\b\.?(?: number)?\s*[:=]?\s*(\S.*)", re.I)
_OPTION = re.compile(rf"""\b({_KEYS}) ?= ?(?:["“]([^"”]*)["”]|(.+?)(?= +\w+ ?=|$))""", re.I)
_LONGEST, _WRAPPED_BEYOND = 200, 62


def _labelled(statements: list[Statement]) -> list[tuple[str, str]]:
    pairs: list[tuple[str, str]] = []
    goes_on_at, joiner = 0, ""
    for item in statements:
        line = " ".join(text.lstrip("+") for text in item.lines)
        if found := _DETAIL.fullmatch(line):
            pairs.append((found[1], found[2]))
        elif item.number == goes_on_at and not item.verb and not re.match(r"[\w -]+:", line):
            pairs[-1] = pairs[-1][0], pairs[-1][1].rstrip(",") + joiner + line.lstrip()
        else:
            continue
        is_wrapped = len(line) > _WRAPPED_BEYOND
        goes_on = is_wrapped or pairs[-1][0].lower() == "address"
        goes_on_at, joiner = (item.number + 1) * goes_on, " " if is_wrapped else ", "
    return pairs


def _details(arrival: Arrival, roles: list[str]) -> dict[str, str] | None:
    """Return what a request to register says, or None if the mail is no such request."""
    statements = arrival.script.statements
    asked = next((x.arguments for x in statements if x.command and x.verb == "register"), None)
    if asked is None and arrival.headers.subject.lower() != "register":
        return None
    asked = " ".join((asked or "").split())[: 5 * _LONGEST]
    pairs = [(key, quoted or bare) for key, quoted, bare in _OPTION.findall(asked)]
    pairs += _labelled(statements)
    name = re.sub(r"^(?:(?:me|us|as|an?)(?: |$))+", "", _OPTION.sub("", asked).strip(), flags=re.I)
    pairs += [("type" if name.lower() in roles else "agent", name)]
    pairs += [("name", arrival.headers.display_name)]
    named = ((_SYNONYMS.get(key.lower(), key.lower()), text.strip()) for key, text in pairs[::-1])
    return {key: shorten(text, _LONGEST) for key, text in named if text}


def _of_first_mail(arrival: Arrival, config: Configuration) -> dict[str, str]:
    """The details of an application, if the site takes a publication's description for one."""
    if not (config.settings.registration_first_mail and registration.is_open(config)):
        return {}
    name = arrival.headers.display_name
    plain = read_plain(arrival.content, arrival.script, config, name, arrival.headers.subject)
    if plain.commands or not (books := [x for x in plain.blocks if x.has_title]):
        return {}
    named = [x.text for x in books[0].pairs if x.column.field == "DC.Publisher"]
    details = {"name": name, "affiliation": next(iter(named), ""), holds.FIRST_MAIL: "yes"}
    return {key: shorten(" ".join(text.split()), _LONGEST) for key, text in details.items() if text}


async def enrol(session: Session, address: str, details: dict[str, str]) -> Agent:
    """For a confirmed address: register it, or ask the admins to, and tell it which."""
    config = session.context.config
    outgoing = OutgoingMail(session.tx, config)
    applicant, remarks = await registration.apply(session, address, details)
    remarks = [*details_of(applicant), *remarks]
    remarks += [Phrase("first-mail-kept")] * (holds.FIRST_MAIL in details)
    if config.settings.registration_mode == "open":
        await outgoing.welcome(await registration.approve(session, applicant.name), remarks)
        return applicant
    text: list[Phrase | str] = [Phrase("application-waits"), "", *remarks]
    await outgoing.letter(applicant, Phrase("application-subject"), text, APPLICANT)
    for admin in session.context.directory.active:
        if Access(admin, config).may("approve"):
            await outgoing.application(admin, applicant)
    return applicant


class StrangerMail:
    """`session` acts for the workspace itself."""

    def __init__(self, session: Session, arrival: Arrival) -> None:
        self._session = session
        self._arrival = arrival
        self._tx, self._config = session.tx, session.context.config
        self._outgoing = OutgoingMail(self._tx, self._config)

    async def _tell(self, text: Phrase) -> None:
        await self._outgoing.notice(None, self._arrival.headers, text)

    async def receive(self) -> Outcome:
        arrival, config = self._arrival, self._config
        if outcome := await further_addresses.receive(self._session, arrival):
            return outcome
        answered = await held_mail.answered_by(self._tx, arrival, None)
        if live := list(filter(held_mail.is_live, answered)):
            return await self._confirmed(live[-1])
        details = _details(arrival, list(config.roles.by_name))
        if details is not None:
            return await self._asked(details)
        if (await applications.load(self._tx)).by_address(arrival.headers.author):
            await self._tell(Phrase("application-waits"))
        elif answered:
            await self._tell(Phrase("token-spent"))
        elif details := _of_first_mail(arrival, config):
            return await self._asked(details)
        else:
            await self._tell(
                Phrase("stranger-invited" if registration.is_open(config) else "stranger")
            )
        return NotRun("not run: sender unknown")

    async def _asked(self, details: dict[str, str]) -> Outcome:
        arrival, config = self._arrival, self._config
        address, offered = arrival.headers.author, config.settings.registration_type
        if not registration.is_open(config):
            await self._tell(Phrase("stranger"))
            return NotRun("not run: registration is closed")
        if details.get("type", offered).lower() != offered:
            await self._tell(Phrase("register-other-type", type=offered))
            return NotRun("not run: registration as another type")
        if await holds.is_held(self._tx, arrival.fingerprint(address)):
            return NotRun("not run: delivered before")
        if not await notices_left(self._tx, config, outbox.TOKEN, address, stranger=True):
            return NotRun("not run: too many requests to register")
        held = await held_mail.hold(self._tx, config, arrival, None, details)
        await held_mail.ask(self._tx, config, held, None)
        return Held("held: the address is to be confirmed")

    async def _confirmed(self, held: Hold) -> Outcome:
        if self._arrival.unreadable:
            await self._tell(Phrase("token-unreadable"))
            return NotRun("not run: an unreadable answer to a token")
        if held_mail.is_refusal(self._arrival):
            await held_mail.close(self._tx, held, "cancelled")
            return Outcome(f"cancels mail {held.mail}")
        if not held_mail.is_consent(self._arrival, [held]):
            return await held_mail.ask_for_a_yes(self._tx, self._config, self._arrival, None, held)
        await held_mail.close(self._tx, held, "confirmed")
        try:
            applicant = await enrol(self._session, held.address, held.details)
        except Refusal as refusal:
            await self._tell(refusal.phrase)
            return Outcome(f"confirms mail {held.mail}, which is refused")
        return Outcome(f"confirms mail {held.mail}, the application of {applicant.name}")
