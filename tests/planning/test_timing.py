import math

import numpy as np
import pytest

from cyberpilot.planning.spline import Spline, clear_spline
from cyberpilot.planning.timing import Limits, time_path


def sampled(trajectory):
    return trajectory.at(np.linspace(0, trajectory.duration_s, 3000))


def test_a_straight_line_takes_the_trapezoids_time():
    trajectory = time_path(Spline(np.array([(0, 0, 1), (10, 0, 1.0)])), Limits(2, 1, None, True))
    assert trajectory.duration_s == pytest.approx(10 / 2 + 2 / 1, rel=1e-3)


def test_a_circle_is_flown_at_the_speed_that_its_bend_allows():
    angles = np.linspace(0, 4 * math.pi, 60)
    circle = np.column_stack((2 * np.cos(angles), 2 * np.sin(angles), 0 * angles))
    _, velocities, _ = sampled(time_path(Spline(circle), Limits(10, 0.5)))
    assert 0.95 < np.linalg.norm(velocities[1500]) / math.sqrt(0.5 * 2) < 1.001


@pytest.mark.parametrize("seed", range(12))
def test_limits_are_kept_and_waypoints_met_on_any_path(seed):
    waypoints = np.random.default_rng(seed).uniform(0, (8, 5, 2), (2 + seed % 6, 3))
    trajectory = time_path(Spline(waypoints), Limits(1.5, 0.8, 0.6))
    _, velocities, accelerations = sampled(trajectory)
    assert np.linalg.norm(velocities, axis=1).max() < 1.5 * 1.01
    assert np.linalg.norm(accelerations[:, :2], axis=1).max() < 0.8 * 1.02
    assert np.abs(accelerations[:, 2]).max() < 0.8 * 1.02
    assert trajectory.at(trajectory.waypoint_times_s)[0] == pytest.approx(waypoints, abs=0.015)
    knots = trajectory.knots()
    turns = np.abs(np.diff(np.unwrap([knot.yaw_rad for knot in knots])))
    assert turns.max() / knots[1].after_s < 0.6 * 1.15


def test_the_heading_follows_the_motion():
    bend = np.array([(0, 0, 1), (3, 0, 1), (3, 3, 1), (0, 3, 1.0)])
    for knot in time_path(Spline(bend), Limits(1, 1, 1)).knots()[1:-1]:
        course = math.atan2(knot.velocity_m_s[1], knot.velocity_m_s[0])
        assert math.remainder(knot.yaw_rad - course, math.tau) == pytest.approx(0, abs=0.02)


def test_a_moving_start_is_kept():
    spline = Spline(np.array([(0, 0, 1), (6, 2, 1.0)]), leaving=(0.8, 0, 0))
    assert time_path(spline, Limits(1, 1), 0.8).knots()[0].velocity_m_s == pytest.approx(
        (0.8, 0, 0)
    )


def test_a_spline_is_pinned_where_it_would_swing_into_a_wall():
    def clearance(points):
        return points[:, 1] + 0.5

    corner = np.array([(0, 0, 1), (6, 0, 1), (6, 6, 1.0)])
    assert clearance(Spline(corner).at(np.linspace(0, 12, 500))).min() < 0.3
    spline = clear_spline(corner, clearance, 0.47)
    assert clearance(spline.at(np.linspace(0, spline.length, 500))).min() > 0.469
    assert clear_spline(corner * (1, -1, 1), clearance, 0.4) is None
