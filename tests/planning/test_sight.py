import numpy as np
import pytest

from cyberpilot.planning.inflation import Room
from cyberpilot.planning.sight import TOUCHING, Sight
from tests.planning.shapes import along, field_of, true_room

SHAPES = [(40, 30, 1), (20, 18, 14)]


def speckled(shape):
    blocked = np.zeros(shape, bool)
    blocked.flat[np.random.default_rng(3).choice(blocked.size, 12)] = True
    return field_of(blocked, 1.0)


@pytest.mark.parametrize("radius", [0.5, 1.2, 2.8, 3.5, 6.0])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_inflation_measures_to_the_surface_of_a_cell(shape, radius):
    field = speckled(shape)
    expected = true_room(field, np.argwhere(np.ones(shape)) + 0.5) >= radius
    assert (Room(field.distance_m == 0, radius).at_least(radius).ravel() == expected).all()


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_line_is_clear_up_to_exactly_its_least_distance(shape):
    field, rng = speckled(shape), np.random.default_rng(4)
    sight = Sight(field)
    for n in range(60):
        ends = sight.in_cells(rng.random((2, 3)) * shape)
        if n % 3 == 0:
            ends[1, n % 2] = ends[0, n % 2]  # square to an axis
        a, b = map(tuple, ends.tolist())
        least = true_room(field, along(ends, 600)).min()
        assert not sight.keeps(a, b, least + 1e-3)
        assert least < 0.05 or sight.keeps(a, b, least - 0.04)
        assert sight.room(a, 50.0) == pytest.approx(true_room(field, ends)[0])


def test_even_a_point_may_not_graze_a_corner():
    blocked = np.zeros((4, 4, 1), bool)
    blocked[1, 2] = True
    sight = Sight(field_of(blocked, 1.0))
    assert not sight.clear((0.5, 0.5, 0.5), (3.5, 3.5, 0.5), TOUCHING)
    assert sight.clear((0.51, 0.5, 0.5), (3.51, 3.5, 0.5), TOUCHING)


def test_a_start_on_a_walls_face_may_leave_it_but_not_go_through():
    blocked = np.zeros((6, 3, 1), bool)
    blocked[2] = True
    sight = Sight(field_of(blocked, 1.0))
    assert sight.clear_path([(3.0, 1.5, 0.5), (5.5, 1.5, 0.5)], TOUCHING)
    assert not sight.clear_path([(3.0, 1.5, 0.5), (1.5, 1.5, 0.5)], TOUCHING)
