import re

import pytest

from bw.workspace.session import Session
from tests.support import NEW, write_mail


def test_a_stranger_changes_nothing_and_gets_a_few_short_answers(office):
    answers = [
        mail
        for _ in range(5)
        for mail in office.deliver(write_mail("who", NEW, subject="Cheap pills"))
    ]
    assert [mail.to for mail in answers] == ["who@example.org"] * 3
    assert "not registered" in answers[0] and len(answers[0].text) < 200
    assert b"pills" not in answers[0].raw and b"Tides" not in answers[0].raw
    assert office.count() == 0


def test_an_address_matches_in_any_case_but_a_display_name_never(office):
    assert office.send("Desk <PRESS@Example.org>", NEW).ids
    assert "not registered" in office.send('"press@example.org" <who@example.org>', NEW)
    assert office.deliver(write_mail("who@example.org, press@example.org", NEW)) == []
    assert office.count() == 1


def test_a_disabled_agent_is_neither_obeyed_nor_alerted(office):
    office.cli("agent", "disable", "National-Library")
    assert "disabled" in office.send("nba", NEW)
    reply = office.ok("press", NEW + "set this BWR.Status Publisher-complete")
    assert reply.alerts == [] and "Nobody was alerted" in reply


def test_by_default_only_mail_to_the_private_address_runs(office):
    office.configure("etc/bw.ini", "")

    def private(*arguments):
        return re.search(r"bw\+\w+@example.org", office.cli("agent", *arguments).stdout)[0]

    own, rivals = private("show", "Example-Press"), private("show", "Rival-Press")
    for address in ("bw@example.org", rivals):
        notice = office.send("press", NEW, to=address)
        assert notice.to == "press@example.org" and own in notice
    assert office.count() == 0
    reply = office.send("press", NEW + "set this BWR.Status Publisher-complete", to=own.upper())
    assert reply.ids and reply.message["Reply-To"] == own
    assert own.encode() not in reply.alerts[0].raw
    assert office.deliver(write_mail("press", NEW), "--recipient", own)[0].ids
    assert private("edit", "Example-Press", "--new-private-address") != own
    assert not office.send("press", NEW, to=own).ids


@pytest.mark.parametrize(
    "header",
    [
        {"Auto_Submitted": "auto-replied"},
        {"Precedence": "Bulk"},
        {"Return_Path": "<>"},
        {"List_Id": "<list.example.org>"},
        {"X_Loop": "bw@example.org"},
    ],
)
def test_automatic_mail_is_neither_run_nor_answered(office, header):
    assert office.deliver(write_mail("press", NEW, **header)) == []
    assert office.count() == 0


def test_a_mail_delivered_twice_runs_once(office):
    mail = write_mail("press", NEW, Auto_Submitted="no")
    assert [len(office.deliver(mail)) for _ in range(2)] == [1, 0]
    assert office.count() == 1


def test_a_mail_that_keeps_failing_leaves_nothing_and_is_set_aside(office, monkeypatch):
    finish = Session.finish

    async def fail_after_saving(session, **options):
        alerts = await finish(session, **options)
        if session.drafts:
            raise RuntimeError("boom")
        return alerts

    monkeypatch.setattr(Session, "finish", fail_after_saving)
    mails = office.deliver(write_mail("press", NEW))
    for _ in range(2):
        office.sql("UPDATE inbox SET due = ''")
        mails += office.deliver(write_mail("rival", "list"))
    assert office.count() == 0
    assert office.sql("SELECT state, attempts FROM inbox WHERE id = 1") == [("set-aside", 3)]
    by_recipient = {mail.to: mail for mail in mails}
    assert "kept as mail 1" in by_recipient["press@example.org"]
    assert "RuntimeError: boom" in by_recipient["admin@example.org"]
    assert "No records found" in by_recipient["rival@example.org"]
