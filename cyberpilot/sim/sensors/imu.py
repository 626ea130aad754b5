"""A 16-bit gyro and accelerometer at the centre of a vibrating body."""

import math

import numpy as np

from cyberpilot.geometry.rotations import GRAVITY_M_S2, Array
from cyberpilot.messages import ImuSample
from cyberpilot.sim import settings
from cyberpilot.sim.chance import spread
from cyberpilot.sim.vehicle import Vehicle

# An LSM6 at ±1000 °/s and ±8 g.
_GYRO_COUNT_RAD_S = math.radians(0.035)
_ACCEL_COUNT_M_S2 = 0.244e-3 * GRAVITY_M_S2


def _axes(gyro_deg_s: float, accel_m_s2: float) -> Array:
    return np.repeat((math.radians(gyro_deg_s), accel_m_s2), 3)


class Imu:
    def __init__(self, config: settings.Imu, rng: np.random.Generator, vehicle: Vehicle) -> None:
        self.period_s = 1 / (config.rate_hz * (1 + spread(rng, config.rate_spread)))
        self._rng, self._vehicle = rng, vehicle
        self._counts = np.repeat((_GYRO_COUNT_RAD_S, _ACCEL_COUNT_M_S2), 3)
        self._scale = 1 + config.scale_spread * rng.uniform(-1, 1, 6)
        bias = _axes(config.gyro_bias_spread_deg_s, config.accel_bias_spread_g * GRAVITY_M_S2)
        self._bias = bias * rng.uniform(-1, 1, 6)
        self._walk = _axes(config.gyro_walk_deg_s, 0.0) * math.sqrt(self.period_s)
        density = _axes(config.gyro_noise_deg_s, config.accel_noise_g * GRAVITY_M_S2)
        self._noise = density / math.sqrt(self.period_s)
        # Four sines of this amplitude have the stated RMS together.
        self._shake = _axes(config.vibration_deg_s, config.vibration_m_s2) / math.sqrt(2)
        self._phases = rng.uniform(0, math.tau, (6, 4))
        self._sensed = vehicle.sensed

    def read(self, t_s: float) -> tuple[float, ImuSample]:
        """The mean over the last period stands for the chip's filter, and lags as that does."""
        before, self._sensed = self._sensed, self._vehicle.sensed
        signal = (self._sensed - before) / self.period_s
        if self._vehicle.flight_controller.armed:
            signal += self._shake * np.sin(self._vehicle.rotor_angles_rad + self._phases).sum(1)
        noise, walk = self._rng.standard_normal((2, 6))
        self._bias += self._walk * walk
        counts = np.rint((signal * self._scale + self._bias + self._noise * noise) / self._counts)
        gx, gy, gz, ax, ay, az = (counts.clip(-32768, 32767) * self._counts).tolist()
        return t_s, ImuSample(t_s, (gx, gy, gz), (ax, ay, az))
