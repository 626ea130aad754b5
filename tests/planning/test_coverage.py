import math

import numpy as np
import pytest
import shapely

from cyberpilot.planning.coverage import Sweep, lanes, swath_ahead_m, swath_below_m

FIELD = [(0, 0), (90, 0), (90, 60), (0, 60)]


def test_the_swaths_follow_from_the_field_of_view():
    assert swath_below_m(5, math.pi / 2, 0.2) == pytest.approx(8)
    assert swath_ahead_m(20, math.pi / 3, 0.1) == pytest.approx(18)


def test_a_rectangle_gets_the_fewest_even_lanes_from_the_nearest_end():
    expected = [(90, 50), (0, 50), (0, 30), (90, 30), (90, 10), (0, 10)]
    assert np.allclose(lanes(FIELD, 25, (80, 70)), expected)
    assert len(lanes(FIELD, 30, (0, 0))) == 4


@pytest.mark.parametrize("seed", range(20))
def test_every_point_of_a_convex_region_is_within_half_a_swath_of_a_way_inside_it(seed):
    rng = np.random.default_rng(seed)
    region = shapely.MultiPoint(rng.uniform(-40, 40, (rng.integers(3, 9), 2))).convex_hull
    swath_m = rng.uniform(3, 30)
    way = shapely.LineString(lanes(region.exterior.coords, swath_m, (0, 0)))
    assert region.buffer(1e-6).contains(way)
    assert way.buffer(1.01 * swath_m / 2).contains(region)


def test_a_sweep_resumes_where_it_left_off_and_never_goes_back():
    sweep = Sweep(FIELD, 30, (0, 15))
    sweep.advance((0, 15), 1)
    sweep.advance((40, 17), 1)
    sweep.advance((10, 50), 1)
    assert sweep.left_off_m == pytest.approx((40, 15))
    assert sweep.aim_m(5) == pytest.approx((45, 15))
    for point_m in sweep.ahead_m:
        sweep.advance(point_m, 1)
    assert sweep.ahead_m == []
