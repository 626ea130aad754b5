"""The battery's state, from voltages that sag whenever the motors work hard."""

import math

from cyberpilot.config.settings import SafetySettings
from cyberpilot.messages import Battery

_SMOOTHING_S = 0.5
_SAG_S = 3.0  # a climb or a gust is over by then
_SILENT_S = 3.0
_REBOUND = 1.08  # a spent pack recovers less than this at rest; a charged one stands well above


class BatteryWatch:
    def __init__(self, limits: SafetySettings) -> None:
        self.voltage_v: float | None = None  # smoothed; None while the sensor is silent
        self.silent = False
        self._low_v, self._critical_v = limits.battery_low_v, limits.battery_critical_v
        self._limit_v = self._low_v or self._critical_v
        self._heard_s: float | None = None
        self._low_s = self._critical_s = 0.0  # how long it has been under each
        self._spent = False

    @property
    def low(self) -> bool:
        return self._low_s >= _SAG_S

    @property
    def critical(self) -> bool:
        return self._critical_s >= _SAG_S

    def take(self, sample: Battery) -> None:
        if not (math.isfinite(sample.t_s) and 0 <= sample.voltage_v < 1000):
            return
        if self.voltage_v is None or self._heard_s is None:
            dt_s, voltage_v = 0.0, sample.voltage_v
        else:
            dt_s, voltage_v = max(0.0, sample.t_s - self._heard_s), self.voltage_v
        voltage_v += (sample.voltage_v - voltage_v) * dt_s / (dt_s + _SMOOTHING_S)
        self.voltage_v, self._heard_s, self.silent = voltage_v, sample.t_s, False
        # A sag is over as soon as one sample says so, though the smoothed value lags.
        best_v = max(voltage_v, sample.voltage_v)
        self._low_s = self._under_s(self._low_s, self._low_v, voltage_v, best_v, dt_s)
        self._critical_s = self._under_s(
            self._critical_s, self._critical_v, voltage_v, best_v, dt_s
        )
        charged = voltage_v > _REBOUND * (self._limit_v or 0.0)
        self._spent = (self._spent or self.low or self.critical) and not charged

    @staticmethod
    def _under_s(
        so_far_s: float, limit_v: float | None, voltage_v: float, best_v: float, dt_s: float
    ) -> float:
        if limit_v is None or voltage_v >= limit_v:
            return 0.0
        return so_far_s + dt_s * (best_v < limit_v)

    def step(self, t_s: float) -> None:
        """A sensor is missed once it has been heard, or if a limit needs it."""
        if self._heard_s is None and self._limit_v is not None:
            self._heard_s = t_s
        if self._heard_s is not None and t_s - self._heard_s > _SILENT_S:
            self.voltage_v, self.silent = None, True

    @property
    def problem(self) -> str | None:
        """Why it must not take off."""
        if self._limit_v is None:
            return None
        if self.voltage_v is None:
            return "the battery's voltage is unknown; check its sensor"
        if self._spent or self.voltage_v < self._limit_v:
            return f"the battery is low, at {self.voltage_v:.1f} V; change it"
        return None
