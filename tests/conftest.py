import gc
import os
import shutil

import pytest
from hypothesis import HealthCheck, Phase, settings

from bw.config.site import Overlay
from bw.workspace.site.configuration import read_configuration
from tests.daemons import Daemon
from tests.harness import false_clock, shortcuts
from tests.support import AGENTS, Office

gc.set_threshold(20_000)  # as bwmaild.py does; here, since it also speeds up collecting the tests
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=150,
    # Shrinking a failing example can take many minutes, so it is done on request.
    phases=list(Phase) if os.environ.get("BW_SHRINK") else [Phase.explicit, Phase.generate],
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


@pytest.fixture
def settable_clock(office, tmp_path, monkeypatch):
    monkeypatch.setenv(false_clock.VARIABLE, str(tmp_path / "clock"))
    false_clock.move()
    false_clock.install(monkeypatch)


@pytest.fixture(scope="session", autouse=True)
def _shortcuts():
    with pytest.MonkeyPatch.context() as patch:
        shortcuts.take(patch)
        patch.setattr(Daemon, "forks", True)
        gc.freeze()  # the modules and the collected tests stay, so no collection need look at them
        yield
