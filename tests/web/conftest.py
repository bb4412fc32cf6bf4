import shutil
from contextlib import ExitStack
from functools import cache

import pytest

from tests.daemons import serving
from tests.support import AGENTS, Office
from tests.web.client import PASSWORD, Client


@pytest.fixture(scope="session")
def site_with_passwords(staffed_site, tmp_path_factory):
    office = Office(shutil.copytree(staffed_site, tmp_path_factory.mktemp("web") / "site"))
    for arguments in AGENTS.values():
        office.cli("agent", "edit", arguments.split()[0], "--password-stdin", input=PASSWORD)
    return office.root


@pytest.fixture
def office(site_with_passwords, tmp_path):
    return Office(shutil.copytree(site_with_passwords, tmp_path / "site"))


@pytest.fixture
def daemon(office):
    """It starts when a test first asks for a client, so that `office` can prepare records."""
    with ExitStack() as stack:
        yield cache(lambda: stack.enter_context(serving(office)))


@pytest.fixture
def web(daemon):
    yield lambda who="": Client(daemon().port("HTTP"), who)
    assert "Traceback" not in daemon().log, daemon().log
