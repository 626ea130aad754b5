"""Files as each released format wrote them. Add samples here, and never change one."""

from pathlib import Path

import pytest

from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.flightlog.reader import Ending, LogReader
from cyberpilot.formats.camera_file import read_camera
from cyberpilot.formats.marker_map_file import read_marker_map
from cyberpilot.messages import Command, ImuSample
from cyberpilot.sim.scenario import load_scenario

HERE = Path(__file__).parent


def test_settings_1_opens_with_every_key():
    aircraft = load_aircraft(HERE / "settings-1.toml")
    assert (aircraft.sticks.profile, aircraft.vehicle.hover_throttle_us) == ("betaflight", 1440)
    assert [step.do for step in aircraft.mission] == ["take_off", "land"]


def test_scenario_1_opens_with_every_key():
    scenario = load_scenario(str(HERE / "scenario-1.toml"))
    assert (scenario.sim.camera.latency_s, scenario.mission[2].profile) == (0.06, "triangular")


def test_camera_1_opens():
    camera = read_camera(HERE / "camera-1.toml")
    assert (camera.fx, camera.cx, camera.distortion[:2]) == (727.5, 330.25, (-0.05, 0.01))


def test_marker_map_1_opens():
    tag = read_marker_map(HERE / "marker-map-1.toml").tags[0]
    assert tag.corners_m()[0] == pytest.approx((5.0, 0.95, 2.45))


def test_log_1_opens_whole():
    log = LogReader(HERE / "log-1.mcap")
    messages = list(log.originals())
    assert (len(messages), log.ending, log.provenance.ignored_settings) == (20, Ending.COMPLETE, ())
    assert messages[0] == ImuSample(1.0, (0.1 + 0.2, 5e-324, -1 / 3), (0.0, 1e300, 9.81))
    assert Command(1.05, 23, True, False, -5, 6, 7, -8) in messages
