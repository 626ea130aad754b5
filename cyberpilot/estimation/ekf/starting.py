"""Beliefs to start from: at power-up, and where the tags say that the vehicle is."""

import math

import numpy as np

from cyberpilot.estimation.ekf import kernel
from cyberpilot.estimation.ekf.belief import Belief
from cyberpilot.estimation.ekf.kernel import ATTITUDE, GYRO_BIAS, POSITION, TURN, VELOCITY
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Array, Quat, Vec3

# Standard deviations. The sensors' are those of hobby parts, as they come.
_SENSORS = (
    (kernel.ACCEL_BIAS, 3, 0.2),
    (kernel.GYRO_SCALE, 3, 0.007),
    (kernel.ACCEL_SCALE, 3, 0.007),
    (kernel.MOUNT, 3, math.radians(0.7)),
    (kernel.DELAY, 1, 0.003),
)
_AT_REST = ((VELOCITY, 3, 0.01), (TURN, 2, 0.03), (GYRO_BIAS, 3, 0.001))
_IN_MOTION = ((VELOCITY, 3, 1.5), (TURN, 2, 0.15), (GYRO_BIAS, 3, 0.05))
_FOUND_M = 1.0
_FOUND_RAD = math.radians(10)  # a search for the heading is rough when the tilt is out
# Whatever made the tags disagree may have upset these too.
_UPSET = ((VELOCITY, 0.1), (TURN, 0.005), (GYRO_BIAS, 2e-4), (kernel.ACCEL_BIAS, 0.02))


def fresh(t_s: float, position_m: Vec3, attitude: Quat, gyro_bias: Vec3, at_rest: bool) -> Belief:
    """Position and heading define the frame, so they have no error."""
    belief = Belief(covariance=np.zeros((kernel.TAG_ERRORS, kernel.TAG_ERRORS)))
    for place, count, sigma in (*_SENSORS, *(_AT_REST if at_rest else _IN_MOTION)):
        belief.widen(place, sigma, count)
    belief.state[kernel.TIME] = t_s
    belief.position_m[:] = position_m
    belief.state[ATTITUDE : ATTITUDE + 4] = attitude
    belief.state[GYRO_BIAS : GYRO_BIAS + 3] = gyro_bias
    return belief


def move(
    belief: Belief,
    position_m: Array,
    yaw_rad: float,
    upset: bool,
    sigma_m: float = _FOUND_M,
    sigma_rad: float = _FOUND_RAD,
) -> None:
    """Turns it by `yaw_rad` and puts it here, loosely. What it knew of the old frame is dropped."""
    turn = rotations.from_yaw(yaw_rad)
    matrix = rotations.to_matrix(turn)
    belief.state[ATTITUDE : ATTITUDE + 4] = rotations.multiply(turn, belief.world_from_body)
    belief.velocity_m_s[:] = matrix @ belief.velocity_m_s
    errors = np.eye(size := len(belief.covariance))
    for place in (VELOCITY, TURN):
        errors[place : place + 3, place : place + 3] = matrix
    # The ground keeps its distance below the vehicle.
    levels = [level for level in (kernel.FLOOR, kernel.ROOF) if level < size]
    errors[levels, POSITION + 2] = -1.0
    belief.state[levels] += position_m[2] - belief.position_m[2]
    belief.covariance = errors @ belief.covariance @ errors.T
    belief.forget(POSITION, 3, sigma_m)
    heights = [POSITION + 2, *levels]
    belief.covariance[POSITION + 2, POSITION + 2] = 0.0
    belief.covariance[np.ix_(heights, heights)] += sigma_m * sigma_m
    belief.notes = {name: note for name, note in belief.notes.items() if name == "terrain"}
    belief.position_m[:] = position_m
    belief.slots.clear()
    if yaw_rad or not upset:
        swing = np.zeros(size)  # a wrong heading turns the velocity with it
        swing[TURN + 2] = 1.0
        swing[VELOCITY : VELOCITY + 3] = np.cross((0, 0, 1), belief.velocity_m_s)
        belief.covariance += np.outer(swing, swing) * sigma_rad**2
    for place, sigma in _UPSET if upset else ():
        belief.widen(place, sigma)
    belief.covariance = (belief.covariance + belief.covariance.T) / 2
