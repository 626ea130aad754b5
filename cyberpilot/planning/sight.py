"""Whether a ball can fly along a straight line. Points and lengths are in cells."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cyberpilot.geometry.grid import Cell
from cyberpilot.geometry.rotations import Array, Vec3
from cyberpilot.mapping.distance import DistanceField
from cyberpilot.mapping.occupancy import Mask
from cyberpilot.planning import sight_kernels
from cyberpilot.planning.best_first import Wholes
from cyberpilot.planning.sight_kernels import ROUNDING

TOUCHING = 1e-4  # the least radius: even a point may not graze a corner

_NUDGE = 0.01  # off a wall that it starts on
_ANYWHERE: Mask = np.empty((0, 0, 0), bool)


def cell_of(point: Vec3) -> Cell:
    return (int(point[0]), int(point[1]), int(point[2]))


def centre_of(cell: Cell) -> Vec3:
    return (cell[0] + 0.5, cell[1] + 0.5, cell[2] + 0.5)


def centres_of(cells: Wholes) -> Array:
    return cells.astype(np.float64) + 0.5


def way_out(radius: float) -> float:
    """How far a path may go before it has its radius: enough to leave the corner of a room."""
    return 2 * radius + 3


class Sight:
    def __init__(self, field: DistanceField, allowed: Mask | None = None) -> None:
        self.grid = field.grid
        self._field = np.ascontiguousarray(field.distance_m), float(field.grid.cell_m)
        self.allowed = _ANYWHERE
        if allowed is not None:
            self.allowed = np.array(np.broadcast_to(allowed, self.grid.shape), bool, order="C")

    def in_cells(self, points_m: ArrayLike) -> Array:
        points: Array = np.asarray(points_m, float).reshape(-1, 3) - self.grid.origin_m
        points /= self.grid.cell_m
        if self.grid.flat:
            points[:, 2] = 0.5
        return points

    def in_metres(self, points: ArrayLike) -> Array:
        points_m: Array = np.asarray(points, float) * self.grid.cell_m + self.grid.origin_m
        return points_m

    def on_map(self, point: Vec3) -> bool:
        return all(0 <= part < count for part, count in zip(point, self.grid.shape, strict=True))

    def in_wall(self, point: Vec3) -> bool:
        return bool(self._field[0][cell_of(point)] == 0)

    def allows(self, point: Vec3) -> bool:
        return not self.allowed.size or bool(self.allowed[cell_of(point)])

    def room(self, point: Vec3, most: float) -> float:
        return sight_kernels.room(*self._field, point, point, most, 0.0)

    def rooms(self, points: Array, most: float) -> Array:
        """Zero off the map, and out of bounds."""
        return sight_kernels.rooms(*self._field, self.allowed, points, most)

    def keeps(self, a: Vec3, b: Vec3, radius: float) -> bool:
        """Whether the whole line is `radius` or more from every blocked cell."""
        enough = radius - ROUNDING
        return sight_kernels.room(*self._field, a, b, radius, enough) >= enough

    def clear(self, a: Vec3, b: Vec3, radius: float, grace: float = 0.0) -> bool:
        """For its first `grace` it may be out of bounds, or as near an obstacle as it starts."""
        outside = self._entry(a, b) * max(math.dist(a, b), ROUNDING)
        return outside <= grace and self._gets_clear(a, b, radius, grace, a)

    def clear_path(self, points: Sequence[Vec3], radius: float) -> bool:
        """It may start too near an obstacle or out of bounds, if it leaves at once and for good."""
        if not all(map(self.on_map, points)) or not self.allows(points[-1]):
            return False
        grace = way_out(radius)
        for a, b in itertools.pairwise([*points, points[-1]]):
            if self._entry(a, b) > 1 or not self._gets_clear(a, b, radius, grace, points[0]):
                return False
            grace -= math.dist(a, b)
        return True

    def clear_edges(self, points: Array, edges: Wholes, radius: float) -> Mask:
        return sight_kernels.clear_edges(*self._field, self.allowed, points, edges, radius)

    def _entry(self, a: Vec3, b: Vec3) -> float:
        return sight_kernels.entry(self.allowed, a, b) if self.allowed.size else 0.0

    def _gets_clear(self, a: Vec3, b: Vec3, radius: float, grace: float, start: Vec3) -> bool:
        if grace <= 0 or (room := self.room(start, radius)) >= radius:
            return self.keeps(a, b, radius)
        length = math.dist(a, b)
        if length > grace and not self.keeps(_between(a, b, grace / length), b, radius):
            return False
        if room < TOUCHING:
            a, room = _between(a, b, _NUDGE / max(length, _NUDGE)), TOUCHING
        return self.keeps(a, b, room)


def _between(a: Vec3, b: Vec3, share: float) -> Vec3:
    x, y, z = (one + share * (other - one) for one, other in zip(a, b, strict=True))
    return (x, y, z)
