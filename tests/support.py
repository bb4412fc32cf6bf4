"""A site driven through its command line, and helpers for reading what it sends."""

import json
import os
import re
import shutil
import sqlite3
from contextlib import closing
from email import message_from_bytes, policy
from email.headerregistry import HeaderRegistry
from email.message import EmailMessage
from email.utils import make_msgid
from functools import lru_cache
from pathlib import Path

import pytest
from click.testing import CliRunner

import bwmaild
from bw.cli.main import bwmaild as cli
from bw.formats.marc.containers import iso2709
from bw.formats.marc.record import MarcField, MarcRecord, data_field
from bw.store.kept.documents import unpacked
from bw.store.sqlite.versions import mend_schema
from tests.harness.false_clock import set_to
from tests.harness.outside import require_marker

ROOT = Path(__file__).parent.parent
_CORPUS = os.environ.get("BW_CORPUS") and Path(os.environ["BW_CORPUS"]).resolve()
AGENTS = {
    "press": "Example-Press --type publisher",
    "rival": "Rival-Press --type publisher",
    "issn": "ISSN-Centre --type identifier-agency --schemes ISSN",
    "doi": "DOI-Agency --type identifier-agency --schemes DOI",
    "nba": "National-Library --type nba --views text,marc21",
    "admin": "Admin --type admin",
}
NEW = "create\nset this DC.Title Tides\nset this DC.Publisher Example Press\n"


class _Headers(HeaderRegistry):
    """The email package parses a header anew each time it is looked at."""

    __call__ = lru_cache(1000)(HeaderRegistry.__call__)


_POLICY = policy.default.clone(header_factory=_Headers())


def skip_outside_ci(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def need_root():
    require_marker("root")
    if os.geteuid():
        skip_outside_ci("only root can run this")


def need_program(name):
    require_marker(name)
    return (
        shutil.which(name)
        or shutil.which(name, path="/usr/sbin")
        or skip_outside_ci(f"{name} is not installed")
    )


def corpus():
    if not (_CORPUS and _CORPUS.is_dir()):
        skip_outside_ci("BW_CORPUS does not name the corpus's folder")
    return _CORPUS


class Mail:
    def __init__(self, raw):
        self.raw = raw
        self.message = message_from_bytes(raw, policy=_POLICY)
        self.to, self.subject = str(self.message["To"]), str(self.message["Subject"])
        self.text = self.message.get_body(("plain",)).get_content().replace("\r\n", "\n")
        self.lines = self.text.splitlines()
        self.parts = list(self.message.iter_attachments())
        self.errors = [line for line in self.lines if line.startswith("Operation invalid")]
        self.ids = re.findall(r"^Record (\w+) created$", self.text, re.M)
        self.alerts = []

    def __repr__(self):
        return f"<{self.to}: {self.subject}\n{self.text}>"

    def __contains__(self, text):
        return text in self.text

    @property
    def html(self):
        part = self.message.get_body(("html",))
        return part.get_content() if part else ""

    @property
    def form(self):
        """The labelled lines of its first form."""
        text = re.search(r"^== .*? ==\n(.*?)^== ", self.text, re.M | re.S)[1]
        return text.replace("\n    ", " ").splitlines()

    def file(self, extension):
        (part,) = (part for part in self.parts if part.get_filename().endswith(f".{extension}"))
        return part.get_payload(decode=True)


def write_mail(who, script, files=(), subject="Commands", to="bw@example.org", **headers):
    mail = EmailMessage(_POLICY)
    mail["From"] = who if "@" in who else f"{who}@example.org"
    mail["To"], mail["Subject"] = to, subject
    for name, value in {"Message_ID": make_msgid(domain="example.org"), **headers}.items():
        mail[name.replace("_", "-")] = value
    mail.set_content(script)
    for name, data, *media_type in files:
        main, sub = (media_type or ["application/octet-stream"])[0].split("/")
        mail.add_attachment(data, main, sub, filename=name)
    return mail


def answer(mail, text="Yes", who=None, edit=str, **headers):
    """What a mail program makes of pressing Reply. `edit` changes the text that it quotes."""
    quoted = "".join(f"> {line}\n" for line in edit(mail.text).splitlines())
    body = f"{text}\n\nOn 20 Dec 2026, at 10:00, {mail.message['From']} wrote:\n{quoted}"
    to = str(mail.message["Reply-To"] or mail.message["From"])
    headers = {"In_Reply_To": mail.message["Message-ID"], **headers}
    return write_mail(who or mail.to, body, subject=f"Re: {mail.subject}", to=to, **headers)


def _with_alerts(mails):
    (reply,) = (mail for mail in mails if mail.message["In-Reply-To"])
    reply.alerts = [mail for mail in mails if mail is not reply]
    return reply


class Office:
    def __init__(self, root, logs=None):
        self.root = root
        self.logs = logs or root.parent

    def cli(self, *arguments, input=None, code=0):
        arguments = ["--site", str(self.root), *arguments]
        result = CliRunner().invoke(
            cli, arguments, input, obj=bwmaild.doors(), catch_exceptions=False
        )
        assert code in (None, result.exit_code), result.output
        return result

    def configure(self, path, text):
        (self.root / path).write_text(text, encoding="utf-8")

    def sql(self, statement, *parameters):
        if sqlite3.sqlite_version_info < (3, 35):  # it cannot read the first release's stores
            with closing(sqlite3.connect(self.root / "bw.sqlite3", timeout=10)) as db:
                mend_schema(db)
        with closing(sqlite3.connect(self.root / "bw.sqlite3", timeout=10)) as db, db:
            return db.execute(statement, parameters).fetchall()

    def collect(self):
        """Take the mail out of the Maildir, in the order in which it was queued."""
        paths = list((self.root / "outbox" / "new").iterdir())
        mails = [Mail(path.read_bytes()) for path in paths]
        for path in paths:
            path.unlink()
        if len(mails) < 2:
            return mails
        order = dict(self.sql("SELECT message_id, id FROM outbox"))
        return sorted(mails, key=lambda mail: order[mail.message["Message-ID"]])

    def deliver(self, mail, *options):
        self.cli("deliver", *options, input=mail if isinstance(mail, bytes) else mail.as_bytes())
        return self.collect()

    def send(self, who, script, files=(), **headers):
        """Return the reply, with the other mail that went out as its `alerts`."""
        return _with_alerts(self.deliver(write_mail(who, script, files, **headers)))

    def reply(self, mail, text, **options):
        """Answer a mail of ours, and return what `send` does."""
        return _with_alerts(self.deliver(answer(mail, text, **options)))

    def at(self, moment):
        """Set the false clock, and return the mail that falls due, as a delivery finds it."""
        set_to(moment)
        return self.send("doi", "list").alerts

    def documents(self):
        """Each with the key of its record."""
        stored = {}
        for key, digest, *rest in self.sql("SELECT record, digest, base, data FROM documents"):
            stored.setdefault(key, {})[digest] = rest
        return [(key, unpacked(digest, own)) for key, own in stored.items() for digest in own]

    def alarms(self):
        return [row[0] for row in self.sql("SELECT text FROM alarms")]

    def ok(self, who, script, files=()):
        reply = self.send(who, script, files)
        assert "error" not in reply.subject, reply.text
        return reply

    def error(self, who, script, files=()):
        reply = self.send(who, script, files)
        assert len(reply.errors) == 1, reply.text
        return reply.errors[0]

    def create(self, more="", status="", who="press"):
        status = f"\nset this BWR.Status {status}" if status else ""
        return self.ok(who, NEW + more + status).ids[0]

    def view(self, record_id, view, who="admin"):
        (part,) = self.ok(who, f"get {record_id} {view}").parts
        return part.get_payload(decode=True)

    def json(self, record_id, who="admin"):
        return json.loads(self.view(record_id, "json", who))

    def values(self, record_id, name):
        return [item["value"] for item in self.json(record_id)["fields"] if item["name"] == name]

    def status(self, record_id):
        return self.sql("SELECT status FROM records WHERE id = ?", record_id)[0][0]

    def admin_fields(self, record_id):
        text = self.view(record_id, "text").decode()
        return dict(re.findall(r"^(BWR\S+):\n +(.*)", text, re.M))

    def private_address(self, name):
        return re.search(r"bw\+\w+@example.org", self.cli("agent", "show", name).stdout)[0]

    def count(self):
        return self.sql("SELECT count(*) FROM records")[0][0]


UNIMARC_LEADER, MARC21_LEADER = "00000nam0 2200000   450 ", "00000cam a2200000 i 4500"


def marc(text, leader=MARC21_LEADER):
    """Build a record from lines such as `245 10 $aTitle`."""
    fields = []
    for line in filter(None, map(str.strip, text.split("\n"))):
        if line < "010":
            fields.append(MarcField(line[:3], data=line[4:].replace("#", " ")))
        else:
            pairs = ((part[0], part[1:]) for part in line[7:].split("$")[1:])
            fields.append(data_field(line[:3], line[4:6].replace("#", " "), pairs))
    return MarcRecord(leader, fields)


def lines(record, *skipped):
    record = iso2709.read(record) if isinstance(record, bytes) else record
    return [str(field) for field in record.fields if field.tag not in skipped]
