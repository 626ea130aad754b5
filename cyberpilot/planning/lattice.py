"""Routes from cell to cell, by 8 or 26 neighbours. A step needs its whole bounding box free."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numba import njit

from cyberpilot.geometry.grid import Cell
from cyberpilot.geometry.rotations import Array
from cyberpilot.mapping.occupancy import Mask
from cyberpilot.planning import best_first, jump_points, regions
from cyberpilot.planning.best_first import STAY, UNIT, Bits, Tolls, Wholes
from cyberpilot.planning.regions import Indices

# How much dearer than the cheapest a route with tolls may be in 3D. With none to spare, the
# search would fill the whole space in front of every wall that must be flown over.
GREED = 1.3

_NO_TOLLS: Tolls = np.empty(0, np.uint8)
_NO_GUIDE: Wholes = np.empty(0, np.int64)


class Route(NamedTuple):
    cells: Wholes  # (n, 3); each lies straight or diagonally on from the last
    length: float  # in cells


class Lattice:
    """It keeps its working arrays between searches, so one thread may use it at a time."""

    def __init__(self, free: Mask) -> None:
        self.free = np.ascontiguousarray(free)
        nx, ny, nz = free.shape
        self.shape: Cell = (nx, ny, nz)
        self.regions = regions.label(self.free)
        self._mark = 0

    @cached_property
    def moves(self) -> Bits:
        """For each cell, a bit for each step that may be taken from it."""
        ways = self.free.astype(np.uint32).reshape(-1)
        nx, ny, nz = self.shape
        spare = np.empty_like(ways)
        _widen(ways, spare, nz, 1, 1)
        _widen(spare, ways, ny, nz, 3)
        _widen(ways, spare, nx, ny * nz, 9)
        spare &= ~np.uint32(1 << STAY)
        return spare

    @cached_property
    def _work(self) -> tuple[Wholes, Indices, Indices]:
        """Costs, parents and marks. Only the pages that a search touches take memory."""
        size = self.free.size
        return np.empty(size, np.int64), np.empty(size, np.int32), np.zeros(size, np.int32)

    def joined(self, one: Cell, other: Cell) -> bool:
        return bool(0 != self.regions[one] == self.regions[other])

    def astar(self, start: Cell, goal: Cell) -> Route | None:
        """A shortest route."""
        if not self.joined(start, goal):
            return None
        if self.shape[2] == 1:
            self._mark += 2
            first, last = self._number(start), self._number(goal)
            jump_points.search(self.moves, self.shape[1], first, last, *self._work, self._mark)
        else:
            self._search([start], goal, 1.0)
        return self.route_to(goal)

    def dijkstra(self, start: Cell, goal: Cell) -> Route | None:
        if not self.joined(start, goal):
            return None
        self._search([start], goal, 0.0)
        return self.route_to(goal)

    def cheapest(self, start: Cell, goal: Cell, tolls: Tolls) -> Route | None:
        """A* where cells have tolls: exact on a flat grid, and otherwise within `GREED`.

        In 3D the estimate is the true cost to go on the map seen from above, where a place is
        as good as its best height. That knows of every wall that cannot be flown over.
        """
        if not self.joined(start, goal):
            return None
        if self.shape[2] == 1:
            self._search([start], goal, 1.0, tolls)
            return self.route_to(goal)
        passable, least_tolls = _from_above(self.regions, self.regions[goal], tolls)
        above = Lattice(passable)
        above._search([(goal[0], goal[1], 0)], None, 0.0, least_tolls)
        self._search([start], goal, GREED, tolls, above._work[0])
        return self.route_to(goal)

    def flood(self, sources: Sequence[Cell]) -> Array:
        """Dijkstra: each cell's distance in cells from the nearest source, or infinity."""
        self._search(sources, None, 0.0)
        costs, _, marks = self._work
        return np.where(marks > self._mark, costs / UNIT, np.inf).reshape(self.shape)

    def origins(self) -> Indices:
        """After a flood, the number of the cell from which it came to each, or −1."""
        _, parents, marks = self._work
        reached = marks > self._mark
        roots = np.where(reached, parents, np.arange(len(parents), dtype=np.int32))
        while not np.array_equal(higher := roots[roots], roots):
            roots = higher
        return np.where(reached, roots, np.int32(-1)).reshape(self.shape)

    def route_to(self, cell: Cell) -> Route:
        """The last search's way to a cell that it reached."""
        return Route(*best_first.trace(self._work[1], self.shape, self._number(cell)))

    def _number(self, cell: Cell) -> int:
        return int((cell[0] * self.shape[1] + cell[1]) * self.shape[2] + cell[2])

    def _search(
        self,
        sources: Sequence[Cell],
        goal: Cell | None,
        greed: float,
        tolls: Tolls = _NO_TOLLS,
        guide: Wholes = _NO_GUIDE,
    ) -> None:
        self._mark += 2
        starts = np.array(sorted(map(self._number, sources)), np.int64)  # sorted is a heap
        end = -1 if goal is None else self._number(goal)
        steering = greed, tolls.reshape(-1), guide
        best_first.search(self.moves, self.shape, starts, end, *steering, *self._work, self._mark)


@njit(cache=True, nogil=True)
def _widen(ways: Bits, wider: Bits, count: int, stride: int, bits: int) -> None:
    """Adds an axis: a step along it can join any step that both of its ends allow."""
    here, behind = ways[stride:], ways[: len(ways) - stride]
    for n in range(len(ways)):
        wider[n] = ways[n] << bits
    if count == 1:
        return
    back = wider[stride:]
    for n in range(len(here)):
        back[n] |= here[n] & behind[n]
    for n in range(len(here)):
        wider[n] |= (here[n] & behind[n]) << 2 * bits
    # The passes above ran on from the end of each line into the next.
    lowest = (1 << bits) - 1
    for line in range(0, len(ways), count * stride):
        for n in range(line, line + stride):
            wider[n] &= ~lowest
            wider[n + (count - 1) * stride] &= ~(lowest << 2 * bits)


@njit(cache=True, nogil=True)
def _from_above(labels: Indices, region: int, tolls: Tolls) -> tuple[Mask, Tolls]:
    nx, ny, nz = labels.shape
    passable, least = np.empty((nx, ny, 1), np.bool_), np.empty((nx, ny, 1), np.uint8)
    for i in range(nx):
        for j in range(ny):
            best = 256
            for k in range(nz):
                best = min(best, tolls[i, j, k] + 256 * (labels[i, j, k] != region))
            passable[i, j, 0], least[i, j, 0] = best < 256, min(best, 255)
    return passable, least
