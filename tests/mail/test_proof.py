import base64

import dkim
import dns.rcode
import pytest
from nacl.signing import SigningKey

from tests.dns_server import dns_server, key_pair
from tests.support import NEW, write_mail


@pytest.fixture
def zone(guarded):
    with dns_server() as server:
        guarded.configure("etc/bw.ini", f"[proof]\ndns = 127.0.0.1:{server.server_address[1]}")
        for domain in ("example.org", "mail.example.org", "example.net", "org"):
            server.records[f"s._domainkey.{domain}"] = key_pair()[1]
        yield server


def signed(mail=None, domain="example.org", key=None, **options):
    raw = mail if isinstance(mail, bytes) else (mail or write_mail("press", NEW)).as_bytes()
    return dkim.sign(raw, b"s", domain.encode(), key or key_pair()[0], **options) + raw


@pytest.mark.parametrize(
    "make",
    [
        signed,
        lambda: signed(domain="mail.example.org"),
        lambda: signed(length=True),
        lambda: signed(signed(), domain="example.net"),
        lambda: signed(include_headers=["from"]),
        lambda: b"Received: by mx.example.org\r\n" + signed(),
    ],
)
def test_an_aligned_signature_over_the_whole_body_is_proof(guarded, zone, make):
    assert guarded.deliver(make())[0].ids


def test_an_ed25519_signature_is_proof(guarded, zone):
    key = SigningKey.generate()
    public = base64.b64encode(bytes(key.verify_key)).decode()
    zone.records["s._domainkey.example.org"] = f"v=DKIM1; k=ed25519; p={public}"
    raw = signed(key=base64.b64encode(bytes(key)), signature_algorithm=b"ed25519-sha256")
    assert guarded.deliver(raw)[0].ids


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: signed(domain="example.net"), "not from your own domain"),
        (lambda: signed(domain="org"), "not from your own domain"),
        (lambda: signed(key=key_pair("other")[0]), "does not hold"),
        (lambda: signed().replace(b"Tides", b"Tidez"), "does not hold"),
        (lambda: signed(write_mail("press", "Hello"), length=True) + NEW.encode(), "part of the"),
        (lambda: signed(signature_algorithm=b"rsa-sha1"), "SHA-1"),
        (lambda: signed(write_mail("press", NEW, to="friend@example.org")), "do not name"),
        (
            lambda: b"Cc: bw@example.org\n" + signed(write_mail("press", NEW, to="a@b.example")),
            "do not name",
        ),
        (lambda: b"Content-Type: text/html\n" + signed(), "does not hold"),
        (
            lambda: b"DKIM-Signature: d=example.org; \xff\n" + write_mail("press", NEW).as_bytes(),
            "not hold",
        ),
    ],
)
def test_any_other_signature_is_none(guarded, zone, make, reason):
    (notice,) = guarded.deliver(make())
    assert reason in notice and guarded.count() == 0


def test_an_unsigned_header_cannot_bring_a_body_or_an_author_of_its_own(guarded, zone):
    smuggled = b"X-Note: a\rFrom: press@example.org\r\r" + NEW.replace("\n", "\r").encode() + b"\n"
    guarded.deliver(smuggled + signed(write_mail("press", "list")))
    assert guarded.deliver(b"From: press@example.org\n" + signed(write_mail("rival", NEW))) == []
    assert guarded.count() == 0


def test_a_replay_under_a_new_message_id_runs_once(guarded, zone):
    raw = signed(include_headers=["from", "to"])
    guarded.deliver(raw)
    assert guarded.deliver(raw.replace(b"Message-ID: <", b"Message-ID: <x") + b"\n") == []
    assert guarded.count() == 1


def test_a_key_on_trial_or_a_failing_dns_means_a_hold(guarded, zone):
    zone.records["s._domainkey.example.org"] += "; t=y"
    assert "does not hold" in guarded.deliver(signed())[0]
    zone.records.clear()
    zone.otherwise = dns.rcode.SERVFAIL
    assert "could not be looked up" in guarded.deliver(signed())[0]


def test_the_dns_is_asked_only_when_it_matters(guarded, zone):
    guarded.deliver(signed(write_mail("who", NEW)))
    guarded.deliver(signed(domain="example.net"))
    guarded.deliver(signed(write_mail("press", NEW, to=guarded.private_address("Example-Press"))))
    assert zone.asked == [] and guarded.count() == 1


def with_results(*results, **headers):
    lines = "".join(f"Authentication-Results: {text}\n" for text in results)
    return lines.encode() + write_mail("press", NEW, **headers).as_bytes()


PASS = "mx.example.org; dmarc=pass (p=none) header.from=example.org"


@pytest.mark.parametrize(
    ("results", "runs"),
    [
        ([PASS], True),
        (
            ["MX.example.org 1;\n dkim=pass (key; secure) header.i=@example.org header.b=a/b"],
            True,
        ),
        (["mx.example.org; spf=pass smtp.mailfrom=bounce@mail.example.org"], True),
        (["mx.example.org; auth=pass smtp.auth=press@example.org"], True),
        (["inner.example.org; none", PASS], True),
        ([PASS.replace("mx.", "other.")], False),
        ([PASS.replace("mx.example.org", "mx.example.org.example.net")], False),
        (["mx.example.org; dkim=none", PASS], False),
        (["mx.example.org; dkim=pass header.d=example.net header.i=@example.org"], False),
        (["mx.example.org; dkim=pass header.d=notexample.org"], False),
        (["mx.example.org; dmarc=pass"], False),
        (["mx.example.org; auth=pass smtp.auth=rival@example.org"], False),
        (["mx.example.org; spf=pass smtp.mailfrom=example.org; dmarc=fail"], False),
        (["mx.example.org; spf=fail (a (b); dmarc=pass header.from=example.org )"], False),
        (
            ['mx.example.org; spf=none smtp.mail="; dkim=pass header.d=example.org "@b.example'],
            False,
        ),
        (['mx.example.org; spf=pass smtp.mailfrom="a@example.org "@example.net'], False),
    ],
)
def test_only_an_aligned_pass_from_the_configured_server_is_proof(guarded, results, runs):
    guarded.configure("etc/bw.ini", "[proof]\nauthserv_id = mx.example.org")
    guarded.deliver(with_results(*results))
    assert guarded.count() == runs


def test_results_count_only_if_configured_and_for_mail_to_the_site(guarded):
    guarded.deliver(with_results(PASS))
    guarded.configure("etc/bw.ini", "[proof]\nauthserv_id = mx.example.org")
    guarded.deliver(with_results(PASS, to="friend@example.org"), "--recipient", "bw@example.org")
    assert guarded.count() == 0


def test_the_private_address_is_kept_from_others_and_can_be_replaced(guarded):
    own = guarded.private_address("Example-Press")
    reply = guarded.send("press", NEW + f"set this DC.Rights Ask {own}", to=own, Cc="a@example.net")
    assert "holds your private address" in reply.errors[0] and "also went to a@example.net" in reply
    assert guarded.send("press", "check\nrekey", to=own).message["Reply-To"] == own
    new = guarded.send("press", "rekey", to=own).message["Reply-To"]
    assert new == guarded.private_address("Example-Press") != own
    assert [bool(guarded.send("press", NEW, to=to).ids) for to in (own, new)] == [False, True]


def test_record_data_goes_to_the_registered_address_only(guarded):
    others = dict.fromkeys(("Reply_To", "Sender", "Cc", "Return_Path"), "spy@example.net")
    mail = write_mail(
        "press", NEW + "get this", to=guarded.private_address("Example-Press"), **others
    )
    (reply,) = guarded.deliver(mail, "--sender", "spy@example.net")
    assert reply.parts and guarded.sql("SELECT recipient FROM outbox") == [("press@example.org",)]


def test_a_replay_with_other_white_space_runs_once(guarded, zone):
    raw = signed(canonicalize=(b"relaxed", b"relaxed"))
    for copy in (raw, raw.replace(b"create", b"create "), raw.replace(b"DC.Title", b"\tDC.Title")):
        guarded.deliver(copy)
    assert guarded.sql("SELECT count(*) FROM inbox WHERE outcome LIKE '%before'") == [(2,)]


@pytest.mark.parametrize("added", [b"Cc", b"To"])
def test_a_servers_pass_does_not_cover_a_recipient_that_was_added(guarded, added):
    guarded.configure("etc/bw.ini", "[proof]\nauthserv_id = mx.example.org\ndkim = no")
    results = f"Authentication-Results: {PASS}\n".encode()
    guarded.deliver(
        results + added + b": bw@example.org\n" + signed(write_mail("press", NEW, to="a@b.example"))
    )
    assert guarded.count() == 0 and guarded.deliver(results + signed())[0].ids
