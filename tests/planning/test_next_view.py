import math

import numpy as np

from cyberpilot.geometry.grid import Grid
from cyberpilot.planning.next_view import Prospect, in_sight, next_view

GRID = Grid((-10.0, -5.0, 0.0), 0.1, (200, 100, 30))
NOWHERE = np.zeros((0, 2))


def patch(x, y, side_m=1.0):
    along = np.arange(-side_m / 2 + 0.1, side_m / 2, 0.2)
    return np.array([(x + i, y + j) for i in along for j in along])


def prospect(views_m, floor_m, space_m=NOWHERE, tops_m=None, cut_off=()):
    views_m = np.array(views_m, float)
    way_m = np.linalg.norm(views_m, axis=1)
    way_m[list(cut_off)] = math.inf
    tops_m = np.zeros(GRID.shape[:2]) if tops_m is None else tops_m
    worth = np.ones(len(floor_m))
    return Prospect(GRID, tops_m, 2.0, views_m, way_m, floor_m, worth, space_m, 0.04, 1.5)


def chosen(what, heading_rad=math.pi / 2):
    steps = next_view(what, (0.0, 0.0), heading_rad, 1.0, 1.0)
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def test_a_wall_half_as_high_as_the_eye_shades_as_far_again():
    tops_m = np.zeros(GRID.shape[:2])
    tops_m[109] = 1.0  # its far edge is at x = 1
    points_m = np.array([(0.8, 0), (1.2, 0), (1.8, 0), (2.2, 0), (3.5, 0)])
    clear = in_sight(prospect([(0, 0)], NOWHERE, tops_m=tops_m), points_m, 0.0, 3.0)
    assert clear.tolist() == [[True, False, False, True, False]]


def test_the_view_with_more_unseen_floor_wins():
    view = chosen(prospect([(-3, 0), (3, 0)], np.vstack((patch(-3, 0), patch(3, 0, 2)))))
    assert (view.place_m, view.far) == ((3, 0), False)


def test_unseen_space_decides_between_equal_floors():
    floor_m = np.vstack((patch(-3, 0), patch(3, 0)))
    for side in (-1, 1):
        view = chosen(prospect([(-3, 0), (3, 0)], floor_m, patch(5 * side, 0)))
        assert view.place_m == (3 * side, 0)


def test_a_poor_view_is_taken_for_the_rich_one_beyond_it():
    floor_m = np.vstack((patch(-3, 0), patch(3, 0, 0.6), patch(7, 0, 2)))
    assert chosen(prospect([(-3, 0), (3, 0), (7, 0)], floor_m)).place_m == (3, 0)


def test_the_last_corner_is_sought_beyond_the_horizon_unless_it_is_cut_off():
    views_m, floor_m = [(2, 0), (9, 4)], patch(9, 4)
    view = chosen(prospect(views_m, floor_m))
    assert (view.place_m, view.far, view.left_m2) == ((9, 4), True, 1.0)
    assert chosen(prospect(views_m, floor_m, cut_off=[1])) is None
