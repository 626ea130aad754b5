"""Where a setpoint may go: inside the fence, less a margin.

One that is in the margin already may stay or leave, but comes no nearer to that edge.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cyberpilot.geometry.fence import (
    ROUNDING_M,
    Edge,
    Point,
    distance_between,
    distance_to,
    distances_to,
    offset_to,
)
from cyberpilot.geometry.rotations import Array, Vec3

_CUSHION_M = 0.02  # an approach aims this far short, so that the last resort is seldom needed
_SAMPLES_A_MARGIN = 4
_RUN = 32  # samples of a path that are ruled out together when they are far from an edge


@dataclass(frozen=True, slots=True)
class Enclosure:
    edges: tuple[Edge, ...]
    floor_m: float
    ceiling_m: float
    across_m: float  # the margin at the edges
    up_m: float  # and at the floor and ceiling

    def around(self, point_m: Vec3, reach_m: float) -> "Enclosure":
        """Without the edges that are out of reach."""
        reach_m += self.across_m
        near = tuple(edge for edge in self.edges if distance_to(edge, point_m) < reach_m)
        return replace(self, edges=near)

    def obstacle(self, start_m: Vec3, *points_m: Vec3) -> str | None:
        """The part of the fence that straight lines from the start through the points run into."""
        heights_m = [point_m[2] for point_m in points_m]
        if part := self._overhead_or_below(start_m[2], min(heights_m), max(heights_m)):
            return part
        flat = [point_m[:2] for point_m in (start_m, *points_m)]
        middle = ((start_m[0] + flat[-1][0]) / 2, (start_m[1] + flat[-1][1]) / 2)
        reach_m = max(math.dist(middle, point) for point in flat) + self.across_m
        for edge in self.edges:
            if distance_to(edge, middle) > reach_m:
                continue
            needed_m = max(min(self.across_m, distance_to(edge, start_m)), 2 * ROUNDING_M)
            for line in pairwise(flat):
                if distance_between(edge, line) < needed_m - ROUNDING_M:
                    return "edge"
        return None

    @property
    def spacing_m(self) -> float:
        """Between samples of a path, so that no edge can pass between two of them."""
        return min(self.across_m, self.up_m) / _SAMPLES_A_MARGIN

    def obstacle_on(self, points_m: Array) -> str | None:
        """`obstacle` for a finely sampled path."""
        z = points_m[:, 2]
        if part := self._overhead_or_below(float(z[0]), float(z.min()), float(z.max())):
            return part
        if not self.edges:
            return None
        edges = np.array(self.edges)
        starts, ends = edges[:, 0], edges[:, 1]
        needed_m = np.clip(distances_to(starts, ends, points_m[0]), self.spacing_m, self.across_m)
        padded = np.pad(points_m[:, :2], ((0, -len(points_m) % _RUN), (0, 0)), mode="edge")
        runs = padded.reshape(-1, _RUN, 2)
        middles = runs[:, _RUN // 2, None]
        radii_m = np.linalg.norm(runs - middles, axis=2).max(axis=1, keepdims=True)
        run, edge = np.nonzero(distances_to(starts, ends, middles) - radii_m < needed_m)
        distances_m = distances_to(starts[edge, None], ends[edge, None], runs[run])
        return "edge" if (distances_m < needed_m[edge, None] - ROUNDING_M).any() else None

    def _overhead_or_below(self, start_m: float, lowest_m: float, highest_m: float) -> str | None:
        if highest_m > max(self.ceiling_m - self.up_m, start_m) + ROUNDING_M:
            return "ceiling"
        if lowest_m < min(self.floor_m + self.up_m, start_m) - ROUNDING_M:
            return "floor"
        return None

    def slowed(self, point_m: Vec3, velocity_m_s: Vec3, notice_s: float) -> Vec3:
        """The nearest velocity that would take `notice_s` or longer to reach any margin."""

        def most_m_s(gap_m: float) -> float:
            return max(0.0, gap_m - _CUSHION_M) / notice_s

        limits = []
        reach_m = math.hypot(*velocity_m_s[:2]) * notice_s + self.across_m + _CUSHION_M
        for edge in self.edges:
            dx, dy = offset_to(edge, point_m)
            if 0 < (distance_m := math.hypot(dx, dy)) < reach_m:
                outward = (dx / distance_m, dy / distance_m)
                limits.append((outward, most_m_s(distance_m - self.across_m)))
        up_m_s = most_m_s(self.ceiling_m - self.up_m - point_m[2])
        down_m_s = most_m_s(point_m[2] - self.floor_m - self.up_m)
        limits.sort(key=lambda limit: limit[1])  # with the tightest first, few others bind
        vx, vy = _nearest_within(velocity_m_s[:2], limits)
        return vx, vy, max(-down_m_s, min(up_m_s, velocity_m_s[2]))


def _nearest_within(wanted: Point, limits: list[tuple[Point, float]]) -> Point:
    """Projects onto half-planes, each a unit normal and the most along it. All hold the origin."""
    x, y = wanted
    for count, ((nx, ny), most) in enumerate(limits):
        if x * nx + y * ny <= most:
            continue
        # The answer so far breaks this limit, so the new one lies on its line.
        low, high = -math.inf, math.inf
        for (mx, my), other in limits[:count]:
            slope, room = nx * my - ny * mx, other - most * (nx * mx + ny * my)
            if slope > 1e-9:
                high = min(high, room / slope)
            elif slope < -1e-9:
                low = max(low, room / slope)
        along = max(low, min(high, nx * wanted[1] - ny * wanted[0]))
        x, y = most * nx - along * ny, most * ny + along * nx
    return x, y
