import io
import shutil

import openpyxl
import pytest

from tests.support import Office
from tests.workspace.numbers.agency import BLOCK, book, isbn

HARBOUR, MILL = "978-1-9999992", "978-1-9999993"
ROWS = [
    ["Publisher", "E-mail", "Prefix", "Last used", "ISBN", "Title", "State"],
    ["Hårbour Books", "", "", "", isbn(3, HARBOUR), "Winter Harbours", ""],
    ["Hårbour Books", "harbour@example.org", HARBOUR, isbn(1, HARBOUR), "", "", ""],
    ["Hårbour Books", "", "", "", isbn(4, HARBOUR), "", "cancelled"],
    ["Old Mill", "", MILL, "", "", "", "closed"],
]


def sheet(rows=ROWS, separator=",", encoding="utf-8"):
    return "".join(separator.join(row) + "\r\n" for row in rows).encode(encoding)


def workbook():
    made = openpyxl.Workbook()
    for row in [["Our publishers"], [], *ROWS]:
        made.active.append([int(x.replace("-", "")) if x[:3] == "978" else x for x in row])
    made.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "file",
    [
        ("a.csv", sheet()),
        (
            "a.csv",
            sheet([["Register"], [], [x.upper() for x in ROWS[0]], *ROWS[1:]], ";", "cp1252"),
        ),
        ("a.txt", sheet(ROWS, "\t", "utf-16")),
        ("a.xlsx", workbook()),
        ("a.csv", sheet().replace("å".encode(), "a\u030a".encode())),
    ],
    ids=["clean", "windows", "utf-16", "workbook", "decomposed"],
)
def test_an_agency_moves_in(office, file):
    totals = "New publishers: 2. New ranges: 2. Used numbers: 3."
    assert totals in office.ok("isbn", "check\nrange load", [file])
    assert office.sql("SELECT count(*) FROM ranges") == [(2,)]
    assert totals in (reply := office.ok("isbn", "range load", [file])) and not reply.alerts
    assert "publishers: 0. New ranges: 0. Used numbers: 0" in office.ok(
        "isbn", "range load", [file]
    )
    drawn = office.ok("harbour", "number draw 2").file("csv").decode("utf-8-sig").split()
    assert drawn == [isbn(2, HARBOUR), isbn(5, HARBOUR)]
    assert "in use" in office.error("harbour", book("Summer", f"ISBN: {isbn(3, HARBOUR)}"))
    office.ok("harbour", book("Winter Harbours", f"ISBN: {isbn(3, HARBOUR)}"))
    assert (
        "Hårbour Books" in (listed := office.cli("range", "export").stdout) and "closed" in listed
    )


def test_one_wrong_row_loads_nothing_and_each_is_named(office):
    wrong = [
        ["Thief", "", BLOCK],
        ["Typo", "", "", "", "978-1-9999990-0-2"],
        ["Far", "", "", "", "9780306406157"],
    ]
    reply = office.send("isbn", "range load", [("a.csv", sheet(ROWS + wrong))])
    assert [f"row {n}" in x for n, x in enumerate(reply.errors, 6)] == [True] * 3, reply
    assert "Nothing was loaded" in reply and office.sql("SELECT count(*) FROM ranges") == [(2,)]
    assert "Harbour" not in office.cli("agent", "list").stdout
    office.error("rival", "range load", [("a.csv", sheet())])


def test_another_site_loads_what_is_exported(office, staffed_site, tmp_path):
    office.ok("isbn", "range load", [("a.csv", sheet())])
    office.ok("isbn", "number draw 2 FOR=Example-Press")
    (path := tmp_path / "register.xlsx").write_bytes(office.ok("isbn", "range export").file("xlsx"))
    other = Office(shutil.copytree(staffed_site, tmp_path / "other"))
    other.cli("range", "load", str(path))
    assert other.cli("range", "export").stdout == office.cli("range", "export").stdout
    query = "SELECT number, holder, title, cancelled != '' FROM numbers ORDER BY key"
    assert other.sql(query) == office.sql(query)
    own = openpyxl.load_workbook(io.BytesIO(office.ok("rival", "range export").file("xlsx")))
    assert "Harbour" not in str([list(x.values) for x in own])


def test_old_prefixes_remarks_and_a_footer(office):
    rows = [
        ["Publisher", "Prefix", "ISBN"],
        ["Bøker", "82-93002", "ISBN 978-82-93002-05-5 (pbk)"],
        ["Serials", "2999-000 2999-099", ""],
        ["Total: 2", "2", ""],
    ]
    reply = office.ok("admin", "check\nrange load", [("a.csv", sheet(rows))])
    assert "New publishers: Bøker, Serials\n" in reply and "Used numbers: 1." in reply
    assert "ISBN 978-82-93002, the block of Bøker" in reply and "ISSN 2999-000 2999-099" in reply
