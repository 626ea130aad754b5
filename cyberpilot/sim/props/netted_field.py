"""The props of the balloon contest."""

import math

import numpy as np

from cyberpilot.config.colour import ColourRange
from cyberpilot.config.contests.balloons import Arena
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.fence import Point
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Vec3, vec3
from cyberpilot.planning.coverage import lanes, swath_ahead_m
from cyberpilot.sim.arena import ArenaSettings
from cyberpilot.sim.chance import spread, stream
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Box, Cylinder, Disc, Panel, Scene, Shape, Sphere
from cyberpilot.sim.render.textures import Material, texture
from cyberpilot.sim.scenario import Scenario
from cyberpilot.vision.colour import colour_at

YELLOW = (30.0, 215.0, 240.0)

_METAL = Material(150.0)
_POLE_RADIUS_M = 0.025
_SIZE_SPREAD = 0.05
_LEAN_RAD, _SWING_RAD, _SWINGS_HZ = 0.25, 0.17, (0.2, 0.8)  # each of two swings on each axis
_POSTS_EVERY_M = 20.0
_BEYOND_M = 600.0  # the side of the land round the field


class Balloon:
    """It leans and swings on its tether, from the top of its pole."""

    def __init__(self, arena: Arena, place_m: Point, rng: np.random.Generator) -> None:
        self.radius_m = arena.balloon_m / 2 * (1 + spread(rng, _SIZE_SPREAD))
        self._top_m, self._arm_m = (*place_m, arena.pole_m), arena.tether_m + self.radius_m
        self._lean_rad = rng.uniform(-_LEAN_RAD, _LEAN_RAD, 2)
        self._rates_rad_s = math.tau * rng.uniform(*_SWINGS_HZ, (2, 2))
        self._phases_rad = rng.uniform(0, math.tau, (2, 2))
        self.shape = Sphere(self.radius_m, Material(YELLOW), Pose(self.centre_m(0.0)))
        self.pole = Cylinder(
            _POLE_RADIUS_M, arena.pole_m, _METAL, Pose((*place_m, arena.pole_m / 2))
        )

    def centre_m(self, t_s: float) -> Vec3:
        swings_rad = _SWING_RAD * np.sin(self._rates_rad_s * t_s + self._phases_rad).sum(axis=0)
        arm = np.append(np.tan(self._lean_rad + swings_rad), 1.0)
        return vec3(self._top_m + self._arm_m * arm / math.hypot(*arm))

    def to_pole_m(self, point_m: Vec3) -> float:
        across_m = max(math.dist(point_m[:2], self._top_m[:2]) - _POLE_RADIUS_M, 0.0)
        return math.hypot(across_m, max(point_m[2] - self._top_m[2], 0.0))


def distractor(number: int, place_m: Point, rng: np.random.Generator) -> Shape:
    """A ball, a round sheet or a crate. A large ball looks like a nearer, higher balloon."""
    paint = Material(vec3(np.clip(YELLOW + rng.uniform(-15, 15, 3), 0, 255)))
    if number % 3 == 0:
        radius_m = rng.uniform(0.2, 0.6)
        return Sphere(radius_m, paint, Pose((*place_m, radius_m)))
    if number % 3 == 1:
        return Disc(rng.uniform(0.3, 1.5), paint, Pose((*place_m, 0.0)))
    side_m, turn = rng.uniform(0.3, 0.8), rotations.from_yaw(spread(rng, math.pi))
    return Box((side_m, side_m, side_m), paint, Pose((*place_m, side_m / 2), turn))


def surroundings(layout: ArenaSettings, seed: int) -> list[Shape]:
    """The land beyond, and the net's posts. Its mesh is too fine for a camera to see."""
    length_m, width_m, height_m = layout.size_m
    land = Panel(_BEYOND_M, _BEYOND_M, texture(layout.floor, seed), Pose((0.0, 0.0, -0.01)))
    xs, ys = (
        np.linspace(-side_m / 2, side_m / 2, 1 + math.ceil(side_m / _POSTS_EVERY_M)).tolist()
        for side_m in (length_m, width_m)
    )
    places_m = [(x, y) for x in xs for y in ys if x in (xs[0], xs[-1]) or y in (ys[0], ys[-1])]
    return [land, *(Cylinder(0.1, height_m, _METAL, Pose((*at, height_m / 2))) for at in places_m)]


def obstacles(kind: str, arena: Arena, scenario: Scenario, seed: int) -> list[Box]:
    """A third of the way along the first lane that this camera would lead to."""
    if kind == "none":
        return []
    camera = scenario.sim.camera
    field_rad = 2 * math.atan(camera.width / 2 / camera.focal_px)
    swath_m = swath_ahead_m(camera.focal_px * arena.balloon_m / 8, field_rad, 0.05)
    first, second = np.array(lanes(arena.inner_m, swath_m, scenario.arena.start_m)[:2])
    x, y = (first + (second - first) / 3).tolist()
    size_m = (2.0, 3.0, 10.0) if kind == "tower" else (0.6, scenario.arena.size_m[1], 4.2)
    place_m = (x, y if kind == "tower" else 0.0, size_m[2] / 2)
    return [Box(size_m, texture("concrete", seed), Pose(place_m))]


def clicked_colour(scenario: Scenario, seed: int) -> ColourRange:
    """What the crew gets by clicking on a balloon 3 m off, in a nominal light of their own."""
    lens, rng = Camera(96, 96, 300.0, 300.0, 47.5, 47.5), stream(seed, "calibration")
    effects = Effects(noise_grey=scenario.sim.camera.noise_grey, colour=True)
    turn = Pose(rotation=rotations.from_yaw(spread(rng, math.pi)))
    scene = Scene([Sphere(0.225, Material(YELLOW), turn @ Pose((3.0, 0.0, 0.0)))])
    eye = turn @ Pose(rotation=mount.body_from_camera("forward", (0.0, 0.0, 0.0)))
    return colour_at(Renderer(lens, effects, rng).render(scene, lambda _: eye, 0.0), 48, 48)
