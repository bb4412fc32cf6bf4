"""Scoring `bwmaild names link` on the corpus's labelled persons."""

import csv
import io
import json
import zlib

from tests.support import corpus

_DATED = ("date_of_birth", "date_of_death", "authorized_access_point", "variant_access_point")


def scores(office, folder, undated=""):
    """Return precision and recall for the half that was tuned on, and for the other."""
    labelled, paths = corpus() / "person-linking", []
    for name in ("gnd", "idref"):
        hidden = ("identifiedBy", *_DATED * (name == undated))
        rows = map(json.loads, (labelled / f"{name}.jsonl").read_text().splitlines())
        texts = (json.dumps({x: y for x, y in row.items() if x not in hidden}) for row in rows)
        (path := folder / f"{name}.jsonl").write_text("\n".join(texts))
        paths.append(str(path))
    found = csv.DictReader(io.StringIO(office.cli("names", "link", *paths).stdout))
    true = csv.DictReader(io.StringIO((labelled / "links.csv").read_text()))
    both = {(x["id_a"], x["id_b"]) for x in found}, {(x["pid_a"], x["pid_b"]) for x in true}
    halves = (
        [{x for x in pairs if zlib.crc32(x[0].encode()) % 2 == n} for pairs in both] for n in (0, 1)
    )
    return [(len(a & b) / len(a), len(a & b) / len(b)) for a, b in halves]
