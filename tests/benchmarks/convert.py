"""`bwmaild convert` from MARC 21 to JSON beside Catmandu, and its memory on ten times as much.

Run it with `make bench`. It needs the corpus, and Debian's libcatmandu-marc-perl.
"""

import io
import itertools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bw.formats.marc import iso2709

ROOT = Path(__file__).parent.parent.parent
SOURCES = ("pride-and-prejudice-fixed.mrc", "BooksAll.2014.part01-0001.mrc", "marc.dat")
RECORDS, MORE_RECORDS, RUNS = 20_000, 200_000, 5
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


def write_records(path, count):
    """Real records in a cycle, each with its own 001 and title."""
    folder = ROOT.parent / "shared" / "corpus" / "marc21"
    data = b"".join((folder / name).read_bytes() for name in SOURCES)
    records = [iso2709.read(piece) for piece in iso2709.split(io.BytesIO(data))]
    titled = [(record, record.text("245", "a")) for record in records if record.text("245", "a")]
    with path.open("wb") as file:
        for number, (record, title) in zip(range(count), itertools.cycle(titled)):
            record.leader = record.leader[:9] + "a" + record.leader[10:]
            record.set_control("001", f"bench{number}")
            record.get("245").set_first("a", f"Copy {number} of {title}")
            file.write(iso2709.write(record))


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


def main():
    if not shutil.which("catmandu"):
        sys.exit("Install libcatmandu-marc-perl first.")
    fix = "".join(f"marc_map('{tag}', '{name}');" for tag, name in MAPPINGS.items())
    peer = ["catmandu", "convert", "MARC", "to", "JSON", "--line_delimited", "1"]
    peer += ["--fix", fix + "remove_field(record)"]
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.mrc"), Path(folder, "large.mrc")
        write_records(small, RECORDS)
        write_records(large, MORE_RECORDS)
        commands = {"bwmaild": ours(small), "Catmandu": peer}
        if shutil.which("taskset"):
            commands["bwmaild on one core"] = ["taskset", "-c", "0", *ours(small)]
        runs = [[measure(x, small, RECORDS) for x in commands.values()] for _ in range(RUNS)]
        rate, peak = measure(ours(large), large, MORE_RECORDS)
    print(f"{RECORDS:,} records, median of {RUNS} runs in turn")
    for index, name in enumerate(commands):
        rates, peaks = zip(*(run[index] for run in runs), strict=True)
        ratio = statistics.median(run[index][0] / run[1][0] for run in runs)
        speed = f"{statistics.median(rates):,.0f}/s ({min(rates):,.0f} to {max(rates):,.0f})"
        print(f"  {name}: {speed}, {ratio:.2f} times Catmandu, {max(peaks):.0f} MB")
    print(f"{MORE_RECORDS:,} records\n  bwmaild: {rate:,.0f}/s, {peak:.0f} MB")


if __name__ == "__main__":
    main()
