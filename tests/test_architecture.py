import ast
import configparser
import re

from bw.config.messages import shipped_messages
from tests.support import ROOT

# Imports point down this list.
LAYERS = [
    {"cli", "daemon"},
    {"services"},
    {"mail"},
    {"workspace"},
    {"store"},
    {"formats"},
    {"config", "model"},
    {"errors"},
]
SOURCES = [path for folder in ("bw", "commands", "web") for path in (ROOT / folder).rglob("*.py")]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def depth(package):
    (found,) = (number for number, layer in enumerate(LAYERS) if package in layer)
    return found


def test_imports_point_down():
    for path in set((ROOT / "bw").rglob("*.py")) - {ROOT / "bw" / "__init__.py"}:
        own = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for name in (name for name in imports(path) if name.startswith("bw.")):
            assert depth(name.split(".")[1]) >= depth(own), f"{path} imports {name}"


def test_formats_are_pure():
    names = {name for path in (ROOT / "bw/formats").rglob("*.py") for name in imports(path)}
    used = {name.split(".")[0] for name in names if not name.startswith("urllib.parse")}
    assert not used & {"socket", "sqlite3", "aiosqlite", "asyncio", "urllib", "pathlib", "os"}


def test_every_package_is_installed():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {".".join(p.parent.relative_to(ROOT).parts) for p in (ROOT / "bw").rglob("__init__.py")}
    assert found <= set(setup["options"]["packages"].split())


def test_the_catalogue_has_every_text_that_the_code_uses_and_no_other():
    paths = [*SOURCES, *(ROOT / "web/templates").glob("*.html")]
    code = "\n".join(path.read_text() for path in paths).replace("'", '"')
    calls = r"(?:\bt|Refusal|Phrase|Explanation|respond|say|messages(?:\[\S+\])?)\(\s*"
    calls += r"|problems\.(?:add|warn)\([^\"]*?, "
    used = set(re.findall(rf'(?:{calls})"([a-z0-9-]+)"', code))
    known = set(shipped_messages().keys())
    assert used - known == set()
    families = ("alert-", "granted-", "label-", "onweb-")
    assert {key[6:] for key in known if key.startswith("onweb-")} <= known
    unused = {key for key in known if f'"{key}"' not in code}
    assert {key for key in unused if not key.startswith(families)} == set()
