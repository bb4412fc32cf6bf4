"""`bwmaild queue`."""

import asyncio
import json

import click

from bw.cli.program import Program
from bw.mail.mime.admin_view import readable
from bw.model.masking import masked
from bw.store import admin_pages
from bw.store.mail import queues
from bw.store.mail.queues import Box, Item
from bw.store.scheduled import transfers
from bw.store.sqlite.database import Reader
from bw.workspace.site import mail_queues
from bw.workspace.site.mail_queues import Name
from bw.workspace.terminal.tables import echo_table
from bw.workspace.workspace import open_workspace

_BOXES: tuple[Box, ...] = ("inbox", "outbox", "transfers")
_OPEN = tuple(dict.fromkeys(state for states in queues.UNFINISHED.values() for state in states))
_STATES = (*_OPEN, *dict.fromkeys(queues.FINISHED.values()), queues.DROPPED)
_STUCK = ("waiting", "set-aside", "failed")


async def _items(db: Reader, states: tuple[str, ...], limit: int = -1) -> list[tuple[Name, Item]]:
    found = [
        (Name(box, item.id), item)
        for box in _BOXES
        for state in dict.fromkeys(states)
        for item in await queues.in_state(db, box, state, limit)
    ]
    return sorted(found, key=lambda pair: (pair[1].at, pair[0]))


def _described(name: Name, item: Item) -> dict[str, object]:
    return {
        "mail": str(name),
        "time": item.at,
        "state": item.state,
        "attempts": item.attempts,
        "next": item.due if item.state == "waiting" else "",
        "address": masked(item.party),
        "remark": masked(item.remark),
    }


@click.group()
def queue() -> None:
    """List, show, retry and drop mail and deliveries.

    12 is a mail that came in, out-12 one that goes out, and to-12 a file for a destination.
    """


@queue.command("list")
@click.option(
    "--state",
    "states",
    multiple=True,
    type=click.Choice(_STATES, case_sensitive=False),
    help="Default: all that is not done, sent or dropped.",
)
@click.option("--limit", default=100, type=click.IntRange(1, 10**9), help="Default: the last 100.")
@click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")
@click.pass_obj
def list_mail(doors: Program, states: tuple[str, ...], limit: int, as_json: bool) -> None:
    """Print one line for each mail that is not finished."""

    async def load() -> list[tuple[Name, Item]]:
        async with open_workspace(doors.site) as workspace:
            collected.update(await transfers.count_collected(workspace.store.reader))
            return await _items(workspace.store.reader, states or _OPEN, limit + 1)

    collected: dict[str, int] = {}
    found = asyncio.run(load())
    rows = [_described(*pair) for pair in found[-limit:]]
    if as_json:
        click.echo("".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows), nl=False)
    elif rows:
        echo_table([[name.upper() for name in rows[0]], *(list(row.values()) for row in rows)])
    if len(found) > limit:
        click.echo(f"These are the last {limit}. --limit shows more.", err=True)
    if not (found or as_json):
        click.echo(f"No mail is {' or '.join(states) or 'unfinished'}.", err=True)
    for destination, count in collected.items():
        click.echo(f"Records that wait for the next file to {destination}: {count:,}.", err=True)
    if spooled := sum(1 for _ in doors.site.spool.glob("*.mail")):
        click.echo(f"{spooled} more wait in {doors.site.spool}, without a number yet.", err=True)


@queue.command()
@click.argument("mail")
@click.option("--raw", is_flag=True, help="Its bytes, with any private address or token in them.")
@click.pass_obj
def show(doors: Program, mail: str, raw: bool) -> None:
    """Print a mail's state, headers and text. Private addresses and tokens are left out."""

    async def load() -> tuple[Item, bytes | None]:
        async with open_workspace(doors.site) as workspace:
            db = workspace.store.reader
            item, data = await mail_queues.find(db, name), await admin_pages.raw_mail(db, *name)
            if data and raw and name.box == "inbox":  # the envelope may be its proof
                lines = (f"Delivered-To: {x}\r\n" for x in await queues.recipients(db, item.id))
                data = "".join(lines).encode(errors="replace") + data
            return item, data

    name = Name.parse(mail)
    item, data = asyncio.run(load())
    if not raw:
        echo_table(
            [[f"{key}:", text] for key, text in _described(name, item).items() if text != ""]
        )
    if data is None:
        raise click.ClickException("Its content is no longer kept. See [retention] in bw.ini.")
    if raw or name.box != "transfers":
        click.echo(data if raw else "\n" + readable(data).as_text(), nl=not raw)


@queue.command()
@click.argument("mails", metavar="[MAIL]...", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="All that waits, failed or was set aside.")
@click.pass_obj
def retry(doors: Program, mails: tuple[str, ...], everything: bool) -> None:
    """Run or send mail again, now. A mail that has had its effect is refused."""
    if bool(mails) == everything:
        raise click.UsageError("Name the mails, as in 12 or out-7, or give --all.")

    async def again() -> int:
        from bw.mail.running import (
            scheduled_work,  # their libraries are slow to load
            service_mail,
        )
        from bw.mail.sending import sender_lock

        async with open_workspace(doors.site) as workspace:
            async with workspace.store.write() as tx:
                names = [Name.parse(text) for text in mails] or [
                    name for name, _ in await _items(tx, _STUCK) if await queues.has_body(tx, *name)
                ]
                for name in names:
                    await mail_queues.retry(tx, name)
            if not sender_lock.daemon_runs(doors.site):
                await scheduled_work.process_without_daemon(
                    workspace, doors.commands(), service_mail.of_services(workspace)
                )
                for name in names:
                    item = await mail_queues.find(workspace.store.reader, name)
                    click.echo(f"{name}: {item.state}  {masked(item.remark)}".strip(), err=True)
            elif names:
                click.echo(f"Queued for the daemon: {', '.join(map(str, names))}.", err=True)
        return len(names)

    if not asyncio.run(again()):
        click.echo("No mail waits, failed or was set aside.", err=True)


@queue.command()
@click.argument("mails", metavar="MAIL...", nargs=-1, required=True)
@click.pass_obj
def drop(doors: Program, mails: tuple[str, ...]) -> None:
    """Give mail up. Nobody is told. It stays stored, so `queue retry` can undo this."""

    async def give_up() -> None:
        async with open_workspace(doors.site) as workspace, workspace.store.write() as tx:
            for name in names:
                await mail_queues.drop(tx, name)

    names = list(dict.fromkeys(map(Name.parse, mails)))
    asyncio.run(give_up())
    click.echo(f"Dropped {', '.join(map(str, names))}.", err=True)
