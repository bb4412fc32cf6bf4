import pytest
from argon2 import PasswordHasher

from tests.support import NEW, Office, write_mail


def test_init_makes_a_private_site_and_never_overwrites_one(tmp_path):
    office = Office(tmp_path / "new" / "site")
    assert "bwmaild init" in office.cli("agent", "list", code=1).stderr
    office.cli("init", "--address", "records@example.org")
    assert office.root.stat().st_mode & 0o077 == 0
    assert "already" in office.cli("init", code=1).stderr
    shown = office.cli("agent", "add", "P", "--email", "p@example.org", "--type", "publisher")
    assert "private address: records+" in shown.stdout


def test_every_profile_field_can_be_set_and_shown(office):
    options = {
        "type": "nba",
        "email": "a@example.org, b@example.org",
        "privilege": "high",
        "schemes": "ISBN",
        "views": "html, marc21",
        "fields": "DC.Title, DC.Date",
        "encoding": "none",
        "language": "fr",
        "alerting": "web",
        "jobs": "yes",
        "affiliation": "Example Library",
        "address": "1 Example Road",
        "phone": "+44 20 7946 0000",
        "fax": "+44 20 7946 0001",
        "default": "DC.Publisher Example Press",
        "action": "BWR_modified Notify BWR-modified",
    }
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    office.cli(
        "agent", "add", "New", *flags, "--contact", "Desk", "--password-stdin", input="sesame!\n"
    )
    rows = (row.split(":", 1) for row in office.cli("agent", "show", "new").stdout.splitlines())
    expected = {"agent": "New", "state": "enabled", "name": "Desk", "password": "set", **options}
    assert {name: value.strip() for name, value in rows} == expected
    ((stored,),) = office.sql(
        "SELECT json_extract(profile, '$.password_hash') FROM agents WHERE name = 'New'"
    )
    assert PasswordHasher().verify(stored, "sesame!")
    assert office.send("b", "list").to == "b@example.org"


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("add example-press --email x@example.org --type publisher", "is taken"),
        ("add X --email PRESS@example.org --type publisher", "belongs to Example-Press"),
        ("add X --email bw+x@example.org --type publisher", "site's own"),
        ("add X --email nowhere --type publisher", "not an e-mail address"),
        ("add X --email x@example.org --type publsher", "Did you mean publisher?"),
        ("add X --email x@example.org --type nba --views marc12", "Did you mean marc21?"),
        ("add X --email x@example.org --type nba --password-stdin", "too short"),
        ("edit Nobody --language fr", "no agent"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(office, arguments, advice):
    before = office.cli("agent", "list").stdout
    assert advice in office.cli("agent", *arguments.split(), input="abc\n", code=1).stderr
    assert office.cli("agent", "list").stdout == before


def test_disable_and_enable(office):
    office.cli("agent", "disable", "Example-Press")
    assert "press@example.org  disabled" in office.cli("agent", "list").stdout
    office.cli("agent", "edit", "Example-Press", "--enable")
    assert office.create()


def test_deliver_tells_the_mta_whether_to_try_again(office, tmp_path):
    mail = write_mail("press", NEW).as_bytes()
    assert "no site" in Office(tmp_path / "absent").cli("deliver", input=mail, code=75).stderr
    assert "empty" in office.cli("deliver", input=b"", code=65).stderr
    assert office.deliver(mail, "--sender", "") == []
    assert office.deliver(b"From press@example.org Tue Mar  3 12:00:00 2026\n" + mail)[0].ids
