"""An import beside Zebra's indexing, its memory and disk use, and replies while it runs."""

import asyncio
import time
from contextlib import suppress

import psutil

from tests.benchmarks import load, peers, samples
from tests.daemons import free_port, serving

RECORDS, FEWER, RUNS = 100_000, 20_000, 3


def _import(office, path, count):
    """Return records a second, start-up included, and the peak of all its processes in MB."""
    start, peak = time.perf_counter(), 0
    with samples.start_import(office, path) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [parent := psutil.Process(process.pid), *parent.children()]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.25)
    assert process.returncode == 0 and office.count() == count
    return count / (time.perf_counter() - start), peak / 2**20


def _replies_meanwhile(office, path):
    relay = free_port()
    with serving(office, "--relay", str(relay)) as daemon:
        with samples.start_import(office, path) as process:
            measuring = load.latencies(
                daemon.port("SMTP"), relay, lambda _: process.poll() is None, pause=0.25
            )
            times = asyncio.run(measuring)
        assert process.returncode == 0 and office.count() == FEWER + len(times)
    print(f"One mail to its reply, during their import: {load.percentiles(times)}")


def against_zebra(scratch, large, warns, runs):
    zebra, ours = [], []
    for _ in range(runs):
        zebra.append(peers.zebra(scratch(), large, RECORDS))
        ours.append(_import(office := samples.site(scratch(), warns), large, RECORDS))
    rates, peaks = zip(*ours, strict=True)
    size, stored = (x.stat().st_size / RECORDS for x in (large, office.root / "bw.sqlite3"))
    print(f"Import of {RECORDS:,} records of {size:.0f} bytes, median of {runs} runs in turn")
    print(f"  duplicate warnings: {'on' if warns else 'off'}; all processes: {max(peaks):.0f} MB")
    print(f"  bwmaild: {load.spread(rates)}, {stored:,.0f} bytes a record in the store")
    print(f"  Zebra: {load.spread(zebra)}; bwmaild is {load.ratio(rates, zebra):.2f} times it")


def without_warnings(scratch, large):
    small = samples.write_records(scratch() / "small.mrc", FEWER)
    against_zebra(scratch, large, False, 1)
    office = samples.site(scratch(), warns=False)
    print(f"  memory for {FEWER:,}: {_import(office, small, FEWER)[1]:.0f} MB")
    print(f"  the same {FEWER:,} again, unchanged: {_import(office, small, FEWER)[0]:,.0f}/s")
    _replies_meanwhile(samples.site(scratch(), warns=False), small)


def main(scratch):
    large = samples.write_records(scratch() / "large.mrc", RECORDS)
    against_zebra(scratch, large, True, RUNS)
    without_warnings(scratch, large)
