import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bw.config.ini import Ini, Problems
from bw.config.site import Overlay, shipped_files
from bw.workspace.site.configuration import BrokenConfiguration, read_configuration

CLEAN = "[site]\nname = Bibliothèque d’essai\naliases =\n    a@example.org\n    b@example.org\n"


def read(data):
    ini, problems = Ini(), Problems()
    ini.read(data, "x.ini", problems)
    return ini, problems


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *(
            CLEAN.replace(old, new).encode()
            for old, new in [
                ("\n", "\r\n"),
                ("\n", "\r"),
                ("\n", "  \n\n"),
                ("\n", "  # a remark\n"),
                ("\n", "\n; a remark\n"),
                ("\n", "\n  "),
                (" =", ":"),
                (" = ", "\t=\t"),
                ("    ", "\t"),
                ("[site]\nname", "[ Site ]\nNAME"),
                ("Bibliothèque d’essai", '"Bibliothèque d’essai"'),
            ]
        ),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(data):
    ini, problems = read(data)
    assert not problems.fatal
    assert ini["site"].text("name") == "Bibliothèque d’essai"
    assert ini["site"].text("aliases") == "a@example.org\nb@example.org"


@pytest.mark.parametrize(
    ("path", "text", "line", "advice"),
    [
        ("etc/bw.ini", "[site]\nadress = a@example.org", 2, "Did you mean address?"),
        ("etc/bw.ini", "[listn]\nsmtp = 25", 1, "Did you mean listen?"),
        ("etc/bw.ini", "trust = address", 1, "before any [section]"),
        ("etc/bw.ini", "[site]\ntrust = verifed", 2, "Did you mean verified?"),
        ("etc/bw.ini", "[site]\nname = a\n\nName = b", 4, "already set on line 2"),
        ("etc/bw.ini", "[listen]\nsmtp = here", 2, "HOST:PORT"),
        ("etc/bw.ini", "[limits]\nmail_size = big", 2, "64 MB"),
        ("etc/events.ini", "[BWR_craeted]\nactions = Purge", 1, "Did you mean BWR_created?"),
        (
            "etc/events.ini",
            "[BWR_created]\nactions =\n  Purge\n  Notfy X",
            4,
            "Did you mean Notify?",
        ),
        ("etc/events.ini", "[BWR_created]\nactions =\nPurge", 3, "Indent it"),
        ("etc/events.ini", "[BWR_created]\nactions = Notify BWR-compleet", 2, "BWR-complete?"),
        ("etc/events.ini", "[BWR_created]\nactions = Set BWR.Status(NBA-done)", 2, "no status"),
        (
            "etc/events.ini",
            "[BWR_created]\nactions = Update SGML1 from <BC>",
            2,
            "not a conversion",
        ),
        ("etc/events.ini", "[BWR_DC.Titel_updated]\nactions =", 1, "BWR_DC.Title_updated?"),
        ("etc/events.ini", "[BW_x]\nevery = day\nactions = Set BWR.Publisher", 3, "only Purge"),
        ("etc/bw.ini", "[limits]\nmail_size = 64", 2, "64 MB"),
        ("etc/events.ini", "[BW_x]\nevery = 0 days", 2, "once a second"),
        ("etc/events.ini", "[BWR_created]\nalso = Purge(1 day); Purge(2 days)", 2, "one a line"),
        ("etc/roles.ini", "[nba]\nread = -DC.Date", 2, "read = *, -DC.Date"),
        ("plugins/x.py", "async def f(c): ...\ndef setup(p): p.action('F')(f)", 2, "without async"),
        ("etc/fields.ini", "[LOCAL.X]\nvalidator = isbm", 2, "Did you mean isbn?"),
        ("etc/fields.ini", "[LOCAL.X]\naliases = dc.title", 1, "belongs to DC.Title"),
        ("etc/fields.ini", "[record]\nmandatory =\n  DC.Date\n  DC.Creater", 4, "DC.Creator?"),
        ("etc/fields.ini", "[DC.Identifier]\nkind = admin", 2, "cannot be changed"),
        ("etc/roles.ini", "[nba]\nmay = create, unlok", 2, "Did you mean unlock?"),
        ("etc/roles.ini", "[nba]\nwrite = DC.Identifier:ISNN", 2, "Did you mean IS"),
        ("etc/messages/en.ini", "[responses]\nrecord-created = Made {idd}", 2, "It can use: {id}"),
        ("mappings/unimarc.ini", "[fields]\nDC.Source = 324 $a", 2, "two indicators"),
        (
            "mappings/unimarc.ini",
            "[fields]\nDC.Source = 324 ## $a | splt",
            2,
            "Did you mean split?",
        ),
        ("mappings/marc21.ini", "[fields]\n300 ## = 500 ## a>", 2, "c>b"),
        ("mappings/sgml1.ini", "[fields]\nDC.Title = a[", 2, "XPath"),
        ("mappings/local.ini", "[fields]", 1, "name = NAME"),
        ("plugins/x.py", "def setup(plugins):\n    oops", 2, "NameError"),
        ("plugins/x.py", "\ndef setup(:", 2, "SyntaxError"),
    ],
)
def test_check_names_file_line_and_remedy(office, path, text, line, advice):
    office.configure(path, text)
    report = office.cli("check", code=1).stderr.splitlines()
    assert any(row.startswith(f"{path}:{line}: ") and advice in row for row in report), report


@pytest.mark.parametrize(
    ("path", "text", "meant"),
    [
        ("etc/events.ini", "[BWR_created]\nalso = Notify BWR-created(Admn)", "Admin?"),
        ("etc/event.ini", "[BWR_created]", "events.ini?"),
        ("etc/fields.ini", "[DC.Titel]", "[DC.Title]?"),
        ("etc/roles.ini", "[publishers]", "[publisher]?"),
    ],
)
def test_check_warns_of_what_is_valid_but_unlikely(office, path, text, meant):
    office.configure(path, text)
    warning = office.cli("check").stderr.splitlines()[0]
    assert warning.startswith(path) and "warning" in warning and warning.endswith(meant)


def test_the_files_of_init_are_good_with_every_value_uncommented(office):
    for path in (office.root / "etc").rglob("*.ini"):
        rows = path.read_text().splitlines()
        shipped = shipped_files()[path.relative_to(office.root).as_posix()].decode().splitlines()
        path.write_text("\n".join(row[1:] if row and row[1:] in shipped else row for row in rows))
    assert "\n    Set BWR.Publisher" in (office.root / "etc/events.ini").read_text()
    assert "warning" not in office.cli("check").stderr


@pytest.mark.long
@given(st.sampled_from(sorted(shipped_files())), st.data())
def test_a_damaged_file_gives_a_report_and_never_a_crash(path, data):
    rows = shipped_files()[path].decode().split("\n")
    index = data.draw(st.integers(0, len(rows) - 1))
    cut = data.draw(st.integers(0, len(rows[index])))
    rows[index] = rows[index][:cut] + data.draw(st.text("aX1 $#|()<>=[]:,*-", max_size=4))
    try:
        read_configuration(Overlay({path: "\n".join(rows).encode()}))
    except BrokenConfiguration as broken:
        assert ".ini:" in str(broken)


def test_one_stray_byte_does_not_garble_the_rest():
    ini, problems = read(CLEAN.encode() + b"# \x92\n")
    assert ini["site"].text("name") == "Bibliothèque d’essai" and problems and not problems.fatal


def test_a_code_page_that_cannot_be_guessed_is_refused():
    assert read("[site]\nname = Библиотека".encode("cp1251"))[1].fatal
