"""The `bwmaild` command."""

import logging
import sqlite3
import time
from pathlib import Path
from typing import Any

import click

from bw.cli.agent import agent
from bw.cli.check import check
from bw.cli.convert import convert
from bw.cli.deliver import deliver
from bw.cli.demo import demo
from bw.cli.doors import Doors
from bw.cli.export import export
from bw.cli.importing import import_files
from bw.cli.init import init
from bw.cli.serve import serve
from bw.config.messages import shipped_messages
from bw.config.site import Site
from bw.errors import Refusal, SiteError


class _Explaining(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Refusal as refusal:
            raise click.ClickException(shipped_messages().render(refusal.phrase)) from refusal
        except (SiteError, sqlite3.OperationalError) as error:
            raise click.ClickException(str(error)) from error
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
def bwmaild(doors: Doors, site: Path) -> None:
    """Share bibliographic records by e-mail. To see how, run `bwmaild demo`."""
    doors.site = Site(site)
    logging.Formatter.converter = time.gmtime
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%SZ")
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    logging.getLogger("mail.log").setLevel(logging.ERROR)  # aiosmtpd's remarks on odd clients


for subcommand in (init, agent, serve, deliver, convert, import_files, export, check, demo):
    bwmaild.add_command(subcommand)
