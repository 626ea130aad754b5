"""A fence: a simple polygon, concave or not, with a floor and a ceiling, and ways through it."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array, Vec3

Point = tuple[float, float]
Edge = tuple[Point, Point]

ROUNDING_M = 1e-9

_WIDEST_TURN_RAD = math.radians(46)  # at one point of a way round a corner
_BERTH = 1.05  # a way keeps this many margins from a corner, so that it passes a later check


def offset_to(edge: Edge, point: Sequence[float]) -> Point:
    """From the point to the nearest point of the edge."""
    (ax, ay), (bx, by) = edge
    dx, dy, px, py = bx - ax, by - ay, point[0] - ax, point[1] - ay
    along, squared = px * dx + py * dy, dx * dx + dy * dy
    share = 0.0 if along <= 0 else 1.0 if along >= squared else along / squared
    return share * dx - px, share * dy - py


def distance_to(edge: Edge, point: Sequence[float]) -> float:
    return math.hypot(*offset_to(edge, point))


def distance_between(edge: Edge, line: Edge) -> float:
    (a, b), (p, q) = edge, line
    if _side(a, b, p) * _side(a, b, q) < 0 and _side(p, q, a) * _side(p, q, b) < 0:
        return 0.0
    return min(
        distance_to(edge, p), distance_to(edge, q), distance_to(line, a), distance_to(line, b)
    )


def distances_to(starts: Array, ends: Array, points: Array) -> Array:
    """`distance_to` for arrays that broadcast, with x and y on their last axis."""
    dx, dy = ends[..., 0] - starts[..., 0], ends[..., 1] - starts[..., 1]
    px, py = points[..., 0] - starts[..., 0], points[..., 1] - starts[..., 1]
    share = np.clip((px * dx + py * dy) / np.maximum(dx * dx + dy * dy, 1e-30), 0.0, 1.0)
    distances: Array = np.sqrt((share * dx - px) ** 2 + (share * dy - py) ** 2)
    return distances


def _side(a: Point, b: Point, p: Point) -> float:
    """Positive if `p` is to the left of the line from `a` to `b`."""
    return (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0])


def _sides(a: Array, b: Array, p: Array) -> Array:
    along, out = b - a, p - a
    sides: Array = along[..., 0] * out[..., 1] - along[..., 1] * out[..., 0]
    return sides


class Fence:
    """The corners may go either way round. With none, it is open to the sides."""

    def __init__(
        self,
        corners_m: Sequence[Point] = (),
        floor_m: float | None = None,
        ceiling_m: float | None = None,
    ) -> None:
        ring = [(float(x), float(y)) for x, y in corners_m]
        edges = [(a, b) for a, b in zip(ring, ring[1:] + ring[:1], strict=True) if a != b]
        if sum(_side(ring[0], a, b) for a, b in edges) < 0:
            edges = [(b, a) for a, b in reversed(edges)]
        self.edges: tuple[Edge, ...] = tuple(edges)  # anticlockwise: the inside is to their left
        self.floor_m = -math.inf if floor_m is None else floor_m
        self.ceiling_m = math.inf if ceiling_m is None else ceiling_m

    def seen_from(self, other_from_here: Pose) -> "Fence":
        """The same fence in another level frame."""
        corners = [other_from_here.apply((*a, 0.0))[:2] for a, _ in self.edges]
        up_m = other_from_here.position_m[2]
        return Fence(corners, self.floor_m + up_m, self.ceiling_m + up_m)

    def side_clearance_m(self, point_m: Sequence[float]) -> float:
        """To the nearest edge; negative outside the polygon."""
        if not self.edges:
            return math.inf
        x, y, inside = point_m[0], point_m[1], False
        for (ax, ay), (bx, by) in self.edges:
            if (ay > y) != (by > y) and x < ax + (y - ay) / (by - ay) * (bx - ax):
                inside = not inside
        nearest_m = min(distance_to(edge, point_m) for edge in self.edges)
        return nearest_m if inside else -nearest_m

    def clearance_m(self, point_m: Vec3) -> float:
        """To the nearest of the sides, floor and ceiling; negative outside."""
        z = point_m[2]
        return min(self.side_clearance_m(point_m), z - self.floor_m, self.ceiling_m - z)


class Ways:
    """Short ways that keep a margin from a polygon's edges: a visibility graph.

    Making one takes a while for many corners. Finding a way is quick enough for a control step.
    """

    def __init__(self, fence: Fence, margin_m: float) -> None:
        self._fence, self._margin_m = fence, max(margin_m, 1e-6)
        edges = np.array(fence.edges, dtype=float).reshape(-1, 2, 2)
        self._starts, self._ends = edges[:, 0], edges[:, 1]
        turns, entries = self._points_by_the_corners()
        self._entries = [point for point in (*turns, *entries) if self._roomy(point)]
        self._turns = np.array([point for point in turns if self._roomy(point)]).reshape(-1, 2)
        count = len(self._turns)
        self._lengths_m = np.array([self._legs_m(a, self._turns) for a in self._turns])
        self._lengths_m = self._lengths_m.reshape(count, count)
        self._next = np.tile(np.arange(count), (count, 1))
        for via in range(count):  # Floyd and Warshall's
            through_m = self._lengths_m[:, via, None] + self._lengths_m[via]
            shorter = through_m < self._lengths_m - ROUNDING_M
            self._next = np.where(shorter, self._next[:, via, None], self._next)
            self._lengths_m = np.where(shorter, through_m, self._lengths_m)

    def between(self, start_m: Point, goal_m: Point) -> list[Point] | None:
        """The points to fly to in turn, with the goal last, or None if there is no way.

        Either end may be in the margin, and a start outside comes in by the nearest way first.
        """
        if not self._fence.side_clearance_m(goal_m) > 0:
            return None
        if self._fence.side_clearance_m(start_m) > 0 and (way := self._inside(start_m, goal_m)):
            return way
        if self._roomy(start_m) or (entry_m := self._entry(start_m)) is None:
            return None
        way = self._inside(entry_m, goal_m)
        return way and [entry_m, *way]

    def _inside(self, start_m: Point, goal_m: Point) -> list[Point] | None:
        start, goal = np.array(start_m, dtype=float), np.array(goal_m, dtype=float)
        if math.isfinite(self._legs_m(start, goal[None])[0]):
            return [goal_m]
        turns = self._turns
        total_m = self._legs_m(start, turns)[:, None] + self._lengths_m + self._legs_m(goal, turns)
        if not np.isfinite(total_m).any():
            return None
        first, last = divmod(int(total_m.argmin()), len(turns))
        passed = [first]
        while passed[-1] != last:
            passed.append(int(self._next[passed[-1], last]))
        return [*((float(x), float(y)) for x, y in turns[passed]), goal_m]

    def _legs_m(self, start: Array, goals: Array) -> Array:
        """Lengths of straight legs; infinite for one that nears an edge more than its ends do."""
        a, b, ends = self._starts, self._ends, goals[:, None]
        crosses = (_sides(a, b, start) * _sides(a, b, ends) < 0) & (
            _sides(start, ends, a) * _sides(start, ends, b) < 0
        )
        at_ends_m = np.minimum(distances_to(a, b, start), distances_to(a, b, ends))
        on_the_way_m = np.minimum(distances_to(start, ends, a), distances_to(start, ends, b))
        close = on_the_way_m < np.minimum(at_ends_m, self._margin_m) - ROUNDING_M
        blocked = (crosses | close).any(axis=1)
        return np.where(blocked, np.inf, np.linalg.norm(goals - start, axis=1))

    def _roomy(self, point_m: Point) -> bool:
        return self._fence.side_clearance_m(point_m) >= self._margin_m

    def _entry(self, point_m: Point) -> Point | None:
        """About the nearest point that is clear of the margin."""
        abeam = []
        for edge in self._fence.edges:
            dx, dy = offset_to(edge, point_m)
            foot_m = (point_m[0] + dx, point_m[1] + dy)
            abeam.append(_towards(foot_m, _inward_rad(edge), _BERTH * self._margin_m))
        abeam.sort(key=lambda entry: math.dist(entry, point_m))
        entries = [*filter(self._roomy, abeam[:3]), *self._entries]
        return min(entries, key=lambda entry: math.dist(entry, point_m), default=None)

    def _points_by_the_corners(self) -> tuple[list[Point], list[Point]]:
        """Round each corner that juts in, and inside each of the others."""
        edges, radius_m = self._fence.edges, _BERTH * self._margin_m
        turns: list[Point] = []
        entries: list[Point] = []
        for before, after in zip(edges, edges[1:] + edges[:1], strict=True):
            inward_rad = _inward_rad(before)
            turn_rad = math.remainder(_inward_rad(after) - inward_rad, math.tau)
            pieces = math.ceil(-turn_rad / _WIDEST_TURN_RAD) if turn_rad < 0 else 1
            step_rad = turn_rad / pieces
            for piece in range(pieces):
                bearing_rad = inward_rad + (piece + 0.5) * step_rad
                point_m = _towards(after[0], bearing_rad, radius_m / math.cos(step_rad / 2))
                (turns if turn_rad < 0 else entries).append(point_m)
        return turns, entries


def _inward_rad(edge: Edge) -> float:
    (ax, ay), (bx, by) = edge
    return math.atan2(bx - ax, ay - by)


def _towards(point_m: Point, bearing_rad: float, length_m: float) -> Point:
    x, y = point_m
    return x + length_m * math.cos(bearing_rad), y + length_m * math.sin(bearing_rad)


@lru_cache(maxsize=4)
def _ways(corners_m: tuple[Point, ...], margin_m: float) -> Ways:
    return Ways(Fence(corners_m), margin_m)


def way_inside(
    corners_m: Sequence[Point], start_m: Vec3, goal_m: Vec3, margin_m: float
) -> list[Vec3] | None:
    """`Ways.between`, with the height changing evenly. With no corners, it is the goal alone."""
    ways = _ways(tuple((x, y) for x, y in corners_m), margin_m)
    if (way := ways.between(start_m[:2], goal_m[:2])) is None:
        return None
    flown_m = np.cumsum([math.dist(a, b) for a, b in zip([start_m[:2], *way], way, strict=False)])
    heights_m = start_m[2] + (goal_m[2] - start_m[2]) * flown_m / max(flown_m[-1], ROUNDING_M)
    return [*((x, y, float(z)) for (x, y), z in zip(way[:-1], heights_m, strict=False)), goal_m]
