"""The matcher's quality and speed, and ten targets beside the slowest of them."""

import subprocess
import time
from contextlib import ExitStack
from statistics import median

from bw.config.site import Overlay
from bw.formats.converting import core_values
from bw.formats.input.incoming import Source
from bw.formats.input.reading import read_records
from bw.workspace.matching import source_details
from bw.workspace.matching.features import Features
from bw.workspace.matching.pairing import pairs
from bw.workspace.site.configuration import read_configuration
from tests import labelled_pairs
from tests.benchmarks import samples
from tests.daemons import program, serving, wait_for
from tests.services.union import targets
from tests.services.union.union_records import set_up
from tests.support import write_mail

SIZES, RUNS = (10_000, 100_000), 5
DELAYS = [0.05 * number for number in range(1, 11)]  # before each of a target's three answers
CONFIG = read_configuration(Overlay({}))


def _matching(office, path, count):
    start = time.perf_counter()
    listed = subprocess.run(program(office, "duplicates", path), capture_output=True).stdout
    whole, crosswalks = time.perf_counter() - start, CONFIG.crosswalks
    with path.open("rb") as file:
        read = [
            (core_values(x, crosswalks).valid, source_details.of_incoming(x, crosswalks))
            for x in read_records(Source(file), crosswalks)
            if x.position and not x.fault
        ]
    start = time.perf_counter()
    compared = sum(1 for _ in pairs([Features(*x) for x in read], CONFIG.weights))
    alone, found = time.perf_counter() - start, listed.count(b"\n") - 1
    print(f"  {count:,}: {count / alone:,.0f}/s, and {count / whole:,.0f}/s with reading;", end=" ")
    print(f"{compared:,} pairs compared, {found:,} listed")


def _lookup(office, daemon, names):
    start, outbox = time.perf_counter(), office.root / "outbox/new"
    daemon.send(write_mail("nba", f"lookup title:copy AT={','.join(names)}"))
    wait_for(lambda: any(outbox.iterdir()))
    seconds, (reply,) = time.perf_counter() - start, office.collect()
    assert reply.text.count("of which the first 20 were taken") == len(names), reply
    return seconds


def _ten_targets(office, folder):
    targets.index_with_zebra(folder, samples.write_records(folder / "records.mrc", 1000))
    with ExitStack() as stack:
        port = stack.enter_context(targets.zebra_in(folder))
        late = (targets.scripted(targets.forwarding(lambda: port, delay=x)) for x in DELAYS)
        set_up(office, **(ports := {f"t{n}": stack.enter_context(x) for n, x in enumerate(late)}))
        daemon, names = stack.enter_context(serving(office)), list(ports)
        runs = [[_lookup(office, daemon, x) for x in (names, names[-1:])] for _ in range(RUNS)]
        in_turn = sum(_lookup(office, daemon, [name]) for name in names)
    ten, slowest = map(median, zip(*runs, strict=True))
    print(f"A lookup by mail of 20 records from each target, median of {RUNS} runs in turn")
    print(f"  ten: {ten:.2f} s; the slowest alone: {slowest:.2f} s; one by one: {in_turn:.2f} s")


def main(scratch):
    office = samples.site(scratch())
    _ten_targets(office, scratch())
    for benchmark in (labelled_pairs.goldfinch, labelled_pairs.dblp_acm):
        for half, quality in benchmark(office).items():
            print(f"{benchmark.__name__}, {half}: {quality}")
    print("Records matched on one core")
    for count in SIZES:
        _matching(office, samples.write_respelt(scratch() / "records.mrc", count), count)
