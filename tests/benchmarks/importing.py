"""An import beside Zebra's indexing, its memory and disk use, and replies while it runs."""

import asyncio
import gzip
import threading
import time
from contextlib import contextmanager, suppress
from statistics import median

import psutil

from tests.benchmarks import load, peers, samples
from tests.daemons import free_port, serving
from tests.support import write_mail

RUNS, MAILED, BACKLIST = 3, (5_000, 10_000), 100_000


@contextmanager
def _peak(process):
    """In MB, of all its processes. Pages that they share count once."""

    def watch():
        while not ended.wait(0.5):
            with suppress(psutil.NoSuchProcess):
                family = [parent, *parent.children(recursive=True)]
                sizes.append(sum(x.memory_full_info().pss for x in family) / 2**20)

    parent, sizes, ended = psutil.Process(process.pid), [], threading.Event()
    (thread := threading.Thread(target=watch)).start()
    try:
        yield lambda: max(sizes)
    finally:
        ended.set()
        thread.join()


def _import(office, path, count):
    """Return records a second, start-up included, and the peak of memory."""
    start = time.perf_counter()
    with samples.start_import(office, path) as process, _peak(process) as peak:
        process.wait()
    assert process.returncode == 0 and office.count() > 0.999 * count
    return count / (time.perf_counter() - start), peak()


def _beside_zebra(scratch):
    count, runs = samples.write_real(path := scratch() / "real.mrc"), []
    for _ in range(RUNS):
        zebra = peers.zebra(scratch(), path, count)
        runs.append((zebra, *_import(office := samples.site(scratch()), path, count)))
    zebra, ours, peaks = zip(*runs, strict=True)
    size, stored = (x.stat().st_size / count for x in (path, office.root / "bw.sqlite3"))
    print(f"Import of {count:,} real records of {size:.0f} bytes, median of {RUNS} runs in turn")
    print(f"  bwmaild: {load.spread(ours)}, {median(peaks):.0f} MB, {stored:,.0f} bytes a record")
    print(f"  Zebra: {load.spread(zebra)}; bwmaild is {load.ratio(ours, zebra):.2f} times it")
    print(f"  the same again, unchanged: {_import(office, path, count)[0]:,.0f}/s")


def _by_mail(office, path, count):
    """It hands the records on, so that it ends with a digest too."""
    file, relay = ("list.mrc.gz", gzip.compress(path.read_bytes())), free_port()
    mail = write_mail("rival", "import STATUS=Publisher-complete", [file])
    office.cli("agent", "add", "RIVAL", "--email", "rival@example.org", "--type", "publisher")
    with serving(office, "--relay", str(relay)) as daemon, _peak(daemon.process) as peak:
        start = time.perf_counter()
        daemon.send(mail)
        times = asyncio.run(load.latencies_until(daemon.port("SMTP"), relay, b"To: rival@", 0.1))
        seconds = time.perf_counter() - start
    assert office.count() - len(times) > 0.999 * count
    print(f"Import of {count:,} by mail: {seconds:.1f} s, {peak():.0f} MB with the daemon")
    print(f"  another agent's replies meanwhile: {load.percentiles(times)}")


def main(scratch):
    _beside_zebra(scratch)
    for count in MAILED:
        samples.write_real(path := scratch() / "real.mrc", count)
        _by_mail(samples.site(scratch()), path, count)
    _by_mail(samples.site(scratch()), samples.write_respelt(path, BACKLIST), BACKLIST)
