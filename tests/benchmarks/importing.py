"""An import beside Zebra's indexing, its memory and disk use, and replies while it runs."""

import asyncio
import time
from contextlib import suppress

import psutil

from tests.benchmarks import load, peers, samples
from tests.daemons import free_port, serving

RECORDS, FEWER = 100_000, 20_000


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
    print(f"One mail to its reply, during their import without warnings: {load.percentiles(times)}")


def main(scratch):
    large = samples.write_records(scratch() / "large.mrc", RECORDS)
    small = samples.write_records(scratch() / "small.mrc", FEWER)
    zebra = peers.zebra(scratch(), large, RECORDS)
    rate, peak = _import(office := samples.site(scratch(), warns=False), large, RECORDS)
    size, stored = (x.stat().st_size / RECORDS for x in (large, office.root / "bw.sqlite3"))
    print(f"Import of {RECORDS:,} records of {size:.0f} bytes, without duplicate warnings")
    print(f"  bwmaild: {rate:,.0f}/s, {peak:.0f} MB, {stored:,.0f} bytes a record in the store")
    print(f"  Zebra: {zebra:,.0f}/s; bwmaild is {rate / zebra:.2f} times it")
    rate, peak = _import(office := samples.site(scratch()), small, FEWER)
    print(f"Import of {FEWER:,} with warnings: {rate:,.0f}/s, {peak:.0f} MB")
    print(f"  the same again, unchanged: {_import(office, small, FEWER)[0]:,.0f}/s")
    _replies_meanwhile(samples.site(scratch(), warns=False), small)
