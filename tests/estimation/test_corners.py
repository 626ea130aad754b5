import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.estimation.corners import HEADINGS_RAD, Sighting, heading_costs, locate
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.marker_map import tag_corners_m
from cyberpilot.geometry.pose import Pose

PIXEL_RAD = 1 / 727


def view(camera, places, rng=None):
    """Tags of 0.3 m that face the camera from these places in its frame."""
    facing = rotations.from_euler(math.pi, 0, 0)
    points = np.concatenate([Pose(place, facing).apply_all(tag_corners_m(0.3)) for place in places])
    rays = points[:, :2] / points[:, 2:]
    noise = rng.normal(0, 0.1 * PIXEL_RAD, rays.shape) if rng else 0
    return Sighting(camera.apply_all(points), rays + noise)


def camera_at(yaw, facing="forward"):
    level = mount.body_from_camera(facing, (3, -2, 0))
    return Pose((1, -2, 1.5), rotations.multiply(rotations.from_yaw(yaw), level)), level


@given(st.floats(-3, 3), st.sampled_from(["forward", "down", "up"]))
def test_position_and_heading_come_back_on_wall_floor_and_ceiling(yaw, facing):
    camera, level = camera_at(yaw, facing)
    sighting = view(camera, [(0.4, -0.3, 2)])
    assert locate(sighting, camera.rotation, PIXEL_RAD).position_m == pytest.approx((1, -2, 1.5))
    found = HEADINGS_RAD[heading_costs(sighting, level).argmin()]
    assert abs(rotations.wrap(found - yaw)) < math.radians(1)


def test_a_head_on_tag_gives_millimetres_sideways_and_says_how_good_it_is():
    rng, (camera, _) = np.random.default_rng(1), camera_at(0.0)
    views = [view(camera, [(0, 0, 4)], rng) for _ in range(300)]
    fixes = [locate(sighting, camera.rotation, 0.1 * PIXEL_RAD) for sighting in views]
    scatter_m = np.std([fix.position_m for fix in fixes], axis=0)
    assert scatter_m[1] < 0.001
    assert scatter_m == pytest.approx(np.sqrt(np.diag(fixes[0].covariance_m2)), rel=0.15)


def test_the_corners_say_which_way_the_attitude_is_wrong():
    camera, _ = camera_at(1.0)
    error = (0.004, -0.006, 0.01)
    believed = rotations.multiply(rotations.from_rotation_vector(error), camera.rotation)
    fix = locate(view(camera, [(-0.8, 0.8, 4), (0.8, -0.8, 4), (1, 1, 3)]), believed, PIXEL_RAD)
    turn = np.linalg.solve(fix.turn_information, fix.turn_evidence)
    assert -turn == pytest.approx(error, abs=3e-4)


@pytest.mark.parametrize("moved", range(4))
def test_a_tag_that_was_moved_is_left_out(moved):
    camera, _ = camera_at(2.0)
    sighting = view(camera, [(x, y, 4) for x in (-0.8, 0.8) for y in (-0.8, 0.8)])
    sighting.points_m[4 * moved : 4 * moved + 4] += (0, 0, 0.3)
    assert locate(sighting, camera.rotation, PIXEL_RAD).position_m == pytest.approx((1, -2, 1.5))


def test_two_tags_that_disagree_give_no_fix():
    camera, _ = camera_at(2.0)
    sighting = view(camera, [(-0.8, 0, 4), (0.8, 0, 4)])
    sighting.points_m[:4] += (0, 0, 1.0)
    assert locate(sighting, camera.rotation, PIXEL_RAD) is None
