"""A setpoint that takes up a velocity, and never gets where it could not stop inside the fence.

Near the fence the wanted velocity is cut down, which makes it slide along an edge. That alone
proves nothing, so each step is taken only if braking from its end would stay inside. Otherwise it
follows the last braking that was found to.
"""

import math
from dataclasses import dataclass, replace

from cyberpilot.config.settings import ControlSettings
from cyberpilot.control.braking import Braking
from cyberpilot.control.design import CONTROL_HZ
from cyberpilot.control.enclosure import Enclosure
from cyberpilot.control.pid import clamp
from cyberpilot.control.trajectory import TURN_RAMP_S, Setpoint, scaled
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Vec3

_STEP_S = 1 / CONTROL_HZ
_HORIZON_S = 2.0  # past the longest delay and lag that the loops look ahead by
_RAMP_S = 0.2  # to full acceleration: about as fast as a flight controller tilts
_SETTLING_S = 0.25  # of the velocity
_CLOSING_S = 4 * _SETTLING_S  # of a distance, which is then critically damped
_TURN_CLOSING_S = 0.4
_UNLIMITED_M_S = 1e-6
_APPROACH_SHARE = 0.6  # of the acceleration is planned on; the rest makes up for the lags above


@dataclass(frozen=True, slots=True)
class Course:
    """What is wanted, from the start of a `Steering` until `left_s` later."""

    velocity_m_s: Vec3
    left_s: float
    yaw_rate_rad_s: float = 0.0
    yaw_rad: float | None = None
    towards_m: Vec3 | None = None
    closing_m_s: float = 0.0
    acceleration_m_s2: Vec3 = (0.0, 0.0, 0.0)


@dataclass(frozen=True, slots=True)
class _Step:
    start: Setpoint
    jerk_m_s3: Vec3
    turning_rad_s2: float
    braking: Braking | None = None  # moves it in place of the jerk

    def at(self, t_s: float) -> Setpoint:
        start, jerk = self.start, self.jerk_m_s3
        rate_rad_s = start.yaw_rate_rad_s + self.turning_rad_s2 * t_s
        yaw_rad = rotations.wrap(start.yaw_rad + (start.yaw_rate_rad_s + rate_rad_s) * t_s / 2)
        if self.braking:
            return replace(self.braking.at(t_s), yaw_rad=yaw_rad, yaw_rate_rad_s=rate_rad_s)
        velocity, acceleration = start.velocity_m_s, start.acceleration_m_s2
        mean_m_s = scaled(scaled(jerk, t_s / 3, acceleration), t_s / 2, velocity)
        return Setpoint(
            scaled(mean_m_s, t_s, start.position_m),
            yaw_rad,
            scaled(scaled(jerk, t_s / 2, acceleration), t_s, velocity),
            scaled(jerk, t_s, acceleration),
            rate_rad_s,
        )


class Steering:
    """Worked out a step at a time, as far ahead as it is asked. `braking` is safe from `start`."""

    duration_s = math.inf

    def __init__(
        self,
        settings: ControlSettings,
        start: Setpoint,
        braking: Braking,
        course: Course,
        enclosure: Enclosure | None,
    ) -> None:
        self._settings, self._course = settings, course
        fastest_m_s = max(settings.max_speed_m_s, math.hypot(*start.velocity_m_s))
        reach_m = fastest_m_s * (_HORIZON_S + self._notice_s(fastest_m_s))
        self._enclosure = enclosure and enclosure.around(start.position_m, reach_m)
        self._steps = [self._step_from(start, braking, 0.0)]

    def at(self, t_s: float) -> Setpoint:
        step, into_s = self._step_at(t_s)
        return step.at(into_s)

    def braking(self, t_s: float, setpoint: Setpoint) -> Braking:
        return self._braking_in(*self._step_at(t_s), setpoint)

    def _braking_in(self, step: _Step, into_s: float, setpoint: Setpoint) -> Braking:
        if step.braking:
            return step.braking.braking(into_s, setpoint)
        return Braking(self._settings, setpoint)

    def _step_at(self, t_s: float) -> tuple[_Step, float]:
        t_s, steps = min(t_s, _HORIZON_S), self._steps
        # The end of a step belongs to it, as only its own braking has been checked.
        index = max(0, math.ceil(t_s / _STEP_S - 1e-9) - 1)
        while len(steps) <= index:
            end = steps[-1].at(_STEP_S)
            braking = self._braking_in(steps[-1], _STEP_S, end)
            steps.append(self._step_from(end, braking, len(steps) * _STEP_S))
        return steps[index], t_s - index * _STEP_S

    def _step_from(self, start: Setpoint, braking: Braking, t_s: float) -> _Step:
        most_m_s2, over = self._settings.acceleration_m_s2, t_s >= self._course.left_s
        most_rad_s2 = math.radians(self._settings.turn_rate_deg_s) / TURN_RAMP_S
        rate_rad_s = 0.0 if over else self._wanted_turn_rad_s(start)
        turning_rad_s2 = clamp((rate_rad_s - start.yaw_rate_rad_s) / _STEP_S, most_rad_s2)
        wanted_m_s = self._wanted_m_s(start, t_s)
        allowed_m_s = self._allowed_m_s(start, wanted_m_s)
        # The course's own acceleration must not push on through a limit.
        free = math.dist(wanted_m_s, allowed_m_s) < _UNLIMITED_M_S
        ahead_m_s2 = self._course.acceleration_m_s2 if free else (0.0, 0.0, 0.0)
        lacking_m_s = scaled(start.velocity_m_s, -1, allowed_m_s)
        wanted_m_s2 = _at_most(scaled(lacking_m_s, 1 / _SETTLING_S, ahead_m_s2), most_m_s2)
        change_m_s2 = scaled(start.acceleration_m_s2, -1, wanted_m_s2)
        jerk_m_s3 = _at_most(scaled(change_m_s2, 1 / _STEP_S), most_m_s2 / _RAMP_S)
        step = _Step(start, jerk_m_s3, turning_rad_s2)
        return replace(step, braking=braking) if over or not self._safe(step) else step

    def _safe(self, step: _Step) -> bool:
        if self._enclosure is None:
            return True
        end = step.at(_STEP_S)
        braking_s = math.hypot(*end.velocity_m_s) / self._settings.acceleration_m_s2
        rest_m = scaled(end.velocity_m_s, braking_s / 2, end.position_m)
        return self._enclosure.obstacle(step.start.position_m, end.position_m, rest_m) is None

    def _wanted_m_s(self, here: Setpoint, t_s: float) -> Vec3:
        course, settings = self._course, self._settings
        wanted_m_s = scaled(course.acceleration_m_s2, t_s, course.velocity_m_s)
        if course.towards_m is not None:
            mean_m_s = scaled(course.acceleration_m_s2, t_s / 2, course.velocity_m_s)
            gap_m = scaled(here.position_m, -1, scaled(mean_m_s, t_s, course.towards_m))
            braking_m_s2 = _APPROACH_SHARE * settings.acceleration_m_s2
            most_m_s = min(course.closing_m_s, math.sqrt(2 * braking_m_s2 * math.hypot(*gap_m)))
            wanted_m_s = scaled(_at_most(scaled(gap_m, 1 / _CLOSING_S), most_m_s), 1, wanted_m_s)
        return wanted_m_s

    def _allowed_m_s(self, here: Setpoint, wanted_m_s: Vec3) -> Vec3:
        settings, up_m_s = self._settings, wanted_m_s[2]
        excess = max(1.0, up_m_s / settings.max_climb_m_s, -up_m_s / settings.max_sink_m_s)
        wanted_m_s = _at_most(scaled(wanted_m_s, 1 / excess), settings.max_speed_m_s)
        if self._enclosure is None:
            return wanted_m_s
        notice_s = self._notice_s(math.hypot(*here.velocity_m_s))
        return self._enclosure.slowed(here.position_m, wanted_m_s, notice_s)

    def _notice_s(self, speed_m_s: float) -> float:
        """The distance that it wants for stopping, as a time at this speed."""
        braking_m_s2 = _APPROACH_SHARE * self._settings.acceleration_m_s2
        return _CLOSING_S + speed_m_s / (2 * braking_m_s2)

    def _wanted_turn_rad_s(self, here: Setpoint) -> float:
        most_rad_s = math.radians(self._settings.turn_rate_deg_s)
        if self._course.yaw_rad is None:
            return clamp(self._course.yaw_rate_rad_s, most_rad_s)
        gap_rad = rotations.wrap(self._course.yaw_rad - here.yaw_rad)
        return clamp(gap_rad / _TURN_CLOSING_S, most_rad_s)


def _at_most(vector: Vec3, most: float) -> Vec3:
    length = math.hypot(*vector)
    return scaled(vector, most / length) if length > most else vector
