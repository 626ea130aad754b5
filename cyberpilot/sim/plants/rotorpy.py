"""RotorPy's multirotor, with its own airframes, aerodynamics, motors and attitude controller.

Its `step` starts an adaptive solver at each call, which is too slow for campaigns. So its
derivative is taken once a flight-controller period, and held while the body is carried on.
"""

import importlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cyberpilot.errors import InputError
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array
from cyberpilot.sim import dynamics
from cyberpilot.sim.settings import SimSettings

PERIOD_S = 0.0025  # 400 Hz, and half of the Hummingbird's motor lag
_IDLE_SHARE = 0.1  # of full speed: no armed motor stops, whatever the attitude loop asks
_HEADING_LEASH_RAD = 0.5  # the wanted heading runs no further ahead of the true one
_SLACK_S = 1e-9


def load_multirotor(airframe: str) -> Any:
    """RotorPy's vehicle, taking a thrust and an attitude."""
    try:
        vehicles = importlib.import_module("rotorpy.vehicles.multirotor")
        parameters = importlib.import_module(f"rotorpy.vehicles.{airframe}_params").quad_params
    except ImportError:
        raise InputError(
            "sim.body.plant is 'rotorpy', which is not installed. "
            'In the cyberpilot folder, run: pip install ".[bench]"'
        ) from None
    return vehicles.Multirotor(parameters, control_abstraction="cmd_ctatt")


class RotorPyPlant:
    """Rotor speed is proportional to the throttle, so thrust goes with its square."""

    def __init__(self, config: SimSettings, seed: int, bodies: NDArray[np.void]) -> None:
        self._bodies, self._body = bodies, bodies[0]
        self._model = model = load_multirotor(config.body.airframe)
        self.mass_kg: float = model.mass
        self._full_thrust_n: float = model.num_rotors * model.k_eta * model.rotor_speed_max**2
        self._speeds_rad_s: Array = np.zeros(model.num_rotors)
        # Our IMU adds vibration after its filter, which holds only below half its rate. So faster
        # rotors shake it as the reference airframe's do, and never at the sampling rate itself.
        hover_hz = math.sqrt(model.mass * model.g / model.num_rotors / model.k_eta) / math.tau
        slowing = min(dynamics.HOVER_ROTOR_HZ / hover_hz, 1.0)
        self._shaking = slowing * np.array(dynamics.ROTOR_MISMATCH)
        self._heading_rad = 0.0
        self._push_m_s2: Array = np.zeros(3)
        self._spin_up_rad_s2: Array = np.zeros(3)
        self._held_for_s = 0.0
        dynamics.carry(bodies, self._push_m_s2, self._spin_up_rad_s2, 0.0)  # compiles it

    @property
    def hover_throttle(self) -> float:
        return math.sqrt(self.mass_kg * GRAVITY_M_S2 / self._full_thrust_n / self._body["battery"])

    def integrate(self, duration_s: float) -> None:
        while duration_s > _SLACK_S:
            if self._held_for_s <= _SLACK_S:
                self._take_derivative()
                self._held_for_s = PERIOD_S
            step_s = min(duration_s, self._held_for_s)
            dynamics.carry(self._bodies, self._push_m_s2, self._spin_up_rad_s2, step_s)
            self._body["rotor_rad"] += self._speeds_rad_s * self._shaking * step_s
            self._held_for_s -= step_s
            duration_s -= step_s

    def _take_derivative(self) -> None:
        body, model = self._body, self._model
        pose = body["pose"]
        state = {
            "x": pose[:3],
            "v": body["velocity_m_s"],
            "q": pose[[4, 5, 6, 3]],
            "w": body["rate_rad_s"],
            "wind": body["wind_m_s"],
            "rotor_speeds": self._speeds_rad_s,
        }
        demand_rad_s = model.get_cmd_motor_speeds(state, self._angle_mode())
        full_rad_s = model.rotor_speed_max
        demand_rad_s = demand_rad_s.clip(_IDLE_SHARE * full_rad_s, full_rad_s) * body["armed"]
        slopes = model._unpack_state(model._s_dot_fn(0.0, model._pack_state(state), demand_rad_s))
        self._push_m_s2 = slopes["v"] - model.weight / model.mass
        self._spin_up_rad_s2 = slopes["w"]
        body["thrust_m_s2"] = model.k_eta * self._speeds_rad_s**2 / model.mass
        self._speeds_rad_s = self._speeds_rad_s + slopes["rotor_speeds"] * PERIOD_S

    def _angle_mode(self) -> dict[str, object]:
        """The sticks as RotorPy's command. The yaw stick turns the heading that is held."""
        body = self._body
        roll_rad, pitch_rad, turn_rad_s = body["wanted"].tolist()
        heading_rad = rotations.yaw_of(tuple(body["pose"][3:].tolist()))
        ahead_rad = rotations.wrap(self._heading_rad + turn_rad_s * PERIOD_S - heading_rad)
        leash_rad = _HEADING_LEASH_RAD if body["armed"] and not body["feet_down"] else 0.0
        self._heading_rad = heading_rad + max(-leash_rad, min(leash_rad, ahead_rad))
        w, x, y, z = rotations.from_euler(roll_rad, pitch_rad, self._heading_rad)
        share = body["throttle"] ** 2 * body["battery"]
        return {"cmd_thrust": share * self._full_thrust_n, "cmd_q": (x, y, z, w)}
