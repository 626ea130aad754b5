"""The disc finder, on rendered pictures."""

import math

import numpy as np
import pytest

from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Box, Disc, Panel, Scene
from cyberpilot.sim.render.textures import Material, texture
from cyberpilot.vision.discs import DiscFinder

LENS = Camera(448, 448, 320, 320, 223.5, 223.5, "pinhole", (-0.05, 0, 0, 0))
RGBS = ((190, 40, 40), (50, 160, 70), (40, 90, 190), (225, 205, 30))
FINDER = DiscFinder([(rgb, 14) for rgb in RGBS], LENS, 0.2)
DOWN = mount.body_from_camera("down", (0, 0, 0))
TOP = Pose((0.0, 0.0, 0.2))


def seen(shapes, eye, brightness=1.0):
    effects = Effects(blur_px=0.7, noise_grey=3, brightness=brightness, colour=True)
    scene = Scene([*shapes, Panel(40, 40, texture("asphalt", 1))])
    picture = Renderer(LENS, effects, np.random.default_rng(1)).render(scene, lambda _: eye, 0.0)
    return FINDER.find(picture, eye)


def paint(rgb):
    return Material(tuple(map(float, reversed(rgb))))


@pytest.mark.parametrize("seed", range(16))
def test_a_disc_is_placed_within_its_stated_doubt_from_any_height_tilt_and_light(seed):
    rng, colour = np.random.default_rng(seed), seed % 4
    above_m = math.exp(rng.uniform(math.log(0.45), math.log(7.8)))
    turn = rotations.from_euler(*rng.uniform(-0.15, 0.15, 2), rng.uniform(-3, 3))
    x, y = rng.uniform(-0.25, 0.25, 2) * above_m
    eye = Pose((x, y, 0.2 + above_m), rotations.multiply(turn, DOWN))
    (found,) = seen([Disc(0.1, paint(RGBS[colour]), TOP)], eye, rng.uniform(0.7, 1.3))
    miss_m = found.place_m - TOP.position_m
    assert found.colour == colour
    assert miss_m @ np.linalg.solve(found.covariance_m2, miss_m) < 3**2
    assert np.linalg.norm(miss_m) < 0.02 * above_m * max(above_m, 1)


@pytest.mark.parametrize("above_m", [1.0, 3.0])
@pytest.mark.parametrize(
    "thing",
    [
        Box((2.0, 0.15, 0.2), paint(RGBS[0]), TOP),
        Box((0.3, 0.3, 0.02), paint(RGBS[2]), TOP),
        Disc(0.1, paint((230, 110, 25)), TOP),
        Disc(0.1, Material(230.0), TOP),
    ],
    ids=["bar", "square", "orange", "white"],
)
def test_other_shapes_and_colours_are_no_discs(thing, above_m):
    assert seen([thing], Pose((0.1, 0.0, above_m), DOWN)) == []
