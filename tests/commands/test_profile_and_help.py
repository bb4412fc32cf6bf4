import sys
from importlib import import_module

import pytest

import bwmaild
from tests.support import NEW


def test_views_and_fields_of_a_profile_shape_alerts_and_get(office):
    office.ok("nba", "profile views html, unimarc\nprofile fields dc.title")
    (alert,) = office.ok("press", NEW + "set this BWR.Status Publisher-complete").alerts
    for mail in (alert, office.ok("nba", f"get {alert.subject.split()[1]}")):
        assert len(mail.parts) == 2
        assert b"Tides" in mail.file("html") and b"Example Press" not in mail.file("html")
        assert b"Example Press" in mail.file("unimarc")


def test_an_agent_that_prefers_the_web_finds_its_alerts_in_a_list(office):
    office.ok("nba", "profile alerting web")
    reply = office.ok("press", NEW + "set this BWR.Status Publisher-complete")
    assert reply.alerts == []
    assert f"Record {reply.ids[0]} marked as complete by" in office.ok("nba", "list alerts")


@pytest.mark.parametrize(
    "change", ["type admin", "privilege high", "schemes DOI", "email a@example.org"]
)
def test_nobody_promotes_itself(office, change):
    before = office.ok("issn", "profile").text
    assert "may not change" in office.error("issn", f"profile {change}")
    assert office.ok("issn", "profile").text == before


def test_help_covers_every_command_and_field(office, config):
    office.configure(
        "etc/bw.ini", "[site]\ntrust = address\nservices = catalogue, registry, union, names, ill"
    )
    office.cli("range", "add", "ISBN", "978-1-9999990")
    text = office.ok("press", "help\nhelp fields").text
    for command in bwmaild.doors().commands().values():
        assert f"{command.syntax}\n    {command.help.splitlines()[0]}" in text
    assert all(name in text for name in config.fields.core)


def test_a_new_command_is_one_new_file(office, tmp_path, monkeypatch):
    (tmp_path / "shout.py").write_text(
        "from bw.mail.command import command\n"
        "@command('shout ID')\n"
        "async def shout(run, record_id):\n"
        "    'Say the title loudly.'\n"
        "    run.report([(await run.record(record_id)).record.title.upper()])\n"
    )
    package = import_module("bw.commands")
    monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path)])
    reply = office.ok("press", NEW + "shout this\nhelp")
    del sys.modules["bw.commands.shout"]
    assert "TIDES" in reply.lines and "Say the title loudly." in reply


def test_an_agent_is_told_only_if_its_language_has_no_texts(office):
    office.configure("etc/messages/pt-BR.ini", "[responses]\nprocessing-complete = Fim")
    assert "no texts" in office.ok("press", "profile language de")
    reply = office.ok("press", "profile language pt-BR")
    assert "no texts" not in reply and reply.lines[-1] == "Fim"
