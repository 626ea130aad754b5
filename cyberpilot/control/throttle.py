"""Hover throttle, and telling from the throttle that the ground has taken the weight."""

import math

from cyberpilot.geometry.rotations import GRAVITY_M_S2
from cyberpilot.link.limits import THROTTLE_LIMIT_US
from cyberpilot.link.throttle_stick import most_lift_us

NO_THRUST_US = 1000

# Thrust follows the mixer's output by a frame, the motors' lag and the estimator's smoothing.
_THRUST_LAG_S = 0.12
_MOST_TILT_RAD = math.radians(35)  # that is made up for
_MEMORY_S = 3.0
_GUESS_WORTH_S = 0.2  # the stick is some 40 µs out, so measurement soon outweighs it
_MEASURED_S = 1.0
# The hover must leave the loops room inside the mixer's limit.
_ROOM_US = 50
HOVER_REACH_US = THROTTLE_LIMIT_US - _ROOM_US
# A load has come or gone when the weight is this far out, which is four times what gusts do.
_LOAD_SHARE, _LOAD_LAG_S, _LOAD_MEMORY_S = 0.12, 0.08, 0.12

_UNLOADED_US = 80
_TOUCHDOWN_S = 0.35


class Throttle:
    """Thrust is taken as proportional to throttle. `stick_us` is the first guess at hover.

    A vehicle with more `lift_us` than usual carries loads, so its weight may change at a stroke.
    """

    def __init__(self, stick_us: float, output_us: float, lift_us: int = THROTTLE_LIMIT_US) -> None:
        self.stick_us = stick_us
        self._carries = lift_us > THROTTLE_LIMIT_US
        self._lift_us = max(most_lift_us(stick_us, lift_us), THROTTLE_LIMIT_US)
        self.hover_us = stick_us
        self._acting_us = output_us
        self._learned_s = self._memory_s = _GUESS_WORTH_S
        self._surprise_us = 0.0
        self._supported_s = 0.0

    def pulse_us(self, up_m_s2: float, tilt_rad: float = 0.0) -> float:
        load = (1 + up_m_s2 / GRAVITY_M_S2) / math.cos(min(tilt_rad, _MOST_TILT_RAD))
        return NO_THRUST_US + (self.hover_us - NO_THRUST_US) * load

    def up_m_s2(self, pulse_us: float) -> float:
        return GRAVITY_M_S2 * (pulse_us - self.hover_us) / (self.hover_us - NO_THRUST_US)

    @property
    def up_limits_m_s2(self) -> tuple[float, float]:
        stick_us = self.stick_us
        return self.up_m_s2(stick_us - THROTTLE_LIMIT_US), self.up_m_s2(stick_us + self._lift_us)

    @property
    def exhausted(self) -> bool:
        """Hovering takes all the throttle that may be learned: the battery is nearly flat."""
        settled = not self._carries or self._memory_s >= _MEASURED_S
        return settled and self.hover_us >= self._highest_us

    def follow(self, output_us: float, dt_s: float) -> None:
        """Takes the throttle that the mixer really sent, with the human's share in it."""
        self._acting_us += (output_us - self._acting_us) * dt_s / (dt_s + _THRUST_LAG_S)

    def learn(self, up_m_s2: float, tilt_rad: float, dt_s: float, landing: bool = False) -> None:
        """Only for a vehicle known to be in the air: on the ground, any throttle seems to hover."""
        load = (1 + up_m_s2 / GRAVITY_M_S2) / math.cos(tilt_rad)
        changeable = self._carries and self.measured and not landing
        if not abs(load - 1) < (0.6 if changeable else 0.4):
            return
        seen_us = NO_THRUST_US + (self._acting_us - NO_THRUST_US) / load
        self._learned_s = min(self._learned_s + dt_s, _MEMORY_S)
        self._memory_s = min(self._memory_s + dt_s, _MEMORY_S)
        surprise_us = (min(seen_us, self._highest_us) - self.hover_us) * changeable
        self._surprise_us += (surprise_us - self._surprise_us) * dt_s / (dt_s + _LOAD_LAG_S)
        if abs(self._surprise_us) > _LOAD_SHARE * (self.hover_us - NO_THRUST_US):
            self._memory_s = _LOAD_MEMORY_S + dt_s
        hover_us = self.hover_us + (seen_us - self.hover_us) * dt_s / self._memory_s
        lowest_us = max(self.stick_us - HOVER_REACH_US, NO_THRUST_US + HOVER_REACH_US)
        self.hover_us = max(lowest_us, min(self._highest_us, hover_us))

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
    def _highest_us(self) -> float:
        return self.stick_us + self._lift_us - _ROOM_US

    @property
    def _room_below_us(self) -> float:
        return 0.8 * (self.hover_us - self.stick_us + THROTTLE_LIMIT_US)
