"""A satellite receiver, plain or RTK."""

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.messages import GnssFix
from cyberpilot.sim import settings
from cyberpilot.sim.chance import GaussMarkov
from cyberpilot.sim.vehicle import Vehicle


class Gnss:
    def __init__(self, config: settings.Gnss, rng: np.random.Generator, vehicle: Vehicle) -> None:
        self.period_s = 1 / config.rate_hz
        self._config, self._rng, self._vehicle = config, rng, vehicle
        self._wander = GaussMarkov(rng, config.wander_m, config.wander_time_s)

    def read(self, t_s: float) -> tuple[float, GnssFix]:
        config = self._config
        if rtk := config.receiver == "rtk":
            sigma_m = (config.rtk_across_m, config.rtk_up_m)
            error_m = self._rng.normal(0, (sigma_m[0], *sigma_m))
        else:
            sigma_m = (config.wander_m, config.wander_m)
            error_m = self._wander.step(self.period_s)
        position_m = rotations.vec3(error_m + self._vehicle.pose.position_m)
        noise_m_s = self._rng.normal(0, config.velocity_noise_m_s, 3)
        east_m_s, north_m_s, _ = rotations.vec3(noise_m_s + self._vehicle.velocity_m_s)
        fix = GnssFix(t_s, position_m, rtk, sigma_m, (east_m_s, north_m_s, 0.0))
        return t_s + config.latency_s, fix
