"""`bwmaild convert`."""

from collections.abc import Iterator

import click

from bw.cli.program import Program
from bw.cli.records import convert_workers
from bw.errors import Phrase
from bw.formats import converting
from bw.formats.input.incoming import Incoming, Source
from bw.formats.input.reading import read_plain, read_records
from bw.formats.marc.core.unimarc_frame import Stamp
from bw.formats.output.writing import open_writer
from bw.model import clock
from bw.workspace.site.configuration import read_for_services
from bw.workspace.terminal import files as shared


@click.command()
@shared.input_options
@shared.output_options
@shared.report_option
@click.pass_obj
def convert(doors: Program, /, files: tuple[str, ...], report: str | None, **options: str) -> None:
    """Convert files of records, to standard output.

    It needs no site, but uses the tables of one that is there. It exits with 1 if a record
    could not be converted; the others are still written.
    """
    overlay, now = doors.site.overlay(), clock.now()
    config = read_for_services(overlay)
    settings, crosswalks = config.settings, config.crosswalks
    stamp = Stamp.of_site(settings, now)
    job = convert_workers.Job(tuple(overlay.files.items()), shared.target(config, options), stamp)

    def converted(source: Source) -> Iterator[Incoming]:
        if convert_workers.can_share(source, writer, crosswalks):
            yield from convert_workers.convert_shared(source, job, writer, crosswalks)
            return
        for incoming in read_plain(source, crosswalks):
            converting.convert(incoming, writer, crosswalks, stamp)
            yield incoming

    with shared.console(report, files) as console, shared.standard_output() as output:
        writer = open_writer(job.target, output, crosswalks, settings.name, now, settings.address)
        for source in shared.sources(files, options, config, console):
            for incoming in read_records(source, crosswalks, converted):
                console.account_for(incoming)
        if writer.count or not console.failed:
            writer.close()
    totals = Phrase("convert-totals", count=writer.count, failed=console.failed)
    console.finish([*console.report.summary(job.target.format), totals])
