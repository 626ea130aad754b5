"""A cubic spline through waypoints, kept clear of obstacles."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

from cyberpilot.geometry.rotations import Array, Vec3

SAME_POINT_M = 0.005

_CHECK_EVERY_M = 0.04
_LONGEST_LEG_M = 2.0  # the curve swings wide of a longer one
_MOST_REFINEMENTS = 8

Clearance = Callable[[Array], Array]


class Spline:
    """Its parameter is the length of the chords so far. `leaving` is its direction at the start."""

    def __init__(self, waypoints_m: Array, leaving: Vec3 | None = None) -> None:
        chords_m = np.linalg.norm(np.diff(waypoints_m, axis=0), axis=1)
        chords_m[chords_m < 1e-6] = 0
        self.stations: Array = np.concatenate(((0.0,), np.cumsum(chords_m)))  # of the waypoints
        distinct = np.concatenate(((True,), chords_m > 0))
        if distinct.sum() < 2:
            raise ValueError("a path needs two different points")
        straight = (2, np.zeros(3))
        start = straight if leaving is None else (1, np.array(leaving) / math.hypot(*leaving))
        self._curve = CubicSpline(
            self.stations[distinct], waypoints_m[distinct], bc_type=(start, straight)
        )

    @property
    def length(self) -> float:
        return float(self.stations[-1])

    def at(self, stations: Array, derivative: int = 0) -> Array:
        points: Array = self._curve(stations, derivative)
        return points


def clear_spline(
    waypoints_m: Array, clearance_m: Clearance, radius_m: float, leaving: Vec3 | None = None
) -> Spline | None:
    """Where the curve swings too near an obstacle, it is pinned to the straight line's middle.

    None if that is not enough. A start that is already too near may stay so until it is clear.
    """
    legs = pairwise(waypoints_m)
    parts = (np.linspace(a, b, math.ceil(math.dist(a, b) / _LONGEST_LEG_M), False) for a, b in legs)
    waypoints_m = np.vstack((*parts, waypoints_m[-1:]))
    for _ in range(_MOST_REFINEMENTS):
        spline = Spline(waypoints_m, leaving)
        stations = np.linspace(0, spline.length, 2 + int(spline.length / _CHECK_EVERY_M))
        room_m = clearance_m(spline.at(stations))
        escaping = np.minimum.accumulate(room_m < radius_m) & (room_m > room_m[0] - _CHECK_EVERY_M)
        too_near = stations[(room_m < radius_m) & ~escaping]
        if not len(too_near):
            return spline
        ends = np.unique(np.searchsorted(spline.stations, too_near).clip(1, len(waypoints_m) - 1))
        middles = (waypoints_m[ends - 1] + waypoints_m[ends]) / 2
        waypoints_m = np.insert(waypoints_m, ends, middles, axis=0)
    return None
