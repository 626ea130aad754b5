"""How far each place is from the nearest obstacle."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cyberpilot.geometry.grid import Grid
from cyberpilot.geometry.rotations import Array
from cyberpilot.mapping import distance_kernels
from cyberpilot.mapping.occupancy import Occupancy


@dataclass(frozen=True, eq=False)
class DistanceField:
    """On a flat grid, height does not count. The map's edge is not an obstacle.

    `distance_m` runs from each cell's centre to the nearest blocked cell's centre. It is zero in
    a blocked cell, and large and finite if there is none. A live map's stops at its reach.
    """

    grid: Grid
    distance_m: NDArray[np.float32]

    @classmethod
    def of(cls, occupancy: Occupancy, unknown_blocked: bool = False) -> "DistanceField":
        blocked = occupancy.blocked | ~occupancy.known if unknown_blocked else occupancy.blocked
        return cls(occupancy.grid, distance_kernels.transform_m(blocked, occupancy.grid.cell_m))

    def clearance_m(self, points_m: ArrayLike) -> Array:
        """For (n, 3) points, never more than the distance to the nearest blocked cell's surface.

        It is exact within four cells of one, and less than a cell short farther out.
        It is zero inside one, and off the map.
        """
        cells = self._in_cells(points_m)
        return distance_kernels.clearances_m(self.distance_m, float(self.grid.cell_m), cells)

    def gradient(self, points_m: ArrayLike) -> Array:
        """The (n, 3) slope of the distance, away from obstacles.

        Its length is about 1, falling to zero midway between two, deep inside one, and off the map.
        """
        cells = self._in_cells(points_m)
        return distance_kernels.slopes(self.distance_m, float(self.grid.cell_m), cells)

    def _in_cells(self, points_m: ArrayLike) -> Array:
        points = np.asarray(points_m, dtype=np.float64).reshape(-1, 3)
        cells: Array = np.ascontiguousarray((points - self.grid.origin_m) / self.grid.cell_m)
        if self.grid.flat:
            cells[:, 2] = 0.5
        return cells
