"""Vacuum-cleaner rovers, each with a marker on top, that bounce about a patch of open floor."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from cyberpilot.errors import InputError
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.sim.chance import spread
from cyberpilot.sim.props.town import PAD_M, Place, Town
from cyberpilot.sim.render.scene import Cylinder, Scene, Shape, tag_panel
from cyberpilot.sim.render.textures import Material
from cyberpilot.vision.families import tag_pattern

Region = tuple[float, float, float, float]  # the least x and y, and the greatest

RADIUS_M, HEIGHT_M, MARKER_M, SPEED_M_S = 0.17, 0.09, 0.19, 0.25

_TURN_RAD_S = math.radians(120)
_GRAZING_RAD = math.radians(75)  # the most that it leaves an edge at, from straight out
_SHELL = Material(colour=(70.0, 70.0, 70.0))
_CARD_M = 0.002  # the marker lies this far above the lid
_APART_M = 0.3  # from a region to a pad, another region, or anything that stands
_TRIES = 4000


def reserve_region(
    town: Town, size_m: tuple[float, float], others: Sequence[Region] = ()
) -> Region:
    """Either way round, and smaller if it must be. Call it after the pads, before the buildings."""
    taken = [shapely.box(*other) for other in others]
    taken += [shapely.Point(at).buffer(PAD_M / 2, cap_style="square") for at in town.pads_m]
    for tried in range(_TRIES):
        x, y = town.anywhere()
        half_x, half_y = (town.rng.permutation(size_m) / 2 * (1 - 0.5 * tried / _TRIES)).tolist()
        region = (x - half_x, y - half_y, x + half_x, y + half_y)
        area = shapely.box(*region)
        if all(area.distance(other) >= _APART_M for other in taken) and all(
            town.room_m(at) >= _APART_M for at in area.exterior.segmentize(_APART_M).coords
        ):
            town.keep_clear(area)
            return region
    raise InputError("The arena has no room for another rover. Make arena.size_m larger.")


class Rover:
    """It drives straight to its region's edge, turns on the spot at random, and drives on.

    `riders` are posed in its frame: x ahead, y left, and z up from the lid. The marker's top
    points along y. Its `shapes` go among the scene's props in one run, from index `first` on.
    """

    def __init__(
        self,
        family: str,
        tag_id: int,
        region: Region,
        rng: np.random.Generator,
        first: int,
        riders: Sequence[Shape] = (),
        speed_m_s: float = SPEED_M_S,
    ) -> None:
        self.tag_id, self.region, self.speed_m_s = tag_id, region, speed_m_s
        self._rng, self._first = rng, first
        self._low_m, self._high_m = np.add(region[:2], RADIUS_M), np.add(region[2:], -RADIUS_M)
        self._at_m = rng.uniform(self._low_m, self._high_m)
        self.heading_rad = spread(rng, math.pi)
        self._t_s, self._to_turn_rad = 0.0, 0.0
        pattern = tag_pattern(family, tag_id)
        self._parts: tuple[Shape, ...] = (
            Cylinder(RADIUS_M, HEIGHT_M, _SHELL, Pose((0.0, 0.0, -HEIGHT_M / 2))),
            tag_panel(pattern.cells, pattern.size_cells, MARKER_M, Pose((0.0, 0.0, _CARD_M))),
            *riders,
        )

    @property
    def place_m(self) -> Place:
        return (float(self._at_m[0]), float(self._at_m[1]))

    @property
    def pose(self) -> Pose:
        """Of the middle of its lid."""
        return Pose((*self.place_m, HEIGHT_M), rotations.from_yaw(self.heading_rad))

    @property
    def shapes(self) -> list[Shape]:
        return [replace(part, pose=self.pose @ part.pose) for part in self._parts]

    def drive(self, t_s: float) -> None:
        """On to that time, which is at most a control step or so later."""
        step_s, self._t_s = t_s - self._t_s, t_s
        if self._to_turn_rad:
            turn_rad = min(max(self._to_turn_rad, -_TURN_RAD_S * step_s), _TURN_RAD_S * step_s)
            self.heading_rad += turn_rad
            self._to_turn_rad -= turn_rad
            return
        ahead = np.array((math.cos(self.heading_rad), math.sin(self.heading_rad)))
        free_m = self._at_m + self.speed_m_s * step_s * ahead
        self._at_m = free_m.clip(self._low_m, self._high_m)
        x, y = np.sign(self._at_m - free_m)
        if x or y:
            onward_rad = math.atan2(y, x) + spread(self._rng, _GRAZING_RAD)
            self._to_turn_rad = rotations.wrap(onward_rad - self.heading_rad)

    def move(self, scene: Scene, t_s: float) -> None:
        """Drives, and shows it in the scene. For each control step."""
        self.drive(t_s)
        pose = self.pose
        for index, part in enumerate(self._parts, self._first):
            scene.move(index, pose @ part.pose)
