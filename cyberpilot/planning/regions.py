"""Which free cells can reach one another, so that "no route" needs no search."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cyberpilot.mapping.occupancy import Mask

Indices = NDArray[np.int32]


def label(free: Mask) -> Indices:
    """A number above zero that joined cells share, and zero where it is blocked.

    No step cuts a corner, so cells that are joined at all are joined through faces.
    """
    nx, ny, nz = free.shape
    labels = np.empty(free.shape, np.int32)
    lines = (nx, 1, ny) if nz == 1 else (nx, ny, nz)
    _label(free.reshape(lines), labels.reshape(lines), np.empty(free.size + 1, np.int32))
    return labels


@njit(cache=True, nogil=True)
def _label(free: Mask, labels: Indices, above: Indices) -> None:
    """Numbers each run along the last axis, and unites the runs that touch."""
    nx, ny, nz = free.shape
    runs = above[0] = 0
    for i in range(nx):
        for j in range(ny):
            run = met_x = met_y = 0
            for k in range(nz):
                if not free[i, j, k]:
                    labels[i, j, k] = run = 0
                    continue
                if not run:
                    runs += 1
                    run, met_x, met_y = runs, 0, 0
                    above[run] = run
                labels[i, j, k] = run
                if i and labels[i - 1, j, k] != met_x:
                    met_x = labels[i - 1, j, k]
                    _unite(above, run, met_x)
                if j and labels[i, j - 1, k] != met_y:
                    met_y = labels[i, j - 1, k]
                    _unite(above, run, met_y)
    for run in range(1, runs + 1):
        above[run] = above[above[run]]
    cells = labels.reshape(-1)
    for n in range(len(cells)):
        cells[n] = above[cells[n]]


@njit(cache=True, nogil=True)
def _unite(above: Indices, one: int, other: int) -> None:
    """A run always points to an earlier one, so one pass in order finds every root."""
    while other and above[one] != above[other]:
        if above[one] < above[other]:
            one, other = other, one
        higher = above[one]
        above[one] = above[other]
        if higher == one:
            break
        one = higher
