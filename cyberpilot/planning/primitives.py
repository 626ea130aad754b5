"""Minimum-jerk motions between full states, many at a time (Mueller, Hehn and D'Andrea, 2015).

A state is (3, 3): position, velocity and acceleration, each as x, y and z.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array

# A quintic's derivatives are so smooth that these miss a peak by under 2 % of their range.
_CHECKED_SHARES = np.linspace(0, 1, 25)[1:]
# The third, fourth and fifth derivatives at the start, from what the end lacks, in unit time.
_FROM_LACK = np.array(((60.0, -24.0, 3.0), (-360.0, 168.0, -24.0), (720.0, -360.0, 60.0)))
_FACTORIALS = np.array([math.factorial(power) for power in range(6)])


@dataclass(frozen=True, slots=True)
class Envelope:
    speed_m_s: float
    acceleration_m_s2: float
    climb_m_s: float
    sink_m_s: float
    thrust_m_s2: tuple[float, float]  # least and most
    tilting_rad_s: float
    lowest_m: float = -math.inf


class Primitives:
    """From (n, 3, 3) `starts`, or one for all, to (n, 3, 3) `ends`, in (n,) `durations_s`."""

    def __init__(self, starts: Array, ends: Array, durations_s: Array) -> None:
        self.durations_s = durations_s
        starts, t = np.broadcast_to(starts, ends.shape), durations_s[:, None]
        p, v, a = starts.transpose(1, 0, 2)
        lack = np.stack(
            (
                ends[:, 0] - p - v * t - a * t * t / 2,
                (ends[:, 1] - v - a * t) * t,
                (ends[:, 2] - a) * t * t,
            ),
            axis=1,
        )
        higher = _FROM_LACK @ lack / (t ** np.arange(3, 6))[..., None]
        self._derivatives = np.concatenate((starts, higher), axis=1)  # at the start, 0th to 5th

    def at(self, times_s: Array, order: int) -> Array:
        """That derivative of position, as (n, m, 3), at (n, m) times."""
        terms = times_s[..., None] ** np.arange(6 - order) / _FACTORIALS[: 6 - order]
        values: Array = terms @ self._derivatives[:, order:]
        return values

    def state(self, index: int, t_s: float) -> Array:
        times_s = np.full((len(self.durations_s), 1), t_s)
        return np.array([self.at(times_s, order)[index, 0] for order in range(3)])

    def feasible(self, envelope: Envelope) -> NDArray[np.bool_]:
        """The paper's limits on thrust and body rate, and ours on speed and height."""
        times_s = self.durations_s[:, None] * _CHECKED_SHARES
        position, velocity, acceleration, jerk = (self.at(times_s, order) for order in range(4))
        thrust_m_s2 = _size(acceleration + np.array((0.0, 0.0, GRAVITY_M_S2)))
        within = (
            (envelope.thrust_m_s2[0] <= thrust_m_s2)
            & (thrust_m_s2 <= envelope.thrust_m_s2[1])
            & (_size(jerk) <= envelope.tilting_rad_s * thrust_m_s2)
            & (_size(acceleration) <= envelope.acceleration_m_s2)
            & (_size(velocity) <= envelope.speed_m_s)
            & (-envelope.sink_m_s <= velocity[..., 2])
            & (velocity[..., 2] <= envelope.climb_m_s)
            & (position[..., 2] >= envelope.lowest_m)
        )
        return np.asarray(within.all(axis=1))


def _size(vectors: Array) -> Array:
    sizes: Array = np.sqrt(np.einsum("...i,...i", vectors, vectors))
    return sizes
