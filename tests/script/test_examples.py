"""Real scripts in their own processes, flying the simulator."""

import math
import re
import socket
from contextlib import closing
from pathlib import Path

import cv2
import numpy as np
import pytest

from cyberpilot.config.mission import Programme
from cyberpilot.feed import wire
from cyberpilot.feed.calls import Pulse
from cyberpilot.flightlog.records import Truth
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import GoTo, Hold, Land, Photo
from cyberpilot.runtime.mission import MissionHost
from cyberpilot.script import NotConnected, connect
from tests.missions.desk import HEADER
from tests.sim.flying import Flown

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "docs" / "examples"


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def flown_example(name):
    flown = Flown("room", script=EXAMPLES / name)
    assert flown.verdict.success, flown.verdict.reason
    assert flown.vehicle.on_ground
    return flown


def flown_script(body, **options):
    path = Path("script.py")
    path.write_text("import os, signal\nfrom cyberpilot.script import *\n" + body)
    return Flown("room", script=path, **options)


def test_the_readme_shows_the_first_example_which_is_ten_lines_at_most():
    """The test of the installed wheel flies it."""
    (shown,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    assert shown == (EXAMPLES / "first_flight.py").read_text()
    assert len(shown.splitlines()) <= 10


def test_the_circle_is_round_and_flown_without_stopping():
    path_m = flown_example("circle.py").path_m()
    far_side = path_m[path_m[:, 0] < -0.1]
    assert np.hypot(far_side[:, 0], far_side[:, 1]) == pytest.approx(0.6, abs=0.05)
    assert np.linalg.norm(np.diff(far_side, axis=0), axis=1).min() * 22 > 0.3


def test_it_lands_on_the_tag_that_it_chose(capfd):
    flown = flown_example("land_on_tag.py")
    row, column = divmod(int(re.search(r"on tag (\d+)", capfd.readouterr().err)[1]), 12)
    centre_m = (0.45 * (column - 5.5), 0.45 * (5.5 - row))
    assert math.hypot(*centre_m) > 0.3
    assert math.dist(flown.vehicle.pose.position_m[:2], centre_m) < 0.05


def test_steering_crosses_the_line_and_steps_aside():
    flown = flown_example("steer.py")
    path_m = flown.path_m()
    crossed_m = path_m[path_m[:, 0] > 0.5][0]
    assert crossed_m == pytest.approx((0.5, 0, path_m[0, 2] + 1), abs=0.06)
    (aside,) = flown.all(GoTo)
    before = next(row for row in flown.all(Truth) if row.t_s > aside.t_s)
    body = Pose(before.position_m, before.world_from_body)
    assert body.inverse().apply(tuple(path_m[-1]))[:2] == pytest.approx((0, 0.4), abs=0.06)


def test_errors_are_clear_and_the_with_block_lands_after_one(capfd):
    flown = flown_script("""
with connect() as drone:
    for call in (
        lambda: drone.go_to(1, 0, 1),
        lambda: drone.take_off(0.6),
        lambda: drone.go_to(9, 0, 1),
        lambda: drone.go_to(1, 0, 1, timeout_s=0.3),
        lambda: drone.go_to(0, 0, 1, frame=999),
        lambda: drone.go_to(0, 0, float("nan")),
        lambda: drone.photo("floor.jpg"),
    ):
        try:
            call()
        except (FlightError, ValueError) as error:
            print("caught", type(error).__name__, error)
    1 / 0
""")
    caught = re.findall(r"caught (.*)", capfd.readouterr().err)
    patterns = (
        "Refused go_to: .*take off first",
        "Refused go_to: .*fence",
        r"TimedOut go_to: not done in 0\.3 s",
        "FlightError go_to: tag 999",
        "ValueError z must be",
    )
    assert len(caught) == len(patterns)
    assert all(map(re.match, patterns, caught)), caught
    assert Path("floor.jpg").read_bytes() == flown.all(Photo)[0].jpeg
    assert cv2.imread("floor.jpg").shape[:2] == (660, 660)
    assert "The script failed with status 1" in flown.verdict.reason
    assert flown.all(Land)[0].t_s - flown.all(Photo)[0].t_s < 0.5


def test_a_killed_script_leaves_the_vehicle_to_hold_and_land():
    flown = flown_script("""
drone = connect()
drone.take_off(0.6)
drone.set_velocity(0.3, 0, 0, duration_s=60)
os.kill(os.getpid(), signal.SIGKILL)
""")
    assert flown.all(Land)[0].t_s - flown.all(Hold)[0].t_s == pytest.approx(3, abs=0.1)
    assert np.hypot(*flown.path_m()[-1, :2]) < 0.3
    assert not flown.verdict.success


def test_connecting_to_nothing_says_how_to_start_a_pilot(tmp_path):
    with pytest.raises(NotConnected, match="cyberpilot sim room --script"):
        connect(tmp_path / "none.sock")


def test_the_simulator_goes_on_as_soon_as_a_new_script_waits(tmp_path_factory):
    address = tmp_path_factory.mktemp("s") / "p.sock"
    host = MissionHost(HEADER, Programme(), address)
    with closing(host), socket.socket(socket.AF_UNIX) as script:
        script.connect(str(address))
        script.sendall(wire.encode(wire.Hello(wire.VERSION, "script")))
        assert not host.wait_for_script(0.05)
        script.sendall(wire.encode(Pulse(-math.inf, 5)))
        assert host.wait_for_script(5)
