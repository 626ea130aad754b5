import numpy as np
import pytest
import shapely

from cyberpilot.sim.props.rovers import RADIUS_M, Rover, reserve_region
from cyberpilot.sim.props.town import Town, TownTable


def test_a_rover_covers_its_region_at_its_speed_and_never_leaves():
    rover, places_m = Rover("DICT_4X4_50", 1, (1, 2, 4, 4), np.random.default_rng(1), 0), []
    for t_s in np.arange(0.1, 600, 0.1):
        rover.drive(t_s)
        places_m.append(rover.place_m)
    assert np.min(places_m, axis=0) == pytest.approx(np.add((1, 2), RADIUS_M))
    assert np.max(places_m, axis=0) == pytest.approx(np.subtract((4, 4), RADIUS_M))
    assert len(np.unique(np.floor(places_m), axis=0)) == 6
    assert np.median(np.hypot(*np.diff(places_m, axis=0).T)) == pytest.approx(0.025)


@pytest.mark.parametrize("seed", range(3))
def test_regions_stay_open_floor(seed):
    town = Town(TownTable(buildings=6), (20, 10, 3), np.random.default_rng(seed))
    pads = [shapely.Point(town.add_pad()).buffer(0.5) for _ in range(5)]
    first = reserve_region(town, (4, 3))
    areas = [shapely.box(*first), shapely.box(*reserve_region(town, (4, 3), [first]))]
    town.add_buildings()
    assert not areas[0].intersects(areas[1])
    for area in areas:
        assert shapely.box(-10, -5, 10, 5).contains(area)
        assert not area.intersects(pads).any()
        assert min(map(town.room_m, area.exterior.segmentize(0.1).coords)) > 0
