"""Outgoing mail, as MIME."""

from collections.abc import Iterable
from email import policy
from email.header import Header
from email.message import EmailMessage
from email.utils import format_datetime, formataddr, make_msgid

from bw.config.settings import Settings
from bw.mail.headers import Headers
from bw.model import clock
from bw.model.agent import with_ascii_domain
from bw.model.text import one_line
from bw.store.outbox import Outgoing
from bw.workspace.views import View

# Headers are folded here and then left alone: refolding would encode a long In-Reply-To,
# and Outlook would lose the thread.
_POLICY = policy.SMTPUTF8.clone(cte_type="7bit", refold_source="none")
_REFERENCES_KEPT = 10


def _subject(text: str) -> str:
    plain = text.isascii() and "=?" not in text
    return Header(one_line(text), "ascii" if plain else "utf-8", header_name="Subject").encode()


def _transfer_encoding(text: str) -> str:
    short = all(len(line) < 998 for line in text.split("\n"))
    return "7bit" if short and text.isascii() else "quoted-printable"


def _attach(message: EmailMessage, view: View) -> None:
    maintype, subtype = view.media_type.split("/")
    message.add_attachment(
        view.data,
        maintype=maintype,
        subtype=subtype,
        cte="base64",
        filename=view.filename,
        params={"charset": view.charset.lower()} if view.charset and maintype == "text" else {},
    )


def compose(
    settings: Settings,
    kind: str,
    recipient: str,
    subject: str,
    text: str,
    views: Iterable[View] = (),
    *,
    answering: Headers | None = None,
    reply_to: str = "",
) -> Outgoing:
    message = EmailMessage(_POLICY)
    message_id = make_msgid(domain=settings.domain)
    headers = {
        "From": formataddr((settings.name, settings.address)),
        "To": with_ascii_domain(recipient),
        "Reply-To": reply_to,
        "Subject": _subject(subject),
        "Date": format_datetime(clock.now()),
        "Message-ID": message_id,
        "Auto-Submitted": "auto-replied" if answering else "auto-generated",
        "X-Auto-Response-Suppress": "All",
        "X-Loop": settings.address,
    }
    if answering and answering.message_id:
        thread = [*answering.references[-_REFERENCES_KEPT:], answering.message_id]
        headers |= {"In-Reply-To": answering.message_id, "References": "\n ".join(thread)}
    for name, value in headers.items():
        if value:
            message.set_raw(name, value)
    message.set_content(text, cte=_transfer_encoding(text))
    for view in views:
        _attach(message, view)
    return Outgoing(kind, recipient, message_id, message.as_bytes())
