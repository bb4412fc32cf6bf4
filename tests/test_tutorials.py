"""Each tutorial is followed as a reader would, with the commands, files and mails of its page."""

import doctest
import os
import re
import subprocess
import zipfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from aiosmtpd.smtp import AuthResult

from tests.daemons import Relay, free_port, issue_certificate, program, wait_for
from tests.imap_server import imap_server
from tests.support import ROOT, Mail, Office

# What is random on a site: how the pages show it, and how a reader spots the real one.
RANDOM = {
    "K7M2PQF": r"Record (\w{7}) created",
    "W3TQ8HD": r"(?s)Record \w{7} created.*?Record (\w{7}) created",
    "BWMBMKY3ZMYJD6ZGSTTM": r"confirm your (?:mail|registration): (\w+)",
    "bw+0bb149a7002fd284d6fe@example.org": r"private address: (\S+)",
}
# The shell expands a call of bwmaild, which then runs in this process to save its start-up time.
RECORD_CALL = 'bwmaild() { printf "%s\\0" "$@" > .arguments; cat > .input; }\n'
COMMAND = re.compile(r".*<<'?EOF'?\n(?:.*\n)*?EOF\n|.+\n")


def blocks(name):
    """Leave out the installation, which needs a package index, and opening a second terminal."""
    page = (ROOT / "docs/tutorials" / name).read_text()
    found = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page, re.M | re.S)
    return [block for block in found if "bin/activate" not in block[2]]


class Reader:
    """Works in the current folder. `own` maps a page's example values to this reader's."""

    def __init__(self, stack):
        self.office = Office(Path("site"))
        self.own = {}
        self.daemon = None
        self._stack = stack
        self._variables = {}

    def follow(self, steps):
        for kind, file, text in steps:
            if file:
                with Path(file).open("a", encoding="utf-8") as target:
                    target.write(self.adapt(text))
            elif kind == "sh":
                output = "".join(map(self.run, COMMAND.findall(self.adapt(text))))
            elif kind == "text":
                self.compare(text, output)
            elif kind == "mail":
                self.send(self.adapt(text).replace("\n", "\r\n").encode())
            else:
                assert kind == "reply", f"a {kind} block that is not run"
                mail = self.receive()
                self.compare(text, f"To: {mail.to}\nSubject: {mail.subject}\n\n{mail.text}")

    def adapt(self, text):
        for example, own in self.own.items():
            text = text.replace(example, own)
        return text

    def compare(self, shown, output):
        output = output.replace("\r\n", "\n")
        for example, pattern in RANDOM.items():
            if example in shown and example not in self.own:
                found = re.search(pattern, output)
                assert found, output
                self.own[example] = found[1]
        shown = self.adapt(shown)
        assert doctest.OutputChecker().check_output(shown, output, doctest.ELLIPSIS), (
            f"The page shows:\n{shown}\nThe reader gets:\n{output}"
        )

    def run(self, command):
        if assignment := re.fullmatch(r"(\w+)=(\w+)\n", command):
            self._variables[assignment[1]] = assignment[2]
            return ""
        if command == "bwmaild serve\n":
            return self._serve()
        if not command.startswith("bwmaild "):
            return self._shell(command)
        self._shell(RECORD_CALL + command)
        arguments = Path(".arguments").read_text().split("\0")[:-1]
        result = self.office.cli(*arguments, input=Path(".input").read_bytes())
        if target := re.fullmatch(r".* > (\S+)\n", command):
            Path(target[1]).write_bytes(result.stdout_bytes)
            return result.stderr
        return result.output

    def _shell(self, script):
        options = {"env": os.environ | self._variables, "stdin": subprocess.DEVNULL, "text": True}
        return subprocess.check_output(["sh", "-euc", script], **options)

    def _serve(self):
        log = Path("serve.log")
        with log.open("w") as stream:
            self.daemon = subprocess.Popen(program(self.office, "serve"), stderr=stream)
        self._stack.enter_context(self.daemon)
        self._stack.callback(self.daemon.kill)
        wait_for(lambda: "Ready" in log.read_text() or self.daemon.poll() is not None)
        return re.sub(r"(?s)(Ready.*?\n).*", r"\1", log.read_text())

    def send(self, mail):
        Path("mail.eml").write_bytes(mail)
        self.run("bwmaild deliver < mail.eml\n")

    def receive(self):
        path = wait_for(lambda: min(Path("site/outbox/new").glob("*"), default=None))
        mail = Mail(path.read_bytes())
        path.unlink()
        return mail


@pytest.fixture
def reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        yield Reader(stack)


@contextmanager
def provider(folder, password):
    """A mailbox and a relay, which both insist on TLS and on the login."""

    def log_in(server, session, envelope, mechanism, given):
        return AuthResult(success=given == (b"bw@example.org", password.encode()), handled=False)

    class Delivering(Relay):
        async def handle_DATA(self, server, session, envelope):
            if not envelope.rcpt_tos[0].startswith("bw"):
                return await super().handle_DATA(server, session, envelope)
            mailbox.mails.append(envelope.content)
            return "250 OK"

    context = issue_certificate(folder)[0]
    rules = {"require_starttls": True, "auth_required": True, "authenticator": log_in}
    with (
        imap_server(context, "bw@example.org", password) as mailbox,
        Delivering().up(tls_context=context, **rules) as relay,
    ):
        yield mailbox, relay


def test_a_publishers_first_record(reader):
    reader.follow(blocks("publisher.md"))
    marc = reader.office.view(reader.own["K7M2PQF"], "mrk", "nba").decode()
    assert "$aVerne, Jules" in marc and "$c2026." in marc and "$a9780306406157" in marc


def test_a_cataloguers_day(reader):
    reader.follow(blocks("cataloguer.md"))
    office, completed, rejected = reader.office, reader.own["K7M2PQF"], reader.own["W3TQ8HD"]
    rejection, acceptance, completion = (x for x in office.collect() if x.to.startswith("press"))
    assert rejected in rejection.subject and "Published abroad" in rejection
    assert f"{completed} accepted" in acceptance.subject
    assert b"Submarines (Ships) -- Fiction" in completion.file("html")
    assert "locked" in office.error("press", f"set {completed} DC.Title Another")


def test_an_isbn_agencys_first_publisher(reader):
    reader.follow(blocks("isbn-agency.md"))
    first, second = (x for x in reader.office.collect() if "assigned" in x.subject)
    names = [part.get_filename() for part in first.parts]
    assert {"ISBN-978-1-9999990-0-1-hardback.png", "ISBN-978-1-9999990-1-8-epub.svg"} < {*names}
    assert first.to == second.to == "fjord@example.org" and "978-82-999900-0-4" in second
    assert len(zipfile.ZipFile("barcodes.zip").namelist()) == 4 and reader.office.alarms() == []


@pytest.mark.filterwarnings("ignore:Session.login_data")  # aiosmtpd's warning about itself
def test_an_admins_site_behind_a_mailbox(reader, tmp_path, monkeypatch):
    steps = blocks("admin.md")
    (password,) = (text.strip() for _, file, text in steps if file == "site/password.txt")
    with provider(tmp_path, password) as (mailbox, relay):
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        reader.send, reader.receive = mailbox.mails.append, lambda: relay.take(1)[0]
        reader.own = {
            "mail.example.org:993": f"127.0.0.1:{mailbox.port}",
            "mail.example.org:587": f"127.0.0.1:{relay.port}",
            "127.0.0.1:8080": f"127.0.0.1:{free_port()}",
            "10 seconds": "0.1 seconds",
        }
        reader.follow(steps)
        wait_for(lambda: mailbox.seen == {1, 2, 3, 4, 5})
        reader.daemon.terminate()
        assert reader.daemon.wait(30) == 0 and relay.mails == []
    restored = Office(tmp_path / "restored")
    restored.cli("restore", "first.zip")
    assert restored.count() == 1 and (restored.root / "password.txt").read_text() == password + "\n"


def test_an_admins_site_without_a_mailbox(reader):
    """With the changes that the tutorial's section of that name asks for."""
    steps = [
        (kind, file, re.sub(r"(?s:\[imap\].*)|chmod .*\n|.* IMAP from .*\n", "", text))
        for kind, file, text in blocks("admin.md")
        if file != "site/password.txt" and not re.search("--live|Mail goes out and", text)
    ]
    reader.own = {
        "127.0.0.1:8080": f"127.0.0.1:{free_port()}",
        "the relay mail.example.org:587": "the Maildir site/outbox",
    }
    reader.follow(steps)
    assert reader.office.count() == 1
