"""Administration: agents and applicants, the logs, and mail in and out."""

import asyncio
from dataclasses import replace

from bw.errors import Phrase, Refusal
from bw.mail.mime.admin_view import readable
from bw.mail.sending.outgoing_mail import OutgoingMail
from bw.mail.trust import mailed_links
from bw.model.agent import Agent, new_key
from bw.model.masking import masked
from bw.store import admin_pages
from bw.store.kept import comments
from bw.workspace.agents import profiles, registration
from bw.workspace.events.diagram import Diagram

from ..visit import Page, Response, Visit, route
from . import profile_form

_SECTIONS = {
    "manage-agents": "agents",
    "approve": "agents",
    "configure": "files",
    "read-logs": "log",
}


@route("GET", "/admin")
async def start(visit: Visit) -> Response:
    power = next(filter(visit.access.may, _SECTIONS), "read-logs")
    visit.access.require(power)
    return visit.redirect(f"/admin/{_SECTIONS[power]}")


async def _agents(visit: Visit, error: Phrase | None = None) -> Page:
    session, may = await visit.reading(), visit.access.may
    visit.access.require("manage-agents" if may("manage-agents") else "approve")
    applicants = await registration.waiting(session) if may("approve") else []
    data = {"agents": list(session.context.directory), "applicants": applicants, "error": error}
    return Page("agents", data, 422 if error else 200)


@route("GET", "/admin/agents")
async def agents(visit: Visit) -> Page:
    return await _agents(visit)


@route("POST", "/admin/applicants")
async def decide(visit: Visit) -> Response:
    async with visit.writing() as session:
        letters, name = OutgoingMail(session.tx, visit.config), visit.typed("name")
        if is_yes := visit.typed("verdict") == "approve":
            await letters.welcome(await registration.approve(session, name))
        else:
            await letters.denial(await registration.deny(session, name), visit.typed("reason"))
    return visit.redirect("/admin/agents", [Phrase("approved" if is_yes else "denied", agent=name)])


@route("POST", "/admin/agents")
async def add_agent(visit: Visit) -> Page | Response:
    visit.access.require("manage-agents")
    try:
        async with visit.writing() as session:
            config, directory = visit.config, session.context.directory
            agent = profiles.new_agent(
                visit.typed("agent").strip(), visit.typed("type"), config, directory
            )
            agent = profiles.change(agent, "email", visit.typed("email"), config, directory)
            profiles.require_manageable(visit.agent, agent, config)
            await session.save_agent(agent)
            await OutgoingMail(session.tx, config).welcome(agent)
    except Refusal as refusal:
        return await _agents(visit, refusal.phrase)
    return visit.redirect(f"/admin/agents/{agent.name}", [Phrase("approved", agent=agent.name)])


def _profile(agent: Agent, typed: list[profile_form.Setting], code: int = 200) -> Page:
    return Page("agent", {"agent": agent, "settings": typed}, code)


@route("GET", "/admin/agents/<name>")
async def show_agent(visit: Visit, name: str) -> Page:
    visit.access.require("manage-agents")
    agent = (await visit.reading()).context.directory[name]
    return _profile(agent, profile_form.settings(visit, agent, profiles.SETTINGS))


@route("POST", "/admin/agents/<name>")
async def edit_agent(visit: Visit, name: str) -> Page | Response:
    visit.access.require("manage-agents")
    async with visit.writing() as session:
        old, action = session.context.directory[name], visit.typed("do")
        typed = profile_form.settings(visit, old, profiles.SETTINGS)
        if not (agent := profile_form.changed(old, typed, session.context)):
            return _profile(old, typed, 422)
        if action in ("enable", "disable"):
            agent = replace(agent, enabled=action == "enable")
        elif action == "rekey":
            agent = replace(agent, key=new_key())
        if not agent.emails and (agent.enabled or action):  # it was loaded from a spreadsheet
            raise Refusal("email-malformed", value="")
        for state in (old, agent):
            profiles.require_manageable(visit.agent, state, visit.config)
        await session.save_agent(agent)
        if action in ("welcome", "rekey"):
            await OutgoingMail(session.tx, visit.config).welcome(agent)
        elif action == "password":
            await mailed_links.send_password_link(session, agent.name, visit.site_url)
    keys = {"welcome": "web-mailed", "rekey": "web-mailed", "password": "web-link-sent"}
    key = keys.get(action, "web-saved")
    return visit.redirect(f"/admin/agents/{agent.name}", [Phrase(key)])


@route("GET", "/admin/process")
async def process(visit: Visit) -> Page:
    visit.access.require("configure")
    drawn = Diagram(visit.config, (await visit.reading()).context.directory, visit.language)
    return Page("process", {"drawing": drawn.svg(), "others": drawn.other_rules()})


@route("GET", "/admin/<table:re:log|alarms|inbox|outbox|transfers>")
async def rows(visit: Visit, table: str) -> Page:
    visit.access.require("read-logs")
    shown = visit.page_range(session := await visit.reading())
    total, found = await admin_pages.page_of(session.tx, table, visit.query.get("q", ""), shown)
    found = [{key: masked(str(value or "")) for key, value in row.items()} for row in found]
    return Page("log", {"table": table, "rows": found, "paging": visit.paging(shown, total)})


@route("GET", "/admin/<table:re:inbox|outbox>/<number:re:[0-9]{1,15}>")
async def mail(visit: Visit, table: str, number: str) -> Page:
    for power in ("read-logs", "read-all"):  # a mail holds records
        visit.access.require(power)
    if (raw := await admin_pages.raw_mail((await visit.reading()).tx, table, int(number))) is None:
        raise Refusal("page-unknown")
    shown = await asyncio.to_thread(readable, raw)
    if await comments.is_note_in((await visit.reading()).tx, shown.text, visit.agent.name):
        shown = shown._replace(text="", notes=[Phrase("web-holds-note")])
    return Page("mail", {"table": table, "number": number, **shown._asdict()})
