"""How a flight controller reads PPM. Written apart from the pilot's idea of it, to check that."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from cyberpilot.geometry.rotations import Vec3
from cyberpilot.sim import settings
from cyberpilot.sim.chance import spread

ARM_CHANNEL = 4
_ARM_US = 1700
_ARMING_THROTTLE_US = 1050
_FAILSAFE_S = 0.3
_DEADBAND_US = {"librepilot": 10, "ardupilot": 20}
_LIBREPILOT_POLL_S = 0.02


class FlightController:
    def __init__(self, config: settings.FlightController, rng: np.random.Generator) -> None:
        self.armed = False
        self._config = config
        self._trim_rad = [math.radians(spread(rng, config.trim_spread_deg)) for _ in range(2)]
        self._frames: deque[Sequence[int]] = deque(maxlen=3 if self._is("betaflight") else 1)
        self._frame_t_s = -math.inf
        self._arm_switch_on = True  # it must be seen off first

    def acts_at(self, t_s: float) -> float:
        """When a frame that ends at `t_s` takes effect."""
        if self._is("librepilot"):
            return math.ceil(t_s / _LIBREPILOT_POLL_S) * _LIBREPILOT_POLL_S
        return t_s

    def read(self, t_s: float, channels_us: Sequence[int]) -> tuple[float, Vec3]:
        """The throttle from 0 to 1, and the roll, pitch and yaw rate that it will fly to."""
        self._frames.append(channels_us)
        self._frame_t_s = t_s
        roll, pitch, throttle, yaw = (
            sum(frame[i] for frame in self._frames) / len(self._frames) for i in range(4)
        )
        switch_on = channels_us[ARM_CHANNEL] > _ARM_US
        arming = not self._arm_switch_on and throttle < _ARMING_THROTTLE_US
        self.armed, self._arm_switch_on = switch_on and (self.armed or arming), switch_on
        roll_rad, pitch_rad, yaw_rad_s = self.angles(roll, pitch, yaw)
        wanted = (roll_rad + self._trim_rad[0], pitch_rad + self._trim_rad[1], yaw_rad_s)
        return self.throttle(throttle), wanted

    def in_failsafe(self, t_s: float) -> bool:
        return self.armed and t_s - self._frame_t_s > _FAILSAFE_S

    def throttle(self, pulse_us: float) -> float:
        lowest_us = 1030 if self._is("ardupilot") else 1000
        return min(max((pulse_us - lowest_us) / (2000 - lowest_us), 0.0), 1.0)

    def angles(self, roll_us: float, pitch_us: float, yaw_us: float) -> Vec3:
        """A high pulse rolls right, yaws right and, except on ArduPilot, pitches forward."""
        tilt_rad = math.radians(self._config.full_tilt_deg)
        return (
            tilt_rad * self._stick(roll_us),
            tilt_rad * self._stick(pitch_us) * (-1 if self._is("ardupilot") else 1),
            -math.radians(self._config.full_yaw_rate_deg_s) * self._stick(yaw_us),
        )

    def _stick(self, pulse_us: float) -> float:
        deadband_us = _DEADBAND_US.get(self._config.profile or "", 0)
        x = min(max(abs(pulse_us - 1500) - deadband_us, 0) / (500 - deadband_us), 1.0)
        if self._is("betaflight"):
            x = (70 * x + 600 * x * x) / 670
        return math.copysign(x, pulse_us - 1500)

    def _is(self, profile: str) -> bool:
        return self._config.profile == profile
