"""A multirotor's IMU along a given path, worked out from the path's acceleration."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

GRAVITY = np.array([0.0, 0.0, 9.80665])
RATE_HZ = 208
MOTORS_S, TAKE_OFF_S = 3.0, 4.0


@dataclass
class Flight:
    t_s: np.ndarray
    gyro: np.ndarray
    accel: np.ndarray
    truth: Rotation
    gyro_bias: np.ndarray

    def errors_deg(self, quaternions):
        """The turn from the truth to the estimate about world x, y and z, less that at take-off."""
        error = Rotation.from_quat(np.roll(quaternions, -1, axis=1)) * self.truth.inv()
        return np.degrees((error[int(MOTORS_S * RATE_HZ)].inv() * error).as_rotvec())


def smoothed(values, time_s):
    keep = np.exp(-1 / (RATE_HZ * time_s))
    return lfilter([1 - keep], [1, -keep], values, axis=0)


def fly(seed, legs=False, shaking=1.0, duration_s=75.0):
    """Stands, starts the motors, then hovers in gusts or flies 2 m squares at 0.5 m/s."""
    rng = np.random.default_rng(seed)
    t_s = np.arange(int(duration_s * RATE_HZ)) / RATE_HZ
    shape = (len(t_s), 3)
    airborne = (t_s > TAKE_OFF_S)[:, None]

    def white(density):
        return rng.normal(0, density * np.sqrt(RATE_HZ), shape)

    def vibration(rms):
        wave = np.sin(2 * np.pi * 90.3 * t_s[:, None] + rng.uniform(0, 2 * np.pi, 3))
        return shaking * rms * np.sqrt(2) * wave * (t_s > MOTORS_S)[:, None]

    wander = smoothed(smoothed(white(0.06) * airborne, 1.0), 0.5)  # about 3.5 cm
    velocity = np.gradient(wander, t_s, axis=0)
    if legs:
        leg, into_s = np.divmod(t_s - 8, 6)
        heading = np.column_stack((np.cos(leg * np.pi / 2), np.sin(leg * np.pi / 2), 0 * leg))
        velocity += smoothed(0.5 * heading * ((leg >= 0) & (into_s < 4))[:, None], 0.3)
    velocity = smoothed(smoothed(velocity, 0.15), 0.15)
    force = np.gradient(velocity, t_s, axis=0) + GRAVITY
    gusts = smoothed(smoothed(white(0.12) * airborne, 1.5), 0.3)
    thrust = force + 0.3 * velocity - gusts
    lean = np.column_stack((-thrust[:, 1], thrust[:, 0], 0 * t_s)) / thrust[:, 2:]
    truth = Rotation.from_rotvec(lean) * Rotation.from_euler("z", rng.uniform(-np.pi, np.pi))
    rate = np.vstack(([0, 0, 0], (truth[:-1].inv() * truth[1:]).as_rotvec() * RATE_HZ))

    bias = np.radians(rng.uniform(-2, 2, 3) + np.cumsum(white(0.001), axis=0) / RATE_HZ)
    gyro = rate * rng.uniform(0.99, 1.01, 3) + bias + np.radians(white(0.007) + vibration(2))
    accel = truth.inv().apply(force) * rng.uniform(0.99, 1.01, 3) + rng.uniform(-0.3, 0.3, 3)
    return Flight(t_s, gyro, accel + white(90e-6 * 9.81) + vibration(1.5), truth, bias)
