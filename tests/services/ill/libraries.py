"""Two sites that are each other's partners, and the post between them."""

import asyncio
import ctypes
import ctypes.util
import re
import shutil
import smtplib
import tempfile
from contextlib import contextmanager

from tests.daemons import Relay, free_port, serving, wait_for
from tests.harness.outside import require_marker
from tests.support import Mail, Office, skip_outside_ci, write_mail

PDF = b"%PDF-1.4\n" + bytes(range(256)) * 40 + b"\r\n.\r\n%%EOF\n"
SCAN = [("scan.pdf", PDF, "application/pdf")]
CITATION = "Łęcka, A. (1998). Tides & shoals. Cahiers des marées, 12(3), 45-67."
PASSWORD = "high water"


class Library(Office):
    """Its agent with the powers to borrow and lend is nba@example.org."""

    def __init__(self, template, folder, name):
        super().__init__(shutil.copytree(template, folder / name))
        self.name, self.address = name, f"bw@{name}.example.org"
        self.smtp, self.http, self.z3950 = (free_port() for _ in range(3))
        self.mailbox = []  # what its people have got
        (self.root / "shared.password").write_text(PASSWORD)
        self.settings()

    def settings(self, more="", trust="address"):
        self.configure(
            "etc/bw.ini",
            f"[site]\naddress = {self.address}\nname = {self.name.title()} Library\n"
            f"services = ill\ntrust = {trust}\n[web]\nurl = http://127.0.0.1:{self.http}\n{more}",
        )

    def section(self, binding="mail-ber", more=""):
        """As its partners name it."""
        ways = {
            "z3950": f"z3950 = 127.0.0.1:{self.z3950}\npoll_every = 1 second\n",
            "iso18626": f"iso18626 = http://127.0.0.1:{self.http}/iso18626\n",
        }
        return (
            f"[{self.name}]\nemail = {self.address}\npassword_file = shared.password\n"
            f"binding = {binding}\n{ways.get(binding, '')}{more}\n"
        )

    def partners(self, *sections):
        self.configure("etc/partners.ini", "".join(sections))

    def states(self, loan):
        rows = self.sql("SELECT state FROM ill_transactions WHERE loan = ? ORDER BY number", loan)
        return [row[0] for row in rows]

    def loan_for(self, theirs):
        sql = "SELECT loan FROM ill_transactions WHERE key LIKE ? AND role = 'responder'"
        return next((row[0] for row in self.sql(sql, f"{theirs}%")), None)

    def outcomes(self, direction="in"):
        kind = "json_extract(content, '$.kind')"
        sql = f"SELECT {kind}, outcome FROM ill_messages WHERE direction = ? ORDER BY id"
        return [" ".join(row) for row in self.sql(sql, direction)]

    def let_expire(self, loan):
        sql = "UPDATE ill_transactions SET due = '2000' WHERE loan = ? AND due NOT NULL"
        self.sql(sql, loan)

    def told(self, words):
        return [mail for mail in self.mailbox if words in mail.subject]

    def serving(self, *options):
        doors = {"--smtp": self.smtp, "--http": self.http, "--z3950": self.z3950}
        return serving(self, *(str(x) for door in doors.items() for x in door), *options)


def loan_in(reply):
    return re.search(r"^Request (L\w{7}) goes to", reply.text, re.M)[1]


class ByHand:
    """Sites without daemons. The test carries each mail to the site that it is for."""

    def __init__(self, *libraries):
        self.libraries = {library.address: library for library in libraries}
        self.on_the_way = []

    def sort(self, library, mails):
        for mail in mails:
            (self.on_the_way if mail.to in self.libraries else library.mailbox).append(mail)

    def deliver(self, mail, raw=None):
        library = self.libraries[mail.to]
        self.sort(library, library.deliver(raw or mail.raw))

    def carry(self):
        while self.on_the_way:
            self.deliver(self.on_the_way.pop(0))

    def write(self, library, script, files=(), who="nba", *, carry=True, errors=0):
        reply = library.send(who, script, files)
        assert len(reply.errors) == errors, reply.text
        self.sort(library, reply.alerts)
        if carry:
            self.carry()
        return reply

    def wake(self, library):
        self.write(library, "help end")


class Post(Relay):
    """A mail server between running daemons. It defers what a daemon cannot take."""

    def __init__(self, *libraries):
        super().__init__()
        self.libraries = {library.address: library for library in libraries}

    async def handle_DATA(self, server, session, envelope):
        def forward():
            with smtplib.SMTP("127.0.0.1", library.smtp, "example.org", 30) as client:
                client.sendmail(envelope.mail_from, envelope.rcpt_tos, envelope.content)

        if not (library := self.libraries.get(envelope.rcpt_tos[0])):
            self.libraries[envelope.mail_from].mailbox.append(Mail(envelope.content))
            return "250 OK"
        try:
            await asyncio.to_thread(forward)
        except OSError:
            return "451 Later"
        return "250 OK"

    def write(self, library, script, files=()):
        mail = write_mail("nba", script, files, to=library.desk_address)
        with smtplib.SMTP("127.0.0.1", library.smtp, "example.org", 30) as client:
            client.send_message(mail)
        asked = mail["Message-ID"]
        reply, *_ = wait_for(
            lambda: [x for x in library.mailbox if x.message["In-Reply-To"] == asked]
        )
        assert not reply.errors, reply.text
        return reply


@contextmanager
def _odr(yaz, direction):
    stream = ctypes.c_void_p(yaz.odr_createmem(direction))
    try:
        yield stream
    finally:
        yaz.odr_destroy(stream)


def as_yaz_reads(data, kind="ill_APDU"):
    """Decode BER with YAZ's own library, and return its print-out."""
    require_marker("libyaz")
    yaz = ctypes.CDLL(ctypes.util.find_library("yaz") or skip_outside_ci("yaz is not installed"))
    libc, value = ctypes.CDLL(None), ctypes.c_void_p()
    yaz.odr_createmem.restype = libc.fopen.restype = ctypes.c_void_p
    yaz.odr_errmsg.restype = yaz.odr_getelement.restype = ctypes.c_char_p
    with tempfile.NamedTemporaryFile() as output, _odr(yaz, 0) as reader:
        yaz.odr_setbuf(reader, data, len(data), 0)
        is_read = getattr(yaz, kind)(reader, ctypes.byref(value), 0, None)
        assert is_read, (yaz.odr_errmsg(yaz.odr_geterror(reader)), yaz.odr_getelement(reader))
        assert yaz.odr_offset(reader) == len(data)
        with _odr(yaz, 2) as printer:
            yaz.odr_setprint(printer, ctypes.c_void_p(libc.fopen(output.name.encode(), b"w")))
            getattr(yaz, kind)(printer, ctypes.byref(value), 0, None)
        return output.read().decode(errors="replace")
