import numpy as np
import pytest
from scipy import ndimage

from cyberpilot.geometry.grid import Grid
from cyberpilot.mapping.distance import DistanceField
from cyberpilot.mapping.occupancy import Occupancy

SHAPES = [(23, 17, 11), (40, 31, 1), (1, 20, 9)]


def of(blocked):
    grid = Grid((-1.0, 2.0, 0.5), 0.2, blocked.shape)
    return DistanceField.of(Occupancy(grid, blocked, np.ones_like(blocked)))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("share", [0.01, 0.3])
def test_the_field_equals_scipys(shape, share):
    blocked = np.random.default_rng(2).random(shape) < share
    expected_m = ndimage.distance_transform_edt(~blocked, 0.2)
    np.testing.assert_allclose(of(blocked).distance_m, expected_m, rtol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_clearance_is_a_tight_lower_bound_on_the_distance_to_a_surface(shape):
    rng = np.random.default_rng(3)
    blocked = rng.random(shape) < 0.003
    blocked[0, 3, 0] = True
    field = of(blocked)
    points_m = rng.uniform(field.grid.origin_m, field.grid.far_corner_m, (3000, 3))
    centres_m = field.grid.origin_m + (np.argwhere(blocked) + 0.5) * 0.2
    outside_m = np.maximum(abs(points_m[:, None] - centres_m) - 0.1, 0)
    true_m = np.linalg.norm(outside_m, axis=2).min(axis=1)
    short_m = true_m - field.clearance_m(points_m)
    assert -1e-9 <= short_m.min() <= short_m.max() < 0.9 * 0.2
    assert short_m[true_m < 0.8].max() < 1e-9


def test_off_the_map_there_is_no_clearance_and_no_slope():
    field = of(np.zeros((5, 5, 5), bool))
    points_m = [(-1.01, 2.5, 1.0), (-0.5, 2.5, 1.51), (np.nan, 2.5, 1.0), (-0.5, np.inf, 1.0)]
    assert not field.clearance_m(points_m).any()
    assert 1e6 < field.clearance_m([(-0.5, 2.5, 1.0)])[0] < np.inf
    assert not field.gradient([*points_m, (-0.53, 2.41, 1.02)]).any()


def test_the_gradient_points_straight_away_from_a_lone_obstacle():
    blocked = np.zeros((21, 21, 21), bool)
    blocked[10, 10, 10] = True
    field = of(blocked)
    away = np.random.default_rng(4).normal(size=(50, 3))
    away /= np.linalg.norm(away, axis=1, keepdims=True)
    slopes = field.gradient(field.grid.centre_m((10, 10, 10)) + 1.3 * away)
    np.testing.assert_allclose(slopes, away, atol=0.01)


def test_unknown_cells_block_only_on_request():
    known = np.arange(5).reshape(5, 1, 1) > 0
    occupancy = Occupancy(Grid((0.0, 0.0, 0.0), 1.0, known.shape), np.zeros_like(known), known)
    assert DistanceField.of(occupancy, True).distance_m.ravel().tolist() == [0, 1, 2, 3, 4]
    assert DistanceField.of(occupancy).distance_m.min() > 1e6
