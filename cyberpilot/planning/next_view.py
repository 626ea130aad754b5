"""The receding-horizon next best view (Bircher et al. 2016), for floor as well as space.

A tree of viewpoints is grown from the vehicle, and only the first edge of its best branch is
flown. Where nothing near is worth a look, that edge may lead anywhere that can be reached.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from cyberpilot.geometry.grid import Grid
from cyberpilot.geometry.rotations import Array
from cyberpilot.mapping.occupancy import Mask

LEAST_GAIN_M2 = 0.12  # of floor, for a view to be worth flying to

_HORIZON_M = 4.5  # the longest edge
_SHORTEST_M = 0.35  # of the first edge
_ONWARD_M = 1.2  # and of a later one
_DEPTH, _BEAM = 4, 12
_PATIENCE_S = 12.0  # a gain that far off counts for 1/e
_SPACE_SHARE = 0.1  # of the same area of floor
_SPACE_RANGE_M, _SPACE_HALF_RAD = 4.0, math.radians(38)  # what a depth camera maps well
_STOPS_RAD, _STOP_S = 1.2, 1.5  # a sharper turn than this is made at rest, which takes so long


@dataclass(frozen=True, eq=False)
class Prospect:
    """What is left to see, and where from. Places are (n, 2), and all views are equally high."""

    grid: Grid
    tops_m: Array  # (nx, ny): how high what stands on each of the grid's columns is
    height_m: float
    views_m: Array
    way_m: Array  # from the vehicle to each view; infinite if there is none
    floor_m: Array  # the middles of the unseen cells of floor
    worth: Array  # of each of those, for its area
    space_m: Array  # the middles of the unseen columns of space
    cell_m2: float  # the area of either
    reach_m: float  # the radius of floor that a view shows


class View(NamedTuple):
    place_m: tuple[float, float]
    shows: Mask  # which of the prospect's cells of floor
    left_m2: float  # of unseen floor that any view could show
    far: bool  # it lies beyond the horizon


class _Branch(NamedTuple):
    value: float
    time_s: float
    heading_rad: float
    views: tuple[int, ...]
    floor: Array  # the worth that it leaves unseen
    space: Array


def in_sight(prospect: Prospect, points_m: Array, height_m: float, reach_m: float) -> Mask:
    """For each view and point at that height, whether it is near enough and unhidden."""
    grid = prospect.grid
    views, points = (
        np.ascontiguousarray((places_m - grid.origin_m[:2]) / grid.cell_m, np.float64)
        for places_m in (prospect.views_m, points_m)
    )
    heights_m = (float(prospect.height_m), float(height_m))
    tops_m = np.ascontiguousarray(prospect.tops_m, np.float64)
    return _in_sight(tops_m, views, points, *heights_m, reach_m / grid.cell_m)


def next_view(
    prospect: Prospect,
    here_m: tuple[float, float],
    heading_rad: float,
    speed_m_s: float,
    turn_rad_s: float,
) -> Generator[None, None, View | None]:
    """None if no view that can be reached is worth it. It yields between pieces of work."""
    views_m, way_m = prospect.views_m, prospect.way_m
    shows = in_sight(prospect, prospect.floor_m, 0.0, prospect.reach_m)
    shows[~np.isfinite(way_m)] = False
    floor = shows.astype(np.float64)
    useful = floor @ np.minimum(prospect.worth, 1) * prospect.cell_m2 >= LEAST_GAIN_M2
    useful &= way_m >= _SHORTEST_M
    if not useful.any():
        return None
    yield
    space = in_sight(prospect, prospect.space_m, prospect.height_m, _SPACE_RANGE_M)
    joined = in_sight(prospect, views_m, prospect.height_m, _HORIZON_M) & useful

    def grown(branch: _Branch, start_m: Array, ends: Mask, lengths_m: Array) -> list[_Branch]:
        views = np.flatnonzero(ends)
        across_m, up_m = (views_m[views] - start_m).T
        headings_rad = np.arctan2(up_m, across_m)
        turns_rad = np.abs((headings_rad - branch.heading_rad + math.pi) % math.tau - math.pi)
        times_s = branch.time_s + lengths_m[views] / speed_m_s + turns_rad / turn_rad_s
        times_s += _STOP_S * (turns_rad > _STOPS_RAD)
        ahead = space[views] & _in_cone(views_m[views], headings_rad, prospect.space_m)
        gains = floor[views] @ branch.floor + _SPACE_SHARE * (ahead @ branch.space)
        values = branch.value + gains * np.exp(-times_s / _PATIENCE_S)
        return [
            _Branch(
                values[n],
                times_s[n],
                headings_rad[n],
                (*branch.views, int(views[n])),
                branch.floor * ~shows[views[n]],
                branch.space * ~ahead[n],
            )
            for n in np.argsort(-values, kind="stable")[: _BEAM // (1 + 3 * bool(branch.views))]
        ]

    near = useful & (way_m <= _HORIZON_M)
    root = _Branch(0.0, 0.0, heading_rad, (), prospect.worth, np.ones(len(prospect.space_m)))
    beam = grown(root, np.array(here_m), near if near.any() else useful, way_m)
    for _ in range(_DEPTH - 1):
        yield
        longer = []
        for branch in beam:
            last = branch.views[-1]
            lengths_m = np.linalg.norm(views_m - views_m[last], axis=1)
            ends = joined[last] & (lengths_m >= _ONWARD_M)
            longer += grown(branch, views_m[last], ends, lengths_m) or [branch]
        beam = sorted(longer, key=lambda branch: -branch.value)[:_BEAM]
    first = beam[0].views[0]
    x, y = views_m[first].tolist()
    left_m2 = float(shows[useful].any(axis=0) @ np.minimum(prospect.worth, 1)) * prospect.cell_m2
    return View((x, y), shows[first], left_m2, not near.any())


def warm_up() -> None:
    _in_sight(np.zeros((1, 1)), np.zeros((1, 2)), np.zeros((1, 2)), 1.0, 0.0, 1.0)


def _in_cone(views_m: Array, headings_rad: Array, points_m: Array) -> Mask:
    x, y = (points_m[:, axis] - views_m[:, axis, None] for axis in (0, 1))
    along = x * np.cos(headings_rad)[:, None] + y * np.sin(headings_rad)[:, None]
    inside: Mask = (along > 0) & (along**2 > math.cos(_SPACE_HALF_RAD) ** 2 * (x * x + y * y))
    return inside


@njit(cache=True, nogil=True)
def _in_sight(
    tops_m: Array, views: Array, points: Array, eye_m: float, point_m: float, reach: float
) -> Mask:
    """Places and `reach` are in cells."""
    clear = np.zeros((len(views), len(points)), np.bool_)
    for v in range(len(views)):
        for p in range(len(points)):
            dx, dy = views[v, 0] - points[p, 0], views[v, 1] - points[p, 1]
            if dx * dx + dy * dy > reach * reach:
                continue
            steps = 1 + int(1.5 * max(abs(dx), abs(dy)))
            clear[v, p] = True
            for step in range(steps):
                share = step / steps
                i = min(max(int(points[p, 0] + share * dx), 0), tops_m.shape[0] - 1)
                j = min(max(int(points[p, 1] + share * dy), 0), tops_m.shape[1] - 1)
                if tops_m[i, j] > point_m + share * (eye_m - point_m):
                    clear[v, p] = False
                    break
    return clear
