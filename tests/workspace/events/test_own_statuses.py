import pytest

from tests.daemons import serving
from tests.web.client import PASSWORD, Client
from tests.workspace.events.rule_sites import ON, told

STATUSES = """
[Query]
name = Query to the publisher
name.fr = Question à l'éditeur
set_by = nba
from = Publisher-complete
turn = publisher
reason = yes

[Embargoed]
set_by = nba
from = NBA-accepted
turn = nba
locks = yes

[NBA-complete]
from = NBA-accepted, Embargoed
"""


@pytest.fixture
def record_id(office):
    office.configure("etc/statuses.ini", STATUSES)
    assert "warning" not in office.cli("check").stderr
    return office.create(status="Publisher-complete")


def test_who_can_set_it_and_from_where(office, record_id):
    assert "Query" in office.error("press", f"set {record_id} BWR.Status Query why?")
    assert "needs a reason" in office.error("nba", f"set {record_id} BWR.Status Query")
    assert "can only follow" in office.error("nba", f"set {record_id} BWR.Status Embargoed")
    assert "can only follow" in office.error("nba", f"finish {record_id}")


def test_whose_turn_it_is_is_alerted_in_their_language_and_finds_it_listed(office, record_id):
    office.ok("press", "profile language fr")
    (alert,) = office.ok("nba", f"set {record_id} BWR.Status query Which edition?").alerts
    assert "Question à l'éditeur" in alert.subject and "Which edition?" in alert
    assert record_id in office.ok("press", "list waiting")
    assert record_id not in office.ok("nba", "list waiting")
    assert record_id in office.ok("nba", "list Query")
    assert "Query to the publisher" in office.ok("nba", "help statuses")


def test_it_is_set_by_replying_with_its_name(office, record_id):
    office.ok("nba", f"reject {record_id} no")
    (alert,) = office.ok("press", f"submit {record_id}").alerts
    assert '"Query:"' in alert
    (query,) = office.reply(alert, "Query: which edition is this?").alerts
    assert office.status(record_id) == "Query" and "which edition is this?" in query
    assert told(office.reply(query, "Edition: 2nd\n\nsubmit").alerts) == ["nba"]


def test_one_that_locks_leads_on_only_where_the_site_says(office, record_id):
    reply = office.ok("nba", f"accept {record_id}\nset {record_id} BWR.Status Embargoed")
    assert "nba" not in told(reply.alerts)
    assert "locked" in office.error("nba", f"set {record_id} DC.Title Other")
    assert "locked" in office.error("press", f"delete {record_id}")
    office.ok("admin", f"unlock {record_id}")
    assert office.status(record_id) != "Embargoed"
    office.ok("nba", f"accept {record_id}\nset {record_id} BWR.Status Embargoed")
    office.ok("nba", f"finish {record_id}")


def test_a_record_outlives_the_status_that_it_has(office, record_id):
    office.ok("nba", f"set {record_id} BWR.Status Query Why?")
    office.configure("etc/statuses.ini", "")
    assert record_id in office.ok("press", "list all")
    office.ok("press", f"submit {record_id}")


def test_the_pages_follow(office, record_id):
    rule = f"[{ON}Query: close it]\nafter = 60 days\nactions = Set BWR.Status(NBA-rejected)"
    office.configure("etc/events.ini", rule)
    for name in ("National-Library", "Admin"):
        office.cli("agent", "edit", name, "--password-stdin", input=PASSWORD)
    with serving(office) as daemon:
        page = Client(daemon.port("HTTP"), "nba").page(f"/records/{record_id}")
        assert not page.tree.xpath("//*[@value='Embargoed' or @value='NBA-complete']")
        page = page.press("Query to the publisher", {"reason": "Which edition?"})
        (current,) = page.tree.xpath("//li[@aria-current]")
        assert "Query to the publisher" in current.text_content()
        assert "If nothing changes" in page and "close it" in page
        drawing = Client(daemon.port("HTTP"), "admin").page("/admin/process")
        assert "after 60 days" in drawing and drawing.tree.xpath("//svg//path")
        assert Client(daemon.port("HTTP"), "nba").page("/admin/process").status == 403


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[Held]\nfrom = NBA-acepted", "statuses.ini:2 NBA-accepted"),
        ("[Held]\nset_by = publsher", "statuses.ini:2 publisher"),
        ("[Held]\nlock = yes", "statuses.ini:2 locks"),
        ("[On hold]\nset_by = nba", "statuses.ini:1 one word"),
        ("[Held]\nturn = nobody", "No record can reach Held"),
        ("[Held]\nset_by = nba\nlocks = yes", "No record can leave Held"),
    ],
)
def test_check_names_a_mistake(office, text, said):
    office.configure("etc/statuses.ini", text)
    output = office.cli("check", code=None).stderr
    assert all(word in output for word in said.split()), output


def test_a_publisher_is_told_of_a_final_status_and_cannot_leave_it(office):
    office.configure("etc/statuses.ini", "[Out-of-scope]\nset_by = nba\nturn = nobody")
    timer = "[BWR.Status_set_to_Out-of-scope]\nafter = 1 year\nactions = Set DC.Rights(none)"
    office.configure("etc/events.ini", timer)
    record_id = office.create(status="Publisher-complete")
    (alert,) = office.ok("nba", f"set {record_id} BWR.Status Out-of-scope").alerts
    assert alert.to == "press@example.org"
    assert "not your turn" in office.error("press", f"submit {record_id}")
    office.configure("etc/statuses.ini", "")
    office.configure("etc/events.ini", "")
    assert "Out-of-scope, which no section declares: 1" in office.cli("check").stderr
