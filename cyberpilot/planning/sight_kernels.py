"""Exact distances between straight lines and blocked cells.

Lengths are in cells, from the grid's corner, so the centre of cell i is at i + 0.5. Lines start
and end on the grid.
"""

import math

import numpy as np
from numba import njit

from cyberpilot.geometry.rotations import Array, Vec3
from cyberpilot.mapping.distance_kernels import Floats
from cyberpilot.mapping.occupancy import Mask
from cyberpilot.planning.best_first import Wholes

ROUNDING = 1e-6

_PIECE = 3.0  # of a line that is measured at a time, near an obstacle


@njit(cache=True, nogil=True)
def _beyond(offset: float, half: float) -> float:
    return offset - min(max(offset, -half), half)


@njit(cache=True, nogil=True)
def _slope(start: Vec3, along: Vec3, share: float) -> float:
    total = 0.0
    for axis in range(3):
        total += along[axis] * _beyond(start[axis] + share * along[axis], 0.5)
    return total


@njit(cache=True, nogil=True, error_model="numpy")
def _to_cube(start: Vec3, along: Vec3) -> float:
    """From a line to the unit cube about the origin.

    The squared distance is convex, and its slope is straight between the planes of the faces.
    """
    low, high = 0.0, 1.0
    for axis in range(3):
        for face in (-0.5, 0.5):
            share = (face - start[axis]) / along[axis]
            if low < share < high:
                if _slope(start, along, share) < 0:
                    low = share
                else:
                    high = share
    falling, rising = _slope(start, along, low), _slope(start, along, high)
    if falling < 0:
        low = high if rising <= 0 else low + (high - low) * falling / (falling - rising)
    total = 0.0
    for axis in range(3):
        total += _beyond(start[axis] + low * along[axis], 0.5) ** 2
    return math.sqrt(total)


@njit(cache=True, nogil=True)
def _piece_room(distance_m: Floats, cell_m: float, middle: Vec3, half: Vec3, least: float) -> float:
    nx, ny, nz = distance_m.shape
    x, y, z = middle
    wide, deep, tall = abs(half[0]), abs(half[1]), abs(half[2])
    along = (2 * half[0], 2 * half[1], 2 * half[2])
    for i in range(max(int(x - wide - least), 0), min(int(x + wide + least) + 1, nx)):
        off_x = _beyond(x - i - 0.5, wide + 0.5) ** 2
        for j in range(max(int(y - deep - least), 0), min(int(y + deep + least) + 1, ny)):
            spare = least * least - off_x - _beyond(y - j - 0.5, deep + 0.5) ** 2
            if spare <= 0:
                continue
            reach = tall + math.sqrt(spare)
            k = max(int(z - reach), 0)
            while k < nz and k <= z + reach:
                if distance_m[i, j, k] == 0:
                    start = (x - half[0] - i - 0.5, y - half[1] - j - 0.5, z - half[2] - k - 0.5)
                    least = min(least, _to_cube(start, along))
                k += max(int(distance_m[i, j, k] / cell_m), 1)
    return least


@njit(cache=True, nogil=True, error_model="numpy")
def room(distance_m: Floats, cell_m: float, a: Vec3, b: Vec3, most: float, enough: float) -> float:
    """The least distance from a line to a blocked cell, or `most` if that is less.

    It gives up at the first that is under `enough`. In the open, the field says how far to skip.
    """
    nx, ny, nz = distance_m.shape
    length = math.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2 + (b[2] - a[2]) ** 2)
    scale = 1 / max(length, 1e-12)
    u, v, w = (b[0] - a[0]) * scale, (b[1] - a[1]) * scale, (b[2] - a[2]) * scale
    corner = math.sqrt(0.5 if nz == 1 else 0.75)
    least, done = most, 0.0
    while True:
        x, y, z = a[0] + done * u, a[1] + done * v, a[2] + done * w
        i, j, k = min(int(x), nx - 1), min(int(y), ny - 1), min(int(z), nz - 1)
        off_centre = math.sqrt((x - i - 0.5) ** 2 + (y - j - 0.5) ** 2 + (z - k - 0.5) ** 2)
        skip = distance_m[i, j, k] / cell_m * (1 - ROUNDING) - off_centre - corner - least
        if skip < min(0.5, length - done):
            skip, half = _PIECE, min(_PIECE, length - done) / 2
            middle = (x + half * u, y + half * v, z + half * w)
            least = _piece_room(distance_m, cell_m, middle, (half * u, half * v, half * w), least)
        done += skip
        if done >= length or least < enough:
            return least


@njit(cache=True, nogil=True, error_model="numpy")
def entry(allowed: Mask, a: Vec3, b: Vec3) -> float:
    """The share of a line before it comes into allowed cells. Infinite if it then leaves them."""
    nx, ny, nz = allowed.shape
    i, j, k = int(a[0]), int(a[1]), int(a[2])
    u, v, w = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    share, entered = 0.0, 1.0
    while share < 1 - 1e-9 and 0 <= i < nx and 0 <= j < ny and 0 <= k < nz:
        if allowed[i, j, k]:
            entered = min(entered, share)
        elif entered < 1:
            return math.inf
        at_x = (i + (u > 0) - a[0]) / u if u else math.inf
        at_y = (j + (v > 0) - a[1]) / v if v else math.inf
        at_z = (k + (w > 0) - a[2]) / w if w else math.inf
        share = min(at_x, at_y, at_z)
        i += (at_x <= share + 1e-12) * (1 if u > 0 else -1)
        j += (at_y <= share + 1e-12) * (1 if v > 0 else -1)
        k += (at_z <= share + 1e-12) * (1 if w > 0 else -1)
    return entered


@njit(cache=True, nogil=True)
def rooms(distance_m: Floats, cell_m: float, allowed: Mask, points: Array, most: float) -> Array:
    nx, ny, nz = distance_m.shape
    found = np.zeros(len(points))
    for n in range(len(points)):
        x, y, z = points[n, 0], points[n, 1], points[n, 2]
        on_map = 0 <= x < nx and 0 <= y < ny and 0 <= z < nz
        if on_map and (not allowed.size or allowed[int(x), int(y), int(z)]):
            found[n] = room(distance_m, cell_m, (x, y, z), (x, y, z), most, 0.0)
    return found


@njit(cache=True, nogil=True)
def clear_edges(
    distance_m: Floats, cell_m: float, allowed: Mask, points: Array, edges: Wholes, radius: float
) -> Mask:
    """`allowed` may be empty."""
    clear, enough = np.empty(len(edges), np.bool_), radius - ROUNDING
    for n in range(len(edges)):
        one, other = edges[n, 0], edges[n, 1]
        a = (points[one, 0], points[one, 1], points[one, 2])
        b = (points[other, 0], points[other, 1], points[other, 2])
        inside = not allowed.size or entry(allowed, a, b) == 0
        clear[n] = inside and room(distance_m, cell_m, a, b, radius, enough) >= enough
    return clear
