"""A search and ten records over Z39.50, beside Zebra, with zoomsh as the client of both."""

import random
import re
import subprocess
import time
from collections import Counter
from statistics import median

from tests.benchmarks import load, peers, samples
from tests.daemons import program, serving
from tests.services.union.targets import zebra_in
from tests.support import need_program

SEARCHES, RUNS = 300, 9
KINDS = {"A rare word": range(15, 30), "A common word": range(200, 1000)}  # by their titles


def _search(port, words):
    """Return the milliseconds for each search, and the numbers of hits."""
    script = f"set preferredRecordSyntax usmarc\nconnect 127.0.0.1:{port}/Default\n"
    script += "".join(f"search @attr 1=4 {word}\nshow 0 10\n" for word in words)
    start = time.perf_counter()
    said = subprocess.run([need_program("zoomsh")], input=script.encode(), capture_output=True)
    seconds = time.perf_counter() - start
    assert said.stdout.count(b"syntax=USmarc") == 10 * len(words), said.stdout[-1000:]
    return 1000 * seconds / len(words), list(map(int, re.findall(rb"(\d+) hits", said.stdout)))


def _compare(name, ports, words):
    runs = [[_search(port, words) for port in ports] for _ in range(RUNS)]
    ours, zebra = ([run[side][0] for run in runs] for side in (0, 1))
    hits = " and ".join(f"{sum(found) // len(words):,}" for _, found in runs[0])
    print(
        f"  {name} ({hits} hits): bwmaild {median(ours):.2f} ms, Zebra {median(zebra):.2f} ms",
        end="",
    )
    print(f"; {load.ratio(ours, zebra):.2f} times its time")


def _words():
    """Of the titles, each with the number of those that have it."""
    titles = (record.text("245", "a").lower() for record in samples.real_records())
    return Counter(x for title in titles for x in {*title.split()} if re.fullmatch("[a-z]+", x))


def measure(office, folder, count):
    chance, store, words = random.Random(1), office.root / "bw.sqlite3", _words()
    before, start = store.stat().st_size, time.perf_counter()
    with (
        serving(office, "--enable", "catalogue", "--z3950", "0") as daemon,
        zebra_in(folder) as port,
    ):
        while office.sql("SELECT 1 FROM shelf_queue LIMIT 1") or not office.sql(
            "SELECT 1 FROM shelf LIMIT 1"
        ):
            time.sleep(0.5)
        rate, grown = count / (time.perf_counter() - start), store.stat().st_size - before
        print(f"Made ready for harvest: {rate:,.0f}/s, {grown / count:,.0f} more bytes a record")
        print(f"A title search and ten records, among {count:,}; median of {RUNS} runs in turn")
        ports = daemon.port("Z3950"), port
        for name, sizes in KINDS.items():
            chosen = sorted(word for word, size in words.items() if size in sizes)
            _compare(name, ports, chance.choices(chosen, k=SEARCHES))
        _compare("The commonest word", ports, [words.most_common(1)[0][0]] * (SEARCHES // 3))


def main(scratch):
    count = samples.write_real(path := scratch() / "real.mrc")
    peers.zebra(folder := scratch(), path, count)
    office = samples.site(scratch())
    command = ["import", str(path), "--as", "NBA", "--status", "NBA-accepted"]
    subprocess.run(program(office, *command), check=True, capture_output=True)
    measure(office, folder, count)
