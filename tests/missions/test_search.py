import math
from dataclasses import replace

import cv2
import numpy as np
import pytest

from cyberpilot.config.navigation import BoxSettings
from cyberpilot.config.settings import Settings
from cyberpilot.geometry import mount
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.missions.chart import Chart
from cyberpilot.missions.floor_view import Sought, readable
from cyberpilot.missions.helm import Helm
from cyberpilot.missions.search import Search
from tests.missions.desk import HEADER, OFF

LENS = Camera(400, 400, 200.0, 200.0, 199.5, 199.5)
MARKER = Sought(0.2, least_px=10)
WALL = BoxSettings(
    size_m=(0.4, 4.0, 3.0), position_m=(2.0, -1.0, 1.5)
)  # open to the north of y = 1


@pytest.fixture(scope="module")
def chart():
    return Chart(
        Settings().changed(navigation={"size_m": (12, 6, 3), "boxes": [WALL]}), None, False
    )


def down_from(x, y, z):
    return Pose((x, y, z), mount.body_from_camera("down", (0, 0, 0)))


def can_read(chart, camera, *places_m, lens=LENS, sought=MARKER):
    points_m = np.array([(x, y, 0.0) for x, y in places_m])
    return readable(points_m, chart.voxels.occupancy(), lens, camera, sought).tolist()


def share_near(search, place_m, radius_m):
    return search.probability[np.linalg.norm(search.places_m - place_m, axis=2) < radius_m].sum()


def test_the_whole_marker_and_its_border_must_be_in_the_picture(chart):
    # A 90 degree lens at 1.5 m sees 1.5 m each way, and the paper reaches 0.13 m.
    assert can_read(chart, down_from(-3, 0, 1.5), (-3, 1.34), (-3, 1.4)) == [True, False]


def test_a_marker_of_too_few_pixels_is_not_read(chart):
    # 0.2 m at a focal length of 200 is 20 pixels from 2 m.
    sought = Sought(0.2, least_px=20)
    seen = [can_read(chart, down_from(-3, 0, z), (-3, 0), sought=sought) for z in (1.95, 2.05)]
    assert seen == [[True], [False]]


def test_foreshortening_limits_a_forward_camera(chart):
    # A level camera at height h sees f s h / d² pixels of a marker's depth: 10 at 2.45 m.
    camera = Pose((-5, 0, 1.5), mount.body_from_camera("forward", (0, 0, 0)))
    assert can_read(chart, camera, (-2.7, 0), (-2.4, 0), (-5.8, 0)) == [True, False, False]


def test_a_wall_hides_the_floor_behind_it_and_under_it(chart):
    places_m = ((1.4, -1), (2.0, -1), (2.8, -1))
    assert can_read(chart, down_from(1, -1, 2.5), *places_m) == [True, False, False]


def test_a_barrel_lens_does_not_fold_far_places_into_view(chart):
    barrel = replace(LENS, distortion=(-0.05, 0.0, 0.0, 0.0))  # a slope of 4.3 lands mid-picture
    anything = Sought(0.2, least_px=0, least_slope_rad=0)
    assert can_read(chart, down_from(-5, 0, 1), (-0.7, 0), lens=barrel, sought=anything) == [False]


def test_the_prior_favours_open_floor_and_leaves_out_obstacles(chart):
    search = Search(chart, MARKER)
    assert search.probability.sum() == pytest.approx(1)
    assert share_near(search, (2, -1), 0.2) == 0
    assert share_near(search, (-2, 0), 0.3) > 2 * share_near(search, (1.4, -2.6), 0.3) > 0


def test_probability_leaves_what_was_seen_and_leaks_back(chart):
    search = Search(chart, MARKER)
    before = share_near(search, (-3, 0), 0.8)
    search.age(0.0)
    for _ in range(4):
        search.look(LENS, down_from(-3, 0, 1.5))
    assert share_near(search, (-3, 0), 0.8) < 0.05 * before
    for t_s in range(1, 61):
        search.age(t_s)
    assert 0.4 * before < share_near(search, (-3, 0), 0.8) < before


def test_the_layer_has_y_up_and_shows_the_ground_round_a_known_rover_as_empty(chart):
    search = Search(chart, MARKER)
    search.rule_out((-3, 1.5), 1.0)
    layer = search.layer(0.0)
    picture = cv2.imdecode(np.frombuffer(layer.png, np.uint8), cv2.IMREAD_GRAYSCALE)
    column = int((-3 - layer.origin_m[0]) / layer.cell_m)
    north, south = (picture[-1 - int((y - layer.origin_m[1]) / layer.cell_m)] for y in (1.5, -1.5))
    assert (layer.name, north[column] < 5, south[column] > 200) == ("search", True, True)


def test_it_goes_to_a_suspected_place_even_behind_a_wall(chart):
    helm, search = Helm(replace(HEADER, camera=LENS)), Search(chart, MARKER)
    helm.take(replace(OFF, position_m=(0.0, -2.0, 1.5)))
    search.suspect((4.5, -2.0), 0.4, 0.98)
    assert math.dist(search.best_place(helm, 1.5, 1.0)[:2], (4.5, -2.0)) < 1.3
