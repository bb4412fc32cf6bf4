"""Interlibrary loans, as they declare themselves to the core.

What runs it is imported only when it is needed, since every `deliver` reads this module.
"""

from collections.abc import AsyncIterator, Mapping
from contextlib import aclosing, asynccontextmanager
from functools import partial
from importlib import import_module

from bw.config.ini import Place, Problems
from bw.config.settings import Settings, parse_optional, parse_period, period_or
from bw.config.site import Overlay
from bw.mail.running.service_mail import ServiceMail
from bw.model.agent import Directory
from bw.model.fields import Fields
from bw.model.record import STATUS
from bw.services.ill.partners import FILE, Partners, read_partners
from bw.services.ill.rules import SERVICE_EVENTS
from bw.services.ill.transactions import states
from bw.services.protocols.listener import offer_z3950
from bw.workspace.service import Listeners, RunningService, Service
from bw.workspace.site.config_warnings import warn_of_strangers
from bw.workspace.site.configuration import Configuration
from bw.workspace.workspace import Workspace

_kept_for = period_or("forever", "for ever", "always")


def _configure(
    overlay: Overlay, settings: Settings, fields: Fields, problems: Problems
) -> dict[str, object]:
    return {"partners": read_partners(overlay.ini(FILE, problems), problems)}


def _check(config: Configuration, directory: Directory, problems: Problems) -> None:
    for partner in config.of(Partners).by_name.values():
        if partner.email and config.settings.own_tag(partner.email) is not None:
            problems.warn(Place(FILE), "partner-is-us", name=partner.name)
        if partner.delivery == "link" and not config.settings.web_url:
            other = "[web] url in bw.ini"
            problems.warn(Place(FILE), "setting-needs", key="delivery = link", other=other)
        warn_of_strangers(partner.agents, config, directory, FILE, problems)


def _mail(workspace: Workspace) -> ServiceMail:
    from bw.services.ill.transport.from_mail import PartnerMail

    return PartnerMail(workspace)


@asynccontextmanager
async def running(
    workspace: Workspace, doors: Listeners, others: Mapping[str, RunningService]
) -> AsyncIterator[RunningService]:
    from bw.services.ill import tables
    from bw.services.ill.transactions import timers
    from bw.services.ill.transport.from_z3950 import ItemOrderServer
    from bw.services.ill.transport.outgoing_queue import OutgoingQueue

    async with workspace.store.write() as tx:
        await tables.migrate(tx)
        await tx.execute("UPDATE ill_messages SET due = '' WHERE outcome = 'waiting'")
    async with aclosing(OutgoingQueue(workspace)) as queue:
        service = RunningService(
            {"loans": partial(timers.do_due, workspace), "partners": queue.start_due},
            orders=ItemOrderServer(workspace),
        )
        offer_z3950(service, workspace, doors, others)
        yield service


SERVICE = Service(
    settings={
        "symbol": parse_optional,
        "postal_address": parse_optional,
        "keep_documents": parse_period,
        "keep_readers": lambda text: text and _kept_for(text),
    },
    configure=_configure,
    check=_check,
    events=SERVICE_EVENTS,
    event_fields={
        "ILL.Partner": (),
        "ILL.Role": (states.REQUESTER, states.RESPONDER),
        STATUS: tuple(dict.fromkeys(name.partition(" ")[2] for name in states.TABLES)),
    },
    recall=lambda *given: import_module("bw.services.ill.events").recall(*given),
    privileged=lambda config: ("borrow", "lend") if config.of(Partners).by_name else (),
    mail=_mail,
    running=running,
    due_times=("ill_messages.due", "ill_transactions.poll"),
    pages="bw.web.ill",
    subcommands={"partners": "bw.services.ill.subcommands:partners"},
)
