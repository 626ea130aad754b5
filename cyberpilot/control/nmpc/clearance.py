"""Zones as the plan across meets them: a circle at each step, cut at the planned height."""

import math
from collections.abc import Sequence

import numpy as np

from cyberpilot.control.circumstances import Zone
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.geometry.rotations import Array

MARGIN_M = 0.25  # for gusts, and for corners cut between two steps of the plan

_MOST_ZONES = 12  # the nearest, which bounds the time of a solve
_LEAVING_M_S = 1.0  # from inside a zone; any faster would be a jolt at full tilt
_NUDGE_M = 0.02  # dead ahead, neither side is better. This makes every vehicle keep right.


def within_reach(zones: Sequence[Zone], here: Setpoint, speed_m_s: float, t_s: float) -> list[Zone]:
    def gap_m(zone: Zone) -> float:
        closing_m = (speed_m_s + math.hypot(*zone.velocity_m_s)) * t_s
        return _distance_m(zone, here) - zone.radius_m - MARGIN_M - closing_m

    return sorted((zone for zone in zones if gap_m(zone) < 0), key=gap_m)[:_MOST_ZONES]


def _distance_m(zone: Zone, here: Setpoint) -> float:
    x, y, z = (a - b for a, b in zip(here.position_m, zone.top_m, strict=True))
    return math.hypot(x, y, max(z, -z - zone.depth_m, 0.0))


def circles(zones: Sequence[Zone], here: Setpoint, times_s: Array, heights_m: Array) -> Array:
    """By step and zone: x, y and the radius, which is zero where it passes over or under."""
    table = np.empty((len(times_s), len(zones), 3))
    for index, zone in enumerate(zones):
        tops_m = zone.top_m + times_s[:, None] * zone.velocity_m_s
        above_m = heights_m - tops_m[:, 2]
        clear_m = np.maximum(np.maximum(above_m, -above_m - zone.depth_m), 0.0)
        leaving_m = _distance_m(zone, here) + _LEAVING_M_S * times_s
        radius_m = np.minimum(zone.radius_m + MARGIN_M, leaving_m)
        vx, vy, _ = (a - b for a, b in zip(here.velocity_m_s, zone.velocity_m_s, strict=True))
        left_rad = math.atan2(vy, vx) + math.pi / 2
        table[:, index, :2] = tops_m[:, :2]
        table[:, index, :2] += (_NUDGE_M * math.cos(left_rad), _NUDGE_M * math.sin(left_rad))
        table[:, index, 2] = np.sqrt(np.maximum(radius_m * radius_m - clear_m * clear_m, 0.0))
    return table


def depths_m(table: Array, points_m: Array) -> Array:
    """How far each step's point is inside the worst of its circles; zero if it is in none."""
    offsets_m = points_m[:, None] - table[:, :, :2]
    inside_m = table[:, :, 2] - np.sqrt((offsets_m * offsets_m).sum(axis=2))
    deepest_m: Array = inside_m.max(axis=1, initial=0.0)
    return deepest_m


def touches(table: Array, points_m: Array) -> bool:
    return bool(depths_m(table, points_m).any())
