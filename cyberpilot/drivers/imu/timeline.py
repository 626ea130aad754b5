"""Capture times for a chip that samples on its own oscillator and is polled on ours.

A poll shows only that the newest sample was taken within the last period. A Kalman filter on
that sample's time and the period averages this out, and the stamps follow it at a limited rate.
"""

import math

_RATE_TOLERANCE = 0.02  # standard deviation of a chip's rate about the nominal one
_PERIOD_WALK_S = 2e-8  # per sample: follows a warming oscillator within a few seconds
_SLEW = 0.01  # the share of a period by which a step may stretch to catch up with the filter


class Timeline:
    """`before_s` and `after_s` are always read either side of the question to the chip."""

    def __init__(self, rate_hz: float, before_s: float, after_s: float) -> None:
        self.period_s = 1 / rate_hz
        self.missed_samples = 0
        self._period_variance = (_RATE_TOLERANCE * self.period_s) ** 2
        self._newest_s, self._variance = self._measure(before_s, after_s)
        self._covariance = 0.0
        self._stamp_s = self._newest_s

    def skip(self, before_s: float, after_s: float) -> None:
        """Every sample up to this moment is gone."""
        self._anchor(*self._measure(before_s, after_s))
        self._stamp_s = max(self._stamp_s, self._newest_s)

    def stamps(self, count: int, before_s: float, after_s: float) -> list[float]:
        """Times for the `count` new samples of a poll. Polls that find none are needed too."""
        self._predict(count)
        self._correct(*self._measure(before_s, after_s))
        if not count:
            return []
        period_s, last_s = self.period_s, self._stamp_s
        behind_s = self._newest_s - (last_s + count * period_s)
        if behind_s > period_s:  # samples are missing: show the gap
            last_s, behind_s = last_s + behind_s, 0.0
        slew_s = period_s * (_SLEW if behind_s > -period_s else 0.5)
        step_s = period_s + min(max(behind_s / count, -slew_s), slew_s)
        newest_s = min(last_s + count * step_s, after_s)
        step_s = min(step_s, (newest_s - self._stamp_s) / count)
        self._stamp_s = newest_s
        return [newest_s - age * step_s for age in range(count - 1, -1, -1)]

    def _measure(self, before_s: float, after_s: float) -> tuple[float, float]:
        """Mean and variance of the newest sample's time. A poll that was held up counts less."""
        window_s = after_s - before_s + self.period_s
        return after_s - window_s / 2, window_s**2 / 12

    def _predict(self, count: int) -> None:
        self._newest_s += count * self.period_s
        self._variance += count * (2 * self._covariance + count * self._period_variance)
        self._covariance += count * self._period_variance
        self._period_variance += count * _PERIOD_WALK_S**2

    def _correct(self, measured_s: float, noise_s2: float) -> None:
        error_s = measured_s - self._newest_s
        if abs(error_s) > self.period_s + math.sqrt(3 * noise_s2) + 3 * math.sqrt(self._variance):
            self._anchor(measured_s, noise_s2)
            return
        total_s2 = self._variance + noise_s2
        self._newest_s += error_s * self._variance / total_s2
        self.period_s += error_s * self._covariance / total_s2
        self._period_variance -= self._covariance**2 / total_s2
        self._covariance *= noise_s2 / total_s2
        self._variance *= noise_s2 / total_s2

    def _anchor(self, measured_s: float, noise_s2: float) -> None:
        self.missed_samples += max(0, round((measured_s - self._newest_s) / self.period_s))
        self._newest_s, self._variance, self._covariance = measured_s, noise_s2, 0.0
