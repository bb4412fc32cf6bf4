"""Holding a mail until a reply shows that its sender reads the mailbox that it names."""

import asyncio
import base64
import re
import secrets
from collections import Counter
from itertools import islice
from typing import Any

from bw.errors import Phrase
from bw.mail.mime.headers import Headers
from bw.mail.script.statements import Statement
from bw.mail.sending.outgoing_mail import OutgoingMail, notices_left
from bw.mail.trust.arrival import Arrival
from bw.mail.trust.sender_proof import private_address
from bw.model import clock
from bw.model.agent import Agent, Directory, address_key
from bw.model.ids import resembles_id
from bw.model.masking import TOKEN
from bw.store import journal
from bw.store.mail import holds, inbox, outbox
from bw.store.mail.holds import Hold
from bw.store.sqlite.database import Reader, Transaction
from bw.workspace.site.configuration import Configuration

_TOKEN = re.compile(rf"{TOKEN}(?![A-Z0-9])", re.I | re.A)
_YES = re.compile(r"\W*(?:yes|ok|okay|oui|ja|s[ií]|confirm\w*)\b", re.I)
# With few other words, since a robot's text may start with "Si" or "Confirmation".
_ONLY_YES = re.compile(
    r"(?:(?:hi|hello|hallo|hola|hei|bonjour)\W+)?\W*(?:"
    rf"(?:y|si|ok|okay|(?:i )?confirm[eo]?|bevestig|bekreft)(?:\W+(?:please|thanks|{TOKEN}))?"
    rf"|(?:yes|oui|ja|sí)(?:\W+(?!we\b|nous|hemos|wij|vi\b|wir)(?:[^\W\d]+|{TOKEN})){{0,6}}"
    r")\W*",
    re.I,
)
# What a mail gateway puts above the text. The sender cannot take it off.
_BANNER = re.compile(
    r"extern|ekstern|outside|ext[eé]rieur|fuera de|buiten|caution|warning|phishing|often get"
    r"|attachments|\blinks\b|\bliens\b|know the content|learn why",
    re.I,
)
_LONGEST_GREETING = 40
_NO = re.compile(
    r"^\W*(?:(?:no|non|nein|nee|nei)(?:[,.!]? thank\w*.*|[.!]*$|,)|(?:please )?(?:deny|stop)\b)"
    r"|\b(?:cancel|annul|annuler|anul·?la|discard)\b"
    r"|(?:\bnot|n['’]t|\bnever) (?:me|us|mine|ours|from (?:me|us)|sen[dt]|wr[io]te|run)\b",
    re.I,
)


def _new_token() -> str:
    return "BW" + base64.b32encode(secrets.token_bytes(15)).decode()[:18]


def _expiry(config: Configuration) -> str:
    return clock.timestamp(clock.now() + config.settings.hold_for)


async def hold(
    tx: Transaction,
    config: Configuration,
    arrival: Arrival,
    agent: Agent | None,
    details: dict[str, Any],
) -> Hold:
    address = agent.address_like(arrival.headers.author) if agent else arrival.headers.author
    name = agent.name if agent else ""
    held = Hold(arrival.mail.id, name, address, arrival.digest, details, _expiry(config))
    await holds.add(tx, held, arrival.fingerprint(name or address))
    return held


def summary(arrival: Arrival) -> dict[str, Any]:
    """What an agent needs to know its mail again. None of it is a forger's own wording."""
    verbs = Counter(x.verb for x in arrival.script.statements if x.command and x.verb != "end")
    verbs.update(word.verb for word in arrival.plain.words)
    verbs.update("create" for x in arrival.plain.blocks if x.has_title)
    return {
        "time": clock.timestamp(),
        "commands": ", ".join(f"{count} {verb}" for verb, count in verbs.items()) or "0",
        "files": len(arrival.content.attachments),
        "why": arrival.dkim.problem or "why-no-proof",
    }


async def ask(tx: Transaction, config: Configuration, held: Hold, agent: Agent | None) -> None:
    token, expires = _new_token(), _expiry(config)
    if agent:
        details = {**held.details, "why": Phrase(held.details["why"])}
        address = private_address(agent, config.settings)
        text = [Phrase("held", **details, token=token, expires=expires, address=address)]
        if more := await holds.count_unasked(tx, held.address) - 1:
            text.append(Phrase("held-more", count=more))
    else:
        key = "register-with-mail" if holds.FIRST_MAIL in held.details else "register-confirm"
        text = [Phrase(key, token=token, expires=expires)]
    subject = Phrase("held-subject" if agent else "register-subject", token=token)
    headers = await asyncio.to_thread(Headers.of, await inbox.body(tx, held.mail))
    notice = await OutgoingMail(tx, config).token(agent, held.address, headers, subject, text)
    await holds.set_token(tx, held.mail, token, notice, expires)


async def _to_ask(db: Reader, config: Configuration) -> list[Hold]:
    unasked = await holds.next_unasked(db, clock.timestamp())
    return [x for x in unasked if await notices_left(db, config, outbox.TOKEN, x.address)]


async def is_due(db: Reader, config: Configuration) -> bool:
    return bool(await holds.expired(db, clock.timestamp()) or await _to_ask(db, config))


async def do_due(tx: Transaction, config: Configuration, directory: Directory) -> None:
    """Give up what has expired, and send the tokens that the cap on notices has room for."""
    for held in await holds.expired(tx, clock.timestamp()):
        await close(tx, held, "expired")
    for held in await _to_ask(tx, config):
        agent = directory.by_address(held.address)
        if agent and agent.enabled and agent.name == held.agent:
            await ask(tx, config, held, agent)
        else:
            await close(tx, held, "cancelled")


async def close(tx: Transaction, held: Hold, state: str) -> None:
    await holds.close(tx, held.mail, state)
    if state == "confirmed" and held.agent:
        await inbox.release(tx, held.mail, "token")
    else:
        await inbox.finish(tx, held.mail, inbox.Outcome(f"held, then {state}"))
    if state != "expired" and held.agent:
        await outbox.mark_answered(tx, held.notice)
    name = held.agent or held.address
    await journal.log(tx, clock.timestamp(), "mail", state, agent=name, mail=held.mail)


async def answered_by(db: Reader, arrival: Arrival, agent: Agent | None) -> list[Hold]:
    """Return the sender's holds that this mail replies to, whatever their state."""
    headers, content = arrival.headers, arrival.content
    texts = "\n".join((headers.subject, content.text, content.html_text))
    tokens = [found[0].upper() for found in islice(_TOKEN.finditer(texts), 100)]
    if not (tokens or headers.answers):
        return []
    return [
        held
        for held in await holds.named_by(db, tokens, headers.answers)
        if (agent and held.agent == agent.name)
        or (not held.agent and address_key(held.address) == address_key(headers.author))
    ]


def is_live(held: Hold) -> bool:
    return held.state == holds.WAITING and held.expires > clock.timestamp()


def _opening(arrival: Arrival) -> list[Statement]:
    """The first of the sender's own lines, which may be a greeting."""
    return [x for x in arrival.script.statements[:10] if not _BANNER.search(x.lines[0])][:3]


def is_refusal(arrival: Arrival) -> bool:
    """A "No, that was not me" must not count as a yes."""
    for item in _opening(arrival):
        if (item.command and item.verb != "deny") or _YES.match(item.lines[0]):
            return False
        if _NO.search(item.lines[0]):
            return True
    return False


def is_consent(arrival: Arrival, live: list[Hold]) -> bool:
    """It takes what no echo has: a bare yes or a command, at the start of the sender's own text."""
    if arrival.script.sure_commands and any(held.digest == arrival.digest for held in live):
        return True
    for position, item in enumerate(_opening(arrival)):
        line = item.lines[0]
        if _ONLY_YES.fullmatch(line[:200]) or (not position and line.lower() == "confirmed"):
            return True
        if item.command and not item.command.service and arrival.script.sure_commands:
            words = item.arguments.lower().split()
            names_record = words and (words[0] == "this" or resembles_id(words[0]))
            if names_record or line in ("list", "help") or line.lower() == "create":
                return True
        if len(line) > _LONGEST_GREETING or line.endswith("?"):
            break
    return False


async def ask_for_a_yes(
    tx: Transaction, config: Configuration, arrival: Arrival, agent: Agent | None, held: Hold
) -> inbox.NotRun:
    subject = Phrase(
        "held-subject" if agent else "register-subject", token=await holds.token(tx, held.mail)
    )
    await OutgoingMail(tx, config).notice(agent, arrival.headers, Phrase("token-no-yes"), subject)
    return inbox.NotRun("not run: an answer to a token, without a yes")
