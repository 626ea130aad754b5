"""A downward optical flow sensor like the PMW3901. Every surface is taken to have texture."""

import math

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.messages import FlowSample
from cyberpilot.sim import settings
from cyberpilot.sim.chance import spread
from cyberpilot.sim.render.scene import Scene
from cyberpilot.sim.vehicle import Vehicle

_QUALITY = (0.3, 0.6)  # least and most, over a surface that it can follow


class FlowSensor:
    def __init__(
        self, config: settings.Flow, rng: np.random.Generator, vehicle: Vehicle, scene: Scene
    ) -> None:
        self.period_s = 1 / config.rate_hz
        self._config, self._rng, self._vehicle, self._scene = config, rng, vehicle, scene
        self._scale = 1 + spread(rng, config.scale_spread)
        self._before = vehicle.pose
        self._uncounted = np.zeros(2)  # the chip keeps what is left of a count

    def read(self, t_s: float) -> tuple[float, FlowSample]:
        config, rng = self._config, self._rng
        turn_rad = self._true_turn_rad()
        if turn_rad is None or rng.random() < config.lost_share:
            return t_s, FlowSample(t_s, self.period_s, (0.0, 0.0), 0.0)
        self._uncounted += np.multiply(turn_rad, self._scale / config.count_rad)
        self._uncounted += rng.normal(0, config.noise_counts, 2)
        counts = np.round(self._uncounted)
        self._uncounted -= counts
        forward_rad, left_rad = (counts * config.count_rad).tolist()
        return t_s, FlowSample(t_s, self.period_s, (forward_rad, left_rad), rng.uniform(*_QUALITY))

    def _true_turn_rad(self) -> tuple[float, float] | None:
        """From where the spot that was straight below is now. None if it cannot be followed."""
        before, self._before = self._before, self._vehicle.pose
        down = rotations.rotate(before.rotation, (0.0, 0.0, -1.0))
        range_m = self._scene.cast(before.position_m, down)
        if not self._config.nearest_m <= range_m < math.inf:
            return None
        ahead_m, left_m, up_m = (self._before.inverse() @ before).apply((0.0, 0.0, -range_m))
        turn_rad = (math.atan2(-left_m, -up_m), math.atan2(ahead_m, -up_m))
        too_fast = math.hypot(*turn_rad) > self._config.fastest_rad_s * self.period_s
        return None if too_fast else turn_rad
