"""The cost of a mail, a list and a search at 1,000,000 records, against that at 10,000."""

import base64
import http.client
import shutil
import sqlite3
import statistics
import time
from contextlib import closing

from bw.model.ids import new_id
from tests.benchmarks import load, mail, samples
from tests.daemons import serving
from tests.support import Office

SMALL, TIMES, RUNS, REQUESTS = 10_000, 100, 3, 200
PAGES = {
    "A publisher's list": ("press", "/records"),
    "An agency's list": ("nba", "/records"),
    f"A search with {samples.HITS} hits": ("nba", "/records?q=lot{}"),
    "The same with a word that all have": ("nba", "/records?q=copy+lot{}"),
}
_COPY = """
BEGIN;
INSERT INTO records SELECT key + {shift}, id_for(key + {shift}), version, status, owner,
    status_since, changed, expiry_due, stage FROM records WHERE key <= {small};
INSERT INTO versions SELECT record + {shift}, number, at, agent, door, mail, message_id, remark,
    content, address, rules FROM versions WHERE record <= {small};
INSERT INTO documents SELECT record + {shift}, digest, data, base FROM documents
    WHERE record <= {small};
INSERT INTO search (rowid, title, name, subject, publisher, identifier, date, note)
    SELECT rowid + {shift}, replace(title, ' lot', ' lot{shift}x'), name, subject, publisher,
    id_for(rowid + {shift}) || substr(identifier, 8), date, note FROM search WHERE rowid <= {small};
INSERT INTO inbox (received, due, door, peer, recipients, state, fingerprint)
    SELECT changed, changed, 'smtp', '', '[]', 'done', hex(randomblob(32))
    FROM records WHERE key <= {small};
INSERT INTO outbox (created, due, kind, recipient, message_id, state)
    SELECT changed, changed, 'reply', 'press@example.org', hex(randomblob(16)), 'sent'
    FROM records WHERE key <= {small};
COMMIT;
"""


def _multiply(office):
    """Copy the records in SQL, each with its own id and search word, and a mail in and out."""
    taken = {record_id for (record_id,) in office.sql("SELECT id FROM records")}
    fresh = (record_id for record_id in iter(new_id, None) if record_id not in taken)
    ids = {}
    with closing(sqlite3.connect(office.root / "bw.sqlite3")) as db:
        db.executescript("PRAGMA synchronous = OFF; PRAGMA cache_size = -1000000")
        db.create_function("id_for", 1, ids.get)
        for shift in range(SMALL, SMALL * TIMES, SMALL):
            for key in range(shift + 1, shift + SMALL + 1):
                ids[key] = next(fresh)
                taken.add(ids[key])
            db.executescript(_COPY.format(shift=shift, small=SMALL))
    assert office.count() == SMALL * TIMES


def _fetch(client, who, path):
    login = base64.b64encode(f"{who}:{samples.PASSWORD}".encode()).decode()
    start = time.perf_counter()
    client.request("GET", path, headers={"Authorization": f"Basic {login}", "Accept": "text/html"})
    page = client.getresponse().read()
    assert page.count(b"Copy ") >= samples.HITS, page
    return 1000 * (time.perf_counter() - start)


def _pages(sites):
    with serving(sites[0]) as small, serving(sites[1]) as large:
        clients = [http.client.HTTPConnection("127.0.0.1", x.port("HTTP")) for x in (small, large)]
        for name, (who, path) in PAGES.items():
            runs = [[_fetch(x, who, path.format(n)) for x in clients] for n in range(REQUESTS)]
            few, many = map(statistics.median, zip(*runs, strict=True))
            print(f"  {name}: {few:.1f} ms and {many:.1f} ms, {many / few:.2f} times the cost")


def main(scratch):
    small, path = samples.site(scratch()), samples.write_records(scratch() / "in.mrc", SMALL)
    assert samples.start_import(small, path, "--status", "Publisher-complete").wait() == 0
    _multiply(large := Office(shutil.copytree(small.root, scratch() / "site")))
    print(f"At {SMALL:,} records and at {SMALL * TIMES:,}")
    _pages([small, large])
    few, many = [], []
    for _ in range(RUNS):
        few.append(mail.rate(Office(shutil.copytree(small.root, scratch() / "site"))))
        many.append(mail.rate(large))
    rates = f"{load.spread(few)} and {load.spread(many)}"
    print(f"  Mails: {rates}, {load.ratio(few, many):.2f} times the cost")
    for command in (["status"], ["backup", str(copy := scratch() / "site.zip")]):
        start = time.perf_counter()
        large.cli(*command)
        print(f"  `{command[0]}` on the large site: {time.perf_counter() - start:.1f} s")
    sizes = (x.stat().st_size / 2**30 for x in (large.root / "bw.sqlite3", copy))
    print("  Its store has {:.1f} GB, and the backup {:.1f} GB".format(*sizes))
