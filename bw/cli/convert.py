"""`bwmaild convert`."""

import sys

import click

from bw.cli import files as shared
from bw.cli.doors import Doors
from bw.errors import Phrase, Refusal
from bw.formats import converting
from bw.formats.marc.unimarc_frame import Stamp
from bw.formats.writing import open_writer
from bw.model import clock
from bw.workspace.configuration import read_configuration


@click.command()
@shared.input_options
@shared.output_options
@shared.report_option
@click.pass_obj
def convert(doors: Doors, /, files: tuple[str, ...], report: str | None, **options: str) -> None:
    """Convert files of records, to standard output.

    It needs no site, but uses the tables of one that is there. It exits with 1 if a record
    could not be converted; the others are still written.
    """
    config, now = read_configuration(doors.site.overlay()), clock.now()
    settings, crosswalks = config.settings, config.crosswalks
    stamp = Stamp("", now, now, settings.agency, settings.country, settings.language)
    target = shared.target(config, options)
    writer = open_writer(target, sys.stdout.buffer.write, crosswalks, settings.name, now)
    skipped = 0
    with shared.console(report, files) as console:
        for incoming in shared.read_files(files, options, config, console):
            is_stub = incoming.withdrawn and not incoming.marc and not incoming.values
            if incoming.withdrawn:
                incoming.warnings.append(Phrase("withdrawn-skipped" if is_stub else "withdrawn"))
                skipped += is_stub
            if incoming.position and not incoming.fault and not is_stub:
                console.advance()
                try:
                    converting.convert(incoming, writer, crosswalks, stamp)
                except Refusal as refusal:
                    incoming.fault = refusal.phrase
            console.account_for(incoming)
        if writer.count or not console.failed:
            writer.close()
        sys.stdout.flush()
        totals = Phrase(
            "convert-totals", count=writer.count, skipped=skipped, failed=console.failed
        )
        console.finish([*console.report.summary(target.format), totals])
