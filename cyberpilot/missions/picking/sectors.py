"""Each vehicle's share of a field: a convex sector with the drop box at its point.

So a vehicle that hears nobody can search, fetch and drop without entering another's.
"""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.optimize import brentq

from cyberpilot.geometry.fence import Fence, Point

BORDER_M = 1.5  # kept from a neighbour's sector, unless it is heard

_FAR_M = 1e4
_TURNS = 24  # that the first border is tried at


def split(corners_m: Sequence[Point], hub_m: Point, count: int) -> list[tuple[float, float]]:
    """The bearings between which each sector lies. None is wider than half a turn; of those that
    are nearest to equal in area, these are the nearest to equal in angle."""
    if count == 1:
        return [(0.0, math.tau)]
    field = shapely.Polygon(corners_m)

    def excess_m2(end_rad: float, start_rad: float) -> float:
        return float((field & _wedge(hub_m, start_rad, end_rad)).area - field.area / count)

    def fan(first_rad: float) -> list[tuple[float, float]]:
        borders = [first_rad]
        for left in range(count - 1, 0, -1):
            start_rad = borders[-1]
            least_rad = max(start_rad + math.pi / 3, first_rad + math.tau - left * math.pi)
            most_rad = min(start_rad + math.pi, first_rad + math.tau - left * math.pi / 3)
            if excess_m2(least_rad, start_rad) >= 0 or excess_m2(most_rad, start_rad) <= 0:
                borders.append(
                    min((least_rad, most_rad), key=lambda b: abs(excess_m2(b, start_rad)))
                )
            else:
                borders.append(brentq(excess_m2, least_rad, most_rad, (start_rad,)))
        return list(zip(borders, [*borders[1:], first_rad + math.tau], strict=True))

    def unevenness(sectors: list[tuple[float, float]]) -> float:
        areas = max(abs(excess_m2(end, start)) for start, end in sectors) / field.area
        # Rounded, so that every vehicle's computer makes the same choice.
        return round(20 * areas + max(end - start for start, end in sectors), 6)

    return min((fan(math.tau * turn / _TURNS) for turn in range(_TURNS)), key=unevenness)


class Sector:
    """`whole` reaches the neighbours' borders, and `own` keeps clear of them."""

    def __init__(self, corners_m: Sequence[Point], hub_m: Point, count: int, place: int) -> None:
        start_rad, end_rad = split(corners_m, hub_m, count)[place]
        whole: shapely.Geometry = shapely.Polygon(corners_m)
        own = whole
        if count > 1:
            wedge = _wedge(hub_m, start_rad, end_rad)
            whole, own = shapely.intersection(
                whole, (wedge, wedge.buffer(-BORDER_M, join_style="mitre"))
            )
        self.corners_m = _corners(own)
        self.whole, self.own = Fence(_corners(whole)), Fence(self.corners_m)
        self._hub_m, self._middle_rad = hub_m, (start_rad + end_rad) / 2

    def out_from_hub_m(self, away_m: float) -> Point:
        """Midway between its borders."""
        x, y = self._hub_m
        return x + away_m * math.cos(self._middle_rad), y + away_m * math.sin(self._middle_rad)


def _wedge(hub_m: Point, start_rad: float, end_rad: float) -> shapely.Polygon:
    bearings_rad = np.linspace(start_rad, end_rad, 5)
    rim_m = hub_m + _FAR_M * np.column_stack((np.cos(bearings_rad), np.sin(bearings_rad)))
    return shapely.Polygon([hub_m, *rim_m])


def _corners(region: shapely.Geometry) -> list[Point]:
    ring = shapely.get_coordinates(shapely.simplify(shapely.convex_hull(region), 1e-6))
    return [(x, y) for x, y in ring[:-1].tolist()]
