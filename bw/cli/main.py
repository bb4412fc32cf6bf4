"""The `bwmaild` command."""

import logging
import pkgutil
import sqlite3
import time
from pathlib import Path
from typing import Any

import click

from bw.cli.program import Program
from bw.config import services
from bw.config.messages import shipped_messages
from bw.config.site import Site
from bw.errors import Refusal, SiteError
from bw.model.masking import masked

# Each is loaded only when it is called, since their libraries together take long to load.
SUBCOMMANDS = {
    "init": "site.init.init",
    "agent": "site.agent.agent",
    "serve": "serve.serve",
    "deliver": "deliver.deliver",
    "convert": "records.convert.convert",
    "duplicates": "records.duplicates.duplicates",
    "import": "records.importing.import_files",
    "export": "records.export.export",
    "attach": "records.kept_files.attach",
    "detach": "records.kept_files.detach",
    "files": "records.kept_files.files",
    "range": "office.numbers.manage_ranges",
    "number": "office.numbers.manage_numbers",
    "report": "office.reports.report",
    "bibliography": "office.reports.bibliography",
    "check": "site.check.check",
    "events": "site.events.events",
    "status": "site.status.status",
    "queue": "site.queue.queue",
    "log": "site.log.show_log",
    "config": "site.config.config",
    "backup": "site.backup.backup",
    "restore": "site.backup.restore",
    "demo": "demo.demo",
}


class _Masking(logging.Formatter):
    converter = staticmethod(time.gmtime)

    def format(self, record: logging.LogRecord) -> str:
        return masked(super().format(record))


def _subcommands(with_services: bool) -> dict[str, str]:
    """Return MODULE:COMMAND by name. A service's subcommand also works while the service is off."""
    found = {x: "bw.cli." + ":".join(place.rsplit(".", 1)) for x, place in SUBCOMMANDS.items()}
    if with_services:
        from bw.workspace.service import load_services

        for name in services.installed():
            try:
                found |= {
                    x: y
                    for x, y in load_services([name])[name].subcommands.items()
                    if x not in found
                }
            except SiteError as error:
                click.echo(f"Warning: {error}", err=True)
    return found


class _Explaining(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_subcommands(with_services=True))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        places = _subcommands(with_services=cmd_name not in SUBCOMMANDS)
        # For a name that it does not know, click suggests one of those that are loaded.
        for name in [cmd_name] if cmd_name in places else places:
            self.add_command(pkgutil.resolve_name(places[name]), name)
        return super().get_command(ctx, cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Refusal as refusal:
            raise click.ClickException(shipped_messages().render(refusal.phrase)) from refusal
        except SiteError as error:
            raise click.ClickException(str(error)) from error
        except sqlite3.DatabaseError as error:
            remedy = "Look for a full disk, or a program that keeps it locked, and try again."
            if not isinstance(error, sqlite3.OperationalError):
                remedy = "`bwmaild check --store` looks for damage."
            raise click.ClickException(f"The store failed: {error}. {remedy}") from error
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}.") from error


@click.group(cls=_Explaining, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--site",
    envvar="BW_SITE",
    default="site",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The site's directory. Default: BW_SITE, or ./site.",
)
@click.version_option(package_name="biblink-workspace")
@click.pass_obj
def bwmaild(doors: Program, site: Path) -> None:
    """Share bibliographic records by e-mail. To see how, run `bwmaild demo`."""
    doors.site = Site(site)
    handler = logging.StreamHandler()
    handler.setFormatter(_Masking("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%SZ"))
    logging.basicConfig(handlers=[handler])
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    logging.getLogger("mail.log").setLevel(logging.ERROR)  # aiosmtpd's remarks on odd clients
