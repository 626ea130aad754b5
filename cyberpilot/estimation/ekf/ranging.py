"""The rangefinder, over a floor whose height is learned, and may slope or step."""

import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.estimation.ekf.belief import Belief
from cyberpilot.estimation.ekf.kernel import ERRORS, POSITION, TURN
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Array

_UPRIGHT_COSINE = math.cos(math.radians(35))  # past this the beam may be on a wall
_SIGMAS = 3.5
_STEP_AFTER_S = 0.07  # readings that disagree for this long are a new floor
_SLOPE_SQRT_M = 0.02  # the floor's height wanders with the distance flown over it
_CREEP_M_SQRT_S = 0.002  # and the sensor's own offset with time


def beam(belief: Belief, t_s: float, range_m: float) -> tuple[float, Array] | None:
    """The height that a reading gives, and its Jacobian but for the ground's own height."""
    x, y, z = rotations.rotate(belief.world_from_body, (0.0, 0.0, 1.0))
    if not (z > _UPRIGHT_COSINE and 0 < range_m < math.inf):
        return None
    jacobian = np.zeros((1, ERRORS))
    jacobian[0, POSITION + 2] = 1.0
    jacobian[0, TURN : TURN + 2] = (-range_m * y, range_m * x)
    return range_m * z - float(belief.velocity_m_s[2]) * (t_s - belief.t_s), jacobian


@dataclass(frozen=True, slots=True)
class Range:
    t_s: float
    range_m: float
    sigma_m: float

    def fuse(self, belief: Belief) -> bool:
        if (seen := beam(belief, self.t_s, self.range_m)) is None:
            return False
        height_m, jacobian = seen
        vx, vy, _ = belief.velocity_m_s.tolist()
        known = "floor" in belief.slots
        floor = belief.slot("floor")
        last_used = floor + 1  # a note in the slot: with no variance, no correction changes it
        if known:
            unused_s = max(self.t_s - belief.state[last_used], 0.0)
            wander = _SLOPE_SQRT_M**2 * math.hypot(vx, vy) + _CREEP_M_SQRT_S**2
            belief.widen(floor, math.sqrt(wander * unused_s), 1)
            jacobian[0, floor] = -1.0
            residual = np.array([height_m - belief.position_m[2] + belief.state[floor]])
            rows = (jacobian, residual, np.array([self.sigma_m]))
            if belief.surprise(*rows)[0] < _SIGMAS:
                belief.correct(*rows)
                belief.state[last_used] = self.t_s
                return True
            if unused_s < _STEP_AFTER_S:
                return False
        belief.clone(POSITION + 2, floor, 1)
        belief.state[floor] -= height_m
        belief.widen(floor, self.sigma_m, 1)
        belief.state[last_used] = self.t_s
        return True
