"""Pulling a route straight. Points and lengths are in cells."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numba import njit

from cyberpilot.geometry.rotations import Array, Vec3, vec3
from cyberpilot.planning.best_first import TOLL_UNIT, Tolls
from cyberpilot.planning.sight import Sight, way_out

_SAMPLES_PER_CELL = 2
_SHIFTS = (2.0, 2.0, 1.0, 1.0, 0.5)
_SPARE = 0.5  # a short cut may cost this much more, as tolls are only sampled


def lengths(points: Array) -> Array:
    """Along a path, up to each of its points."""
    return np.concatenate(((0.0,), np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()))


def prune(points: Array, sight: Sight, radius: float, tolls: Tolls | None = None) -> Array:
    """Takes every short cut that is clear and, with `tolls`, no dearer than what it replaces.

    Going forwards leaves each bend somewhat past its corner; going backwards draws it in.
    """
    if len(points) > 1 and not sight.clear(
        vec3(points[0]), vec3(points[1]), radius, way_out(radius)
    ):
        # It starts far out of bounds, and must come straight back.
        return np.vstack((points[0], prune(points[1:], sight, radius, tolls)))
    for backwards, finely in ((False, True), (True, True), (False, False)):
        points = _pull(_subdivided(points) if finely else points, sight, radius, tolls, backwards)
    return points


def relax(points: Array, sight: Sight, radius: float, tolls: Tolls) -> Array:
    """Shifts each bend while that makes it cheaper, for a route that was found without tolls."""
    places: list[Vec3] = [(x, y, z) for x, y, z in points.tolist()]
    axes = np.eye(3)[: 2 if sight.grid.flat else 3]
    for shift, n in itertools.product(_SHIFTS, range(1, len(places) - 1)):
        before, after = places[n - 1], places[n + 1]
        least = _cost(tolls, before, places[n]) + _cost(tolls, places[n], after)
        for trial in map(vec3, places[n] + shift * np.vstack((axes, -axes))):
            if not sight.on_map(trial):
                continue
            cost = _cost(tolls, before, trial) + _cost(tolls, trial, after)
            if (
                cost < least
                and sight.clear(before, trial, radius, 0.0 if n > 1 else way_out(radius))
                and sight.clear(trial, after, radius)
            ):
                least, places[n] = cost, trial
    return np.array(places)


def _pull(
    points: Array, sight: Sight, radius: float, tolls: Tolls | None, backwards: bool
) -> Array:
    places: list[Vec3] = [(x, y, z) for x, y, z in points.tolist()]
    spent = [] if tolls is None else _costs_so_far(tolls, points).tolist()
    last = len(places) - 1

    def cuts(i: int, j: int) -> bool:
        if backwards:
            i, j = last - j, last - i
        a, b = places[i], places[j]
        if tolls is not None and _cost(tolls, a, b) > spent[j] - spent[i] + _SPARE:
            return False
        return sight.clear(a, b, radius, 0.0 if i else way_out(radius))

    kept = [0]
    while kept[-1] < last:
        kept.append(_farthest(kept[-1], last, cuts))
    return points[[last - i for i in reversed(kept)] if backwards else kept]


def _farthest(anchor: int, last: int, cuts: Callable[[int, int], bool]) -> int:
    """By doubling and then halving, so a long leg takes few looks."""
    if cuts(anchor, last):
        return last
    good, bad = anchor + 1, last
    while bad - good > 1:
        trial = min(2 * good - anchor, (good + bad) // 2)
        good, bad = (trial, bad) if cuts(anchor, trial) else (good, trial)
    return good


def _subdivided(points: Array) -> Array:
    """The same path, with a point about every cell."""
    legs = np.diff(points, axis=0)
    counts = np.ceil(np.abs(legs).max(axis=1)).astype(int)
    leg = np.repeat(np.arange(len(legs)), counts)
    shares = (np.arange(len(leg)) - (counts.cumsum() - counts)[leg]) / counts[leg]
    return np.vstack((points[leg] + legs[leg] * shares[:, None], points[-1:]))


@njit(cache=True, nogil=True)
def _cost(tolls: Tolls, a: Vec3, b: Vec3) -> float:
    u, v, w = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    length = math.sqrt(u * u + v * v + w * w)
    count, total = max(math.ceil(length * _SAMPLES_PER_CELL), 1), 0.0
    for n in range(count):
        share = (n + 0.5) / count
        total += tolls[int(a[0] + share * u), int(a[1] + share * v), int(a[2] + share * w)]
    return length * (1 + total / (count * TOLL_UNIT))


@njit(cache=True, nogil=True)
def _costs_so_far(tolls: Tolls, points: Array) -> Array:
    costs = np.zeros(len(points))
    for n in range(1, len(points)):
        a, b = points[n - 1], points[n]
        costs[n] = costs[n - 1] + _cost(tolls, (a[0], a[1], a[2]), (b[0], b[1], b[2]))
    return costs
