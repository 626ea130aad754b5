"""The quickest way along a spline within limits: TOPP-RA (Pham and Pham 2018).

With x the square of the rate along the spline, each limit on acceleration is linear in the x at
the two ends of a short stretch. A backward pass finds the largest x from which the end can still
be reached, and a forward pass goes as fast as that allows.
"""

import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Knot
from cyberpilot.planning.spline import Spline

_STRETCH_M = 0.05
_STRETCHES = (40, 4000)  # at least, and at most
_KNOT_S = 0.15
_MOST_KNOTS = 1500
_TINY = 1e-9
_STEEP = 0.2  # with less than this share of the motion across, it has no heading

# The faces of a prism inside the cylinder of allowed accelerations.
_ROUND = np.array(
    [(math.cos(a), math.sin(a), 0) for a in np.arange(4) * math.pi / 4] + [(0, 0, 0)]
) / math.cos(math.pi / 8)
_ROUND[-1, 2] = 1


@dataclass(frozen=True)
class Limits:
    """Speed is limited in all, and acceleration across and upwards, unless `on_each_axis`."""

    speed_m_s: float
    acceleration_m_s2: float
    turn_rad_s: float | None = None  # if set, the heading follows the motion
    on_each_axis: bool = False


class Trajectory:
    def __init__(
        self, spline: Spline, stations: Array, rates: Array, yaws_rad: Array | None
    ) -> None:
        self.spline = spline
        self._stations, self._rates, self._yaws_rad = stations, rates, yaws_rad
        spans_s = 2 * np.diff(stations) / np.maximum(rates[:-1] + rates[1:], _TINY)
        self._times_s = np.concatenate(((0.0,), np.cumsum(spans_s)))
        self._speeding = np.diff(rates) / spans_s
        self.duration_s = float(self._times_s[-1])

    @property
    def first_yaw_rad(self) -> float | None:
        return None if self._yaws_rad is None else float(self._yaws_rad[0])

    @property
    def first_m_s(self) -> float:
        return float(self._rates[0] * np.linalg.norm(self.spline.at(self._stations[:1], 1)))

    @property
    def waypoint_times_s(self) -> Array:
        times_s: Array = np.interp(self.spline.stations, self._stations, self._times_s)
        return times_s

    def at(self, times_s: Array) -> tuple[Array, Array, Array]:
        """Positions, velocities and accelerations."""
        times_s = np.clip(times_s, 0, self.duration_s)
        i = np.searchsorted(self._times_s, times_s, "right").clip(1, len(self._speeding)) - 1
        into_s, speeding = times_s - self._times_s[i], self._speeding[i]
        stations = self._stations[i] + into_s * (self._rates[i] + speeding * into_s / 2)
        rates = (self._rates[i] + speeding * into_s)[:, None]
        points, tangents, bends = (self.spline.at(stations, order) for order in range(3))
        return points, tangents * rates, bends * rates**2 + tangents * speeding[:, None]

    def knots(self) -> tuple[Knot, ...]:
        count = min(2 + int(self.duration_s / _KNOT_S), _MOST_KNOTS)
        times_s = np.linspace(0, self.duration_s, count)
        points_m, velocities_m_s, _ = self.at(times_s)
        velocities_m_s[-1] = 0
        yaws_rad: list[float | None] = [None] * count
        if self._yaws_rad is not None:
            yaws_rad = list(
                map(rotations.wrap, np.interp(times_s, self._times_s, self._yaws_rad).tolist())
            )
        points, velocities = map(rotations.vec3, points_m), map(rotations.vec3, velocities_m_s)
        return tuple(map(Knot, times_s.tolist(), points, velocities, yaws_rad))


def stations_along(spline: Spline, span: tuple[float, float] | None = None) -> Array:
    """The waypoints are among them, because a spline bends hardest there."""
    first, last = span or (0.0, spline.length)
    stretch = (last - first) / np.clip((last - first) / _STRETCH_M, *_STRETCHES)
    inner = spline.stations[(spline.stations > first + _TINY) & (spline.stations < last - _TINY)]
    ends = np.unique((first, *inner, last))
    counts = np.cumsum(np.maximum(np.ceil(np.diff(ends) / stretch), 2))
    stations: Array = np.interp(np.arange(counts[-1] + 1), np.insert(counts, 0, 0), ends)
    return stations


def time_path(
    spline: Spline, limits: Limits, start_m_s: float = 0.0, span: tuple[float, float] | None = None
) -> Trajectory:
    """It ends at rest, and starts at `start_m_s` or as near to that as the limits allow.

    With a `span` of stations, only that part of the spline is flown.
    """
    stations = stations_along(spline, span)
    tangents, bends = spline.at(stations, 1), spline.at(stations, 2)
    lengths = np.linalg.norm(tangents, math.inf if limits.on_each_axis else 2, axis=1) + _TINY
    ceilings = (limits.speed_m_s / lengths) ** 2
    yaws_rad = None if limits.turn_rad_s is None else _headings_rad(tangents)
    if yaws_rad is not None and limits.turn_rad_s is not None:
        turning = np.abs(np.diff(yaws_rad)) / np.diff(stations) + _TINY
        turning = np.maximum(np.append(turning, _TINY), np.insert(turning, 0, _TINY))
        ceilings = np.minimum(ceilings, (limits.turn_rad_s / turning) ** 2)
    faces = (np.eye(3) if limits.on_each_axis else _ROUND).T / limits.acceleration_m_s2
    start = (start_m_s / np.linalg.norm(tangents[0])) ** 2 if start_m_s else 0.0
    squares = _squared_rates(np.diff(stations), tangents @ faces, bends @ faces, ceilings, start)
    return Trajectory(spline, stations, np.sqrt(squares), yaws_rad)


def _headings_rad(tangents: Array) -> Array | None:
    """Through a steep stretch, it turns evenly from the heading before to the one after."""
    across = np.hypot(tangents[:, 0], tangents[:, 1]) > _STEEP * np.linalg.norm(tangents, axis=1)
    if not across.any():
        return None
    known_rad = np.unwrap(np.arctan2(tangents[across, 1], tangents[across, 0]))
    headings_rad: Array = np.interp(np.arange(len(across)), np.flatnonzero(across), known_rad)
    return headings_rad


def _squared_rates(
    steps: Array, along: Array, bends: Array, ceilings: Array, start: float
) -> Array:
    """Keeps |along (y − x) / 2 step + bend z| ≤ 1 at each stretch's ends, where z is x, then y."""
    first, last = along[:-1] / (2 * steps[:, None]), along[1:] / (2 * steps[:, None])
    of_x, of_y = np.hstack((bends[:-1] - first, -last)), np.hstack((first, last + bends[1:]))
    of_y = np.copysign(np.maximum(np.abs(of_y), _TINY), of_y)
    # Each row is now a band: |y − slope x| ≤ half.
    halves, slopes = 1 / np.abs(of_y), -of_x / of_y
    parting = (slopes[:, :, None] - slopes[:, None]) / (halves[:, :, None] + halves[:, None])
    tightest = np.maximum(parting.max(axis=(1, 2)), (-slopes / halves).max(axis=1))
    reachable = [*np.minimum(ceilings[:-1], 1 / np.maximum(tightest, _TINY)).tolist(), 0.0]
    bands = [
        list(zip(*pair, strict=True)) for pair in zip(halves.tolist(), slopes.tolist(), strict=True)
    ]
    for i in reversed(range(len(bands))):
        y, x = reachable[i + 1], reachable[i]
        for half, slope in bands[i]:
            if slope * x > y + half:
                x = (y + half) / slope
        reachable[i] = x
    squares = [min(start, reachable[0])]
    for stretch, y in zip(bands, reachable[1:], strict=True):
        x = squares[-1]
        squares.append(max(0.0, min(y, min([half + slope * x for half, slope in stretch]))))
    return np.array(squares)
