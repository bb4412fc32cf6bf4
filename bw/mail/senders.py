"""Who sent a mail: a machine, a stranger, or an agent with or without proof."""

import hmac

from bw.config.settings import Settings
from bw.mail.headers import Headers
from bw.model.agent import Agent
from bw.store.inbox import Envelope

_ROBOT_HEADERS = ("list-id", "x-autoreply", "x-autorespond", "x-ms-exchange-inbox-rules-loop")


def automatic_sign(headers: Headers, envelope: Envelope, settings: Settings) -> str:
    """Name what shows that no person sent this mail, or return "". Answering one starts loops."""
    author = headers.author.casefold()
    signs = {
        "null sender": envelope.sender == "" or headers.get("return-path") == "<>",
        "Auto-Submitted": headers.get("auto-submitted").lower()[:2] not in ("", "no"),
        "Precedence": headers.get("precedence").lower() in ("bulk", "junk", "list", "auto_reply"),
        "report": headers.content_type == "multipart/report",
        "X-Apple-Action": headers.get("x-apple-action").lower() == "vacation",
        "mailer-daemon": author.startswith("mailer-daemon@"),
        "our own mail": any(
            settings.own_tag(address) is not None for address in (author, *headers.all("x-loop"))
        ),
        **{name: bool(headers.all(name)) for name in _ROBOT_HEADERS},
    }
    return next((sign for sign, present in signs.items() if present), "")


def private_address(agent: Agent, settings: Settings) -> str:
    local, _, domain = settings.address.rpartition("@")
    return f"{local}+{agent.key}@{domain}"


def is_proven(agent: Agent, headers: Headers, envelope: Envelope, settings: Settings) -> bool:
    if settings.trust == "address":
        return True
    # Through a pipe there may be no envelope. Knowing the key is the proof, wherever it stands.
    recipients = envelope.recipients + headers.addresses(
        "delivered-to", "x-original-to", "to", "cc"
    )
    tags = (settings.own_tag(address) or "" for address in recipients)
    return any(hmac.compare_digest(tag.encode(), agent.key.encode()) for tag in tags)
