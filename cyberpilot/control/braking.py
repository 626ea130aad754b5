"""Stops that end at the same place however often they are asked for, and a descent with none."""

import math
from dataclasses import replace

from cyberpilot.config.settings import ControlSettings
from cyberpilot.control.trajectory import NOTICE_S, TURN_RAMP_S, Segment, Setpoint, scaled, unit
from cyberpilot.geometry import rotations


class Straight:
    """To rest along the motion, at an even rate."""

    def __init__(self, start: Setpoint, acceleration_m_s2: float) -> None:
        self._start, self._rate_m_s2 = start, acceleration_m_s2
        self._direction = unit(start.velocity_m_s)
        self.duration_s = math.hypot(*start.velocity_m_s) / acceleration_m_s2

    def at(self, t_s: float) -> Setpoint:
        rate, left_s = self._rate_m_s2, max(0.0, self.duration_s - t_s)
        gone_m = rate * (self.duration_s**2 - left_s**2) / 2
        return Setpoint(
            scaled(self._direction, gone_m, self._start.position_m),
            self._start.yaw_rad,
            scaled(self._direction, rate * left_s),
            scaled(self._direction, -rate if left_s else 0.0),
        )


class Slowing:
    """To rest along a segment, by slowing its clock: a curve is not left on a tangent."""

    def __init__(self, segment: Segment, from_s: float, acceleration_m_s2: float) -> None:
        self._segment, self._from_s = segment, from_s
        speed_m_s = math.hypot(*segment.at(from_s).velocity_m_s)
        self.duration_s = max(speed_m_s / acceleration_m_s2, NOTICE_S)

    def at(self, t_s: float) -> Setpoint:
        total_s = self.duration_s
        pace = max(0.0, 1 - t_s / total_s)
        there = self._segment.at(self._from_s + total_s * (1 - pace**2) / 2)
        slowing = scaled(there.velocity_m_s, -1 / total_s if pace else 0.0)
        return Setpoint(
            there.position_m,
            there.yaw_rad,
            scaled(there.velocity_m_s, pace),
            scaled(there.acceleration_m_s2, pace**2, slowing),
        )


class Braking:
    """A `course` to rest from `from_s` on, while the turn that `start` has dies away."""

    def __init__(
        self,
        settings: ControlSettings,
        start: Setpoint,
        course: Segment | None = None,
        from_s: float = 0.0,
    ) -> None:
        self._settings, self._start, self._from_s = settings, start, from_s
        self._course = course or Straight(start, settings.acceleration_m_s2)
        turn_rad_s = math.radians(settings.turn_rate_deg_s)
        self._turning_s = TURN_RAMP_S * abs(start.yaw_rate_rad_s) / turn_rad_s
        self.duration_s = max(self._course.duration_s - from_s, self._turning_s, NOTICE_S)

    def at(self, t_s: float) -> Setpoint:
        start, turning_s = self._start, self._turning_s
        pace = 1 - t_s / turning_s if t_s < turning_s else 0.0
        turned_rad = start.yaw_rate_rad_s * turning_s * (1 - pace**2) / 2
        return replace(
            self._course.at(self._from_s + t_s if t_s < self.duration_s else math.inf),
            yaw_rad=rotations.wrap(start.yaw_rad + turned_rad),
            yaw_rate_rad_s=start.yaw_rate_rad_s * pace,
        )

    def braking(self, t_s: float, setpoint: Setpoint) -> "Braking":
        """The rest of it."""
        return Braking(self._settings, setpoint, self._course, self._from_s + t_s)


class Descent:
    """From a setpoint that is already sinking to the landing speed, and on without end."""

    duration_s = math.inf

    def __init__(self, settings: ControlSettings, start: Setpoint) -> None:
        vx, vy, self._up_m_s = start.velocity_m_s
        self._across = Braking(settings, replace(start, velocity_m_s=(vx, vy, 0.0)))
        change_m_s = -settings.descent_m_s - self._up_m_s
        self._rate_m_s2 = math.copysign(settings.acceleration_m_s2, change_m_s)
        self._ramp_s = change_m_s / self._rate_m_s2

    def at(self, t_s: float) -> Setpoint:
        across, rate, ramp_s = self._across.at(t_s), self._rate_m_s2, min(t_s, self._ramp_s)
        up_m = self._up_m_s * t_s + rate * ramp_s * (t_s - ramp_s / 2)
        return replace(
            across,
            position_m=scaled((0.0, 0.0, 1.0), up_m, across.position_m),
            velocity_m_s=(*across.velocity_m_s[:2], self._up_m_s + rate * ramp_s),
            acceleration_m_s2=(*across.acceleration_m_s2[:2], rate if t_s < self._ramp_s else 0.0),
        )
