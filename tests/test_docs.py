"""The examples in the docs run, and the docs cover what the product has."""

import doctest
import itertools
import re
import shlex
from pathlib import Path

import pytest

import bwmaild
from bw.cli.main import SUBCOMMANDS
from bw.config.settings import SCHEMA
from bw.formats.format_names import CONTAINERS, PICA_CONTAINERS, format_names
from bw.formats.marc.core.value_codecs import CODECS
from bw.formats.marc.national.field_functions import FIELD_FUNCTIONS
from bw.formats.marc.national.frames import FRAMES
from bw.formats.markup.xml_crosswalk import KEYS
from bw.formats.markup.xpaths import FUNCTIONS
from bw.model.ids import new_id
from bw.services.ill import rules
from bw.services.union import targets
from bw.store.journal import KINDS
from tests.support import ROOT, Office

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The tutorials and these two pages have tests of their own.
MANUAL = [x for x in PAGES if x.parent.name != "tutorials" and x.stem not in ("python", "services")]
TESTS = list((ROOT / "tests").rglob("test_*.py"))
FIRST_ID = "K7M2PQF"


def page(name):
    (path,) = (path for path in PAGES if path.name == name)
    return path.read_text()


def anchors(path):
    prose = re.sub(r"^```.*?^```", "", path.read_text(), flags=re.M | re.S)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def matches(shown, text):
    return doctest.OutputChecker().check_output(shown, text, doctest.ELLIPSIS)


def send(office, example):
    head, _, script = example.partition("\n\n")
    headers = dict(line.split(": ", 1) for line in head.splitlines())
    files = [
        (name, Path(name).read_bytes() if Path(name).exists() else office.view(FIRST_ID, "marc21"))
        for name in headers.get("Attached", "").split()
    ]
    return office.send(headers["From"], script, files, subject=headers.get("Subject", "Commands"))


@pytest.mark.parametrize("path", MANUAL, ids=lambda path: path.name)
def test_examples(path, office, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ids = itertools.chain([FIRST_ID], iter(new_id, None))
    monkeypatch.setattr("bw.workspace.session.new_id", ids.__next__)
    blocks = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", path.read_text(), re.M | re.S)
    for (kind, file, text), following in itertools.pairwise([*blocks, [""]]):
        if kind == "console":
            office = Office(tmp_path / "fresh") if "bwmaild init" in text else office
            for session in text.split("$ bwmaild")[1:]:
                line, _, shown = session.partition("\n")
                arguments, _, target = line.partition(" > ")
                result = office.cli(*shlex.split(arguments))
                Path(target or "output").write_bytes(result.stdout_bytes)
                output = result.stderr if target else result.stdout + result.stderr
                assert not shown or matches(shown, output), output
        elif (file and path.name == "deployment.md") or file.endswith((".service", "nginx.conf")):
            assert f'recipe("{file}"' in "".join("".join(map(Path.read_text, TESTS)).split()), (
                "an untested recipe"
            )
        elif kind in ("csv", "bibtex"):
            Path(file).write_text(text)
        elif file.startswith("commands/"):
            exec(text, declared := {})
            with monkeypatch.context() as patch:
                commands = {**bwmaild.doors().commands(), "title": declared["title"]}
                patch.setattr(bwmaild, "discover", lambda _, found=commands: found)
                assert "Tides" in office.ok("press", f"title {office.create()}").lines
        elif file:
            with (office.root / file).open("a", encoding="utf-8") as site_file:
                site_file.write(text)
            assert "warning" not in office.cli("check").stderr
        elif kind == "mail":
            reply = send(office, text)
            assert following[0] == "reply" or "error" not in reply.subject, reply
        elif kind == "reply":
            head = f"Subject: {reply.subject}\n\n" if text.startswith("Subject") else ""
            assert matches(text, head + reply.text), reply
        else:
            assert kind in ("sh", "text"), f"a {kind} example that is not run"


def test_the_sample_mail_runs(office):
    reply, alert = office.deliver((ROOT / "docs/first-record.eml").read_bytes())
    assert reply.ids and not reply.errors and alert.to == "nba@example.org"


def test_everything_is_documented(config):
    syntaxes = [
        command.syntax.replace("|", r"\|") for command in bwmaild.doors().commands().values()
    ]
    alerts = [key for key in config.messages["en"].keys() if key.startswith("alert-bwr-")]  # noqa: SIM118
    services = config.services.values()
    expected = {
        "mail.md": [*syntaxes, *config.fields.core, *config.fields.identifier_schemes],
        "site.md": {*SUBCOMMANDS, *(x for one in services for x in one.subcommands)} - {"agent"},
        "operations.md": KINDS,
        "union.md": [*targets.KEYS, *targets.INDEXES],
        "ill.md": [f"ILL_{event}" for event in rules.EVENTS],
        "events.md": [key.replace("alert-bwr", "BWR") for key in alerts],
        "formats.md": [*format_names(config.fields), *CONTAINERS, *PICA_CONTAINERS],
        "mappings.md": [*CODECS, *FIELD_FUNCTIONS, *FRAMES, *FUNCTIONS, *KEYS],
    }
    names = (
        "files",
        "site",
        "deployment",
        "senders",
        "web",
        "operations",
        "numbers",
        "reports",
        "catalogue",
        "registry",
        "ill",
    )
    settings = "".join(page(f"{name}.md") for name in names)
    sections = [*SCHEMA.values(), *(service.settings for service in services)]
    assert [key for keys in sections for key in keys if f"`{key}`" not in settings] == []
    for name, words in expected.items():
        assert [word for word in words if f"`{word}`" not in page(name)] == [], name


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    broken = []
    for file, anchor in re.findall(r"\]\(([\w/.-]*)#?([\w-]*)\)", path.read_text()):
        target = path.parent / (file or path.name)
        if not target.is_file() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []
