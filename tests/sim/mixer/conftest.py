from contextlib import closing

import pytest

from cyberpilot.sim.mixer.firmware.board import FirmwareBoard
from cyberpilot.sim.mixer.model.board import ModelBoard
from tests.sim.mixer.rig import Rig


@pytest.fixture(params=[FirmwareBoard, ModelBoard], ids=["firmware", "model"])
def rig(request):
    with closing(request.param()) as board:
        yield Rig(board)


@pytest.fixture
def chip():
    """A rig for what only the compiled firmware has."""
    with closing(FirmwareBoard()) as board:
        yield Rig(board)
