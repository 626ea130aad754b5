"""The exact Euclidean distance transform (Felzenszwalb and Huttenlocher), and look-ups in it.

Points are in cells from the grid's corner, so the centre of cell i is at i + 0.5.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import Array
from cyberpilot.mapping.occupancy import Mask

Floats = NDArray[np.float32]

_FAR_SQUARED = 2.0**56  # in cells: beyond any map, and exact in a float32
# How far around a point the blocked cells are measured one by one. The quick bound is at its
# worst midway between two walls, which is where a narrow gap is judged.
_EXACT_CELLS = 4


def transform_m(blocked: Mask, cell_m: float) -> Floats:
    squared = np.where(blocked, np.float32(0), np.float32(_FAR_SQUARED))
    squared = np.ascontiguousarray(squared)
    nx, ny, nz = squared.shape
    _sweep_first(squared.reshape(nx, ny * nz))
    _sweep(squared)
    if nz > 1:
        _sweep(squared.reshape(nx * ny, nz, 1))
    np.sqrt(squared, out=squared)
    squared *= np.float32(cell_m)
    return squared


@njit(cache=True, nogil=True)
def _sweep_first(field: Floats) -> None:
    """Along the first axis, where values are only zero or far, whole rows can move together."""
    count, width = field.shape
    one, far = np.float32(1), np.float32(_FAR_SQUARED)
    for i in range(1, count):
        row, before = field[i], field[i - 1]
        for j in range(width):
            row[j] = min(row[j], before[j] + one)
    for i in range(count - 2, -1, -1):
        row, before = field[i], field[i + 1]
        for j in range(width):
            row[j] = min(row[j], before[j] + one)
    for i in range(count):
        row = field[i]
        for j in range(width):
            row[j] = row[j] * row[j] if row[j] < far else far


@njit(cache=True, nogil=True, error_model="numpy")
def _sweep(squared: Floats) -> None:
    """Replaces each line along the middle axis by the lower envelope of its parabolas."""
    outer, count, inner = squared.shape
    apex, lifted, start = np.empty(count), np.empty(count), np.empty(count + 1)
    for i in range(outer):
        for j in range(inner):
            top = -1
            for q in range(count):
                if squared[i, q, j] >= _FAR_SQUARED:
                    continue
                value, crossing = float(squared[i, q, j]) + q * q, -1.0
                while top >= 0:
                    crossing = (value - lifted[top]) / (2 * (q - apex[top]))
                    if crossing > start[top]:
                        break
                    top -= 1
                top += 1
                apex[top], lifted[top], start[top] = q, value, crossing if top else -1.0
            if top < 0:
                continue
            start[top + 1], top = count, 0
            for q in range(count):
                while start[top + 1] < q:
                    top += 1
                squared[i, q, j] = lifted[top] + q * (q - 2 * apex[top])


@njit(cache=True, nogil=True)
def _between(place: float, count: int) -> tuple[int, int, float]:
    """The centres on either side of a place, and its share of the way from one to the other."""
    centred = min(max(place - 0.5, 0.0), count - 1.0)
    low = int(centred)
    return low, min(low + 1, count - 1), centred - low


@njit(cache=True, nogil=True)
def _to_centres(distance_m: Floats, cell_m: float, x: float, y: float, z: float) -> float:
    """A lower bound, in cells, on the distance to the nearest blocked centre.

    The squared distance less |p|² is concave, so interpolating that can only fall short. It is
    exact where the eight centres around the point have the same nearest obstacle.
    """
    x0, x1, u = _between(x, distance_m.shape[0])
    y0, y1, v = _between(y, distance_m.shape[1])
    z0, z1, w = _between(z, distance_m.shape[2])
    total = 0.0
    for i, share_x in ((x0, 1 - u), (x1, u)):
        for j, share_y in ((y0, 1 - v), (y1, v)):
            low, high = float(distance_m[i, j, z0]), float(distance_m[i, j, z1])
            total += share_x * share_y * ((1 - w) * low * low + w * high * high)
    squared = total / cell_m**2 - u * (1 - u) - v * (1 - v) - w * (1 - w)
    return math.sqrt(max(squared, 0.0)) * (1 - 1e-6)  # for the field's rounding


@njit(cache=True, nogil=True)
def _holds(distance_m: Floats, x: float, y: float, z: float) -> bool:
    nx, ny, nz = distance_m.shape
    return bool(0 <= x < nx and 0 <= y < ny and 0 <= z < nz)


@njit(cache=True, nogil=True)
def clearance_at_m(distance_m: Floats, cell_m: float, x: float, y: float, z: float) -> float:
    if not _holds(distance_m, x, y, z):
        return 0.0
    nx, ny, nz = distance_m.shape
    bound = _to_centres(distance_m, cell_m, x, y, z) - math.sqrt(0.5 if nz == 1 else 0.75)
    if bound >= _EXACT_CELLS:
        return bound * cell_m
    least = float(_EXACT_CELLS**2)
    for i in range(max(int(x) - _EXACT_CELLS, 0), min(int(x) + _EXACT_CELLS + 1, nx)):
        along_x = max(abs(x - i - 0.5) - 0.5, 0.0) ** 2
        for j in range(max(int(y) - _EXACT_CELLS, 0), min(int(y) + _EXACT_CELLS + 1, ny)):
            level = along_x + max(abs(y - j - 0.5) - 0.5, 0.0) ** 2
            # The field itself shows when nothing in this upright line can be near enough.
            empty = max(distance_m[i, j, int(z)] / cell_m - 1.001, 0.0)
            if level + empty * empty >= least:
                continue
            for k in range(max(int(z) - _EXACT_CELLS, 0), min(int(z) + _EXACT_CELLS + 1, nz)):
                if distance_m[i, j, k] == 0:
                    least = min(least, level + max(abs(z - k - 0.5) - 0.5, 0.0) ** 2)
    return math.sqrt(least) * cell_m


@njit(cache=True, nogil=True)
def clearances_m(distance_m: Floats, cell_m: float, points: Array) -> Array:
    result = np.empty(len(points))
    for n in range(len(points)):
        result[n] = clearance_at_m(distance_m, cell_m, points[n, 0], points[n, 1], points[n, 2])
    return result


@njit(cache=True, nogil=True)
def slopes(distance_m: Floats, cell_m: float, points: Array) -> Array:
    """Differences across one cell, which makes the slope continuous."""
    result = np.zeros((len(points), 3))
    probe = np.empty(3)
    for n in range(len(points)):
        if not _holds(distance_m, points[n, 0], points[n, 1], points[n, 2]):
            continue
        for axis in range(3):
            probe[0], probe[1], probe[2] = points[n, 0], points[n, 1], points[n, 2]
            low = max(probe[axis] - 0.5, 0.5)
            high = min(probe[axis] + 0.5, distance_m.shape[axis] - 0.5)
            if high - low > 1e-6:
                probe[axis] = high
                ahead = _to_centres(distance_m, cell_m, probe[0], probe[1], probe[2])
                probe[axis] = low
                behind = _to_centres(distance_m, cell_m, probe[0], probe[1], probe[2])
                if ahead * ahead < _FAR_SQUARED / 2:
                    result[n, axis] = (ahead - behind) / (high - low)
    return result
