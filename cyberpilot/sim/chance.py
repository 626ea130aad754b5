"""Seeded randomness."""

import math

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Array, Vec3


def stream(seed: int, part: str) -> np.random.Generator:
    """Each part draws from its own stream, so changing one leaves the others' draws alone."""
    return np.random.default_rng((seed, *part.encode()))


def spread(rng: np.random.Generator, half_width: float) -> float:
    return float(rng.uniform(-half_width, half_width))


def spread3(rng: np.random.Generator, half_width: float) -> Vec3:
    return rotations.vec3(rng.uniform(-half_width, half_width, 3))


class GaussMarkov:
    """Three independent processes of deviation `sigma` and correlation time `time_s`."""

    def __init__(self, rng: np.random.Generator, sigma: float, time_s: float) -> None:
        self._rng, self._sigma, self._time_s = rng, sigma, time_s
        self._value: Array = rng.normal(0, sigma, 3)

    def step(self, dt_s: float) -> Array:
        kept = math.exp(-dt_s / self._time_s)
        fresh = self._rng.normal(0, self._sigma * math.sqrt(1 - kept**2), 3)
        self._value = kept * self._value + fresh
        return self._value
