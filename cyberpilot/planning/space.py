"""Where a ball of one radius can be, and how points join its cells. Lengths are in cells."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from cyberpilot.geometry.grid import Cell, Grid
from cyberpilot.geometry.rotations import Vec3
from cyberpilot.mapping.occupancy import Mask
from cyberpilot.planning.inflation import Room
from cyberpilot.planning.lattice import Lattice
from cyberpilot.planning.sight import TOUCHING, Sight, cell_of, centre_of, way_out

_MOST_TRIES = 400  # cells to look at for one in sight
_AS_NEAR = 1.0  # as the nearest, give or take: that one may be a pocket of a single cell


def between_heights(grid: Grid, floor_m: float, ceiling_m: float) -> Mask:
    """For `Planner`'s `allowed`: the layers whose middles are in range. All of a flat map is."""
    heights_m = grid.origin_m[2] + (np.arange(grid.shape[2]) + 0.5) * grid.cell_m
    layers: Mask = ((floor_m <= heights_m) & (heights_m <= ceiling_m)) | grid.flat
    return layers.reshape(1, 1, -1)


class Space:
    def __init__(self, sight: Sight, room: Room, radius: float) -> None:
        self.sight, self.room, self.radius = sight, room, radius
        free = room.at_least(radius)
        if sight.allowed.size:
            free &= sight.allowed
        self.lattice = Lattice(free)

    def exits(self, start: Vec3) -> list[Cell]:
        """The nearest free cells that it can fly straight to, coming no nearer to an obstacle."""
        reach = way_out(self.radius) if self.sight.allows(start) else math.inf
        tried = itertools.islice(self._outwards(start, reach), _MOST_TRIES)
        found: list[Cell] = []
        for distance, cell in tried:
            if found and distance > math.dist(start, centre_of(found[0])) + _AS_NEAR:
                break
            if self.sight.clear_path((start, centre_of(cell)), self.radius):
                found.append(cell)
        return found

    def entrances(self, goal: Vec3) -> Iterator[Cell]:
        """The free cells around a goal from which it can be flown to, nearest first."""
        for _, cell in self._outwards(goal, 2.0):
            if self.sight.clear(centre_of(cell), goal, self.radius):
                yield cell

    def stand_ins(self, goal: Vec3, reach: float) -> Iterator[Cell]:
        """The nearest free cells to a goal that has no room, and not through a wall from it."""
        buried = self.sight.room(goal, TOUCHING) < TOUCHING
        nearest = math.inf
        for distance, cell in itertools.islice(self._outwards(goal, reach), _MOST_TRIES):
            if distance > nearest + _AS_NEAR:
                return
            if buried or self.sight.keeps(goal, centre_of(cell), TOUCHING):
                nearest = min(nearest, distance)
                yield cell

    def nearest_joined(self, goal: Vec3, reach: float, start: Cell) -> Iterator[Cell]:
        region = self.lattice.regions == self.lattice.regions[start]
        return (cell for _, cell in itertools.islice(self._outwards(goal, reach, region), 1))

    def _outwards(
        self, point: Vec3, reach: float, among: Mask | None = None
    ) -> Iterator[tuple[float, Cell]]:
        """Free cells and their distances, nearest first, from ever larger windows."""
        free = self.lattice.free if among is None else among
        reach = min(reach, math.hypot(*free.shape))
        inner, outer = -1.0, min(2.0, reach)
        while inner < reach:
            low = [max(i - math.ceil(outer), 0) for i in cell_of(point)]
            high = [i + math.ceil(outer) + 1 for i in cell_of(point)]
            cells = np.argwhere(free[tuple(map(slice, low, high))]) + low
            distances = np.linalg.norm(cells + 0.5 - point, axis=1)
            shell = np.flatnonzero((inner < distances) & (distances <= outer))
            for n in shell[np.argsort(distances[shell], kind="stable")]:
                x, y, z = cells[n].tolist()
                yield float(distances[n]), (x, y, z)
            inner, outer = outer, min(1.6 * outer, reach)
