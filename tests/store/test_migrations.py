"""A store of each released format, made by that release, opens whole."""

import gzip
from pathlib import Path

from tests.support import lines


def test_format_1(office):
    """Four records, with an upload each: MARC-8, UKMARC and PICA+ that had no table, and JATS."""
    data = gzip.decompress((Path(__file__).parent / "format-1.sqlite3.gz").read_bytes())
    (office.root / "bw.sqlite3").write_bytes(data)
    stored = {data for (data,) in office.sql("SELECT data FROM documents")}
    ids = [number for (number,) in office.sql("SELECT id FROM records ORDER BY key")]
    views = ("marc21", "ukmarc", "sgml1", "pica")
    assert all(office.view(*pair) in stored for pair in zip(ids, views, strict=True))
    assert "Exported 4, failed 0" in office.cli("export", "--to", "json").stderr
    assert "2 records" in office.ok("press", "find marees")
    office.ok("press", "\n".join(f"set {number} DC.Date 2026" for number in ids))
    assert {"245 00 $aMarées", "952 ## $aShelf 4"} <= set(lines(office.view(ids[0], "marc21")))
    assert "260 00 $bExample Press$c2026" in lines(office.view(ids[1], "ukmarc"))
    assert office.ok("press", "import", [("l.csv", b"Title,Publisher\nNew,P")]).ids
