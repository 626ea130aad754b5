import math
from itertools import pairwise

import numpy as np
import pytest

from cyberpilot.planning import potential_field, vfh
from cyberpilot.planning.obstacles import Obstacle, cluster

START, GOAL = np.array((0.0, 0.0)), np.array((6.0, 0.0))


def column(x, y, radius=0.2):
    angles = np.linspace(0, math.tau, 12, endpoint=False)
    return np.column_stack((x + radius * np.cos(angles), y + radius * np.sin(angles)))


def wall(*corners):
    return np.concatenate([np.linspace(a, b, 30) for a, b in pairwise(corners)])


def fly(steer, points):
    here, heading, path = START, 0.0, []
    while len(path) < 400 and math.dist(here, GOAL) > 0.3:
        heading, speed = steer(here, heading)
        here = here + 0.08 * speed * np.array((math.cos(heading), math.sin(heading)))
        path.append(here)
    return math.dist(here, GOAL), np.linalg.norm(np.array(path)[:, None] - points, axis=2).min()


def by_field(points):
    def steer(here, _):
        x, y = potential_field.velocity_m_s(here, GOAL, cluster(points), 0.6, 1.0)
        return math.atan2(y, x), math.hypot(x, y)

    return steer


def by_histogram(points):
    return lambda here, heading: (vfh.direction_rad(here, heading, GOAL, points, 0.55), 1.0)


def test_separate_things_are_separate_obstacles():
    found = cluster(np.concatenate((column(0, 0), column(1.4, 0), column(0, -3))))
    centres = sorted(tuple(obstacle.centre_m.round(3) + 0) for obstacle in found)
    assert centres == [(0, -3), (0, 0), (1.4, 0)]


@pytest.mark.parametrize("bearing", np.arange(8) * math.pi / 4)
def test_the_field_pushes_straight_away_on_every_side_and_is_bounded(bearing):
    towards = np.array((math.cos(bearing), math.sin(bearing)))
    at = [
        potential_field.repulsion_m_s(START, [Obstacle(np.array([range_m * towards]))] * 9, 0.6, 1)
        for range_m in (0.01, 0.6, 1.51)
    ]
    assert np.array(at) == pytest.approx(np.outer((-1.3, -1, 0), towards))


@pytest.mark.parametrize("method", [by_field, by_histogram])
@pytest.mark.parametrize("aside", [-0.3, 0.1])
def test_a_column_on_the_way_is_passed(method, aside):
    points = column(3, aside)
    left, nearest = fly(method(points), points)
    assert left <= 0.3
    assert nearest > 0.5


def test_looking_ahead_keeps_out_of_a_pocket_that_traps_the_field():
    points = wall((2.2, 0.9), (3.4, 0.9), (3.4, -0.9), (2.2, -0.9))
    assert fly(by_field(points), points)[0] > 2.5
    left, nearest = fly(by_histogram(points), points)
    assert left <= 0.3
    assert nearest > 0.5


def test_a_closed_room_has_no_way_out():
    points = wall((1, 1), (1, -1), (-1, -1), (-1, 1), (1, 1))
    assert vfh.direction_rad(START, 0, GOAL, points, 0.5) is None
