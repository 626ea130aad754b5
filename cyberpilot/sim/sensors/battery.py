"""A lithium polymer pack and the monitor that reads its voltage."""

import numpy as np

from cyberpilot.messages import Battery
from cyberpilot.sim import settings
from cyberpilot.sim.vehicle import Vehicle

# A typical cell at rest, by the share of its charge that is left.
_CHARGES = (0.0, 0.05, 0.1, 0.2, 0.5, 0.8, 1.0)
_CELL_V = (3.27, 3.61, 3.69, 3.73, 3.84, 4.02, 4.2)
_POWER_BY_THRUST = 1.5  # the exponent, from momentum theory


class BatteryMonitor:
    def __init__(
        self, config: settings.Battery, rng: np.random.Generator, vehicle: Vehicle
    ) -> None:
        self.period_s = 1 / config.rate_hz
        self._config, self._rng, self._vehicle = config, rng, vehicle
        self._charge = config.charge

    def read(self, t_s: float) -> tuple[float, Battery]:
        config = self._config
        draw = max(self._vehicle.load, 0.0) ** _POWER_BY_THRUST  # 1 in a hover
        self._charge -= draw * self.period_s / config.endurance_s
        cell_v = float(np.interp(self._charge, _CHARGES, _CELL_V)) - draw * config.sag_v
        return t_s, Battery(t_s, config.cells * cell_v + self._rng.normal(0, config.noise_v))
