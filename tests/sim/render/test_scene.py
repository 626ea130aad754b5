"""Ray casts and clearances, against distances worked out on paper."""

import math

import numpy as np
import pytest

from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.sim.render.scene import Box, Cylinder, Disc, Panel, Scene, Sphere, tag_panel
from cyberpilot.sim.render.textures import Material

GREY = Material()
DOWN = (0, 0, -1)


@pytest.mark.parametrize(
    ("shape", "origin_m", "direction", "distance_m"),
    [
        (Panel(8, 2, GREY), (0, 0, 4), (3, 0, -4), 5),
        (Panel(8, 2, GREY), (0, 0, 4), (0, 3, -4), math.inf),
        (Panel(8, 2, GREY), (0, 0, -4), (0, 0, 1), math.inf),
        (Disc(1, GREY), (0.7, 0.7, 2), DOWN, 2),
        (Disc(1, GREY), (0.8, 0.8, 2), DOWN, math.inf),
        (Box((2, 4, 6), GREY), (5, 1.9, 2.9), (-1, 0, 0), 4),
        (Box((2, 4, 6), GREY), (0.9, -5, 0), (0, 1, 0), 3),
        (Box((2, 4, 6), GREY), (0, 0, 0), DOWN, math.inf),
        (Sphere(5, GREY), (3, 0, 10), DOWN, 6),
        (Cylinder(5, 2, GREY), (3, 10, 0.9), (0, -1, 0), 6),
        (Cylinder(5, 2, GREY), (3, 10, 1.1), (0, -1, 0), math.inf),
        (Cylinder(5, 2, GREY), (3, 0, 10), DOWN, 9),
    ],
)
def test_cast_finds_the_first_surface(shape, origin_m, direction, distance_m):
    assert Scene([shape]).cast(origin_m, direction) == pytest.approx(distance_m)


@pytest.mark.parametrize(
    ("shape", "point_m", "distance_m"),
    [
        (Panel(2, 2, GREY), (4, 0, -4), 5),
        (Disc(1, GREY), (3, 4, 3), 5),
        (Box((2, 4, 6), GREY), (2, 4, 5), 3),
        (Box((2, 4, 6), GREY), (0.5, 0, 0), 0),
        (Sphere(1, GREY), (1, 2, 2), 2),
        (Cylinder(2, 2, GREY), (3, 4, 5), 5),
    ],
)
def test_clearance_is_the_distance_to_the_nearest_point(shape, point_m, distance_m):
    assert Scene([shape]).clearance(point_m) == pytest.approx(distance_m)


def test_a_cast_ends_on_a_surface_and_is_never_shorter_than_the_clearance():
    rng = np.random.default_rng(0)
    scene = Scene([Box((1, 2, 3), GREY), Cylinder(0.7, 3, GREY), Sphere(1, GREY), Disc(2, GREY)])
    hits = 0
    for _ in range(500):
        turn = rotations.from_rotation_vector(rng.uniform(-3, 3, 3))
        scene.move(rng.integers(4), Pose(tuple(rng.uniform(-2, 2, 3)), turn))
        origin_m, direction = rng.uniform(-3, 3, 3), rng.normal(size=3)
        distance_m = scene.cast(origin_m, direction)
        assert distance_m >= scene.clearance(origin_m)
        if math.isfinite(distance_m):
            hits += 1
            end_m = origin_m + distance_m * direction / np.linalg.norm(direction)
            assert scene.clearance(end_m) < 1e-9
    assert hits > 50


def test_clearance_can_leave_out_the_floor_or_chosen_shapes():
    tag = tag_panel(np.zeros((4, 4)), 4, 0.3, Pose())
    scene = Scene([Panel(9, 9, GREY), tag, Box((1, 1, 1), GREY, Pose((2, 0, 0.5)))])
    assert scene.clearance((0, 0, 0.1)) == pytest.approx(0.1)
    assert scene.clearance((0, 0, 0.1), above_m=0) == pytest.approx(1.5)
    assert scene.clearance((0, 0, 0.1), above_m=0, ignore=[2]) == math.inf


def test_sizes_and_points_must_be_real():
    with pytest.raises(ValueError, match="shape 1"):
        Scene([Sphere(1, GREY), Box((1, 0, 1), GREY)])
    with pytest.raises(ValueError, match="not finite"):
        Scene([]).clearance((0, math.nan, 0))
