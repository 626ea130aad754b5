"""The bearing of an upright landmark. It tells of the heading and the place, and not the height."""

import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.estimation.ekf.belief import Belief
from cyberpilot.estimation.ekf.kernel import ERRORS, POSITION, TURN
from cyberpilot.geometry import rotations
from cyberpilot.messages import Bearing

_GATE = 9.0  # chi-square with one degree of freedom
_MOUNT_RAD = math.radians(0.5)  # σ of the other camera's mounting, which is learned
_STAMP_S = 0.005  # σ of its clock, and of the time of a row
_NEAREST_M = 0.3
_LEAST_LEVEL = 0.25  # the square of the level part of a direction; a steeper one has no bearing


@dataclass(frozen=True, slots=True)
class Landmark:
    seen: Bearing
    turn_rad_s: float

    @property
    def t_s(self) -> float:
        return self.seen.t_s

    def fuse(self, belief: Belief) -> bool:
        seen, attitude = self.seen, belief.world_from_body
        lever_m = rotations.rotate(attitude, seen.lens_m)
        x, y = (seen.landmark_m - (belief.position_m + lever_m)[:2]).tolist()
        dx, dy, dz = rotations.rotate(attitude, seen.direction)
        range_m2, level = x * x + y * y, dx * dx + dy * dy
        sound = 0 < seen.sigma_rad < 1 and _LEAST_LEVEL < level < 2
        if not (sound and _NEAREST_M**2 < range_m2 < math.inf):
            return False
        askew = belief.slot("bearing camera", _MOUNT_RAD)
        # The landmark's direction in the map less the seen one is zero, when all is right.
        jacobian = np.zeros((1, ERRORS))
        jacobian[0, POSITION : POSITION + 2] = (y / range_m2, -x / range_m2)
        jacobian[0, TURN : TURN + 3] = (dx * dz / level, dy * dz / level, -1.0)
        jacobian[0, TURN + 2] -= (x * lever_m[0] + y * lever_m[1]) / range_m2
        jacobian[0, askew] = -1.0
        miss_rad = rotations.wrap(math.atan2(dy, dx) + belief.state[askew] - math.atan2(y, x))
        sigma_rad = math.hypot(seen.sigma_rad, _STAMP_S * self.turn_rad_s)
        rows = (jacobian, np.array([miss_rad]), np.array([sigma_rad]))
        if not belief.chi_square(*rows) < _GATE:
            return False
        belief.correct(*rows)
        return True
