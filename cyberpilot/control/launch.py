"""From idling on the ground to the moment of lift-off."""

from cyberpilot.control.throttle import HOVER_REACH_US
from cyberpilot.link.limits import IDLE_US
from cyberpilot.link.throttle_stick import at_hover

# This far under a stick that is set near hover, the throttle cannot lift the vehicle.
SURELY_GROUNDED_US = 90

_STEADY_US = 15
_STEADY_S = 0.7
# The ramp is quick until it nears the stick, then slow so that lift-off is gentle.
_QUICK_US_S = 400.0
_SLOW_US_S = 150.0
_LIFT_OFF_M_S = 0.1
_LIFT_OFF_M_S2 = 0.7
# Lifting this far under the stick, the mixer's throttle limit would leave no room to descend.
_TOO_SOON_US = 65


class Launch:
    """Waits for the human to leave the throttle stick at hover, then ramps the throttle up."""

    def __init__(self, hover_us: float | None) -> None:
        self._hover_us = hover_us
        self.throttle_us = float(IDLE_US)
        self.stick_us = 0
        self.failure: str | None = None
        self._steady_s = 0.0

    @property
    def spooling(self) -> bool:
        return self.throttle_us > IDLE_US

    def step(self, wanted: bool, stick_us: int, up_m_s: float, up_m_s2: float, dt_s: float) -> bool:
        """True at lift-off. Moving the stick, at any time before, brings back idle."""
        if abs(stick_us - self.stick_us) > _STEADY_US or not at_hover(stick_us, self._hover_us):
            self.stick_us, self._steady_s = stick_us, 0.0
        self._steady_s += dt_s
        if self.failure or not wanted or self._steady_s < _STEADY_S:
            self.throttle_us = IDLE_US
            return False
        lifted = up_m_s > _LIFT_OFF_M_S or up_m_s2 > _LIFT_OFF_M_S2
        if lifted and self.throttle_us < self.stick_us - _TOO_SOON_US:
            self.failure = "the throttle stick is far above hover; lower it, switch off, try again"
        elif not lifted and self.throttle_us > self.stick_us + HOVER_REACH_US:
            self.failure = "no lift-off; check that it is armed and that the stick is at hover"
        near = self.throttle_us > self.stick_us - SURELY_GROUNDED_US
        self.throttle_us += (_SLOW_US_S if near else _QUICK_US_S) * dt_s
        return lifted and not self.failure
