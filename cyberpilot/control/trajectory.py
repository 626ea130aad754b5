"""Setpoints, and the segments of motion that produce them."""

import math
from dataclasses import dataclass
from typing import Protocol

from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Vec3

_ZERO: Vec3 = (0.0, 0.0, 0.0)
NOTICE_S = 0.15  # from rest, the loops get this long to lean before the setpoint moves
TURN_RAMP_S = 0.5  # in which a turn reaches its rate
_GENTLEST_STOP_S = 1.0  # a slow drift needs no jolt to end it


@dataclass(frozen=True, slots=True)
class Setpoint:
    position_m: Vec3
    yaw_rad: float
    velocity_m_s: Vec3 = _ZERO
    acceleration_m_s2: Vec3 = _ZERO
    yaw_rate_rad_s: float = 0.0

    def seen_from(self, other_from_here: Pose) -> "Setpoint":
        """The same setpoint in another level frame."""
        turn = other_from_here.rotation
        return Setpoint(
            other_from_here.apply(self.position_m),
            rotations.wrap(self.yaw_rad + rotations.yaw_of(turn)),
            rotations.rotate(turn, self.velocity_m_s),
            rotations.rotate(turn, self.acceleration_m_s2),
            self.yaw_rate_rad_s,
        )


class Segment(Protocol):
    duration_s: float

    def at(self, t_s: float) -> Setpoint:
        """The setpoint `t_s` after the start; at rest from `duration_s` on."""


def scaled(v: Vec3, factor: float, origin: Vec3 = _ZERO) -> Vec3:
    return (origin[0] + factor * v[0], origin[1] + factor * v[1], origin[2] + factor * v[2])


def unit(v: Vec3) -> Vec3:
    length = math.hypot(*v)
    return (v[0] / length, v[1] / length, v[2] / length) if length > 1e-9 else _ZERO


class SpeedProfile:
    """Rest to rest: trapezoidal, or triangular when there is no room to cruise."""

    def __init__(self, length: float, speed: float, acceleration: float) -> None:
        self._length = length
        self._acceleration = acceleration
        self._peak = min(speed, math.sqrt(length * acceleration))
        self._ramp_s = self._peak / acceleration
        self.duration_s = length / self._peak + self._ramp_s if self._peak > 0 else 0.0

    def at(self, t_s: float) -> tuple[float, float, float]:
        """Distance, speed and acceleration."""
        rate, left_s = self._acceleration, self.duration_s - t_s
        if left_s <= 0:
            return self._length, 0.0, 0.0
        if t_s < self._ramp_s:
            return rate * t_s**2 / 2, rate * t_s, rate
        if left_s < self._ramp_s:
            return self._length - rate * left_s**2 / 2, rate * left_s, -rate
        return self._peak * (t_s - self._ramp_s / 2), self._peak, 0.0


class Line:
    """A straight line, turning the shorter way meanwhile."""

    def __init__(
        self,
        start: Setpoint,
        end: Setpoint,
        speed_m_s: float,
        acceleration_m_s2: float,
        turn_rate_rad_s: float,
        triangular: bool = False,
    ) -> None:
        self._start = start
        self._direction = unit(scaled(start.position_m, -1, end.position_m))
        length_m = math.dist(start.position_m, end.position_m)
        if triangular and length_m > 0:  # just enough to reach the speed half way
            acceleration_m_s2 = min(acceleration_m_s2, speed_m_s**2 / length_m)
        self._travel = SpeedProfile(length_m, speed_m_s, acceleration_m_s2)
        turn_rad = rotations.wrap(end.yaw_rad - start.yaw_rad)
        self._side = math.copysign(1.0, turn_rad)
        self._turn = SpeedProfile(abs(turn_rad), turn_rate_rad_s, turn_rate_rad_s / TURN_RAMP_S)
        self.duration_s = max(self._travel.duration_s, self._turn.duration_s)

    def at(self, t_s: float) -> Setpoint:
        distance, speed, acceleration = self._travel.at(t_s)
        angle, rate, _ = self._turn.at(t_s)
        return Setpoint(
            scaled(self._direction, distance, self._start.position_m),
            rotations.wrap(self._start.yaw_rad + self._side * angle),
            scaled(self._direction, speed),
            scaled(self._direction, acceleration),
            self._side * rate,
        )


class Stop:
    """From a moving setpoint to rest, along its motion. Braking starts and ends at zero."""

    def __init__(self, start: Setpoint, acceleration_m_s2: float) -> None:
        self._start = start
        speed_m_s = math.hypot(*start.velocity_m_s)
        braking_s = max(speed_m_s / acceleration_m_s2, _GENTLEST_STOP_S)
        self.duration_s = braking_s if speed_m_s else NOTICE_S

    def at(self, t_s: float) -> Setpoint:
        start, total_s = self._start, self.duration_s
        u = t_s / total_s if t_s < total_s else 1.0
        braking = 6 * u * (u - 1) / total_s if u < 1 else 0.0
        return Setpoint(
            scaled(start.velocity_m_s, total_s * (u - u**3 + u**4 / 2), start.position_m),
            start.yaw_rad,
            scaled(start.velocity_m_s, 1 - 3 * u**2 + 2 * u**3),
            scaled(start.velocity_m_s, braking),
        )
