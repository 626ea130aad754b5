"""VFH* (Ulrich and Borenstein 2000): openings in a polar histogram, verified by looking ahead.

A multirotor has no turning circle, so there is no masked histogram.
"""

import heapq
import math

import numpy as np

from cyberpilot.geometry.rotations import Array, wrap

_SECTORS = 72
_SECTOR_RAD = math.tau / _SECTORS
_ANGLES_RAD = np.arange(_SECTORS) * _SECTOR_RAD
_WINDOW_M = 1.5
_WIDE = 6  # sectors: a wider opening is entered near its sides, not through its middle
_STEP_M, _DEPTH, _DISCOUNT = 0.6, 4, 0.8
_TO_GOAL, _TO_HEADING = 5.0, 3.0  # the goal must weigh more than the turn


def direction_rad(
    here_m: Array, heading_rad: float, goal_m: Array, points_m: Array, radius_m: float
) -> float | None:
    """The way to go among (n, 2) obstacle points, or None if every way is a dead end."""
    frontier = [(0.0, 0, math.nan, float(here_m[0]), float(here_m[1]), heading_rad)]
    while frontier:
        cost, depth, first_rad, x, y, heading_rad = heapq.heappop(frontier)
        left_m = math.dist((x, y), goal_m)
        if depth == _DEPTH or (depth and left_m < _STEP_M):
            return first_rad
        goal_rad = math.atan2(goal_m[1] - y, goal_m[0] - x)
        free = _free_sectors(points_m - (x, y), radius_m, min(_WINDOW_M, left_m + radius_m))
        for way_rad in _candidates(free, goal_rad):
            turn_rad = abs(wrap(way_rad - heading_rad))
            if depth and turn_rad > 0.6 * math.pi:  # turning back is no way through
                continue
            price = _TO_GOAL * abs(wrap(way_rad - goal_rad)) + _TO_HEADING * turn_rad
            there = (x + _STEP_M * math.cos(way_rad), y + _STEP_M * math.sin(way_rad))
            start_rad = first_rad if depth else way_rad
            node = (cost + _DISCOUNT**depth * price, depth + 1, start_rad, *there, way_rad)
            heapq.heappush(frontier, node)
    return None


def _free_sectors(offsets_m: Array, radius_m: float, window_m: float) -> Array:
    """Each point blocks the directions in which the vehicle, of that radius, would touch it."""
    ranges_m = np.linalg.norm(offsets_m, axis=1)
    near = ranges_m < window_m
    halves_rad = np.arcsin(radius_m / np.maximum(ranges_m[near], radius_m))
    bearings_rad = np.arctan2(offsets_m[near, 1], offsets_m[near, 0])
    apart_rad = np.abs((_ANGLES_RAD[:, None] - bearings_rad + math.pi) % math.tau - math.pi)
    return np.asarray((apart_rad >= halves_rad).all(axis=1))


def _candidates(free: Array, goal_rad: float) -> list[float]:
    if free.all():
        return [goal_rad]
    ways = []
    goal = round(goal_rad / _SECTOR_RAD)
    for first in np.flatnonzero(np.logical_and(free, np.logical_not(np.roll(free, 1)))).tolist():
        width = int(np.roll(free, -first).argmin())
        if width <= _WIDE:
            ways.append((first + (width - 1) / 2) * _SECTOR_RAD)
            continue
        ways += [(first + inside) * _SECTOR_RAD for inside in (1, width - 2)]
        if 1 <= (goal - first) % _SECTORS <= width - 2:
            ways.append(goal_rad)
    return ways
