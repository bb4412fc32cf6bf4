import pytest

BOOK = """Title: Salt <Roads>
Subtitle: a history
Author: Berg, Ada
Publisher: Fjord Press
Place: Bergen
Date: 2027-03
Edition: 2nd ed.
ISBN (paperback): 978-0-306-40615-7
Dewey: 948.3
Price: 30 EUR
"""


def block(office, who="press"):
    record_id = office.ok("press", BOOK + "\napply ISSN").ids[0]
    reply = office.ok(who, f"get {record_id} cip")
    assert b"Salt &lt;Roads&gt;" in reply.file("html") and b"<Roads>" not in reply.file("html")
    return reply.file("txt").decode().splitlines()


def test_the_labelled_layout(office):
    assert block(office)[2:] == [
        "Names: Berg, Ada, author",
        "Title: Salt <Roads> : a history / Ada Berg",
        "Edition: 2nd ed.",
        "Published: Bergen : Fjord Press, 2027",
        "Identifiers: ISBN 978-0-306-40615-7 (paperback)",
        "Classification: DDC 948.3",
    ]


def test_the_isbd_layout_doubles_no_full_stop(office):
    office.configure("etc/layouts.ini", "[use]\ncip = isbd")
    area = "Salt <Roads> : a history / Ada Berg. — 2nd ed. — Bergen : Fjord Press, 2027."
    assert area in block(office)


def test_a_sites_own_layout_shows_only_what_the_reader_may_see(office):
    office.configure("etc/roles.ini", "[identifier-agency]\nread = *, -BIBLINK.Price")
    office.configure(
        "etc/layouts.ini", "[use]\ncip = own\n[own]\nlines = {title}[ ({BIBLINK.Price})]"
    )
    assert (block(office), block(office, "issn")) == (["Salt <Roads> (30 EUR)"], ["Salt <Roads>"])


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("[use]\ncip = isdb", "isbd"),
        ("[isbd]\nlines = {titel}", "title"),
        ("[isbd]\nlines = [{title}", "["),
    ],
)
def test_a_mistake_is_named_with_its_line(office, text, hint):
    office.configure("etc/layouts.ini", text)
    assert hint in office.cli("check", code=1).output.partition("layouts.ini:2")[2]
