"""What the benchmarks work on: records, mails and sites."""

import io
import itertools
import random
import secrets
import subprocess
import zipfile

from bw.formats.input.incoming import Source
from bw.formats.input.reading import read_records
from bw.formats.mapping_tables import shipped_crosswalks
from bw.formats.marc.containers import iso2709
from tests.daemons import program
from tests.support import Office, corpus

SOURCES = ("pride-and-prejudice-fixed.mrc", "BooksAll.2014.part01-0001.mrc", "marc.dat")
HITS = 20  # records that share a word such as lot7
PASSWORD = "only for the benchmark"
_MAIL = """\
From: Example Press <press@example.org>
To: bw@example.org
Subject: A new book
Date: Sun, 20 Dec 2026 10:00:00 +0000
Message-ID: <{token}@example.org>
MIME-Version: 1.0
Content-Type: text/plain; charset=utf-8
Content-Transfer-Encoding: 8bit

create
set this DC.Title Les marées de l'estuaire {token}
set this DC.Title.Alternate A survey of the coast
set this DC.Creator Author{number}, Example
set this DC.Publisher Example Press
set this DC.Date 2026-03-01
set this DC.Language fr
set this DC.Identifier SCHEME=ISBN {isbn}
set this DC.Subject Tides
set this DC.Description Tables and charts of station {number}.
set this BIBLINK.Edition Second edition
end
"""


def mail(number):
    """Return a mail that makes a ten-field record. No two share an id, a title or an ISBN."""
    digits = f"978{number:09}"
    check = -sum(int(x) * (1, 3)[index % 2] for index, x in enumerate(digits)) % 10
    text = _MAIL.format(token=secrets.token_hex(8), number=number, isbn=f"{digits}{check}")
    return text.replace("\n", "\r\n").encode()


def write_records(path, count):
    """Real records with a title and a publisher, in a cycle, each with its own 001 and title."""
    data = b"".join((corpus() / "marc21" / name).read_bytes() for name in SOURCES)
    records = [iso2709.read(piece) for piece in iso2709.split(io.BytesIO(data))]
    titled = [(x, x.text("245", "a")) for x in records if x.text("245", "a") and x.text("260", "b")]
    with path.open("wb") as file:
        for number, (record, title) in zip(range(count), itertools.cycle(titled)):
            record.leader = record.leader[:9] + "a" + record.leader[10:]
            record.set_control("001", f"bench{number}")
            record.get("245").set_first("a", f"Copy {number} lot{number // HITS} of {title}")
            file.write(iso2709.write(record))
    return path


def real_records():
    """Goldfinch's, each once, in UTF-8. About half have another library's record of their book."""
    with zipfile.ZipFile(corpus() / "dedup/goldfinch/records.json.zip") as archive:
        data = archive.read(archive.namelist()[0])
    found = read_records(Source(io.BytesIO(data)), shipped_crosswalks())
    records = list({x.id: x.marc for x in found if x.marc}.values())
    for record in records:
        record.leader = record.leader[:9] + "a" + record.leader[10:]
    return records


def write_real(path, most=None):
    """Return how many it wrote."""
    records = real_records()[:most]
    path.write_bytes(b"".join(map(iso2709.write, records)))
    return len(records)


def write_respelt(path, count):
    """Real records, of which half have a duplicate. Each round spells titles and names anew.

    So the rounds do not match each other, while years and the shapes of titles recur.
    """
    real = real_records()
    letters, chance = "bcdfghklmnprstw", random.Random(1)
    with path.open("wb") as file:
        for start in range(0, count, len(real)):
            mixed = "".join(chance.sample(letters, len(letters))) if start else letters
            table = str.maketrans(letters + letters.upper(), mixed + mixed.upper())
            for number, record in enumerate(itertools.islice(real, count - start), start):
                record = record.copy()
                record.leader = record.leader[:9] + "a" + record.leader[10:]
                record.set_control("001", f"bench{number}")
                for field in record.all("100", "245", "700"):
                    field.subfields = [
                        x._replace(value=x.value.translate(table)) for x in field.subfields
                    ]
                file.write(iso2709.write(record))
    return path


def site(root, warns=True):
    """A publisher, and an agency whose profile has every record stored in MARC 21 too."""
    office = Office(root)
    office.cli("init", "--trust", "address")
    office.configure("etc/bw.ini", "[site]\ntrust = address\n[limits]\ndaily_replies = 10000000")
    if not warns:  # nearly all of `write_records` look like earlier ones, and would be compared
        office.configure("etc/duplicates.ini", "[thresholds]\nwarning = off")
    for who, details in (("press", "publisher"), ("nba", "nba --views text,marc21")):
        options = f"--email {who}@example.org --password-stdin --type {details}".split()
        office.cli("agent", "add", who.upper(), *options, input=PASSWORD)
    return office


def start_import(office, path, *options):
    command = program(office, "import", str(path), "--as", "PRESS", *options)
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
