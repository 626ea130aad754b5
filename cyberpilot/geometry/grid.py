"""A block of cubic cells, square to the map's axes."""

import math
from dataclasses import dataclass

from cyberpilot.geometry.rotations import Vec3

Cell = tuple[int, int, int]

_ROUNDING_CELLS = 1e-6  # 0.3 / 0.1 is just under 3, and must not reach into another cell


@dataclass(frozen=True, slots=True)
class Grid:
    """Arrays on it are indexed [x, y, z]. A flat map is one cell high."""

    origin_m: Vec3  # the outer corner of cell (0, 0, 0)
    cell_m: float
    shape: Cell

    @classmethod
    def covering(cls, low_m: Vec3, high_m: Vec3, cell_m: float) -> "Grid":
        """The smallest grid from `low_m` that reaches `high_m`."""
        nx, ny, nz = (
            max(1, math.ceil((high - low) / cell_m - _ROUNDING_CELLS))
            for low, high in zip(low_m, high_m, strict=True)
        )
        return cls(low_m, cell_m, (nx, ny, nz))

    @property
    def flat(self) -> bool:
        return self.shape[2] == 1

    @property
    def far_corner_m(self) -> Vec3:
        x, y, z = (o + n * self.cell_m for o, n in zip(self.origin_m, self.shape, strict=True))
        return (x, y, z)

    def span(self, axis: int, low_m: float, high_m: float) -> slice:
        """The cells along `axis` that overlap an interval, or that hold it if it is a point."""
        count = self.shape[axis]
        low, high = (
            min(max((end_m - self.origin_m[axis]) / self.cell_m, -1.0), count + 1.0)
            for end_m in (low_m, high_m)
        )
        start = math.floor(low + _ROUNDING_CELLS)
        stop = max(math.ceil(high - _ROUNDING_CELLS), start + 1) if low <= high else start
        return slice(min(max(start, 0), count), min(max(stop, 0), count))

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
