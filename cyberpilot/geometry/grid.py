"""A block of cubic cells, square to the map's axes."""

import math
from dataclasses import dataclass

from cyberpilot.geometry.rotations import Vec3

Cell = tuple[int, int, int]


@dataclass(frozen=True, slots=True)
class Grid:
    """Arrays on it are indexed [x, y, z]. A flat map is one cell high."""

    origin_m: Vec3  # the outer corner of cell (0, 0, 0)
    cell_m: float
    shape: Cell

    @property
    def flat(self) -> bool:
        return self.shape[2] == 1

    def cell_at(self, point_m: Vec3) -> Cell:
        """It may be off the grid. On a flat one, height does not count."""
        x, y, z = (
            math.floor((part - origin) / self.cell_m)
            for part, origin in zip(point_m, self.origin_m, strict=True)
        )
        return (x, y, 0 if self.flat else z)

    def centre_m(self, cell: Cell) -> Vec3:
        x, y, z = (o + (i + 0.5) * self.cell_m for i, o in zip(cell, self.origin_m, strict=True))
        return (x, y, z)

    def holds(self, cell: Cell) -> bool:
        return all(0 <= i < count for i, count in zip(cell, self.shape, strict=True))
