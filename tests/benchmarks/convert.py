"""`bwmaild convert` from MARC 21 to JSON beside Catmandu, and from ONIX beside xmllint."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

from tests.benchmarks import samples
from tests.support import ROOT, corpus, need_program

MORE_RECORDS, PRODUCTS, RUNS = 100_000, 3_000, 5
# The peer only copies ten fields. It validates nothing, and reports no losses.
MAPPINGS = {
    "001": "id",
    "245a": "title",
    "245b": "subtitle",
    "100a": "creator.$append",
    "700a": "contributor.$append",
    "260b": "publisher",
    "260c": "date",
    "020a": "isbn.$append",
    "008/35-37": "language",
    "650a": "subject.$append",
}


def measure(command, source, count):
    """Return records a second, start-up included, and the largest process's peak in MB."""
    with tempfile.TemporaryFile() as output, source.open("rb") as file:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdin=file, stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        assert status == 0 and sum(1 for _ in output) == count, command
    return count / seconds, usage.ru_maxrss / 1024


def ours(path):
    return [sys.executable, str(ROOT / "bwmaild.py"), "convert", str(path), "--to", "json"]


def _seconds(*command):
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def onix(scratch):
    """One real product, repeated, since the corpus has only a few hundred."""
    text, path = (corpus() / "onix/single-book-onix3.xml").read_bytes(), scratch() / "onix.xml"
    start, end = text.index(b"<Product>"), text.rindex(b"</ONIXMessage>")
    with path.open("wb") as file:
        file.writelines([text[:start], *[text[start:end]] * PRODUCTS, text[end:]])
    commands = [*ours(path)[:-1], "marc21"], [need_program("xmllint"), "--noout", path]
    runs = [[_seconds(*command) for command in commands] for _ in range(RUNS)]
    rate = PRODUCTS / statistics.median(own for own, _ in runs)
    ratio = statistics.median(own / peer for own, peer in runs)
    print(f"{PRODUCTS:,} ONIX products to MARC 21: {rate:.0f}/s, {ratio:.1f} times xmllint's time")


def main(scratch):
    onix(scratch)
    fix = "".join(f"marc_map('{tag}', '{name}');" for tag, name in MAPPINGS.items())
    peer = [need_program("catmandu"), "convert", "MARC", "to", "JSON", "--line_delimited", "1"]
    peer += ["--fix", fix + "remove_field(record)"]
    with ProcessPoolExecutor(1) as other:  # a child's peak of memory starts from its parent's
        count = other.submit(samples.write_real, small := scratch() / "small.mrc").result()
        large = other.submit(samples.write_respelt, scratch() / "large.mrc", MORE_RECORDS).result()
    commands = {"bwmaild": ours(small), "Catmandu": peer}
    if shutil.which("taskset"):
        commands["bwmaild on one core"] = ["taskset", "-c", "0", *ours(small)]
    runs = [[measure(x, small, count) for x in commands.values()] for _ in range(RUNS)]
    rate, peak = measure(ours(large), large, MORE_RECORDS)
    print(f"Converting {count:,} real records, median of {RUNS} runs in turn")
    for index, name in enumerate(commands):
        rates, peaks = zip(*(run[index] for run in runs), strict=True)
        ratio = statistics.median(run[index][0] / run[1][0] for run in runs)
        speed = f"{statistics.median(rates):,.0f}/s ({min(rates):,.0f} to {max(rates):,.0f})"
        print(f"  {name}: {speed}, {ratio:.2f} times Catmandu, {max(peaks):.0f} MB")
    print(f"{MORE_RECORDS:,} records\n  bwmaild: {rate:,.0f}/s, {peak:.0f} MB")
