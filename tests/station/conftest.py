import tempfile
from pathlib import Path

import pytest

from tests.station.desk import Pilot, Served


@pytest.fixture
def address():
    """Not in `tmp_path`, which can be too long for a socket."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder) / "pilot.sock"


@pytest.fixture
def pilot(address):
    with Pilot(address) as running:
        yield running


@pytest.fixture
def station(pilot, address, tmp_path):
    with Served(address, logs=tmp_path) as served:
        served.wait_for("state")
        yield served
