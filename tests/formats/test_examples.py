"""One full record in each format, to check by eye. `BW_RENEW=1 pytest` writes the files anew."""

import io
import os
from datetime import UTC, datetime
from pathlib import Path

import pytest

import bw
from bw.formats.format_names import format_names
from bw.formats.mapping_tables import shipped_crosswalks
from bw.model import clock

EXAMPLES = Path(__file__).parent / "examples"
MARC = [flavour.traits.view for flavour in shipped_crosswalks().flavours]
SAME_AS_ANOTHER = ("json", "xlsx", "sgml1", "sgml2", "marcxml", "marcjson", "mrk")
FORMATS = [x for x in format_names(shipped_crosswalks().fields) if x not in SAME_AS_ANOTHER]
FORMATS.remove("barcode")  # a scanner reads it, in printing/


def compare(data, name):
    path, data = EXAMPLES / name, data.replace(b"\r\n", b"\n")
    if os.environ.get("BW_RENEW"):
        path.write_bytes(data)
    assert data.decode() == path.read_text(encoding="utf-8")


def converted(source, name, source_format=""):
    container = "plain" if name == "pica" else "mrk" if name in MARC else ""
    records = bw.read(EXAMPLES / source, source_format, report=bw.Report())
    bw.write(records, data := io.BytesIO(), name, container=container)
    return data.getvalue()


@pytest.mark.parametrize("name", FORMATS)
def test_a_book_is_written_and_read_back(name, monkeypatch):
    """onix.json is what is read from onix.xml. Each book.FORMAT is in turn an input."""
    monkeypatch.setattr(clock, "now", lambda: datetime(2026, 3, 3, 12, tzinfo=UTC))
    compare(converted("onix.json", name), f"book.{name}")
    if name in MARC:
        compare(converted(f"book.{name}", "text", name), f"book.{name}.text")
