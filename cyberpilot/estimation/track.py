"""Position and velocity between camera frames, and fixes fused at their capture time.

A linear Kalman filter over position, velocity and an acceleration error, in world axes. The
state is integrated at every IMU sample and kept for a while. A late measurement is compared with
the state that was held at its time, and its correction is carried forward through the rest.
"""

import math

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import Array, Vec3

HISTORY_SAMPLES = 256  # over a second at 208 Hz: a later measurement is of no use

_POSITION, _VELOCITY, _BIAS = slice(0, 3), slice(3, 6), slice(6, 9)
_FIRST_SIGMAS = (0.001, 1.0, 0.3)  # m, m/s, m/s²
# Per root second. Across, the error is gravity times the attitude filter's wandering tilt error.
_BIAS_WALK_M_S2 = np.array((0.03, 0.03, 0.005))


class Track:
    def __init__(self, accel_noise_m_s2: float) -> None:
        self._accel_noise_m_s2 = accel_noise_m_s2
        self._times_s: Array = np.full(HISTORY_SAMPLES, -np.inf)
        self._states: Array = np.zeros((HISTORY_SAMPLES, 9))
        self._newest = 0
        self._covariance: Array = np.diag(np.repeat(_FIRST_SIGMAS, 3) ** 2)
        self._covariance_t_s = -math.inf
        self._sigmas = _FIRST_SIGMAS

    def predict(self, t_s: float, dt_s: float, accel_m_s2: Vec3) -> tuple[Vec3, Vec3, Vec3]:
        """Takes the mean acceleration over `dt_s`. Returns position, velocity and acceleration."""
        x, y, z, vx, vy, vz, bx, by, bz = self._states[self._newest].tolist()
        ax, ay, az = accel_m_s2[0] - bx, accel_m_s2[1] - by, accel_m_s2[2] - bz
        half = dt_s / 2
        position = (
            x + (vx + ax * half) * dt_s,
            y + (vy + ay * half) * dt_s,
            z + (vz + az * half) * dt_s,
        )
        velocity = (vx + ax * dt_s, vy + ay * dt_s, vz + az * dt_s)
        self._newest = (self._newest + 1) % HISTORY_SAMPLES
        self._times_s[self._newest] = t_s
        self._states[self._newest] = (*position, *velocity, bx, by, bz)
        if self._covariance_t_s == -math.inf:
            self._covariance_t_s = t_s
        return position, velocity, (ax, ay, az)

    def position_sigma_m(self, t_s: float) -> float:
        """A quick upper bound on the uncertainty at `t_s`."""
        dt_s = t_s - self._covariance_t_s
        position, velocity, bias = self._sigmas
        wander_m_s = self._accel_noise_m_s2 * math.sqrt(max(dt_s, 0.0))
        return position + (velocity + wander_m_s + bias * dt_s / 2) * dt_s

    def position_at(self, t_s: float) -> Array:
        return self._state_at(t_s)[_POSITION]

    def fuse_position(self, t_s: float, position_m: Array, noise_m2: Array, gate_m: float) -> bool:
        """False, with nothing changed, if the fix is too far from the prediction to be believed."""
        prior = self._covariance_at(t_s)
        innovation = position_m - self.position_at(t_s)
        sigma_m = math.sqrt(np.trace(prior[_POSITION, _POSITION] + noise_m2))
        if not np.linalg.norm(innovation) <= gate_m + 3 * sigma_m:
            return False
        self._update(t_s, prior, innovation, noise_m2)
        return True

    def move(self, t_s: float, yaw_rad: float, position_m: Array, noise_m2: Array) -> None:
        """Turns the whole track by `yaw_rad`, and shifts it to pass through this position."""
        turn = np.kron(np.eye(3), rotations.to_matrix(rotations.from_yaw(yaw_rad)))
        covariance = turn @ self._covariance_at(t_s) @ turn.T
        covariance[_POSITION, :] = covariance[:, _POSITION] = 0
        covariance[_POSITION, _POSITION] = noise_m2
        self._states = self._states @ turn.T
        self._states[:, _POSITION] += position_m - self.position_at(t_s)
        self._keep(t_s, covariance)

    def _state_at(self, t_s: float) -> Array:
        nearest = int(np.abs(self._times_s - t_s).argmin())
        state: Array = self._states[nearest].copy()
        state[_POSITION] += state[_VELOCITY] * (t_s - self._times_s[nearest])
        return state

    def _covariance_at(self, t_s: float) -> Array:
        dt = max(t_s - self._covariance_t_s, 0.0)
        step = np.kron(((1, dt, -(dt**2) / 2), (0, 1, -dt), (0, 0, 1)), np.eye(3))
        # White noise on the acceleration, and on the bias's rate, integrated over the step.
        accel = ((dt**3 / 3, dt**2 / 2, 0), (dt**2 / 2, dt, 0), (0, 0, 0))
        walk = (
            (dt**5 / 20, dt**4 / 8, -(dt**3) / 6),
            (dt**4 / 8, dt**3 / 3, -(dt**2) / 2),
            (-(dt**3) / 6, -(dt**2) / 2, dt),
        )
        covariance: Array = step @ self._covariance @ step.T
        covariance += np.kron(accel, np.eye(3) * self._accel_noise_m_s2**2)
        covariance += np.kron(walk, np.diag(_BIAS_WALK_M_S2**2))
        return covariance

    def _update(self, t_s: float, prior: Array, change: Array, noise: Array) -> None:
        gain = np.linalg.solve(prior[_POSITION, _POSITION] + noise, prior[_POSITION]).T
        covariance = prior - gain @ prior[_POSITION]
        self._keep(t_s, (covariance + covariance.T) / 2)
        position, velocity, bias = (gain @ change).reshape(3, 3)
        dt_s = np.maximum(self._times_s - t_s, 0.0)[:, None]
        self._states[:, _POSITION] += position + (velocity - bias * dt_s / 2) * dt_s
        self._states[:, _VELOCITY] += velocity - bias * dt_s
        self._states[:, _BIAS] += bias

    def _keep(self, t_s: float, covariance: Array) -> None:
        self._covariance = covariance
        self._covariance_t_s = max(t_s, self._covariance_t_s)
        self._sigmas = rotations.vec3(np.sqrt(np.diag(covariance).reshape(3, 3).max(axis=1)))
