"""Becoming an agent: applying, and an admin's decision."""

import re
from collections.abc import Mapping
from itertools import count

from bw.config.roles import Role
from bw.errors import Phrase, Refusal, suggestion
from bw.model import clock
from bw.model.agent import CONTACT_DETAILS, SYSTEM, Agent, Directory
from bw.model.record import NBA_COMPLETE
from bw.store import applications, journal
from bw.store.mail import holds, inbox
from bw.workspace.agents import profiles
from bw.workspace.session import Session
from bw.workspace.site.configuration import Configuration

DETAILS = (*CONTACT_DETAILS, "language")
_OWN_RECORDS_ONLY = {"create", "delete", "grant", "revert", "describe", "report-holdings"}
_UP_TO_SERVICES = {"borrow", "lend"}  # see `Service.privileged`
_FINISHED = {"NBA-accepted", NBA_COMPLETE}


def is_privileged(role: Role) -> bool:
    """It can do more than keep its own records and read finished ones."""
    beyond_reading = set(role.business) - _FINISHED or (role.business and role.write)
    return role.privilege != "low" or bool(
        set(role.may) - _OWN_RECORDS_ONLY - _UP_TO_SERVICES or beyond_reading
    )


def depends_on_services(config: Configuration) -> bool:
    """A stranger keeps its powers, so even a service that is off must be asked about them."""
    role = config.roles[config.settings.registration_type]
    return config.settings.registration_mode != "closed" and bool(_UP_TO_SERVICES & {*role.may})


def is_open(config: Configuration) -> bool:
    role = config.roles.by_name.get(config.settings.registration_type)
    is_offered = role is not None and not is_privileged(role)
    for privileged in filter(None, (service.privileged for service in config.services.values())):
        if role and any(power in privileged(config) for power in role.may):
            return False
    return is_offered and config.settings.registration_mode != "closed"


def free_name(wanted: str, config: Configuration, *taken: Directory) -> str:
    stem = re.sub(r"[^\w.&'+-]+", "-", wanted).lstrip(".&'+-")[:58].rstrip(".-") or "Agent"
    # A role's name would pass for that role in events.ini, and in people's eyes.
    reserved = (SYSTEM.name.casefold(), "bwr.publisher", *config.roles.by_name)
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(
        x for x in names if x.casefold() not in reserved and not any(d.get(x) for d in taken)
    )


async def apply(
    session: Session, address: str, details: Mapping[str, str]
) -> tuple[Agent, list[Phrase]]:
    """For an address that is confirmed. Return the applicant, and why details were left out."""
    config, directory = session.context.config, session.context.directory
    if not is_open(config):
        raise Refusal("registration-closed")
    waiting = await applications.load(session.tx)
    if earlier := waiting.by_address(address):
        await applications.remove(session.tx, earlier.name)
        waiting = await applications.load(session.tx)
    wanted = (details.get(key) for key in ("agent", "affiliation", "name"))
    name = free_name(
        next(filter(None, wanted), address.rpartition("@")[0]), config, directory, waiting
    )
    applicant = profiles.new_agent(name, config.settings.registration_type, config, directory)
    applicant = profiles.change(applicant, "email", address, config, directory)
    remarks = []
    for setting in (key for key in DETAILS if key in details):
        try:
            applicant = profiles.change(applicant, setting, details[setting], config, directory)
        except Refusal as refusal:
            remarks.append(Phrase("detail-left-out", setting=setting, reason=refusal.phrase))
    await applications.add(session.tx, applicant, clock.timestamp())
    return applicant, remarks


def _require_power(session: Session) -> None:
    if session.context.actor is not SYSTEM:
        session.context.access.require("approve")


async def waiting(session: Session) -> list[Agent]:
    _require_power(session)
    return list(await applications.load(session.tx))


async def _decide(session: Session, name_or_address: str, verdict: str) -> Agent:
    everyone = Directory(await waiting(session))
    applicant = everyone.find(name_or_address)
    if applicant is None:
        names = [item.name for item in everyone]
        hint = suggestion(name_or_address, names) if names else Phrase("no-applications")
        raise Refusal("application-unknown", agent=name_or_address, hint=hint)
    await applications.remove(session.tx, applicant.name)
    detail, actor = f"{verdict}: {applicant.name}", session.context.actor.name
    await journal.log(session.tx, clock.timestamp(), "registration", detail, agent=actor)
    return applicant


async def approve(session: Session, name_or_address: str) -> Agent:
    config, directory = session.context.config, session.context.directory
    async with session.tx.savepoint():
        agent = await _decide(session, name_or_address, "approved")
        # The site may have changed while the application waited.
        if is_privileged(config.roles[agent.type]):
            raise Refusal("registration-privileged", type=agent.type)
        if other := directory.get(agent.name) or directory.by_address(agent.emails[0]):
            raise Refusal("application-overtaken", agent=agent.name, other=other.name)
        await session.save_agent(agent)
    await _settle_first_mails(session, agent, is_approved=True)
    return agent


async def _settle_first_mails(session: Session, agent: Agent, *, is_approved: bool) -> None:
    for held in await holds.first_mails(session.tx, agent.emails[0]):
        await holds.close(session.tx, held.mail, "released" if is_approved else "cancelled")
        if is_approved:
            await inbox.release(session.tx, held.mail, "token")


async def deny(session: Session, name_or_address: str) -> Agent:
    applicant = await _decide(session, name_or_address, "denied")
    await _settle_first_mails(session, applicant, is_approved=False)
    return applicant
