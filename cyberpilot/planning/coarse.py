"""A coarse map for Dijkstra, after Roggi et al. (2023).

Blocking a coarse cell for any obstacle in it would close every gap under two cells wide. Instead
each keeps its roomiest free place, and neighbours are joined where they see one another.
"""

import numpy as np
from numba import njit

from cyberpilot.mapping.occupancy import Mask
from cyberpilot.planning.best_first import STAY, STEPS, Wholes
from cyberpilot.planning.graph import Graph
from cyberpilot.planning.inflation import Squares
from cyberpilot.planning.sight import centres_of
from cyberpilot.planning.space import Space


def coarse_graph(space: Space, factor: int) -> Graph:
    """Its cells are `factor` times as wide as the map's."""
    places = _roomiest(space.lattice.free, space.room.squares, factor)
    used = places[..., 0] >= 0
    numbers = np.full(np.add(used.shape, 2), -1, np.int64)
    numbers[1:-1, 1:-1, 1:-1][used] = np.arange(used.sum())
    at = np.flatnonzero(numbers >= 0)
    offsets = STEPS[STAY + 1 :] @ (np.array(numbers.strides) // numbers.itemsize)
    others = numbers.reshape(-1)[at[:, None] + offsets]
    edges = np.column_stack((np.nonzero(others >= 0)[0], others[others >= 0]))
    return Graph(centres_of(places[used]), edges).checked(space.sight, space.radius)


@njit(cache=True, nogil=True)
def _roomiest(free: Mask, squares: Squares, factor: int) -> Wholes:
    """For each coarse cell, a free cell or −1. Among equals it is the nearest to the middle."""
    nx, ny, nz = free.shape
    places = np.full((-(-nx // factor), -(-ny // factor), -(-nz // factor), 3), -1, np.int64)
    for a in range(places.shape[0]):
        for b in range(places.shape[1]):
            for c in range(places.shape[2]):
                best, x, y, z = 0, a * factor, b * factor, c * factor
                for i in range(x, min(x + factor, nx)):
                    for j in range(y, min(y + factor, ny)):
                        level = (2 * (i - x) + 1 - factor) ** 2 + (2 * (j - y) + 1 - factor) ** 2
                        for k in range(z, min(z + factor, nz)):
                            off_middle = level + (2 * (k - z) + 1 - factor) ** 2
                            score = squares[i, j, k] * 3 * factor * factor - off_middle
                            if free[i, j, k] and score > best:
                                best = score
                                places[a, b, c, 0], places[a, b, c, 1], places[a, b, c, 2] = i, j, k
    return places
