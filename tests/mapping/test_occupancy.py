import cv2
import numpy as np
import pytest
import shapely
from shapely import affinity

from cyberpilot.errors import InputError
from cyberpilot.geometry.grid import Grid
from cyberpilot.mapping.floor_plan import Box, from_boxes, resampled
from cyberpilot.mapping.occupancy import Occupancy
from cyberpilot.mapping.top_view import top_view

ROOM = Grid.covering((-1.0, -1.0, 0.0), (2.0, 1.0, 1.0), 0.1)


def test_a_band_holds_only_the_layers_between_its_heights():
    shelf = from_boxes(ROOM, [Box((0.0, 0.0, 0.35), (0.2, 0.2, 0.1))])
    assert shelf.blocked.sum() == 4
    assert not shelf.band(0.0, 0.3).blocked.any()
    assert not shelf.band(0.4, 9.0).blocked.any()
    assert shelf.band(0.35, 0.35).blocked.sum() == shelf.band(0.0, 0.31).blocked.sum() == 4
    with pytest.raises(InputError, match="from 0 to 1 m"):
        shelf.band(2.0, 3.0)


@pytest.mark.parametrize("shape", [(7, 9, 5), (8, 6, 1)])
def test_a_coarse_cell_is_free_only_if_all_of_it_is(shape):
    draw = np.random.default_rng(1).random(shape)
    fine = Occupancy(Grid((0.0, 0.0, 0.0), 0.5, shape), draw < 0.05, draw < 0.95)
    coarse = fine.coarsened(2)
    for cell in np.ndindex(coarse.grid.shape):
        part = tuple(slice(2 * i, 2 * i + 2) for i in cell)
        assert coarse.blocked[cell] == fine.blocked[part].any()
        whole = fine.known[part].sum() == (4 if fine.grid.flat else 8)
        assert coarse.known[cell] == (whole or coarse.blocked[cell])


@pytest.mark.parametrize("seed", range(4))
def test_a_turned_box_blocks_the_cells_that_shapely_says_it_touches(seed):
    x, y, long_m, wide_m, heading_rad = np.random.default_rng(seed).uniform(
        (-1, -1, 0.5, 0.01, -3), (2, 1, 2, 0.5, 3)
    )
    plan = from_boxes(ROOM, [Box((x, y, 0.5), (long_m, wide_m, 1.0), heading_rad)])
    outline = shapely.box(x - long_m / 2, y - wide_m / 2, x + long_m / 2, y + wide_m / 2)
    outline = affinity.rotate(outline, heading_rad, use_radians=True)
    left, front = np.mgrid[:30, :20] / 10 - 1
    touched = shapely.intersects(shapely.box(left, front, left + 0.1, front + 0.1), outline)
    assert (plan.blocked == touched[:, :, None]).all()


def test_a_flat_plan_is_extruded_and_keeps_its_thin_walls():
    blocked = np.zeros((50, 100, 1), bool)
    blocked[26] = True  # from x = 0.52 to 0.54
    flat = Occupancy(Grid((0.0, -1.0, 5.0), 0.02, blocked.shape), blocked, np.ones_like(blocked))
    plan = resampled(flat, ROOM)
    assert plan.blocked[15].all()
    assert plan.blocked.sum() == 20 * 10
    assert plan.known[10:20].all()
    assert plan.known.sum() == 10 * 20 * 10


def test_the_top_view_has_x_to_the_right_and_y_up():
    layer = top_view(from_boxes(ROOM, [Box((-0.95, 0.95, 0.5), (0.1, 0.1, 0.1))]), 1.0)
    picture = cv2.imdecode(np.frombuffer(layer.png, np.uint8), cv2.IMREAD_UNCHANGED)
    assert (picture.shape, picture[0, 0], picture.sum()) == ((20, 30), 255, 255)
    assert (layer.origin_m, layer.cell_m) == (ROOM.origin_m, 0.1)
