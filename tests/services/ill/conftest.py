import pytest

from tests.services.ill.libraries import ByHand, Library


@pytest.fixture
def inland(staffed_site, tmp_path):
    """It borrows."""
    return Library(staffed_site, tmp_path, "inland")


@pytest.fixture
def harbour(staffed_site, tmp_path):
    """It lends."""
    return Library(staffed_site, tmp_path, "harbour")


@pytest.fixture
def post(inland, harbour):
    inland.partners(harbour.section())
    harbour.partners(inland.section())
    return ByHand(inland, harbour)
