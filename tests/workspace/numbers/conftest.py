import shutil

import pytest

from tests.support import Office
from tests.workspace.events.rule_sites import add_agent
from tests.workspace.numbers.agency import BLOCK, POOL


@pytest.fixture(scope="session")
def agency_site(staffed_site, tmp_path_factory):
    office = Office(shutil.copytree(staffed_site, tmp_path_factory.mktemp("agency") / "site"))
    add_agent(office, "ISBN", "identifier-agency", "--schemes", "ISBN,ISMN,NBN")
    office.cli("range", "add", "ISBN", POOL)
    office.cli("range", "add", "ISBN", BLOCK, "--for", "Rival-Press")
    return office.root


@pytest.fixture
def office(agency_site, tmp_path):
    """With a pool of ten ISBNs, and a block of ten for Rival-Press."""
    return Office(shutil.copytree(agency_site, tmp_path / "site"))
