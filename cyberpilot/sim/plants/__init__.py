"""What moves the vehicle: each plant advances a `dynamics.BODY` under its sticks and its air."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from cyberpilot.sim.plants.reference import ReferencePlant
from cyberpilot.sim.plants.rotorpy import RotorPyPlant
from cyberpilot.sim.settings import SimSettings


class Plant(Protocol):
    mass_kg: float

    @property
    def hover_throttle(self) -> float:
        """From 0 to 1, on the battery as it is now."""

    def integrate(self, duration_s: float) -> None: ...


PLANTS: dict[str, Callable[[SimSettings, int, NDArray[np.void]], Plant]] = {
    "reference": ReferencePlant,
    "rotorpy": RotorPyPlant,
}
