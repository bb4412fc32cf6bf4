import shutil

import pytest
from hypothesis import HealthCheck, settings

from bw.config.site import Overlay
from bw.workspace.configuration import read_configuration
from tests.support import AGENTS, Office

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def config():
    return read_configuration(Overlay({}))


@pytest.fixture(scope="session")
def staffed_site(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("staffed") / "site")
    office.cli("init", "--trust", "address")
    for mailbox, arguments in AGENTS.items():
        office.cli("agent", "add", *arguments.split(), "--email", f"{mailbox}@example.org")
    return office.root


@pytest.fixture
def office(staffed_site, tmp_path):
    """A site with one agent of each kind, and a second publisher and identifier agency."""
    return Office(shutil.copytree(staffed_site, tmp_path / "site"))


@pytest.fixture
def guarded(office):
    """The same site with the default settings, which ask for proof."""
    office.configure("etc/bw.ini", "")
    return office


@pytest.fixture(scope="session", autouse=True)
def _read_each_configuration_once():
    """Reading it takes most of a delivery's time. One with plug-ins or warnings is always read."""

    def read(overlay, problems):
        if (config := known.get(key := tuple(sorted(overlay.files.items())))) is None:
            config = read_configuration(overlay, problems)
            if not (problems or overlay.names("plugins")):
                known[key] = config
            if len(known) > 20:
                del known[next(iter(known))]
        return config

    known = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bw.workspace.workspace.read_configuration", read)
        yield
