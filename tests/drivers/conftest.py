import pytest

from tests.drivers.standins.clock import FakeClock
from tests.drivers.standins.terminal import Terminal


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def terminal():
    with Terminal() as far_end:
        yield far_end
