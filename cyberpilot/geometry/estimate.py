"""What an estimator tells the rest of the pilot."""

import math
from dataclasses import dataclass, field

from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import IDENTITY, Quat, Vec3

_ZERO: Vec3 = (0.0, 0.0, 0.0)


@dataclass(frozen=True, slots=True)
class Estimate:
    """The state at the newest IMU sample. The default is the state before any."""

    t_s: float = -math.inf
    position_m: Vec3 = _ZERO
    velocity_m_s: Vec3 = _ZERO
    acceleration_m_s2: Vec3 = _ZERO  # smoothed, to take the vibration out
    world_from_body: Quat = IDENTITY
    yaw_rate_rad_s: float = 0.0
    # With odometry, flow or GNSS: how far it may have slipped lately, and not the slow drift.
    position_sigma_m: float = math.inf
    # Capture time of the last thing to bound the velocity: tags, odometry, flow or GNSS.
    fix_t_s: float = -math.inf
    standing: bool = False  # still, with the motors off or idling
    gyro_calibrated: bool = False  # it has stood still since start-up
    world_from_camera: Pose = field(default_factory=Pose)
    clipped_share: float = 0.0  # of the recent IMU samples
    # Every jump of the estimate so far, the first fix included. Whoever holds a point from
    # before a jump moves it along, so that a jump never moves the vehicle.
    world_from_start: Pose = field(default_factory=Pose)
    position_covariance_m2: tuple[Vec3, Vec3, Vec3] | None = None  # only `ekf` keeps one
    placed: bool | None = None  # in the map; unset where only tags aid, so that any fix places it
    ground_m: float | None = None  # the height in the map of the floor or rooftop below

    @property
    def localised(self) -> bool:
        """It has a place in the map. Until then, positions count from the start."""
        return self.fix_t_s > -math.inf if self.placed is None else self.placed

    @property
    def yaw_rad(self) -> float:
        return rotations.yaw_of(self.world_from_body)

    @property
    def finite(self) -> bool:
        numbers = (*self.position_m, *self.velocity_m_s, *self.acceleration_m_s2)
        return math.isfinite(sum(numbers) + sum(self.world_from_body) + self.yaw_rate_rad_s)
