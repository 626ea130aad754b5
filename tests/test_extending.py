"""The manual's examples, each added as the one new file of a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cyberpilot.errors import InputError
from cyberpilot.sim.scenario import load_scenario

CHECKOUT = Path(__file__).parents[1]
PAGE = (CHECKOUT / "docs" / "extending.md").read_text()


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(CHECKOUT / "cyberpilot", folder / "cyberpilot")  # with its compiled kernels
    for path, text in re.findall(r"```python\n# (\S+)\n(.*?)```", PAGE, re.DOTALL):
        (folder / path).write_text(text)
    environment = os.environ | {
        "PYTHONPATH": f"{folder}:{CHECKOUT}",
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
    }

    def run(*command):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_the_mission_flies_in_the_simulator(run):
    (commands,) = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)
    run("sh", "-ec", f"{commands.strip()} --out out")
    program = """
from pathlib import Path
from cyberpilot.flightlog.reader import LogReader
from cyberpilot.flightlog.records import Truth
from cyberpilot.messages import Photo
log = list(LogReader(Path("out/flight.mcap")).originals())
(photo,) = (each for each in log if isinstance(each, Photo))
print(*next(each for each in log if isinstance(each, Truth) and each.t_s >= photo.t_s).position_m)
"""
    photo_m = [float(word) for word in run(sys.executable, "-c", program).split()]
    assert photo_m == pytest.approx((0.5, 0.0, 0.8), abs=0.1)


def test_the_mission_keeps_the_aircrafts_marker_map(run):
    program = f"""
from pathlib import Path
from cyberpilot.config.aircraft import Aircraft
from cyberpilot.runtime.aircraft import Installation
Path("own.toml").write_text('contest = "look-round"')
files = dict(arena="own.toml", markers="{CHECKOUT}/tests/released/marker-map-1.toml")
installation = Installation(Aircraft(files=files), Path())
print(installation.programme()[1].name, 0 in installation.markers().tags)
"""
    assert run(sys.executable, "-c", program).split() == ["look-round", "True"]


def test_the_chip_is_offered_in_the_settings_and_read(run):
    program = """
from types import SimpleNamespace
from cyberpilot.config.devices import RangefinderDevice
from cyberpilot.config.template import settings_template
from cyberpilot.drivers.opening import open_rangefinder
from tests.drivers.standins.clock import FakeClock
from tests.drivers.standins.i2c import Wires
reply = bytes((123, 0, 0, 4))
chip = SimpleNamespace(address=0x10, write=lambda data, stop: None, read=lambda length: reply)
wires = Wires(FakeClock(), chip)
opened = open_rangefinder(RangefinderDevice(chip="TF-Luna"), clock=wires.clock, make_bus=wires.bus)
print(opened.read()[0].range_m, "tf-luna" in settings_template())
"""
    assert run(sys.executable, "-c", program).split() == ["1.23", "True"]


def test_a_game_takes_no_other_arena_file():
    with pytest.raises(InputError, match="Remove arena_file"):
        load_scenario("balloons", ["arena_file=arena.toml"])
