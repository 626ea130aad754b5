"""A timed trajectory through knots, joined smoothly to the setpoint that it replaces."""

import math
from collections.abc import Sequence

import numpy as np

from cyberpilot.config.settings import ControlSettings
from cyberpilot.control.braking import Braking, Slowing
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Knot

MOST_KNOTS = 2000
MOST_SAMPLES = 12_000  # for the fence's check, which runs in a control step

_AT_REST_M_S = 0.02
_SHORTEST_PIECE_S = 1e-6
# How far past the settings a path may go. A cubic across a change of acceleration overshoots it.
_SPEED_SHARE = 1.25
_ACCELERATION_SHARE = 2.5
_TURN_SHARE = 2.5
# The most mismatch with the setpoint that is blended away.
_JOIN_M = 0.5
_JOIN_M_S = 0.5
_JOIN_RAD = math.radians(45)
_JOIN_SHARE = 0.75  # of the acceleration
_SHORTEST_JOIN_S = 1.0


class Unflyable(Exception):
    """Its text says why."""


class _Cubics:
    """Hermite pieces through rows of values and their rates, which end at rest."""

    def __init__(self, times_s: Array, values: Array, rates: Array) -> None:
        self.times_s, self.spans_s = times_s, np.diff(times_s)[:, None]
        self.duration_s, self._end = float(times_s[-1]), values[-1]
        mean, first, last = np.diff(values, axis=0) / self.spans_s, rates[:-1], rates[1:]
        squares = (3 * mean - 2 * first - last) / self.spans_s
        cubes = (first + last - 2 * mean) / self.spans_s**2
        self._terms = np.stack([values[:-1], first, squares, cubes])

    def at(self, t_s: float) -> Array:
        """Rows of the values, their rates and their accelerations."""
        if t_s >= self.duration_s:
            return np.outer((1.0, 0.0, 0.0), self._end)
        piece = int(self.times_s.searchsorted(t_s, side="right")) - 1
        t = t_s - float(self.times_s[piece])
        powers = np.array([[1, t, t * t, t**3], [0, 1, 2 * t, 3 * t * t], [0, 0, 2, 6 * t]])
        # Not a matrix product, whose rounding differs between machines and would spoil a replay.
        rows: Array = (powers[:, :, None] * self._terms[:, piece]).sum(axis=1)
        return rows

    def values(self, times_s: Array) -> Array:
        times_s = np.minimum(times_s, self.duration_s)
        pieces = self.times_s[:-1].searchsorted(times_s, side="right") - 1
        a, b, c, d = self._terms[:, pieces]
        t = (times_s - self.times_s[pieces])[:, None]
        values: Array = a + t * (b + t * (c + t * d))
        return values

    def peak_rates(self) -> Array:
        """Of each piece, from five moments in it."""
        _, b, c, d = self._terms
        t = np.linspace(0, 1, 5)[:, None, None] * self.spans_s
        peaks: Array = np.linalg.norm(b + t * (2 * c + 3 * t * d), axis=2).max(axis=0)
        return peaks

    def peak_acceleration(self) -> float:
        _, _, c, d = self._terms
        return float(np.linalg.norm([2 * c, 2 * c + 6 * d * self.spans_s], axis=2).max())


class Path:
    """Raises `Unflyable`. The knots are in the map; it and `start` are in the start frame."""

    def __init__(
        self,
        settings: ControlSettings,
        start: Setpoint,
        knots: Sequence[Knot],
        start_from_world: Pose,
    ) -> None:
        self._settings = settings
        table = _table(knots, start, start_from_world)
        times_s, positions_m, velocities_m_s = table[:, 0], table[:, 1:4], table[:, 4:7]
        self._travel = _Cubics(times_s, positions_m, velocities_m_s)
        self._turn = _turn_through(times_s, table[:, 7], start)
        self._speeds_m_s = self._travel.peak_rates()
        self._check_limits()
        self._join = self._join_from(start)
        self._join_turn = self._join_turn_from(start)
        self.duration_s = max(
            self._travel.duration_s, self._join.duration_s, self._join_turn.duration_s
        )

    def at(self, t_s: float) -> Setpoint:
        position, velocity, acceleration = (self._travel.at(t_s) + self._join.at(t_s)).tolist()
        yaw_rad, rate_rad_s, _ = (self._turn.at(t_s) + self._join_turn.at(t_s))[:, 0].tolist()
        yaw_rad = rotations.wrap(yaw_rad)
        return Setpoint(tuple(position), yaw_rad, tuple(velocity), tuple(acceleration), rate_rad_s)

    def braking(self, t_s: float, setpoint: Setpoint) -> Braking:
        slowing = Slowing(self, t_s, self._settings.acceleration_m_s2)
        return Braking(self._settings, setpoint, slowing)

    def samples_m(self, spacing_m: float) -> Array:
        """Points of what will be flown, about this far apart at most."""
        travel, join = self._travel, self._join
        times_s = np.sort(np.append(travel.times_s, join.duration_s))
        lengths_m = np.append(0.0, np.cumsum(self._speeds_m_s * travel.spans_s[:, 0]))
        joining_m = join.peak_rates()[0] * np.minimum(times_s, join.duration_s)
        bounds_m = np.interp(times_s, travel.times_s, lengths_m) + joining_m
        if bounds_m[-1] > MOST_SAMPLES * spacing_m:
            most = f"{MOST_SAMPLES * spacing_m:.0f} m"
            raise Unflyable(f"the path is too long to check against the fence; send {most} at most")
        along_m = np.linspace(0, bounds_m[-1], 2 + int(bounds_m[-1] / spacing_m))
        moments_s = np.append(0.0, np.interp(along_m, bounds_m, times_s))
        return travel.values(moments_s) + join.values(moments_s)

    def _check_limits(self) -> None:
        settings = self._settings
        turn_deg_s = math.degrees(self._turn.peak_rates().max())
        for peak, unit, name, share in (
            (float(self._speeds_m_s.max()), "m/s", "max_speed_m_s", _SPEED_SHARE),
            (self._travel.peak_acceleration(), "m/s²", "acceleration_m_s2", _ACCELERATION_SHARE),
            (turn_deg_s, "°/s", "turn_rate_deg_s", _TURN_SHARE),
        ):
            if not peak <= share * getattr(settings, name):
                raise Unflyable(f"the path reaches {peak:.3g} {unit}, well past control.{name}")

    def _join_from(self, start: Setpoint) -> _Cubics:
        gap = np.array([start.position_m, start.velocity_m_s]) - self._travel.at(0.0)[:2]
        gap_m, gap_m_s = math.hypot(*gap[0]), math.hypot(*gap[1])
        if gap_m > _JOIN_M:
            raise Unflyable(f"the path starts {gap_m:.2f} m from the setpoint")
        if gap_m_s > _JOIN_M_S:
            raise Unflyable(f"the path starts {gap_m_s:.2f} m/s off the setpoint's velocity")
        # A cubic that takes T over it accelerates by at most 6 gap / T² + 4 rate / T.
        rate = _JOIN_SHARE * self._settings.acceleration_m_s2
        return _fading(gap, (2 * gap_m_s + math.sqrt(4 * gap_m_s**2 + 6 * rate * gap_m)) / rate)

    def _join_turn_from(self, start: Setpoint) -> _Cubics:
        gap = np.array([[start.yaw_rad], [start.yaw_rate_rad_s]]) - self._turn.at(0.0)[:2]
        gap_rad = abs(float(gap[0, 0]))
        if gap_rad > _JOIN_RAD:
            raise Unflyable(f"the path starts {math.degrees(gap_rad):.0f}° off the heading")
        return _fading(gap, 1.5 * gap_rad / math.radians(self._settings.turn_rate_deg_s))


def _fading(gap: Array, duration_s: float) -> _Cubics:
    """From a value and its rate to nothing."""
    times_s, nothing = np.array([0.0, max(duration_s, _SHORTEST_JOIN_S)]), np.zeros_like(gap[0])
    return _Cubics(times_s, np.array([gap[0], nothing]), np.array([gap[1], nothing]))


def _table(knots: Sequence[Knot], start: Setpoint, start_from_world: Pose) -> Array:
    """Rows of time, position, velocity and heading, from time zero on. No heading is NaN."""
    if not 0 < len(knots) <= MOST_KNOTS:
        raise Unflyable(f"a path has from 1 to {MOST_KNOTS} knots, not {len(knots)}")
    table = np.array(
        [(k.after_s, *k.position_m, *k.velocity_m_s, k.yaw_rad or 0.0) for k in knots], dtype=float
    )
    if not (np.abs(table) < 1e6).all():
        raise Unflyable("the knots must be finite")
    if table[0, 0] < 0 or (np.diff(table[:, 0]) < _SHORTEST_PIECE_S).any():
        raise Unflyable("the knots' times must rise, from zero or later")
    if math.hypot(*table[-1, 4:7]) > _AT_REST_M_S:
        raise Unflyable("the path must end at rest")
    table[-1, 4:7] = 0.0
    turn_rad = rotations.yaw_of(start_from_world.rotation)
    cos, sin = math.cos(turn_rad), math.sin(turn_rad)
    x, y = table[:, [1, 4]], table[:, [2, 5]]
    table[:, [1, 4]], table[:, [2, 5]] = cos * x - sin * y, sin * x + cos * y
    table[:, 1:4] += start_from_world.position_m
    table[:, 7] = np.where([k.yaw_rad is None for k in knots], np.nan, table[:, 7] + turn_rad)
    if table[0, 0] >= _SHORTEST_PIECE_S:
        return np.vstack([(0.0, *start.position_m, *start.velocity_m_s, np.nan), table])
    table[0, 0] = 0.0
    return table if len(table) > 1 else np.vstack([table, table + np.eye(8)[0]])


def _turn_through(times_s: Array, yaws_rad: Array, start: Setpoint) -> _Cubics:
    """The shorter way between knots, and never past one."""
    yaws_rad = np.append(start.yaw_rad, yaws_rad)
    last_given = np.maximum.accumulate(np.arange(len(yaws_rad)) * ~np.isnan(yaws_rad))
    yaws_rad = np.unwrap(yaws_rad[last_given])[1:]
    slopes = np.diff(yaws_rad) / np.diff(times_s)
    before, after = np.append(start.yaw_rate_rad_s, slopes), np.append(slopes, 0.0)
    steady = before * after > 0
    rates = steady * 2 * before * after / np.where(steady, before + after, 1.0)
    return _Cubics(times_s, yaws_rad[:, None], rates[:, None])
