"""Hover throttle, and telling from the throttle that the ground has taken the weight."""

import math

from cyberpilot.geometry.rotations import GRAVITY_M_S2
from cyberpilot.link.limits import THROTTLE_LIMIT_US

NO_THRUST_US = 1000

# Thrust follows the mixer's output by a frame, the motors' lag and the estimator's smoothing.
_THRUST_LAG_S = 0.12
_MOST_TILT_RAD = math.radians(35)  # that is made up for
_MEMORY_S = 3.0
_GUESS_WORTH_S = 0.2  # the stick is some 40 µs out, so measurement soon outweighs it
_MEASURED_S = 1.0
# The hover must leave the loops room inside the mixer's limit.
HOVER_REACH_US = THROTTLE_LIMIT_US - 50

_UNLOADED_US = 80
_TOUCHDOWN_S = 0.35


class Throttle:
    """Thrust is taken as proportional to throttle. `stick_us` is the first guess at hover."""

    def __init__(self, stick_us: float, output_us: float) -> None:
        self.stick_us = stick_us
        self.hover_us = stick_us
        self._acting_us = output_us
        self._learned_s = _GUESS_WORTH_S
        self._supported_s = 0.0

    def pulse_us(self, up_m_s2: float, tilt_rad: float = 0.0) -> float:
        load = (1 + up_m_s2 / GRAVITY_M_S2) / math.cos(min(tilt_rad, _MOST_TILT_RAD))
        return NO_THRUST_US + (self.hover_us - NO_THRUST_US) * load

    def up_m_s2(self, pulse_us: float) -> float:
        return GRAVITY_M_S2 * (pulse_us - self.hover_us) / (self.hover_us - NO_THRUST_US)

    @property
    def up_limits_m_s2(self) -> tuple[float, float]:
        stick_us = self.stick_us
        return self.up_m_s2(stick_us - THROTTLE_LIMIT_US), self.up_m_s2(
            stick_us + THROTTLE_LIMIT_US
        )

    @property
    def exhausted(self) -> bool:
        """Hovering takes all the throttle that may be learned: the battery is nearly flat."""
        return self.hover_us >= self.stick_us + HOVER_REACH_US

    def follow(self, output_us: float, dt_s: float) -> None:
        """Takes the throttle that the mixer really sent, with the human's share in it."""
        self._acting_us += (output_us - self._acting_us) * dt_s / (dt_s + _THRUST_LAG_S)

    def learn(self, up_m_s2: float, tilt_rad: float, dt_s: float) -> None:
        """Only for a vehicle known to be in the air: on the ground, any throttle seems to hover."""
        load = (1 + up_m_s2 / GRAVITY_M_S2) / math.cos(tilt_rad)
        if not 0.6 < load < 1.4:
            return
        seen_us = NO_THRUST_US + (self._acting_us - NO_THRUST_US) / load
        self._learned_s = min(self._learned_s + dt_s, _MEMORY_S)
        hover_us = self.hover_us + (seen_us - self.hover_us) * dt_s / self._learned_s
        lowest_us = max(self.stick_us - HOVER_REACH_US, NO_THRUST_US + HOVER_REACH_US)
        self.hover_us = max(lowest_us, min(self.stick_us + HOVER_REACH_US, hover_us))

    @property
    def measured(self) -> bool:
        """Hover rests on measurement by now, and no longer on the stick."""
        return self._learned_s >= _MEASURED_S

    @property
    def unloading(self) -> bool:
        """The ground seems to be taking the weight, though it is too soon to be sure."""
        return self._supported_s > 0

    def touched_down(self, up_m_s2: float, moving: bool, dt_s: float) -> bool:
        """True once the throttle has been too low to fly for a while, and nothing has fallen."""
        low = self._acting_us < self.hover_us - min(_UNLOADED_US, self._room_below_us)
        supported = (
            low and self.measured and not moving and up_m_s2 > 0.4 * self.up_m_s2(self._acting_us)
        )
        self._supported_s = self._supported_s + dt_s if supported else 0.0
        return self._supported_s >= _TOUCHDOWN_S

    @property
    def _room_below_us(self) -> float:
        return 0.8 * (self.hover_us - self.stick_us + THROTTLE_LIMIT_US)
