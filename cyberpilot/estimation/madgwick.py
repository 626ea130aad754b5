"""Attitude from a gyro and an accelerometer, by Madgwick's filter."""

from collections.abc import Callable

import numpy as np

from cyberpilot.config.attitude import AttitudeSettings
from cyberpilot.estimation import madgwick_kernel as kernel
from cyberpilot.geometry.rotations import Array, Quat, Vec3

_SAMPLES_PER_REPORT = 50_000  # a progress bar moves many times a second


class Madgwick:
    """Takes IMU samples in time order and gives `world_from_body`, with z up.

    The first sample sets the tilt. Heading starts at zero and follows the gyro alone.
    """

    def __init__(self, settings: AttitudeSettings) -> None:
        self._state = kernel.new_state(settings)
        # A sample with no time is ignored, so this only compiles the kernel ahead of the flight.
        self.step(np.nan, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))

    def step(self, t_s: float, gyro_rad_s: Vec3, accel_m_s2: Vec3) -> Quat:
        """A sample that is not finite, is beyond any sensor or comes out of order is ignored."""
        gx, gy, gz = gyro_rad_s
        ax, ay, az = accel_m_s2
        return kernel.step(self._state, t_s, gx, gy, gz, ax, ay, az)

    @property
    def gyro_bias_rad_s(self) -> Vec3:
        """What to subtract from the gyro's reading."""
        x, y, z = self._state[kernel.BIAS : kernel.BIAS + 3].tolist()
        return (x, y, z)

    @property
    def at_rest(self) -> bool:
        """True after a second without turning, accelerating or shaking."""
        return bool(self._state[kernel.AT_REST])


def filter_recording(
    t_s: Array,
    gyro_rad_s: Array,
    accel_m_s2: Array,
    settings: AttitudeSettings,
    report: Callable[[float], None] = lambda share: None,
) -> Array:
    """What `Madgwick.step` gives for each row, as an n × 4 array."""
    samples = np.ascontiguousarray(np.column_stack((t_s, gyro_rad_s, accel_m_s2)), dtype=np.float64)
    if samples.shape[1] != 7:
        raise ValueError("the gyro and the accelerometer need three columns each")
    state = kernel.new_state(settings)
    world_from_body = np.empty((len(samples), 4))
    for start in range(0, len(samples), _SAMPLES_PER_REPORT):
        report(start / len(samples))
        part = slice(start, start + _SAMPLES_PER_REPORT)
        kernel.run(state, samples[part], world_from_body[part])
    return world_from_body
