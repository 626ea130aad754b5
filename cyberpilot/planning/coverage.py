"""Sweeping a convex region in straight lanes, as in Bähnemann et al. (2019), section 6.2."""

import math
from collections.abc import Sequence

import numpy as np

from cyberpilot.geometry.fence import Point
from cyberpilot.geometry.rotations import Array

_SLACK = 1e-9


def swath_below_m(height_m: float, field_rad: float, overlap: float) -> float:
    """The most between lanes for a downward camera: the paper's equation 5."""
    return (1 - overlap) * 2 * height_m * math.tan(field_rad / 2)


def swath_ahead_m(reach_m: float, field_rad: float, overlap: float) -> float:
    """The same for a forward one, which sees a sector."""
    return (1 - overlap) * 2 * reach_m * math.sin(min(field_rad, math.pi) / 2)


def lanes(corners_m: Sequence[Point], swath_m: float, start_m: Point) -> list[Point]:
    """The ends of the fewest evenly spaced lanes, in order from the end nearest to `start_m`.

    They are spread over the region's least width, and stay inside it. Where an edge slants, a lane
    goes on to the farthest point of its strip, so that no point is over half a swath from the way.
    """
    corners = np.array(corners_m, float)
    edges = np.roll(corners, -1, axis=0) - corners
    edges = edges[edges.any(axis=1)]
    normals = edges[:, ::-1] * (-1, 1) / np.linalg.norm(edges, axis=1, keepdims=True)
    across = normals[np.ptp(corners @ normals.T, axis=0).argmin()]
    frame = np.array(((across[1], -across[0]), across))
    turned = corners @ frame.T
    low_m, width_m = turned[:, 1].min(), np.ptp(turned[:, 1])
    count = max(math.ceil(width_m / swath_m - _SLACK), 1)
    half_m = width_m / count / 2
    rows = [_lane(turned, low_m + (2 * i + 1) * half_m, half_m) for i in range(count)]
    ways = [
        np.vstack([row[:: -1 if (i + flip) % 2 else 1] for i, row in enumerate(order)]) @ frame
        for order in (rows, rows[::-1])
        for flip in (0, 1)
    ]
    return [(x, y) for x, y in min(ways, key=lambda way: math.dist(way[0], start_m)).tolist()]


class Sweep:
    """How far along the lanes a vehicle has come. It never goes back, so it can be left for an
    errand and taken up again."""

    def __init__(self, corners_m: Sequence[Point], swath_m: float, start_m: Point) -> None:
        self.points_m = lanes(corners_m, swath_m, start_m)
        self.left_off_m = start_m
        self._next = 0

    @property
    def ahead_m(self) -> list[Point]:
        """The points that are still to be flown to. Empty once it is done."""
        return self.points_m[self._next :]

    def advance(self, here_m: Point, within_m: float) -> None:
        """While the vehicle is following it. A point counts as reached from `within_m`."""
        while self.ahead_m and math.dist(here_m, self.ahead_m[0]) <= within_m:
            self.skip()
        if self.ahead_m:
            leg_m = np.subtract(self.ahead_m[0], self.left_off_m)
            along_m2 = np.subtract(here_m, self.left_off_m) @ leg_m
            share = np.clip(along_m2 / max(leg_m @ leg_m, _SLACK), 0, 1)
            self.left_off_m = self._along(leg_m * share)

    def skip(self) -> None:
        """Counts the next point as reached."""
        self.left_off_m = self.points_m[self._next]
        self._next += 1

    def aim_m(self, lead_m: float) -> Point:
        """The point of the present leg that is this far past where it left off."""
        leg_m = np.subtract(self.ahead_m[0], self.left_off_m)
        return self._along(leg_m * min(lead_m / max(math.hypot(*leg_m), _SLACK), 1.0))

    def _along(self, step_m: Array) -> Point:
        x, y = (step_m + self.left_off_m).tolist()
        return x, y


def _lane(corners_m: Array, y_m: float, half_m: float) -> Array:
    """Along x, with a turn out to the farthest point of its strip if the lane stops short of it."""
    ends = _cut(corners_m, y_m)
    strip = corners_m[np.abs(corners_m[:, 1] - y_m) <= half_m + _SLACK]
    strip = np.vstack((ends, strip, _cut(corners_m, y_m - half_m), _cut(corners_m, y_m + half_m)))
    first, last = strip[strip[:, 0].argmin()], strip[strip[:, 0].argmax()]
    before = [first] if first[0] < ends[0, 0] - half_m / 100 else []
    after = [last] if last[0] > ends[1, 0] + half_m / 100 else []
    return np.array([*before, *ends, *after])


def _cut(corners_m: Array, y_m: float) -> Array:
    """The ends of the region's chord at that y."""
    y_m = float(np.clip(y_m, corners_m[:, 1].min() + _SLACK, corners_m[:, 1].max() - _SLACK))
    a, b = corners_m, np.roll(corners_m, -1, axis=0)
    crossing = (a[:, 1] <= y_m) != (b[:, 1] <= y_m)
    a, b = a[crossing], b[crossing]
    xs_m = a[:, 0] + (y_m - a[:, 1]) / (b[:, 1] - a[:, 1]) * (b[:, 0] - a[:, 0])
    return np.array(((xs_m.min(), y_m), (xs_m.max(), y_m)))
