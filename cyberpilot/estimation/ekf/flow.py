"""An optical flow sensor: the speed over the ground, divided by the distance to it."""

import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.estimation.ekf import kernel
from cyberpilot.estimation.ekf.belief import Belief
from cyberpilot.estimation.ekf.kernel import GYRO_BIAS, POSITION, TURN, VELOCITY
from cyberpilot.estimation.ekf.terrain import terrain_of
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Vec3

_NOISE_RAD = 0.002  # about one count
_SCALE_SHARE = 0.1  # of the flow: the chip's scale is rough, and the gyro is not timed with it
_NEAREST_M = 0.08  # the chip cannot focus
_UPRIGHT_COSINE = math.cos(math.radians(35))
_GATE = 13.8  # chi-square with two degrees of freedom, at 0.999
_FLOW_FROM_BODY = np.array(((0.0, 1.0, 0.0), (-1.0, 0.0, 0.0)))


@dataclass(frozen=True, slots=True)
class Flow:
    """`t_s` is the middle of the interval, and the rates are means over it."""

    t_s: float
    interval_s: float
    rate_rad_s: tuple[float, float]
    gyro_rad_s: Vec3
    drift_m_sqrt_m: float

    def fuse(self, belief: Belief) -> bool:
        attitude, terrain = rotations.to_matrix(belief.world_from_body), terrain_of(belief)
        height_m = belief.position_m[2] - belief.state[terrain.below]
        if terrain.strays_m or not (height_m > _NEAREST_M and attitude[2, 2] > _UPRIGHT_COSINE):
            return False
        by_velocity = _FLOW_FROM_BODY @ attitude.T * (attitude[2, 2] / height_m)
        sliding = by_velocity @ belief.velocity_m_s
        turning = self.gyro_rad_s[:2] - belief.state[GYRO_BIAS : GYRO_BIAS + 2]
        jacobian = np.zeros((2, kernel.ERRORS))
        jacobian[:, VELOCITY : VELOCITY + 3] = by_velocity
        jacobian[:, TURN : TURN + 3] = np.cross(by_velocity, belief.velocity_m_s)
        jacobian[:, GYRO_BIAS : GYRO_BIAS + 2] = -np.eye(2)
        residual = self.rate_rad_s - sliding - turning
        # The height is left to the rangefinder, which the chip's own scale would only pull at.
        size = math.hypot(*sliding, *turning)
        sigma = np.full(2, math.hypot(_NOISE_RAD / self.interval_s, _SCALE_SHARE * size))
        if not belief.chi_square(jacobian, residual, sigma) < _GATE:
            return False
        belief.correct(jacobian, residual, sigma)
        flown_m = math.hypot(*belief.velocity_m_s[:2]) * self.interval_s
        belief.widen(POSITION, self.drift_m_sqrt_m * math.sqrt(flown_m), 2)
        return True
