"""`init --host` and `check --live`, against stand-ins for a provider's relay and mailbox."""

import re
import smtplib
from contextlib import ExitStack

import pytest
from aiosmtpd.smtp import AuthResult

from tests.daemons import Relay, issue_certificate, serving
from tests.dns_server import dns_server, key_pair
from tests.imap_server import imap_server
from tests.support import Office

DMARC = "dmarc=pass header.from=example.org"
GOOGLE = f"Authentication-Results: mx.google.com; {DMARC}"
MICROSOFT = f"Authentication-Results: dkim=none header.d=none;{DMARC};compauth=pass"


class Provider(Relay):
    """It delivers what it is sent, with its own headers on top."""

    headers, loses = "X-Seen: yes", "nothing"

    async def handle_DATA(self, server, session, envelope):
        if self.loses not in envelope.rcpt_tos[0]:
            self.deliver(f"{self.headers}\r\n".encode() + envelope.content)
        return "250 OK"

    async def auth_XOAUTH2(self, server, arguments):
        given = smtplib.encode_base64(b"user=bw@example.org\1auth=Bearer sesame\1\1", eol="")
        return AuthResult(success=arguments[1] == given, handled=False)


def log_in(server, session, envelope, mechanism, given):
    return AuthResult(success=given == (b"bw@example.org", b"sesame"), handled=False)


@pytest.fixture
def hosted(tmp_path):
    """A site as `init --host` makes it, with the stand-ins in place of the provider's servers."""

    def make(host, more=""):
        office = Office(tmp_path / "hosted")
        made = office.cli("init", "--host", host, "--address", "bw@example.org").stderr
        assert "only against stand-ins" in made
        context = issue_certificate(office.root)[0]
        mailbox = stack.enter_context(imap_server(context, "bw@example.org", "sesame"))
        rules = {"require_starttls": True, "auth_required": True, "authenticator": log_in}
        provider = stack.enter_context(Provider().up(tls_context=context, **rules))
        provider.deliver = mailbox.mails.append
        text = (office.root / "etc/bw.ini").read_text().replace("#ca_file =", "ca_file = ca.pem")
        text = re.sub(r"\S+:993", f"127.0.0.1:{mailbox.port}", text)
        text, count = re.subn(r"\S+:587\b", f"127.0.0.1:{provider.port}", text)
        assert count == 1 and ".com:" not in text
        office.configure("etc/bw.ini", text.replace("[proof]", f"[proof]\n{more}"))
        office.configure("password.txt", "sesame")
        office.configure("print-token", "#!/bin/sh\necho sesame")
        (office.root / "print-token").chmod(0o700)
        return office, provider

    with ExitStack() as stack:
        yield make


def live(office, code=0):
    return office.cli("check", "--live", "--wait", "0.2" if code else "60", code=code).stderr


@pytest.mark.parametrize(("host", "headers"), [("gmail", GOOGLE), ("microsoft365", MICROSOFT)])
def test_the_settings_for_a_host_work_and_its_results_are_proof(hosted, host, headers):
    office, provider = hosted(host)
    provider.headers = headers
    said = live(office)
    assert said.count("arrived by IMAP") == 2 and "Authentication-Results: yes" in said
    assert "private address: yes" in said and "DKIM: no, the mail was not signed" in said


def test_it_names_the_setting_that_would_give_proof(hosted):
    office, provider = hosted("gmail")
    provider.headers = MICROSOFT
    assert "set authserv_id = microsoft365" in live(office)
    provider.headers = f"Authentication-Results: mx.google.com; dkim=none\r\n{GOOGLE}"
    assert "set results_methods = dmarc" in live(office)


def test_the_sites_own_signature_is_checked_against_the_dns(hosted):
    with dns_server() as zone:
        office, _ = hosted("gmail", f"dns = 127.0.0.1:{zone.server_address[1]}")
        office.configure("dkim.pem", key_pair()[0].decode())
        text = (office.root / "etc/bw.ini").read_text()
        office.configure("etc/bw.ini", text.replace("[dkim]", "[dkim]\nkey = dkim.pem"))
        assert "DKIM: no. Its DKIM signature does not hold" in live(office)
        zone.records["bw._domainkey.example.org"] = key_pair()[1]
        assert "DKIM: yes" in live(office)


def test_each_fault_has_its_remedy(hosted):
    office, provider = hosted("gmail")
    provider.loses = "+"
    assert "plus addressing" in live(office, 1)
    provider.loses = "@"
    assert "spam folder" in live(office, 1)
    provider.refusals["MAIL"] = "550 5.4.5 Daily user sending limit exceeded."
    assert re.search("cannot send to bw@example.org .*5.4.5", live(office, 1))
    provider.refusals["MAIL"] = "553 5.7.1 Sender address rejected: not owned by user"
    assert "allowed to send as bw@example.org" in live(office, 1)
    office.configure("password.txt", "wrong")
    said = live(office, 1)
    assert re.search(r"(?s)Mailbox: .*: \[AUTHENTICATIONFAILED.*Relay: cannot connect or log", said)
    assert said.count("the password in password.txt") == 2
    issue_certificate(office.root)  # by another authority
    assert live(office, 1).count("ca_file under [tls]") == 2


def test_mail_that_comes_through_the_daemon_is_seen_and_not_answered(office):
    assert "Name your mail server" in live(office, 1)
    office.configure("etc/bw.ini", f"[outbox]\nrelay = {(provider := Provider()).port}")
    provider.deliver = print
    with provider.up():
        assert "Start `bwmaild serve`" in live(office, 1)
        with serving(office) as daemon, daemon.smtp() as client:
            provider.deliver = lambda raw: client.sendmail("bw@example.org", "bw@example.org", raw)
            assert live(office).count("arrived by SMTP") == 2
    assert office.sql("SELECT * FROM outbox") == []


def test_a_host_needs_the_sites_address(tmp_path):
    assert "--address" in Office(tmp_path / "new").cli("init", "--host", "gmail", code=2).stderr
