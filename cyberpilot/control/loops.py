"""The four decoupled loops, forward, left, up and yaw, under either control law."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from cyberpilot.config.settings import Settings
from cyberpilot.control.circumstances import CALM, Circumstances
from cyberpilot.control.design import design
from cyberpilot.control.pid import Pid, clamp
from cyberpilot.control.predictive import Motion, PredictiveLoop
from cyberpilot.control.sticks import Sticks
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Vec3
from cyberpilot.link.limits import TILT_LIMIT_US
from cyberpilot.messages import Severity

Limits = tuple[float, float]
Preview = Callable[[float], Setpoint]  # the setpoint so many seconds from now

# What an integral or an observer may make up for: across, a level trim and a strong wind.
_HORIZONTAL_M_S2 = 2.0
_FAST_SHARE = 0.7  # of the most across, with a widened tilt limit: drag at speed comes on top
_VERTICAL_M_S2 = 2.0
_YAW_RAD_S = 0.1
_FORWARD, _LEFT, _UP, _YAW = range(4)


@dataclass(frozen=True, slots=True)
class Demand:
    roll_rad: float = 0.0
    pitch_rad: float = 0.0
    yaw_rate_rad_s: float = 0.0
    up_m_s2: float = 0.0


@dataclass(frozen=True, slots=True)
class _Along:
    """One axis, counted from where the vehicle is. For yaw, position is the heading."""

    goal: Callable[[float], Motion]
    velocity: float
    moved: float  # since the last step: speed gained, or for yaw the angle turned


class _Law(Protocol):
    def step(self, axis: _Along, limits: Limits, dt_s: float) -> float: ...

    def coast(self, dt_s: float) -> float:
        """With nothing to measure: only the trim that has been learned."""


class _PidLaw:
    def __init__(self, pid: Pid, on_rate: bool) -> None:
        self._pid, self._on_rate = pid, on_rate

    def step(self, axis: _Along, limits: Limits, dt_s: float) -> float:
        error, rate, acceleration = axis.goal(0.0)
        feed_forward = rate if self._on_rate else acceleration
        return self._pid.step(error, rate - axis.velocity, feed_forward, limits, dt_s)

    def coast(self, dt_s: float) -> float:
        return self._pid.integral


class _PredictiveLaw:
    def __init__(self, loop: PredictiveLoop, on_rate: bool) -> None:
        self._loop, self._on_rate = loop, on_rate
        self.coast = loop.coast

    def step(self, axis: _Along, limits: Limits, dt_s: float) -> float:
        loop = self._loop
        loop.observe(axis.moved, dt_s)
        position, velocity, _ = axis.goal(loop.delay_s)
        _, later_velocity, acceleration = axis.goal(loop.delay_s + loop.lag_s)
        if self._on_rate:
            return loop.command(0.0, (0.0, position, later_velocity), limits)
        return loop.command(axis.velocity, (position, velocity, acceleration), limits)


def _laws(settings: Settings, predictive: bool, trim_m_s2: Vec3) -> list[_Law]:
    control, vehicle = settings.control, settings.vehicle
    across_m_s2 = _HORIZONTAL_M_S2
    if settings.sticks.tilt_limit_us > TILT_LIMIT_US:
        across_m_s2 = max(across_m_s2, _FAST_SHARE * most_across_m_s2(settings))
    axes = (
        ("pitch", vehicle.pitch, control.horizontal, across_m_s2),
        ("roll", vehicle.roll, control.horizontal, across_m_s2),
        ("throttle", vehicle.throttle, control.vertical, _VERTICAL_M_S2),
        ("yaw", vehicle.yaw, control.yaw, _YAW_RAD_S),
    )
    laws: list[_Law] = []
    trims = (*trim_m_s2, 0.0)
    for name, model, gains, most in axes:
        if predictive:
            loop = PredictiveLoop(model, design(model, name, control).gains, most)
            laws.append(_PredictiveLaw(loop, name == "yaw"))
        else:
            pid = Pid(gains.kp, gains.ki, gains.kd, most)
            pid.integral = clamp(trims[len(laws)], most)
            laws.append(_PidLaw(pid, name == "yaw"))
    return laws


def most_across_m_s2(settings: Settings) -> float:
    """On one axis, at the tilt that both the settings and the mixer allow."""
    mixer_rad = Sticks(settings.sticks).most_tilt_rad
    return GRAVITY_M_S2 * math.tan(min(math.radians(settings.control.max_tilt_deg), mixer_rad))


def tilts_for(forward_m_s2: float, left_m_s2: float) -> tuple[float, float]:
    """Roll and pitch."""
    roll_rad = math.atan2(-left_m_s2, math.hypot(forward_m_s2, GRAVITY_M_S2))
    return roll_rad, math.atan2(forward_m_s2, GRAVITY_M_S2)


class Loops:
    """Made anew at each engagement or lift-off, so that nothing is wound up beforehand.

    The horizontal loops work along the vehicle's heading, where a level trim stays put.
    PIDs that take over in flight start their integrals at `trim_m_s2`: forward, left and up.
    """

    def __init__(
        self, settings: Settings, predictive: bool, trim_m_s2: Vec3 = (0.0, 0.0, 0.0)
    ) -> None:
        self.predictive = predictive
        self.detour: Setpoint | None = None  # flown instead of the setpoint, round a keep-out
        self.news: list[tuple[Severity, str]] = []  # for the commander to take and say
        self._laws = _laws(settings, predictive, trim_m_s2)
        sticks = Sticks(settings.sticks)
        self._flat_m_s2 = most_across_m_s2(settings)
        self._yaw_rad_s = sticks.most_yaw_rate_rad_s
        self._last: Setpoint | None = None

    def step(
        self,
        preview: Preview,
        actual: Setpoint,
        up_limits_m_s2: Limits,
        dt_s: float,
        level: bool = False,
        circumstances: Circumstances = CALM,
    ) -> Demand:
        """With `level`, position across is unknown: only the learned trim is applied."""
        axes, laws = self._axes(preview, actual), self._laws
        forward, left = (
            laws[i].coast(dt_s)
            if level
            else laws[i].step(axes[i], (-self._flat_m_s2, self._flat_m_s2), dt_s)
            for i in (_FORWARD, _LEFT)
        )
        return Demand(
            *tilts_for(forward, left),
            yaw_rate_rad_s=laws[_YAW].step(axes[_YAW], (-self._yaw_rad_s, self._yaw_rad_s), dt_s),
            up_m_s2=laws[_UP].step(axes[_UP], up_limits_m_s2, dt_s),
        )

    def yaw_rate_rad_s(self, preview: Preview, actual: Setpoint, dt_s: float) -> float:
        """A step of the yaw loop alone."""
        axis = self._axes(preview, actual)[_YAW]
        return self._laws[_YAW].step(axis, (-self._yaw_rad_s, self._yaw_rad_s), dt_s)

    def _axes(self, preview: Preview, actual: Setpoint) -> list[_Along]:
        ahead_from_world = Pose(actual.position_m, rotations.from_yaw(actual.yaw_rad)).inverse()
        now = actual.seen_from(ahead_from_world)
        last, self._last = (self._last or actual).seen_from(ahead_from_world), actual
        goals: dict[float, Setpoint] = {}

        def along(i: int) -> Callable[[float], Motion]:
            def goal(ahead_s: float) -> Motion:
                if ahead_s not in goals:
                    goals[ahead_s] = preview(ahead_s).seen_from(ahead_from_world)
                there = goals[ahead_s]
                if i == _YAW:
                    return there.yaw_rad, there.yaw_rate_rad_s, 0.0
                return there.position_m[i], there.velocity_m_s[i], there.acceleration_m_s2[i]

            return goal

        speeds = zip(now.velocity_m_s, last.velocity_m_s, strict=True)
        axes = [_Along(along(i), speed, speed - was) for i, (speed, was) in enumerate(speeds)]
        return [*axes, _Along(along(_YAW), now.yaw_rate_rad_s, -last.yaw_rad)]
