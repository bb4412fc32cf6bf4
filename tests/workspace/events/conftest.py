import pytest

from tests.harness.false_clock import set_to


@pytest.fixture
def timed(office, settable_clock):
    """The office on Monday, 3 March 2031, at noon."""
    set_to("2031-03-03 12:00")
    return office
