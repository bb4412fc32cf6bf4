"""Mails a second beside Roundup and a bare server, the time to a reply, and the idle daemon."""

import asyncio
import statistics
import time
from contextlib import ExitStack

import psutil

from tests.benchmarks import load, peers, samples
from tests.daemons import free_port, serving, wait_for

MAILS, PEER_MAILS, RUNS = 3000, 300, 5


def rate(office, count=MAILS):
    relay, before = free_port(), office.count()
    with serving(office, "--relay", str(relay)) as daemon:
        found = asyncio.run(load.mail_rate(daemon.port("SMTP"), relay, count))
    newest = office.sql(
        "SELECT count(*) FROM documents WHERE record = (SELECT max(key) FROM records)"
    )
    assert office.count() == before + count and newest == [(2,)]  # UNIMARC and MARC 21
    return found


def rates_in_turn(offices, count, rounds):
    relay = free_port()
    with ExitStack() as stack:
        daemons = [stack.enter_context(serving(x, "--relay", str(relay))) for x in offices]
        ports = [daemon.port("SMTP") for daemon in daemons]
        return asyncio.run(load.rates_in_turn(ports, relay, count, rounds))


def _turns(office):
    relay, runs = free_port(), []
    for _ in range(RUNS):
        with serving(office, "--relay", str(relay)) as daemon:
            runs.append(asyncio.run(load.wait_behind(daemon.port("SMTP"), relay, 1000)))
            wait_for(lambda: not office.sql("SELECT 1 FROM outbox WHERE state = 'waiting'"))
    own, last = map(statistics.median, zip(*runs, strict=True))
    print(f"One mail after 1,000 of another agent: {own:.2f} s, and their last reply {last:.2f} s")


def _idle(office):
    relay, starts = free_port(), []
    for _ in range(RUNS):
        start = time.perf_counter()
        with serving(office):
            starts.append(time.perf_counter() - start)
    with serving(office, "--relay", str(relay)) as daemon:
        time.sleep(3)
        memory = psutil.Process(daemon.process.pid).memory_info
        fresh = memory().rss / 2**20
        times = asyncio.run(load.latencies(daemon.port("SMTP"), relay, (200).__gt__, 0.03))
        print(f"One mail to its reply, idle: {load.percentiles(times)}")
        print(f"Idle daemon: {fresh:.0f} MB, and {memory().rss / 2**20:.0f} MB after those mails")
    print(f"  ready in {statistics.median(starts):.2f} s ({min(starts):.2f} to {max(starts):.2f})")


def main(scratch):
    ours, roundup, bare = [], [], []
    for _ in range(RUNS):
        roundup.append(peers.roundup_gateway(scratch(), PEER_MAILS))
        ours.append(rate(office := samples.site(scratch())))
        bare.append(peers.bare_server(scratch(), MAILS))
    print(f"Mails on {load.CONNECTIONS} connections, median of {RUNS} runs in turn")
    office.sql("PRAGMA wal_checkpoint")
    stored = (office.root / "bw.sqlite3").stat().st_size / MAILS
    print(f"  bwmaild: {load.spread(ours)}, {stored:,.0f} bytes a mail in the store")
    for name, rates in (("Roundup's gateway", roundup), ("A bare server", bare)):
        print(f"  {name}: {load.spread(rates)}; bwmaild is {load.ratio(ours, rates):.2f} times it")
    _turns(samples.site(scratch(), warns=False))
    _idle(samples.site(scratch()))
