"""Mugnai's bounded potential field, made radial: each near obstacle pushes straight away."""

from collections.abc import Sequence

import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.planning.obstacles import Obstacle

_REACH = 2.5  # times the radius to be kept
_MOST = 1.3  # times the speed, so that a push can beat the pull


def repulsion_m_s(
    here_m: Array, obstacles: Sequence[Obstacle], radius_m: float, speed_m_s: float
) -> Array:
    """It falls with the square of the distance, and equals the speed at `radius_m`.

    The mean of bounded pushes stays bounded, however many obstacles there are.
    """
    pushes = []
    for obstacle in obstacles:
        away_m = here_m - obstacle.nearest_m(here_m)
        reaches = max(float(np.linalg.norm(away_m)), 1e-6) / radius_m
        if reaches < _REACH:  # it fades to nothing there, so that entering gives no jolt
            strength = (reaches**-2 - _REACH**-2) / (1 - _REACH**-2)
            pushes.append(min(strength, _MOST) * speed_m_s * away_m / (reaches * radius_m))
    return np.mean(pushes, axis=0) if pushes else np.zeros(2)


def velocity_m_s(
    here_m: Array, goal_m: Array, obstacles: Sequence[Obstacle], radius_m: float, speed_m_s: float
) -> Array:
    """Across the map, and never faster than `speed_m_s`."""
    pull = (goal_m - here_m) / max(float(np.linalg.norm(goal_m - here_m)), radius_m) * speed_m_s
    return at_most(pull + repulsion_m_s(here_m, obstacles, radius_m, speed_m_s), speed_m_s)


def at_most(wanted_m_s: Array, speed_m_s: float) -> Array:
    return wanted_m_s / max(1.0, float(np.linalg.norm(wanted_m_s)) / speed_m_s)
