"""What standing on the ground says. It teaches the biases that a blind take-off relies on."""

from dataclasses import dataclass

import numpy as np

from cyberpilot.estimation.ekf.belief import Belief, rows_of
from cyberpilot.estimation.ekf.kernel import POSITION, TURN, VELOCITY
from cyberpilot.geometry import rotations

_ROCKING = np.repeat((0.0005, 0.0004), 3)  # m and rad, on its legs with the rotors idling
_SIGMAS = 5.0


@dataclass(frozen=True, slots=True)
class Standing:
    """The vehicle has the pose that it has had since `since_s`."""

    t_s: float
    since_s: float

    def fuse(self, belief: Belief) -> bool:
        # The last slot is a note of the attitude: with no variance, no correction changes it.
        keys = [(name, self.since_s) for name in ("stands at", "stands turned", "stood facing")]
        known = all(key in belief.slots for key in keys)
        at, turned, facing = (belief.slot(key) for key in keys)
        if known:
            first, since = (
                rotations.from_rotation_vector(rotations.vec3(belief.state[place : place + 3]))
                for place in (facing, turned)
            )
            stood = rotations.multiply(since, first)
            turn = rotations.multiply(stood, rotations.inverse(belief.world_from_body))
            moved_m = belief.state[at : at + 3] - belief.position_m
            residual = np.concatenate((moved_m, rotations.to_rotation_vector(turn)))
            jacobian = np.vstack((rows_of(POSITION) - rows_of(at), rows_of(TURN) - rows_of(turned)))
            if belief.surprise(jacobian, residual, _ROCKING).max() < _SIGMAS:
                belief.correct(jacobian, residual, _ROCKING)
                return True
        # A bump has left a false speed, which must not be blamed on the biases.
        belief.widen(VELOCITY, float(np.linalg.norm(belief.velocity_m_s)))
        belief.clone(POSITION, at, 3)
        belief.clone(TURN, turned, 3)
        belief.state[facing : facing + 3] = rotations.to_rotation_vector(belief.world_from_body)
        return True
