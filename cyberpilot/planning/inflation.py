"""Growing obstacles by a radius.

The room at a cell is the distance from its centre to the nearest blocked cell's surface. Between
neighbouring centres it is least at one of them, so a step whose bounding box has room keeps that
room all the way.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cyberpilot.mapping.occupancy import Mask
from cyberpilot.planning.best_first import TOLL_UNIT, Tolls

Squares = NDArray[np.uint16]

MOST_REACH_CELLS = 90  # two squares of twice this add up within 16 bits

# A cell at the very edge of the radius costs this many times its length extra. More would send
# routes the long way round a narrow gap, and less would let them cut in beside one of its posts.
_TOLL_AT_RADIUS = 2.0


class Room:
    """Each cell's room, exact up to `reach`. Lengths are in cells."""

    def __init__(self, blocked: Mask, reach: float) -> None:
        self._most = max(1, math.ceil(4 * min(reach, MOST_REACH_CELLS) ** 2))
        nx, ny, nz = blocked.shape
        first, second = np.empty(blocked.size, np.uint16), np.empty(blocked.size, np.uint16)
        _upright(np.ascontiguousarray(blocked).reshape(-1, nz), first.reshape(-1, nz), self._most)
        _spread(first, second, ny, nz, self._most)
        _spread(second, first, nx, ny * nz, self._most)
        self.squares: Squares = first.reshape(blocked.shape)  # of the room in half cells

    def at_least(self, radius: float) -> Mask:
        return self.squares >= max(1, math.ceil(4 * radius**2 - 1e-6))

    def tolls(self, radius: float, wanted: float) -> Tolls:
        """Nothing where there is the room `wanted`, and rising as the square of the lack."""
        wanted = min(wanted, math.sqrt(self._most) / 2)
        lack = (wanted - np.sqrt(np.arange(self._most + 1)) / 2) / max(wanted - radius, 1e-6)
        table = np.rint(_TOLL_AT_RADIUS * TOLL_UNIT * lack.clip(0, 1) ** 2).astype(np.uint8)
        return _look_up(table, self.squares.reshape(-1)).reshape(self.squares.shape)


@njit(cache=True, nogil=True)
def _upright(blocked: Mask, squares: Squares, most: int) -> None:
    lines, count = blocked.shape
    for line in range(lines):
        gap = most
        for k in range(count):
            gap = -1 if blocked[line, k] else gap + 2
            squares[line, k] = min(max(gap, 0) ** 2, most)
        if gap == most + 2 * count:
            continue
        gap = most
        for k in range(count - 1, -1, -1):
            gap = -1 if blocked[line, k] else gap + 2
            squares[line, k] = min(max(gap, 0) ** 2, squares[line, k])


@njit(cache=True, nogil=True)
def _spread(squares: Squares, spread: Squares, count: int, stride: int, most: int) -> None:
    """Adds an axis. Whole planes move at once, which the processor does many cells at a time."""
    for n in range(len(squares)):
        spread[n] = squares[n]
    size = count * stride
    for low in range(0, len(squares), size):
        for away in range(1, count):
            if (2 * away - 1) ** 2 >= most:
                break
            extra, shift, high = np.uint16((2 * away - 1) ** 2), away * stride, low + size
            _lower(spread[low + shift : high], squares[low : high - shift], extra)
            _lower(spread[low : high - shift], squares[low + shift : high], extra)


@njit(cache=True, nogil=True)
def _lower(least: Squares, squares: Squares, extra: np.uint16) -> None:
    for n in range(len(least)):
        least[n] = min(least[n], np.uint16(squares[n] + extra))


@njit(cache=True, nogil=True)
def _look_up(table: Tolls, squares: Squares) -> Tolls:
    found = np.empty(len(squares), np.uint8)
    for n in range(len(squares)):
        found[n] = table[squares[n]]
    return found
