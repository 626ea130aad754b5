"""A seeded indoor town: buildings with gaps between them, landing pads and columns."""

import math
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
import shapely
from pydantic import Field

from cyberpilot.config.navigation import BoxSettings
from cyberpilot.config.section import Number, Positive, Section, Whole
from cyberpilot.errors import InputError
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.sim import arena
from cyberpilot.sim.render.scene import Cylinder, Panel, Shape
from cyberpilot.sim.render.textures import Material, texture

Place = tuple[float, float]
Count = Annotated[Whole, Field(ge=0, le=100)]

PAD_M = 1.0

_TRIES = 4000
_PAD_ROOM_M = 0.9  # from a pad's centre to anything that stands
_PADS_APART_M = 2.0
_FACADES = ("brick", "plaster", "concrete")


class TownTable(Section):
    buildings: Count = 10
    gap_m: Positive = 1.0
    """The least between any two things that stand, and from them to the walls."""
    side_m: tuple[Positive, Positive] = (1.0, 3.0)
    """The least and the most, of a building."""
    height_m: tuple[Positive, Positive] = (0.8, 3.0)
    column_radius_m: Annotated[Number, Field(ge=0.02, le=1)] = 0.15


@dataclass
class Town:
    """Things are placed in turn, each clear of all before. Its middle is the map's origin."""

    table: TownTable
    size_m: tuple[float, float, float]
    rng: np.random.Generator
    buildings: list[arena.BoxSettings] = field(default_factory=list)
    pads_m: list[Place] = field(default_factory=list)
    columns_m: list[Place] = field(default_factory=list)

    def __post_init__(self) -> None:
        x, y = self.size_m[0] / 2, self.size_m[1] / 2
        self._standing: list[shapely.Geometry] = [shapely.box(-x, -y, x, y).exterior]
        self._kept: list[shapely.Geometry] = []

    @property
    def floor_plan(self) -> tuple[BoxSettings, ...]:
        """The buildings, as a team is told of them."""
        return tuple(BoxSettings(**box.model_dump(exclude={"texture"})) for box in self.buildings)

    def room_m(self, place_m: Place) -> float:
        """To the nearest thing that stands."""
        return float(shapely.distance(self._standing, shapely.Point(place_m)).min())

    def anywhere(self) -> Place:
        x, y = self.rng.uniform(-0.5, 0.5, 2) * self.size_m[:2]
        return (round(float(x), 2), round(float(y), 2))

    def keep_clear(self, area: shapely.Geometry) -> None:
        """Nothing will be stood on it."""
        self._kept.append(area)

    def add_pad(self, place_m: Place | None = None) -> Place:
        for _ in range(_TRIES):
            at_m = place_m or self.anywhere()
            apart = all(math.dist(at_m, other) >= _PADS_APART_M for other in self.pads_m)
            if apart and self.room_m(at_m) >= _PAD_ROOM_M:
                self.pads_m.append(at_m)
                self.keep_clear(shapely.Point(at_m).buffer(_PAD_ROOM_M))
                return at_m
        raise InputError("The arena has no room for another pad. Make arena.size_m larger.")

    def add_buildings(self) -> None:
        table, rng = self.table, self.rng
        least_m, most_m = table.side_m
        for tried in range(_TRIES):
            if len(self.buildings) == table.buildings:
                return
            # The last ones have to fit what room is left.
            sides_m = (least_m, least_m + (most_m - least_m) * max(1 - 2 * tried / _TRIES, 0))
            (x, y), (long_m, wide_m) = (
                self.anywhere(),
                rng.uniform(*sides_m, 2).round(2).tolist(),
            )
            outline = shapely.box(x - long_m / 2, y - wide_m / 2, x + long_m / 2, y + wide_m / 2)
            if self._stand(outline):
                high_m = min(round(rng.uniform(*table.height_m), 2), self.size_m[2])
                self.buildings.append(
                    arena.BoxSettings(
                        size_m=(long_m, wide_m, high_m),
                        position_m=(x, y, high_m / 2),
                        texture=_FACADES[len(self.buildings) % len(_FACADES)],
                    )
                )
        raise InputError("The arena has no room for so many buildings. Lower game.buildings.")

    def add_column(self, place_m: Place) -> bool:
        """False if that would leave too narrow a gap."""
        if stood := self._stand(shapely.Point(place_m).buffer(self.table.column_radius_m)):
            self.columns_m.append(place_m)
        return stood

    def columns(self, seed: int) -> list[Shape]:
        high_m, material = self.size_m[2], texture("plaster", seed)
        radius_m = self.table.column_radius_m
        return [
            Cylinder(radius_m, high_m, material, Pose((*at, high_m / 2))) for at in self.columns_m
        ]

    def _stand(self, outline: shapely.Geometry) -> bool:
        apart = shapely.distance(self._standing, outline).min() >= self.table.gap_m
        if fits := bool(apart and not shapely.intersects(self._kept, outline).any()):
            self._standing.append(outline)
        return fits


def pad_panel(place_m: Place, bgr: tuple[float, float, float], top_deg: float = 90.0) -> Shape:
    turn = rotations.from_yaw(math.radians(top_deg - 90))
    return Panel(PAD_M, PAD_M, Material(colour=bgr), Pose((*place_m, 0.0), turn))
