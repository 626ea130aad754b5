"""The heading without a compass: the turn that lays the vehicle's own path on the GNSS's.

Points are complex numbers, so a fix is `turn * own position + offset`, which is linear in the
unknowns and needs no first guess. Until the turn is sure no fix reaches the `ekf`, so the vehicle
can never steer by a wrong heading.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.estimation.ekf.belief import Belief
from cyberpilot.estimation.ekf.gnss import SPEED_NOISE_M_S, WANDER_S, Quality
from cyberpilot.messages import GnssFix

_TURN, _OFFSET, _SPEED, _PUSH = range(4)  # the last two are the IMU's drift
_SURE_RAD = math.radians(8)
_SCALE_ERROR = 0.15  # a turn that also stretches the path by more is explaining something else
# Per root second. The own path's error when it is aided, and its rates' when it is not.
_AIDED_M, _BLIND_M_S, _BLIND_M_S2 = 0.005, 0.01, 0.005
_GLITCH = 12.0  # squared miss over its variance; honest fixes exceed it once in 100,000
_UNKNOWN_M = 1e3


@dataclass(frozen=True, slots=True)
class Found:
    yaw_rad: float  # of the start frame in the map
    sigma_rad: float
    drift_m_s: complex  # the true velocity, less the vehicle's own once that is turned
    drift_sigma_m_s: float


class HeadingFromMotion:
    def __init__(self) -> None:
        self._state = np.zeros(4, complex)
        self._covariance = np.diag((4.0, 0.0, 0.0, 0.0)).astype(complex)
        self._last: tuple[float, Quality] | None = None

    def add(self, fix: GnssFix, quality: Quality, belief: Belief, aided: bool) -> Found | None:
        """`belief` is the vehicle's own at the fix's time, and is `aided` if it drifts slowly."""
        own_m, own_m_s = complex(*belief.position_m[:2]), complex(*belief.velocity_m_s[:2])
        if self._last is not None:
            if fix.t_s <= self._last[0]:
                return None
            self._predict(fix.t_s - self._last[0], quality, aided)
        if self._last is None or not quality.like(self._last[1]):
            self._state[_OFFSET] = complex(*fix.position_m[:2]) - self._state[_TURN] * own_m
            self._covariance[_OFFSET, _OFFSET] += _UNKNOWN_M**2
        self._last = (fix.t_s, quality)
        self._correct(own_m, _OFFSET, complex(*fix.position_m[:2]), quality.noise_m[0])
        if fix.velocity_m_s is not None:
            self._correct(own_m_s, _SPEED, complex(*fix.velocity_m_s[:2]), SPEED_NOISE_M_S)

        turn, variances = complex(self._state[_TURN]), self._covariance.diagonal().real
        # On the unit circle this Gaussian is a von Mises distribution of the heading.
        sigma_rad = math.sqrt(max(variances[_TURN], 0.0) / (2 * abs(turn) + 1e-12))
        if not (sigma_rad < _SURE_RAD and abs(abs(turn) - 1) < _SCALE_ERROR + 2 * sigma_rad):
            return None
        drift_sigma_m_s = math.sqrt(max(variances[_SPEED], 0.0))
        return Found(cmath.phase(turn), sigma_rad, complex(self._state[_SPEED]), drift_sigma_m_s)

    def _predict(self, dt_s: float, quality: Quality, aided: bool) -> None:
        step = np.eye(4)
        noise = np.array((0.0, _AIDED_M**2 + 2 * quality.wander_m[0] ** 2 / WANDER_S, 0.0, 0.0))
        if aided:
            step[_SPEED, _SPEED] = step[_PUSH, _PUSH] = 0.0
        else:
            step[_OFFSET, _SPEED] = step[_SPEED, _PUSH] = dt_s
            step[_OFFSET, _PUSH] = dt_s * dt_s / 2
            noise[_SPEED:] = (_BLIND_M_S**2, _BLIND_M_S2**2)
        self._state = step @ self._state
        # A complex variance is the sum of both axes'.
        self._covariance = step @ self._covariance @ step.T + np.diag(2 * noise * dt_s)

    def _correct(self, own: complex, error: int, measured: complex, sigma: float) -> None:
        row = np.zeros(4, complex)
        row[_TURN], row[error] = own, 1.0
        miss = measured - row @ self._state
        for _ in range(2):
            gain = self._covariance @ row.conj()
            variance = (row @ gain).real + 2 * sigma * sigma
            if abs(miss) ** 2 < _GLITCH * variance:
                break
            self._covariance[error, error] += abs(miss) ** 2  # a jump says nothing of the turn
        self._state += gain * miss / variance
        self._covariance -= np.outer(gain, gain.conj()) / variance
