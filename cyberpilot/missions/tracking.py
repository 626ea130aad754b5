"""A Kalman filter for each thing whose place is measured now and then, and which is which."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from cyberpilot.geometry.rotations import Array

GATE = 4.0  # σ; a true measurement falls outside once in 3000 on a plane, and in 900 in space


class Track:
    """In as many dimensions as its first measurement has.

    Wherever a `sigma_m` is taken, a covariance matrix in m² will do too. `agility_m_s` is the σ
    by which the velocity changes in a second; `speed_m_s` is the σ of the first, unknown, one.
    Each may differ by axis. `wander_m` is the σ by which the place alone changes in a second.
    """

    def __init__(
        self,
        t_s: float,
        place_m: ArrayLike,
        sigma_m: float | Array,
        agility_m_s: ArrayLike,
        speed_m_s: ArrayLike,
        wander_m: float = 0.0,
    ) -> None:
        first_m = np.asarray(place_m, float)
        self.t_s = t_s  # of the last measurement that was believed
        self.hits = 1
        self._axes = axes = len(first_m)
        self._agility_m2_s3 = np.eye(axes) * np.square(agility_m_s)
        self._wander_m2_s = np.eye(axes) * wander_m**2
        self._state: Array = np.append(first_m, np.zeros(axes))
        self._covariance: Array = np.zeros((2 * axes, 2 * axes))
        self._covariance[axes:, axes:] = np.eye(axes) * np.square(speed_m_s)
        self._covariance[:axes, :axes] = self._noise_m2(sigma_m)

    @property
    def velocity_m_s(self) -> Array:
        return self._state[self._axes :].copy()

    def place_m(self, t_s: float) -> Array:
        place_m: Array = self._state[: self._axes] + (t_s - self.t_s) * self.velocity_m_s
        return place_m

    def spread_m(self, t_s: float) -> float:
        """The σ of that place, the way that it is least sure."""
        axes = self._axes
        return math.sqrt(np.linalg.eigvalsh(self._predicted(t_s)[1][:axes, :axes])[-1])

    def surprise(self, t_s: float, place_m: ArrayLike, sigma_m: float | Array) -> float:
        """How many σ a measurement is from the prediction: a cost for matching the two."""
        axes, miss_m = self._axes, np.asarray(place_m, float) - self.place_m(t_s)
        spread_m2 = self._predicted(t_s)[1][:axes, :axes] + self._noise_m2(sigma_m)
        return math.sqrt(miss_m @ np.linalg.solve(spread_m2, miss_m))

    def update(
        self, t_s: float, place_m: ArrayLike, sigma_m: float | Array, gate: float = GATE
    ) -> bool:
        """False, with nothing changed, if it is outside the gate or older than the last."""
        if not (t_s >= self.t_s and self.surprise(t_s, place_m, sigma_m) <= gate):
            return False
        axes, (state, covariance) = self._axes, self._predicted(t_s)
        spread_m2 = covariance[:axes, :axes] + self._noise_m2(sigma_m)
        gain = np.linalg.solve(spread_m2, covariance[:axes]).T
        self._state = state + gain @ (np.asarray(place_m, float) - state[:axes])
        covariance = covariance - gain @ covariance[:axes]
        self._covariance = (covariance + covariance.T) / 2
        self.t_s, self.hits = t_s, self.hits + 1
        return True

    def _predicted(self, t_s: float) -> tuple[Array, Array]:
        """The acceleration is white noise, so one long step equals many short ones."""
        dt_s, axes = max(t_s - self.t_s, 0.0), self._axes
        motion = np.eye(2 * axes) + dt_s * np.eye(2 * axes, k=axes)
        steps = np.array(((dt_s**3 / 3, dt_s**2 / 2), (dt_s**2 / 2, dt_s)))
        covariance = motion @ self._covariance @ motion.T + np.kron(steps, self._agility_m2_s3)
        covariance[:axes, :axes] += dt_s * self._wander_m2_s
        return motion @ self._state, covariance

    def _noise_m2(self, sigma_m: float | Array) -> Array:
        return np.asarray(sigma_m if np.ndim(sigma_m) else sigma_m**2 * np.eye(self._axes))


def assign(
    t_s: float, tracks: Sequence[Track], measured: Sequence[tuple[Array, Array]]
) -> dict[int, int]:
    """The Hungarian method: the track for each place and covariance that is inside a gate."""
    if not (tracks and measured):
        return {}
    costs = np.array([[track.surprise(t_s, *each) for track in tracks] for each in measured])
    rows, columns = linear_sum_assignment(np.minimum(costs, GATE) ** 2)
    return {int(i): int(j) for i, j in zip(rows, columns, strict=True) if costs[i, j] < GATE}
