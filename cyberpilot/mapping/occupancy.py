"""Which cells are blocked, which are free, and which nobody has seen."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cyberpilot.errors import InputError
from cyberpilot.geometry.grid import Cell, Grid

Mask = NDArray[np.bool_]

LIMIT_CELLS = 100_000_000  # 160 arenas of 20 x 10 x 3 m at 0.1 m, or a plan of 10000 x 10000


def check_size(shape: Cell, source: object, limit_cells: int = LIMIT_CELLS) -> None:
    """Call it before taking memory for a map."""
    if math.prod(shape) > limit_cells:
        raise InputError(
            f"{source}: {' x '.join(map(str, shape))} cells is more than the limit of "
            f"{limit_cells // 10**6} million. Crop the map, or use larger cells."
        )


@dataclass(frozen=True, eq=False)
class Occupancy:
    """A blocked cell is always known. A flat map is one cell high, and holds at every height."""

    grid: Grid
    blocked: Mask
    known: Mask

    def __post_init__(self) -> None:
        if not self.blocked.shape == self.known.shape == self.grid.shape:
            raise ValueError("blocked and known must have the grid's shape")

    def band(self, z_low_m: float, z_high_m: float) -> "Occupancy":
        """The layers that reach between two heights, flattened: blocked if any of them is."""
        grid = self.grid
        if grid.flat:
            return self
        layers = grid.span(2, z_low_m, z_high_m)
        if layers.start == layers.stop:
            raise InputError(
                f"The map has nothing between heights of {z_low_m:g} and {z_high_m:g} m. "
                f"Choose heights from {grid.origin_m[2]:g} to {grid.far_corner_m[2]:g} m."
            )
        blocked = np.asarray(self.blocked[:, :, layers].any(axis=2, keepdims=True))
        known = blocked | self.known[:, :, layers].all(axis=2, keepdims=True)
        middle_m = grid.origin_m[2] + (layers.start + layers.stop) / 2 * grid.cell_m
        origin_m = (*grid.origin_m[:2], middle_m - grid.cell_m / 2)
        return Occupancy(Grid(origin_m, grid.cell_m, (*grid.shape[:2], 1)), blocked, known)

    def coarsened(self, factor: int) -> "Occupancy":
        """Cells `factor` times as wide: blocked if any part is, and free only if all of it is.

        So a cell that overhangs the map's edge is blocked or unknown.
        """
        if factor < 1:
            raise ValueError("factor must be 1 or more")
        grid = self.grid
        blocked, doubtful = self.blocked, ~self.known
        for axis in range(2 if grid.flat else 3):
            starts = np.arange(0, grid.shape[axis], factor)
            blocked = np.logical_or.reduceat(blocked, starts, axis)
            doubtful = np.logical_or.reduceat(doubtful, starts, axis)
            if grid.shape[axis] % factor:
                np.moveaxis(doubtful, axis, 0)[-1] = True
        cell_m = grid.cell_m * factor
        x, y, z = grid.origin_m
        if grid.flat:  # its centres stay at their height
            z -= (cell_m - grid.cell_m) / 2
        nx, ny, nz = blocked.shape
        return Occupancy(Grid((x, y, z), cell_m, (nx, ny, nz)), blocked, blocked | ~doubtful)
