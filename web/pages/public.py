"""Pages that need no login: help, registration, and setting a password by mailed link."""

from functools import cache
from importlib import import_module

from bw.errors import Phrase, Refusal
from bw.mail.command import Commands, discover
from bw.mail.running.service_mail import with_services
from bw.mail.trust import mailed_links
from bw.model.agent import CONTACT_DETAILS
from bw.workspace.agents import registration

from .. import guards
from ..visit import Page, Response, Visit, route
from .account import new_password_hash

_LONGEST = 200


@cache
def _commands() -> Commands:
    return discover(import_module("bw.commands"))


def _done(key: str, then: str = "", **values: object) -> Page:
    return Page("done", {"text": Phrase(key, **values), "next": then})


@route("GET", "/help", public=True)
async def show_help(visit: Visit) -> Page:
    await guards.log_in_if_known(visit)
    commands = with_services(_commands(), visit.backend.workspace)
    offered = (x for x in commands.values() if x.service in ("", *visit.backend.services))
    offered = (x for x in offered if visit.has_ranges or not x.needs_ranges)
    shown = [(item.syntax, item.described(visit.say)) for item in offered]
    return Page("help", {"commands": shown})


@route("GET", "/password", public=True)
async def ask_for_link(visit: Visit) -> Page:
    return Page("password_request", {})


@route("POST", "/password", public=True)
async def send_link(visit: Visit) -> Page:
    async with visit.writing() as session:
        await mailed_links.send_password_link(session, visit.typed("who").strip(), visit.site_url)
    return _done("web-link-sent")


@route("GET", "/password/<token>", public=True)
async def choose_password(visit: Visit, token: str) -> Page:
    agent = await mailed_links.owner_of(await visit.reading(), token)
    return Page("password", {"name": agent.name, "error": None})


@route("POST", "/password/<token>", public=True)
async def set_password(visit: Visit, token: str) -> Page:
    agent = await mailed_links.owner_of(await visit.reading(), token)
    try:
        hashed = await new_password_hash(visit)
    except Refusal as refusal:
        return Page("password", {"name": agent.name, "error": refusal.phrase}, 422)
    async with visit.writing() as session:
        await mailed_links.set_password(session, token, hashed)
    return _done("password-set", "/records", agent=agent.name)


def _registration_form(visit: Visit, error: Phrase | None = None) -> Page:
    if not registration.is_open(visit.config):
        raise Refusal("registration-closed")
    return Page("register", {"details": CONTACT_DETAILS, "error": error}, 422 if error else 200)


@route("GET", "/register", public=True)
async def register(visit: Visit) -> Page:
    return _registration_form(visit)


@route("POST", "/register", public=True)
async def apply(visit: Visit) -> Page:
    typed = {name: " ".join(visit.typed(name).split())[:_LONGEST] for name in CONTACT_DETAILS}
    details = {name: text for name, text in typed.items() if text} | {"language": visit.language}
    try:
        async with visit.writing() as session:
            await mailed_links.send_registration_link(
                session, visit.typed("email")[:_LONGEST], details, visit.site_url
            )
    except Refusal as refusal:
        return _registration_form(visit, refusal.phrase)
    return _done("web-confirmation-sent")


@route("GET", "/register/<token>", public=True)
async def ask_to_confirm(visit: Visit, token: str) -> Page:
    """Opening the link is not enough, since mail scanners open links too."""
    found = await mailed_links.details((await visit.reading()).tx, mailed_links.REGISTER, token)
    return Page("confirm", {"details": {"email": found["address"], **found["typed"]}})


@route("POST", "/register/<token>", public=True)
async def confirm(visit: Visit, token: str) -> Page | Response:
    async with visit.writing() as session:
        is_agent = await mailed_links.confirm_registration(session, token)
    return _done("web-registered", "/password") if is_agent else _done("application-waits")
