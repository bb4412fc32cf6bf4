"""`bwmaild partners`."""

import asyncio

import click

from bw.cli.doors import Doors
from bw.cli.tables import echo_table
from bw.config.partners import Partner
from bw.config.site import Site
from bw.workspace.workspace import open_workspace

_GONE = "no longer in partners.ini"


async def _rows(site: Site) -> list[tuple[str, object]]:
    from bw.mail.senders import private_address
    from bw.services.ill import credentials, ledger, tables

    rows: list[tuple[str, object]] = []
    async with open_workspace(site) as workspace, workspace.store.write() as tx:
        await tables.bring_up(tx)
        known = workspace.config.partners.by_name
        former = {
            x.partner: Partner(x.partner, binding=_GONE) for x in await ledger.deals(tx, "is_open")
        }
        for partner in (*known.values(), *(x for x in former.values() if x.name not in known)):
            deals = await ledger.deals(tx, "is_open AND partner = ?", partner.name)
            own = f"outcome = 'waiting' AND {ledger.PARTNER_OF_ENTRY} = ?"
            waiting = await ledger.entries(tx, own, partner.name)
            rows += [
                (f"{partner.name}:", partner.binding or "only calls us"),
                ("  Open:", len(deals)),
            ]
            rows += [("  Waiting:", f"{len(waiting)} {waiting[0].error}")] if waiting else []
            if partner.email and credentials.mail_key(site, partner):
                address = private_address(
                    credentials.stand_in(site, partner), workspace.config.settings
                )
                rows.append(("  Private address:", address))
    return rows


@click.command()
@click.pass_obj
def partners(doors: Doors) -> None:
    """List the partners for loans, what waits for each, and the address that proves its mail."""
    if not (rows := asyncio.run(_rows(doors.site))):
        click.echo("There are no partners. Name them in etc/partners.ini.", err=True)
    echo_table(rows)
