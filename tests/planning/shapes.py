"""Maps made of boxes, and distances to them by plain arithmetic."""

import itertools

import numpy as np

from cyberpilot.geometry.grid import Grid
from cyberpilot.mapping.distance import DistanceField
from cyberpilot.mapping.occupancy import Occupancy


def field_of(blocked, cell_m=0.1):
    grid = Grid((0.0, 0.0, 0.0), cell_m, blocked.shape)
    return DistanceField.of(Occupancy(grid, blocked, np.ones_like(blocked)))


def along(waypoints, count=60):
    return np.vstack([np.linspace(a, b, count) for a, b in itertools.pairwise(waypoints)])


def true_room(field, points_m):
    """From each point to the nearest blocked cell's surface."""
    axes, cell_m = 2 if field.grid.flat else 3, field.grid.cell_m
    centres_m = ((np.argwhere(field.distance_m == 0) + 0.5) * cell_m + field.grid.origin_m)[
        :, :axes
    ]
    gaps = (np.maximum(np.abs(centres_m - point[:axes]) - cell_m / 2, 0) for point in points_m)
    return np.sqrt([np.einsum("ij,ij->i", gap, gap).min() for gap in gaps])
