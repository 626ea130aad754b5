"""The four decoupled PIDs: forward, left, up and yaw."""

import math
from dataclasses import dataclass

from cyberpilot.config.settings import ControlSettings
from cyberpilot.control.pid import Pid
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import GRAVITY_M_S2

# What the integrals may make up for. Across: a level trim and a steady wind.
_HORIZONTAL_INTEGRAL_M_S2 = 1.5
_VERTICAL_INTEGRAL_M_S2 = 1.0
_YAW_INTEGRAL_RAD_S = 0.1


@dataclass(frozen=True, slots=True)
class Demand:
    roll_rad: float = 0.0
    pitch_rad: float = 0.0
    yaw_rate_rad_s: float = 0.0
    up_m_s2: float = 0.0


class Loops:
    """Made anew at each engagement or lift-off, so that nothing is wound up beforehand.

    The horizontal loops work along the vehicle's heading, where a level trim stays put.
    """

    def __init__(
        self, settings: ControlSettings, tilt_reach_rad: float, yaw_reach_rad_s: float
    ) -> None:
        flat, up, yaw = settings.horizontal, settings.vertical, settings.yaw
        self._forward = Pid(flat.kp, flat.ki, flat.kd, _HORIZONTAL_INTEGRAL_M_S2)
        self._left = Pid(flat.kp, flat.ki, flat.kd, _HORIZONTAL_INTEGRAL_M_S2)
        self._up = Pid(up.kp, up.ki, up.kd, _VERTICAL_INTEGRAL_M_S2)
        self._yaw = Pid(yaw.kp, yaw.ki, yaw.kd, _YAW_INTEGRAL_RAD_S)
        tilt_rad = min(math.radians(settings.max_tilt_deg), tilt_reach_rad)
        self._flat_m_s2 = GRAVITY_M_S2 * math.tan(tilt_rad)
        self._yaw_rad_s = yaw_reach_rad_s

    def step(
        self,
        wanted: Setpoint,
        actual: Setpoint,
        up_limits_m_s2: tuple[float, float],
        dt_s: float,
        level: bool = False,
    ) -> Demand:
        """With `level`, position across is unknown: only the learned trim is applied."""
        ahead_from_world = Pose(actual.position_m, rotations.from_yaw(actual.yaw_rad)).inverse()
        goal = wanted.seen_from(ahead_from_world)
        velocity = rotations.rotate(ahead_from_world.rotation, actual.velocity_m_s)

        def axis(pid: Pid, i: int, limits: tuple[float, float]) -> float:
            rate_error = goal.velocity_m_s[i] - velocity[i]
            return pid.step(goal.position_m[i], rate_error, goal.acceleration_m_s2[i], limits, dt_s)

        flat = (-self._flat_m_s2, self._flat_m_s2)
        forward = self._forward.integral if level else axis(self._forward, 0, flat)
        left = self._left.integral if level else axis(self._left, 1, flat)
        yaw_rate = self._yaw.step(
            goal.yaw_rad,
            goal.yaw_rate_rad_s - actual.yaw_rate_rad_s,
            goal.yaw_rate_rad_s,
            (-self._yaw_rad_s, self._yaw_rad_s),
            dt_s,
        )
        return Demand(
            roll_rad=math.atan2(-left, math.hypot(forward, GRAVITY_M_S2)),
            pitch_rad=math.atan2(forward, GRAVITY_M_S2),
            yaw_rate_rad_s=yaw_rate,
            up_m_s2=axis(self._up, 2, up_limits_m_s2),
        )
