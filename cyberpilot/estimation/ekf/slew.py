"""What the controller is given: the filter's estimate, with its corrections let in slowly.

The lag is Roggi's transform between the odometry's frame, which is smooth, and the map's.
"""

import math
from dataclasses import replace

from cyberpilot.geometry import rotations
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Vec3

_TURN_RAD_S = math.radians(15)  # half of the setpoint's usual turn rate
_LONGEST_STEP_S = 0.1


class Slew:
    def __init__(self, speed_m_s: float) -> None:
        self._speed_m_s = speed_m_s
        self._last: Estimate | None = None

    def follow(self, best: Estimate, gyro_rad_s: Vec3) -> Estimate:
        """On the ground and across a jump there is no vehicle to jerk, and nothing is held back."""
        last, self._last = self._last, best
        if last is None or best.standing or best.world_from_start != last.world_from_start:
            return best
        if not 0 < (dt_s := best.t_s - last.t_s) < _LONGEST_STEP_S:
            return best
        turned_rad = rotations.rotate(last.world_from_body, gyro_rad_s)[2] * dt_s
        apart = rotations.multiply(last.world_from_body, rotations.inverse(best.world_from_body))
        lag_rad = rotations.wrap(2 * math.atan2(apart[3], apart[0]) + turned_rad)
        lag_rad = math.copysign(max(abs(lag_rad) - _TURN_RAD_S * dt_s, 0.0), lag_rad)
        x, y, z = (
            was + speed * dt_s - now
            for was, speed, now in zip(
                last.position_m, last.velocity_m_s, best.position_m, strict=True
            )
        )
        kept = max(1 - self._speed_m_s * dt_s / (math.hypot(x, y, z) + 1e-12), 0.0)
        if kept or lag_rad:
            self._last = _lagging(best, (kept * x, kept * y, kept * z), lag_rad)
        return self._last


def _lagging(best: Estimate, lag_m: Vec3, lag_rad: float) -> Estimate:
    turn = rotations.from_yaw(lag_rad)
    position_m = Pose(lag_m).apply(best.position_m)
    moved = Pose(position_m, turn) @ Pose(best.position_m).inverse()
    return replace(
        best,
        position_m=position_m,
        velocity_m_s=rotations.rotate(turn, best.velocity_m_s),
        acceleration_m_s2=rotations.rotate(turn, best.acceleration_m_s2),
        world_from_body=rotations.multiply(turn, best.world_from_body),
        world_from_camera=moved @ best.world_from_camera,
        ground_m=None if best.ground_m is None else best.ground_m + lag_m[2],
    )
