import pytest

from tests.daemons import serving
from tests.support import NEW
from tests.web.client import PASSWORD, Client
from tests.workspace.events.rule_sites import ON, SUBMITTED

MESSAGE = "Please give the month {of} publication, 100%."
ROWS = "Title,Publisher,Date\nDated,P,2031\nUndated,P,\n"


@pytest.fixture(autouse=True)
def _rule(office):
    office.configure(
        "etc/events.ini",
        f"[{SUBMITTED}: no date]\nrequire = DC.Date exists\nmessage = {MESSAGE}\n"
        "message.fr = Indiquez le mois.\n"
        f"[{SUBMITTED}: French]\nwhen = DC.Language is fr\nrequire = DC.Subject exists\n",
    )


def statuses(office):
    return [row[0] for row in office.sql("SELECT status FROM records ORDER BY key")]


def test_the_status_is_refused_and_the_rest_of_the_mail_stands(office):
    reply = office.send("press", NEW + "submit this\nadd this DC.Subject tides")
    assert MESSAGE in reply and not reply.alerts and statuses(office) == [""]
    assert office.values(record_id := reply.ids[0], "DC.Subject") == ["tides"]
    assert office.ok("press", f"set {record_id} DC.Date 2031\nsubmit {record_id}").alerts


def test_each_unmet_requirement_is_said_at_once_in_the_senders_language(office):
    office.ok("press", "profile language fr")
    reply = office.send("press", NEW + "set this DC.Language fr\nsubmit this")
    assert "Indiquez le mois." in reply and "DC.Subject exists" in reply


def test_a_plain_mail_is_refused_alike(office):
    reply = office.send("press", "Title: Tides\nPublisher: Example Press\n\nsubmit")
    assert MESSAGE in reply and statuses(office) == [""]


def test_an_admin_is_bound_too(office):
    assert MESSAGE in office.error("admin", f"set {office.create()} BWR.Status Publisher-complete")


def test_an_import_stores_the_record_and_says_what_it_lacks(office):
    reply = office.send("press", "import STATUS=Publisher-complete", [("a.csv", ROWS.encode())])
    assert statuses(office) == ["Publisher-complete", ""]
    assert "not set to Publisher-complete: 1" in reply and MESSAGE in reply
    options = "--as", "Rival-Press", "--status", "Publisher-complete"
    result = office.cli("import", "-", *options, input=ROWS, code=None)
    assert statuses(office)[2:] == ["Publisher-complete", ""] and MESSAGE in result.output


def test_the_pages_and_the_http_interface_refuse_it(office):
    record_id = office.create()
    office.cli("agent", "edit", "Example-Press", "--password-stdin", input=PASSWORD)
    with serving(office) as daemon:
        client = Client(daemon.port("HTTP"), "press")
        page = client.page(f"/records/{record_id}")
        (caption,) = page.tree.xpath("//form[*[@value='Publisher-complete']]/button/text()")
        assert MESSAGE in page.press(caption.strip())
        path = "/records?format=csv&status=Publisher-complete"
        answer = client.request("POST", path, b"Title,Publisher\nUndated,P\n")
        assert answer.status == 422 and MESSAGE in answer.body.decode()
    assert statuses(office) == [""]


def test_a_rule_cannot_set_the_status_either_and_the_publisher_learns_why(office):
    record_id = office.create(status="ISSN-requested")
    (alert,) = office.ok("issn", f"assign {record_id} 0317-8471").alerts
    assert statuses(office) == ["ISSN-assigned"]
    assert alert.to == "press@example.org" and MESSAGE in alert


def test_a_deletion_can_be_refused(office):
    office.configure("etc/events.ini", f"[{ON}deleted: numbered]\nrequire = DC.Identifier missing")
    record_id = office.create("add this DC.Identifier SCHEME=ISSN 0317-8471")
    assert "DC.Identifier missing" in office.error("press", f"delete {record_id}")
    office.ok("press", f"delete {office.create()}")


def test_an_entity_of_the_registry_can_be_refused(office):
    office.configure("etc/bw.ini", "[site]\ntrust = address\nservices = registry\n")
    rule = f"[{ON}Registry-submitted: x]\nrequire = DC.Description exists\nmessage = Describe it."
    office.configure("etc/events.ini", rule)
    script = "describe agent\nset this DC.Title Desk\nset this IESR.Email desk@example.org\n"
    assert "Describe it." in office.send("press", script + "set this BWR.Status Registry-submitted")
    assert "Registry-submitted" not in statuses(office)
