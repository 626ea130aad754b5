"""What standing on the ground says. It teaches the biases that a blind take-off relies on."""

from dataclasses import dataclass

import numpy as np

from cyberpilot.estimation.ekf.belief import Belief, rows_of
from cyberpilot.estimation.ekf.kernel import GYRO_BIAS, POSITION, VELOCITY
from cyberpilot.geometry.rotations import Vec3

_ROCKING_M = np.full(3, 0.001)  # on its legs, with the rotors idling
_SIGMAS = 5.0


@dataclass(frozen=True, slots=True)
class Standing:
    """The vehicle is where it has been since `since_s`."""

    t_s: float
    since_s: float

    def fuse(self, belief: Belief) -> bool:
        key = ("standing", self.since_s)
        known = key in belief.slots
        place = belief.slot(key)
        jacobian = rows_of(POSITION) - rows_of(place)
        residual = belief.state[place : place + 3] - belief.position_m
        if known and belief.surprise(jacobian, residual, _ROCKING_M).max() < _SIGMAS:
            belief.correct(jacobian, residual, _ROCKING_M)
        else:  # a bump has left a false speed, which must not be blamed on the biases
            belief.widen(VELOCITY, float(np.linalg.norm(belief.velocity_m_s)))
            belief.clone(POSITION, place, 3)
        return True


@dataclass(frozen=True, slots=True)
class Resting:
    """With the motors off and nothing turning, the gyro's mean reading is its bias."""

    t_s: float
    gyro_rad_s: Vec3
    sigma_rad_s: float

    def fuse(self, belief: Belief) -> bool:
        residual = self.gyro_rad_s - belief.state[GYRO_BIAS : GYRO_BIAS + 3]
        rows = (rows_of(GYRO_BIAS), residual, np.full(3, self.sigma_rad_s))
        if belief.surprise(*rows).max() > _SIGMAS:
            return False
        belief.correct(*rows)
        return True
