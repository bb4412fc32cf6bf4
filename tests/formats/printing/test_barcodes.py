import io
import subprocess
import zipfile

import pytest
from PIL import Image

from tests.formats.helpers import convert
from tests.support import need_program

ISBN = "add this DC.Identifier SCHEME=ISBN {}9780306406157"
CASES = [
    (ISBN.format(""), "ISBN 978-0-306-40615-7", ["9780306406157"]),
    ("add this DC.Identifier ISBN 0-306-40615-2", "ISBN 978-0-306-40615-7", ["9780306406157"]),
    (ISBN.format("ADDON=90000 "), "ISBN 978-0-306-40615-7", ["90000", "9780306406157"]),
    (ISBN.format("") + "\nadd this BIBLINK.Price 24.9 USD", "ISBN 978", ["52490", "9780306406157"]),
    (ISBN.format("ADDON=none ") + "\nadd this BIBLINK.Price 9 USD", "ISBN 978", ["9780306406157"]),
    (
        "add this DC.Identifier SCHEME=ISMN M-2600-0043-8",
        "ISMN 979-0-2600-0043-8",
        ["9790260000438"],
    ),
    (
        "add this DC.Identifier SCHEME=ISSN ADDON=07 1234-5679",
        "ISSN 1234-5679",
        ["07", "9771234567003"],
    ),
]


def scanned(path):
    command = [need_program("zbarimg"), "-q", "--raw", "--nodbus", "-Sean2.enable", "-Sean5.enable"]
    return sorted(subprocess.check_output([*command, path], text=True).split())


@pytest.mark.outside
@pytest.mark.parametrize(("script", "caption", "codes"), CASES)
def test_a_scanner_reads_both_pictures(office, tmp_path, script, caption, codes):
    reply = office.ok("press", f"get {office.create(script)} barcode")
    assert caption.encode() in reply.file("svg")
    drawn = subprocess.check_output(
        [need_program("rsvg-convert"), "-z", "4"], input=reply.file("svg")
    )
    for data in (reply.file("png"), drawn):
        (path := tmp_path / "code.png").write_bytes(data)
        assert scanned(path) == codes


@pytest.mark.outside
def test_a_scanner_reads_an_add_on_with_each_check_value(office, tmp_path):
    record_id = office.create(ISBN.format(""))
    for addon in [*(f"5000{n}" for n in range(10)), "00", "01", "02", "03"]:
        script = f"set {record_id} DC.Identifier ADDON={addon}\nget {record_id} barcode"
        (path := tmp_path / "code.png").write_bytes(office.ok("press", script).file("png"))
        assert scanned(path) == [addon, "9780306406157"]


def test_a_file_of_records_gives_pictures_of_the_nominal_size():
    sheet = b"Title,Publisher,ISBN\nTides,Press,9780306406157\nAgain,Press,0306406152\n"
    with zipfile.ZipFile(io.BytesIO(convert(sheet, to="barcode").data)) as archive:
        assert archive.namelist() == [f"ISBN-978-0-306-40615-7.{x}" for x in ("svg", "png")]
        assert b'width="37.29mm"' in archive.read("ISBN-978-0-306-40615-7.svg")
        picture = Image.open(io.BytesIO(archive.read("ISBN-978-0-306-40615-7.png")))
    assert picture.mode == "1" and 37 < picture.width / picture.info["dpi"][0] * 25.4 < 39


def test_a_record_without_a_number_has_none(office):
    assert "no barcode yet" in office.error("press", f"get {office.create()} barcode")
