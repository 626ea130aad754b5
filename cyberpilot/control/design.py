"""The predictive loops' gains, from how each axis answers, and the margins that they leave."""

import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.config.settings import AxisModel, ControlSettings
from cyberpilot.control.predictive import Gains, PredictiveLoop, Response

CONTROL_HZ = 22  # half the PPM rate, as in DART

_PERIOD_S = 1 / CONTROL_HZ
# Each is per second of the delay that is left in the loop. On a model of the reference airframe
# they give the least scatter that keeps a gain margin of 6 dB.
_BANDWIDTH = 0.30
_OBSERVER = 1.5
_DAMPING = 0.65
_FASTEST_OBSERVER_RAD_S = 18.0  # a faster one passes vibration on to the sticks
# Scatter grows with the square of the delay, so a slower axis gives up a little margin for it.
_USUAL_DELAY_S = 0.15
_MOST_HASTE = 1.16
_DEADBEAT_SHARE = 0.8
_MOST_KA = 2.0
# Nothing much disturbs yaw, and a restless heading blurs the camera.
_YAW_BANDWIDTH = 0.45
_YAW_OBSERVER = 0.6
_PROBE_STEPS = 2048
_UNLIMITED = (-math.inf, math.inf)


@dataclass(frozen=True, slots=True)
class Margins:
    gain_db: float
    phase_deg: float
    delay_s: float
    crossover_rad_s: float


@dataclass(frozen=True, slots=True)
class Design:
    model: AxisModel
    gains: Gains

    @property
    def margins(self) -> Margins:
        """Of the real loop code round the model, broken at the stick."""
        sensitivity = np.fft.rfft(self._answer_to_a_kick())[1:]
        loop = 1 / sensitivity - 1
        rad_s = np.fft.rfftfreq(_PROBE_STEPS, _PERIOD_S)[1:] * math.tau
        crossing = int(np.flatnonzero(np.abs(loop) >= 1).max())
        phases_rad = np.unwrap(np.angle(-loop[crossing:]))
        reversal = crossing + int(np.argmax(np.append(phases_rad[:-1] <= 0, True)))
        return Margins(
            gain_db=-20 * math.log10(abs(loop[reversal])),
            phase_deg=math.degrees(phases_rad[0]),
            delay_s=float(phases_rad[0] / rad_s[crossing]),
            crossover_rad_s=float(rad_s[crossing]),
        )

    def _answer_to_a_kick(self) -> list[float]:
        loop, plant = PredictiveLoop(self.model, self.gains, math.inf), Response(self.model)
        position = velocity = gained = 0.0
        sticks = []
        for step in range(_PROBE_STEPS):
            loop.observe(gained, _PERIOD_S)
            sticks.append(loop.command(velocity, (-position, 0.0, 0.0), _UNLIMITED) + (step == 0))
            plant.send(sticks[-1] * self.model.gain)
            moved, gained, _ = plant.advance(_PERIOD_S)
            position, velocity = position + velocity * _PERIOD_S + moved, velocity + gained
        return sticks


def design(model: AxisModel, axis: str, settings: ControlSettings) -> Design:
    """`axis` is roll, pitch, throttle or yaw."""
    kept = math.exp(-_PERIOD_S / model.lag_s)
    ka = 0.0 if axis == "yaw" else min(_DEADBEAT_SHARE * kept / (1 - kept), _MOST_KA)
    pace = settings.firmness / (model.delay_s + model.lag_s / (1 + ka) + _PERIOD_S / 2)
    if axis == "yaw":  # its stick sets a rate, so the heading stands where a speed would
        return Design(model, Gains(0.0, _YAW_BANDWIDTH * pace, 0.0, _YAW_OBSERVER * pace))
    slowness = settings.firmness / pace / _USUAL_DELAY_S
    rad_s = _BANDWIDTH * pace * min(max(math.sqrt(slowness), 1.0), _MOST_HASTE)
    kp = (1 + ka) * rad_s**2
    kd = (1 + ka) * 2 * _DAMPING * rad_s + model.lag_s * rad_s**2
    fastest_rad_s = min(_FASTEST_OBSERVER_RAD_S, _OBSERVER / max(model.delay_s, _PERIOD_S))
    observer_rad_s = fastest_rad_s * settings.firmness
    return Design(model, Gains(kp, kd, ka, observer_rad_s))
