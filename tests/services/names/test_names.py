"""Name authorities by mail and over HTTP."""

import gzip
import json
import random

import pytest
from lxml import etree

from bw.workspace.exchange.url_fetching import basic_login
from tests.daemons import http_get, serving
from tests.schemas import schema
from tests.services.names.name_samples import (
    NORTH,
    SOUTH,
    TWO,
    as_json,
    as_marc,
    held,
    many,
    provide,
    set_up,
    stock,
)

NEW = "create\nset this DC.Title Tides\nset this DC.Publisher Example Press\n"


@pytest.fixture
def names(office):
    stock(office)
    return office


def persons(office):
    sql = "SELECT group_concat(local, '+') FROM (SELECT * FROM names_records WHERE content NOT NULL"
    sql += " ORDER BY local)"
    return sorted(x for (x,) in office.sql(f"{sql} GROUP BY person HAVING count(*) > 1"))


def test_records_are_linked_with_their_evidence(names):
    assert persons(names) == ["n1+s1", "n3+s3"]
    reply = names.ok("press", "person Anton Tchekhov")
    assert (
        "N3 Čechov, Anton, 1860-1904" in reply.lines
        and "https://north.example.org/p?id=n3" in reply
    )
    assert "N3-N7 linked: name spelt otherwise; both born 1860; both died 1904" in reply


@pytest.mark.parametrize(
    "asked",
    [
        "Example, A.",
        "anna example",
        "Exam*",
        "BIRTH=1813",
        "DEATH=187.",
        "N5",
        "ID=s1",
        "south:s1",
        "Example, Anna (1813-1870)",
        "Example BIRTH=18..",
    ],
)
def test_a_person_is_found(names, asked):
    assert "N1 Example, Anna Maria, 1813-1870" in names.ok("press", f"person {asked}").lines


def test_several_none_and_bad_questions(names):
    assert "2 were found" in names.ok("press", "person Placeholder")
    for asked in ("Example BIRTH=1900", '"AND" OR (', "N999", "***"):
        assert "Nobody was found" in names.ok("press", f"person {asked}")
    assert "is no year" in names.error("press", "person BIRTH=soon")
    assert "Give a name" in names.error("press", "person")


def test_a_person_comes_in_each_format(names):
    reply = names.ok("press", "person N1 FORMAT=eac,unimarc,mab2,original")
    assert reply.file("mrc") == as_marc(NORTH[0]) and json.loads(reply.file("json"))["id"] == "s1"
    assert b"\x1faExample\x1fbAnna Maria\x1ff1813-1870" in reply.file("unimarc")
    assert b"800 Example, Anna Maria" in reply.file("mab") and "MAB2" in reply
    schema("eac.xsd").assertValid(etree.fromstring(reply.file("xml")))


def test_verdicts_survive_changes_and_deletions(names):
    assert "N2-N6: surname and initials agree" in names.ok("nba", "review")
    assert "review-names" in names.error("press", "link N2-N6")
    names.ok("nba", "link N2-N6\nunlink north:n3 N7")
    assert "No pair waits" in names.ok("nba", "review") and persons(names) == ["n1+s1", "n2+s2"]
    provide(names, "north", as_marc(*NORTH, status="d"))
    assert persons(names) == [] and "N5 Example, Anna, ca. 1813-18.." in names.ok(
        "nba", "person N1"
    )
    provide(names, "north", as_marc(NORTH[2], ("n2", "Renamed, Wholly", ""), NORTH[0]))
    assert persons(names) == ["n1+s1", "n2+s2"]
    assert "N2-N6 linked: verdict National-Library" in names.ok("nba", "person N6")


def test_verdicts_cannot_contradict_each_other(names):
    names.ok("nba", "unlink N2 N4\nlink N2 N6")
    assert "N2-N4" in names.error("nba", "link N4 N6")
    assert "two different" in names.error("nba", "link N4 N4")
    assert persons(names) == ["n1+s1", "n2+s2", "n3+s3"]


def test_a_changed_date_parts_a_link(names):
    assert "1 changed" in provide(names, "south", as_json(("s3", "Чехов, Антон", "1960-")))
    assert persons(names) == ["n1+s1"] and "Nobody" in names.ok("nba", "person N7 DEATH=1904")


def test_the_order_of_deliveries_does_not_matter(office):
    set_up(office, "[a]\n[b]\n[c]")
    people = [("a", x) for x in NORTH] + [("b", x) for x in SOUTH]
    people += [("c", ("c1", "Example, Anna", "")), ("c", ("c4", "Placeholder, John", ""))]
    random.Random(4).shuffle(people)
    for provider, person in people:
        provide(office, provider, as_json(person))
    assert persons(office) == ["c1+n1+s1", "n3+s3"]


@pytest.mark.parametrize("size", [2**17, 0], ids=["in the transaction", "apart"])
def test_only_its_agents_provide_and_only_so_much(office, monkeypatch, size):
    monkeypatch.setattr("bw.commands.names._MOST_BYTES", size)
    set_up(office)
    assert "4 new" in provide(office, "North", as_marc(*NORTH), who="press")
    assert "may not send" in provide(office, "south", as_json(*SOUTH), who="press").errors[0]
    assert "north" in provide(office, "nort", b"x").errors[0]
    office.configure(
        "etc/bw.ini", "[site]\ntrust = address\nservices = names\n[limits]\nimport_records = 5"
    )
    assert "none was loaded" in provide(office, "south", as_json(*many(6))).errors[0]
    assert len(held(office)) == 4


WHOLE = many(30)


@pytest.mark.parametrize(
    "data",
    [
        as_marc(*WHOLE)[:-200],
        gzip.compress(as_marc(*WHOLE))[:-30],
        as_marc(*WHOLE[:27]),
        as_json(*WHOLE)[:-70],
        b"id,name\n",
        b"<html>Not found</html>",
        gzip.compress(as_json(*WHOLE[15:])),
    ],
    ids=["in a record", "gzip", "between records", "json", "empty", "error page", "half"],
)
def test_a_cut_export_deletes_nothing(office, data):
    set_up(office)
    provide(office, "north", as_marc(*WHOLE), "MODE=full")
    assert "nothing was deleted" in provide(office, "north", data, "MODE=full").errors[-1]
    assert len(held(office)) == 30


def in_format(name, people):
    rows = as_json(*people).splitlines()
    eac = "<eac><control><recordId>{}</recordId></control><identity><nameEntry><part>{}, {}</part>"
    return {
        "marc": as_marc(*people),
        "json": b"[" + b",\n".join(rows) + b"]\n",
        "csv": "\n".join(map(";".join, [("id", "name", "dates"), *people, ()])).encode(),
        "eac": "".join(eac.format(*x) + "</nameEntry></identity></eac>\n" for x in people).encode(),
    }[name]


@pytest.mark.parametrize("name", ["marc", "json", "csv", "eac"])
def test_no_cut_within_a_record_deletes_or_garbles(office, name):
    def load(data):
        office.cli("names", "load", "north", "-", "--full", input=data, code=None)
        return office.sql("SELECT content FROM names_records")

    set_up(office)
    before, data = load(in_format(name, WHOLE[:8])), in_format(name, WHOLE[7::-1])
    start, end = (len(in_format(name, WHOLE[7:n:-1])) for n in (3, 2))
    assert len(before) == 8
    for cut in [start + 1, end - 2, *random.Random(3).sample(range(start + 1, end - 1), 6)]:
        assert load(data[:cut]) == before, data[:cut]


def test_a_repeated_id_is_reported(office):
    set_up(office)
    reply = provide(office, "north", b"id,name,dates\n1,One,in the war\n2,Two,\n2,Three,")
    assert "same id" in reply.errors[0] and "in the war" in office.ok("nba", "person One")


def test_a_citation_follows_its_person(names):
    script = NEW + "set this DC.Creator Placeholder, John, 1950-\nidentify this N4"
    (record,) = (reply := names.ok("press", script)).ids
    assert "do not agree" in reply
    assert "no longer cites (north)n4" in names.ok("press", f"identify {record} N8")
    assert "still cites" in names.ok("press", f"set {record} DC.Creator Placeholder, Joan, 1950-")
    names.ok("press", f"identify {record} none")
    assert b"(south)" not in marc_of(names, record, "marc21")
    names.ok("press", f"identify {record} N8 Joan Placeholder")
    names.ok("press", f"set {record} DC.Creator Placeholder, Joan, 1980-")
    assert b"(south)" not in marc_of(names, record, "marc21")


def test_prose_is_no_command(names):
    text = "Person responsible is Jane\nLink https://a.example.org https://b.example.org\n"
    reply = names.ok("press", text + "person J. Placeholder")
    assert "2 were found" in reply and "Nobody" not in reply


def test_a_whole_export_deletes_what_it_lacks(office):
    set_up(office, TWO + "supplies = full")
    provide(office, "south", as_marc(*WHOLE))
    assert "28 unchanged, 2 deleted" in provide(office, "south", as_marc(*WHOLE[1:-1]))
    assert "0 deleted" in provide(office, "south", as_marc(WHOLE[3]), "MODE=updates")
    assert "25 deleted" in provide(office, "south", as_marc(*WHOLE[1:4]), "MODE=force")
    assert held(office) == ["m1", "m2", "m3"]


def marc_of(office, record, view):
    return office.ok("admin", f"get {record} {view}").parts[0].get_payload(decode=True)


def test_a_chosen_authority_reaches_the_marc_records(names):
    reply = names.ok(
        "press",
        NEW + "set this DC.Creator Example, Anna\nadd this DC.Creator Other, One",
    )
    (record,) = reply.ids
    assert f"identify {record} N1" in reply and reply.text.count("name authorities have") == 1
    assert "Other, One" in names.error("press", f"identify {record} N3")
    assert names.error("rival", f"identify {record} N1")
    names.ok(
        "press",
        f"identify {record} N1\nidentify {record} N3 One Other\nset {record} DC.Title Waves",
    )
    assert b"\x1fbAnna\x1f4070\x1f3(north)n1" in marc_of(names, record, "unimarc")
    assert all(
        x in marc_of(names, record, "marc21")
        for x in (b"\x1f0(north)n1", b"\x1f0(north)n3", b"Waves")
    )
    assert names.values(record, "DC.Creator") == ["Example, Anna", "Other, One"]
    names.ok("press", f"set {record} DC.Creator Different, Somebody")
    assert b"(north)n1" not in (data := marc_of(names, record, "marc21")) and b"(north)n3" in data


def test_a_new_record_is_identified_in_the_same_mail(names):
    (record,) = names.ok(
        "press",
        NEW + "set this DC.Creator Anna Example\nidentify this south:s1",
    ).ids
    assert b"\x1f0(south)s1" in marc_of(names, record, "marc21")


def test_a_providers_ids_link_and_are_cited_as_its_profile_says(office):
    set_up(office, "[a]\nscheme = gnd\ncite = (DE-588){id}\n[b]")
    provide(office, "a", as_json(("123X", "Example, Anna", "")))
    provide(office, "b", b'{"id": "b1", "name": "Pen Name", "uri": "http://d-nb.info/gnd/123X"}')
    assert "same identifier gnd:123X" in office.ok("press", "person ID=(DE-588)123X")
    (record,) = office.ok("press", NEW + "set this DC.Creator Example, Anna\nidentify this N1").ids
    assert b"\x1f0(DE-588)123X" in marc_of(office, record, "marc21")


def test_the_lists_are_for_admins(names):
    def get(who, file):
        return http_get(
            daemon, f"/names/{file}.xml", basic_login(f"{who}@example.org", "long enough 42")
        )

    for (name,) in names.sql("SELECT name FROM agents"):
        names.cli("agent", "edit", name, "--password-stdin", input="long enough 42")
    with serving(names) as daemon:
        listed = etree.fromstring(get("admin", "providers")[1])
        assert [x.get("name") for x in listed] == ["north", "south"]
        assert [get(who, "status")[0] for who in ("admin", "nba")] == [200, 403]


def test_other_systems_search_by_xml(names):
    with serving(names) as daemon:
        (person,) = etree.fromstring(
            http_get(daemon, "/names/search.xml?name=chekhov&birth=1860")[1]
        )
        assert [x.text for x in person] == ["Čechov, Anton", "1860", "1904", "n3", "s3"]
        assert person[3].attrib == {
            "id": "N3",
            "provider": "north",
            "href": "https://north.example.org/p?id=n3",
        }
        status, body = http_get(daemon, "/names/search.xml")
        assert status == 422 and etree.fromstring(body).get("code") == "person-question"
        assert http_get(daemon, "/names/N99.xml")[0] == 404
        assert [http_get(daemon, f"/names/{x}")[0] for x in ("review", "status.xml")] == [401] * 2
        root = etree.fromstring(http_get(daemon, "/names/N7.xml")[1])
    assert [x.text for x in root.iter("{*}recordId", "{*}otherRecordId")] == ["N3", "n3", "s3"]
    schema("eac.xsd").assertValid(root)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[a]\nmethod = oai", "does not fit"),
        ("[a]\naddress = ftp://example.org/", "does not fit"),
        ("[a]\naddress = ftp://u:p@example.org/x", "password"),
        ("[a]\nmethod = upload", "password_file"),
        ("[a]\nlink = javascript:alert(1)", "no usable address"),
        ("[a]\nscheme = gdn", "gnd"),
        ("[../a]\ntitle = x", "cannot be called"),
        ("[maintenance]\nsuite = https://example.org/", "user"),
    ],
)
def test_wrong_providers_are_explained(office, text, said):
    office.configure("etc/providers.ini", text)
    assert said in office.cli("check", code=1).stderr
