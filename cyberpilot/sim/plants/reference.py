"""Our own quadrotor, whose thrust is proportional to its throttle."""

import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import GRAVITY_M_S2
from cyberpilot.sim import dynamics
from cyberpilot.sim.chance import spread, stream
from cyberpilot.sim.settings import SimSettings


class ReferencePlant:
    def __init__(self, config: SimSettings, seed: int, bodies: NDArray[np.void]) -> None:
        self._bodies = bodies
        self._body = body = bodies[0]
        mass_share = 1 + spread(stream(seed, "mass"), config.body.mass_spread)
        self.mass_kg = config.body.mass_kg * mass_share
        self._full_thrust_m_s2 = config.body.thrust_to_weight * GRAVITY_M_S2 / mass_share
        body["rotor_limit_m_s2"] = self._full_thrust_m_s2 / 4
        body["hover_m_s2"] = GRAVITY_M_S2 / mass_share
        body["motor_lag_s"], body["drag_per_s"] = config.body.motor_lag_s, config.body.drag_per_s
        body["bandwidth_rad_s"] = config.flight_controller.bandwidth_rad_s
        body["damping"] = config.flight_controller.damping

    @property
    def hover_throttle(self) -> float:
        return GRAVITY_M_S2 / (self._full_thrust_m_s2 * float(self._body["battery"]))

    def integrate(self, duration_s: float) -> None:
        dynamics.integrate(self._bodies, duration_s)
