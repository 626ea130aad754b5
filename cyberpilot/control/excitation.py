"""A gentle wiggle of all four sticks, from which `tune` learns how the vehicle answers."""

import math

from cyberpilot.control.loops import Demand

# Each axis has frequencies of its own, so that their effects can be told apart.
_LOWEST_HZ = (0.50, 0.60, 0.45, 0.70)
_MULTIPLES = (1.0, 1.7, 2.9, 4.3, 5.9)
# Of each sine: roll and pitch in rad, yaw rate in rad/s, and up in m/s². It sways a few cm.
_AMPLITUDES = (math.radians(1.0), math.radians(1.0), math.radians(5.0), 0.3)
_FADE_S = 1.0


def excited(demand: Demand, t_s: float, duration_s: float) -> Demand:
    fade = max(0.0, min(t_s, duration_s - t_s, _FADE_S)) / _FADE_S
    roll, pitch, yaw, up = (
        fade * amplitude * _waves(lowest_hz, t_s)
        for lowest_hz, amplitude in zip(_LOWEST_HZ, _AMPLITUDES, strict=True)
    )
    return Demand(
        demand.roll_rad + roll,
        demand.pitch_rad + pitch,
        demand.yaw_rate_rad_s + yaw,
        demand.up_m_s2 + up,
    )


def _waves(lowest_hz: float, t_s: float) -> float:
    """The phases are spread so that the peaks do not pile up."""
    return sum(
        math.sin(math.tau * lowest_hz * multiple * t_s + math.pi * k * k / len(_MULTIPLES))
        for k, multiple in enumerate(_MULTIPLES)
    )
