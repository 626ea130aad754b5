"""Where to land, where to photograph from, and how to follow, beside one building."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cyberpilot.config.contests.leonardo_2022 import Arena
from cyberpilot.config.leonardo import distance_to_box_m
from cyberpilot.config.settings import Settings
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import tag_corners_m
from cyberpilot.geometry.pose import Pose
from cyberpilot.mapping.cells import SEEN
from cyberpilot.messages import Detections, GoTo, Hold, Land, Marker, Phase
from cyberpilot.missions.chart import Chart
from cyberpilot.missions.clearing import clear_place_m, land_if_clear
from cyberpilot.missions.helm import Helm, MissionError
from cyberpilot.missions.leonardo.walls import Lookout, wall_spots
from cyberpilot.missions.pursuit import Pursuit
from tests.missions.desk import HEADER, OFF

ARENA = Arena(
    contest="leonardo-2022",
    size_m=(10, 8, 3),
    start_m=(3, 0),
    start_heading_deg=0,
    rover_id=25,
    buildings=[{"size_m": (2, 2, 1.0), "position_m": (0, 0, 0.5)}],
)
SETTINGS = ARENA.applied_to(Settings(camera={"facing": "down"}, navigation={"planner": "astar"}))
LENS = Camera(480, 480, 280, 280, 239.5, 239.5)


def hovering(can_see=False):
    helm = Helm(replace(HEADER, settings=SETTINGS, camera=LENS))
    helm.chart = Chart(SETTINGS, None, can_see)
    return helm


def show(helm, t_s, here_m, rover_m=None):
    helm.take(replace(OFF, t_s=t_s, phase=Phase.HOLDING, position_m=here_m, setpoint_m=here_m))
    markers = ()
    if rover_m:
        seen = (Pose(here_m) @ helm.body_from_camera).inverse() @ Pose((*rover_m, 0.09))
        corners = LENS.project(seen.apply_all(tag_corners_m(0.19)))
        markers = (Marker(25, tuple(map(tuple, corners))),)
    helm.take(Detections(t_s, markers))


def test_a_clear_place_is_off_the_roof_and_away_from_rovers():
    chart = hovering().chart
    first_m = clear_place_m(chart, (0.2, 0, 2))
    assert 0.9 < distance_to_box_m(ARENA.buildings[0], first_m) < 1.3
    assert math.dist(clear_place_m(chart, (0.2, 0, 2), [(first_m, 2.5)]), first_m) >= 2.5


def test_a_clear_place_has_been_seen():
    chart = hovering(can_see=True).chart
    assert clear_place_m(chart, (3, 0, 1.5)) is None
    chart.voxels.flags[chart.voxels.grid.span(0, -5, -2)] |= SEEN
    assert clear_place_m(chart, (3, 0, 1.5))[0] < -2.3


def test_it_does_not_come_down_on_a_roof():
    show(helm := hovering(), 1.0, (0, 0, 2))
    with pytest.raises(MissionError, match="something stands"):
        next(land_if_clear(helm))


def test_it_goes_around_when_a_rover_drives_in():
    show(helm := hovering(), 1.0, (3, 0, 1.5))
    next(landing := land_if_clear(helm))
    assert isinstance(helm.request, Land)
    show(helm, 2.0, (3, 0, 1.0), (3.4, 0.2))
    next(landing)
    assert isinstance(helm.request, GoTo)
    assert helm.request.position_m == (3, 0, 1.5)


def test_wall_spots_lie_on_the_walls_and_face_the_open():
    spots = wall_spots(ARENA, (1.5, 1.5))
    assert {tuple(normal) for normal in spots[:, 3:].round()} == {(1, 0, 0), (0, 1, 0)}
    assert (spots[:, :3] * spots[:, 3:]).sum(axis=1) == pytest.approx(1)
    assert wall_spots(ARENA, (4.5, 0))[:, (0, 3)] - (5, -1) == pytest.approx(0)


def test_a_viewpoint_faces_the_marker_from_its_own_side_and_is_not_offered_twice():
    lookout, spot = Lookout(hovering().chart, LENS, 0.25, 30), np.array([[1, 0, 0.6, 1, 0, 0]])
    first = lookout.best(spot, np.ones(1), (-3, 0, 1.5), 1.0)
    x, y, _ = first.position_m
    assert 1.7 <= x <= 1 + 280 * 0.25 / 30
    assert math.cos(first.yaw_rad - math.atan2(-y, 1 - x)) > 0.9
    lookout.used_m.append(first.position_m)
    second = lookout.best(spot, np.ones(1), (-3, 0, 1.5), 1.0)
    assert math.dist(second.position_m, first.position_m) > 0.3


def test_the_time_in_sight_starts_again_after_a_break():
    helm, pursuit = hovering(), Pursuit(25, 0.19, near_m=0.8)
    for step in range(100):
        show(helm, step / 10, (3, 0, 1.5), None if step == 20 or 50 <= step < 60 else (3.3, 0))
        pursuit.look(helm)
        if step in (49, 59, 99):
            assert pursuit.in_sight_s(helm.t_s) == pytest.approx({49: 4.9, 59: 0, 99: 3.9}[step])


def test_it_steers_with_the_rover_facing_its_way_and_holds_once_that_is_lost():
    helm, pursuit = hovering(), Pursuit(25, 0.19)
    following = pursuit.follow(helm, 1.5, 1.0, lambda: False)
    for t_s in np.arange(0, 4, 0.1):
        show(helm, t_s, (3, 0.25 * t_s, 1.5), (3, 0.25 * t_s))
        next(following)
    assert helm.request.velocity_m_s == pytest.approx((0, 0.25, 0), abs=0.01)
    assert helm.request.yaw_rad == pytest.approx(math.pi / 2, abs=0.05)
    show(helm, 7.0, (3, 1, 1.5))
    with pytest.raises(StopIteration) as end:
        next(following)
    assert end.value.value is False
    assert isinstance(helm.request, Hold)


def test_it_does_not_follow_a_rover_up_to_a_wall():
    helm, pursuit = hovering(), Pursuit(25, 0.19)
    show(helm, 1.0, (4.6, 0, 1.5), (4.8, 0))
    pursuit.look(helm)
    pursuit.steer(helm, 1.5, 1.0)
    assert helm.request.velocity_m_s[0] < 0
