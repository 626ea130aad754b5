"""Against shapely, on random star-shaped polygons."""

import math
from itertools import pairwise

import numpy as np
import pytest
import shapely

from cyberpilot.geometry.fence import Fence, distance_between, way_inside

ELL = ((0, 0), (10, 0), (10, 4), (4, 4), (4, 10), (0, 10))


def star(rng):
    count = int(rng.integers(5, 16))
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * math.tau / count
    corners = rng.uniform(2, 12, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return [tuple(corner) for corner in corners[:: rng.choice([-1, 1])].tolist()]


@pytest.mark.parametrize("seed", range(10))
def test_clearances_and_distances_are_shapelys(seed):
    rng = np.random.default_rng(seed)
    corners = star(rng)
    fence, polygon = Fence(corners), shapely.Polygon(corners)
    level_with_corners = [(0.5, y) for _, y in corners]
    for a, b in pairwise([*map(tuple, rng.uniform(-12, 12, (40, 2))), *level_with_corners]):
        point = shapely.Point(a)
        expected = polygon.exterior.distance(point) * (1 if polygon.contains(point) else -1)
        assert fence.side_clearance_m(a) == pytest.approx(expected)
        nearest = min(distance_between(edge, (a, b)) for edge in fence.edges)
        assert nearest == pytest.approx(polygon.exterior.distance(shapely.LineString([a, b])))


@pytest.mark.parametrize("seed", range(15))
def test_a_way_is_found_where_there_is_room_and_keeps_the_margin(seed):
    rng = np.random.default_rng(seed)
    corners = star(rng)
    polygon = shapely.Polygon(corners)
    room = max(shapely.get_parts(polygon.buffer(-0.6)), key=lambda part: part.area)
    points = [p for p in rng.uniform(-12, 12, (200, 2)).tolist() if shapely.contains_xy(room, *p)]
    assert len(points) > 2
    for a, b in pairwise(points[:12]):
        way = way_inside(corners, (*a, 1.0), (*b, 2.0), 0.5)
        assert way[-1] == (*b, 2.0)
        line = shapely.LineString([a, *(point[:2] for point in way)])
        assert polygon.exterior.distance(line) >= 0.5 - 1e-6


def test_the_way_round_a_corner_is_nearly_the_taut_string_and_climbs_evenly():
    way = way_inside(ELL, (9, 2, 1), (2, 9, 3), 0.5)
    length_m = sum(math.dist(a[:2], b[:2]) for a, b in pairwise([(9, 2), *way]))
    # Two tangents to the circle round (4, 4), and the arc between them.
    reach_m = math.hypot(5, 2)
    arc_rad = 1.5 * math.pi - 2 * math.atan2(2, 5) - 2 * math.acos(0.5 / reach_m)
    taut_m = 2 * math.sqrt(reach_m**2 - 0.5**2) + 0.5 * arc_rad
    assert taut_m <= length_m < 1.02 * taut_m
    assert way[0][2] + way[1][2] == pytest.approx(4)


def test_a_start_outside_comes_straight_in_and_a_goal_outside_has_no_way():
    assert way_inside(ELL, (8, 5, 1), (2, 9, 1), 0.5)[0] == pytest.approx((8, 3.5, 1), abs=0.03)
    assert way_inside(ELL, (2, 9, 1), (8, 5, 1), 0.5) is None


def test_there_is_no_way_through_a_neck_narrower_than_two_margins():
    waist = ((0, 0), (4, 0), (5, 1.7), (6, 0), (10, 0), (10, 4), (6, 4), (5, 2.3), (4, 4), (0, 4))
    assert way_inside(waist, (1, 1, 1), (9, 1, 1), 0.5) is None
    assert way_inside(waist, (1, 1, 1), (9, 1, 1), 0.2)


def test_with_no_corners_the_way_is_straight():
    assert way_inside((), (0, 0, 1), (5, 5, 2), 0.5) == [(5, 5, 2)]
