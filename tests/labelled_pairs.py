"""`bwmaild duplicates` on two public benchmarks. Each has a half to tune on, and one to report."""

import csv
import hashlib
import io
from typing import NamedTuple

from tests.support import corpus

HALVES = ("tuning", "held out")


class Quality(NamedTuple):
    precision: float
    recall: float
    f1: float

    def __str__(self):
        return f"precision {self.precision:.3f}, recall {self.recall:.3f}, F1 {self.f1:.3f}"


def _quality(found, true):
    right = len(found & true)
    return Quality(right / len(found), right / len(true), 2 * right / (len(found) + len(true)))


def _rows(text):
    return list(csv.reader(io.StringIO(text)))[1:]


def _listed(office, *files):
    return {frozenset(x[:2]) for x in _rows(office.cli("duplicates", *map(str, files)).stdout)}


def goldfinch(office):
    """All records are matched, and the labelled pairs are scored."""
    folder, results = corpus() / "dedup/goldfinch", {}
    found, labels = (
        _listed(office, folder / "records.json.zip"),
        _rows((folder / "labels.csv").read_text()),
    )
    for parity, half in enumerate(HALVES):
        own = [x for x in labels if hashlib.sha256(x[0].encode()).digest()[0] % 2 == parity]
        true = {frozenset(x[:2]) for x in own if x[2] == "1"}
        results[half] = _quality(found & {frozenset(x[:2]) for x in own}, true)
    return results


def dblp_acm(office):
    """The halves are the even and the odd years. A pair within one table counts as wrong."""
    folder = corpus() / "dedup/dblp-acm"
    tables = folder / "DBLP2.csv", folder / "ACM.csv"
    years = {x[0]: int(x[-1]) for table in tables for x in _rows(table.read_text("latin-1"))}
    true = set(map(frozenset, _rows((folder / "DBLP-ACM_perfectMapping.csv").read_text())))
    found, results = _listed(office, *tables), {}
    for parity, half in enumerate(HALVES):
        results[half] = _quality(
            *({x for x in y if min(map(years.get, x)) % 2 == parity} for y in (found, true))
        )
    return results | {"whole": _quality(found, true)}
