import math

import pytest

from cyberpilot.geometry import rotations
from tests.sim.flying import Flown

NORTH_DEG, EAST_DEG = 43.8, 11.25
METRES_A_DEGREE_NORTH = 111_108  # on WGS 84, at that latitude


def test_a_ground_stations_waypoints_are_flown_north_and_turned_clockwise(tmp_path):
    north = NORTH_DEG + 0.6 / METRES_A_DEGREE_NORTH
    items = (
        (0, 16, 0, 0, NORTH_DEG, EAST_DEG, 50),
        (3, 22, 0, 0, 0, 0, 0.8),
        (3, 16, 0, 0, north, EAST_DEG, 0.8),
        (2, 115, 60, 0, 0, 0, 0),
        (3, 21, 0, 0, 0, 0, 0),
    )
    rows = (
        f"{n}\t{int(n == 0)}\t{frame}\t{command}\t{first}\t0\t0\t{fourth}\t{x:.9f}\t{y}\t{z}\t1"
        for n, (frame, command, first, fourth, x, y, z) in enumerate(items)
    )
    (plan := tmp_path / "a.waypoints").write_text("\n".join(("QGC WPL 110", *rows)))
    start = ("arena.start_heading_deg=70", "arena.start_heading_spread_deg=0")
    flown = Flown("room", "mission=[]", f'mission_file="{plan}"', *start)
    assert flown.verdict.success, flown.verdict.reason
    assert flown.vehicle.pose.position_m[:2] == pytest.approx((0, 0.6), abs=0.08)
    assert math.degrees(rotations.yaw_of(flown.vehicle.pose.rotation)) == pytest.approx(30, abs=3)
