"""A landing on something that moves, and the climb away from one that is called off."""

from cyberpilot.config.settings import ControlSettings
from cyberpilot.control.steering import Course
from cyberpilot.control.trajectory import Setpoint

LAPSES_AFTER_S = 0.3  # at 4 m/s, an older prediction of a deck is no longer safe to sink on
GO_AROUND_S = 1.0

_CLOSING_M_S = 1.0
_FOR_GOOD_S = 1e3


def sinking_onto(deck: Setpoint, setpoint: Setpoint, settings: ControlSettings) -> Course:
    """With the deck across, and down until told otherwise: its height is not assumed."""
    return Course(
        (*deck.velocity_m_s[:2], -settings.descent_m_s),
        _FOR_GOOD_S,
        towards_m=(*deck.position_m[:2], setpoint.position_m[2]),
        closing_m_s=_CLOSING_M_S,
        acceleration_m_s2=(*deck.acceleration_m_s2[:2], 0.0),
    )


def going_around(setpoint: Setpoint, settings: ControlSettings) -> Course:
    """Up, at the speed that it has: braking first would let it sink behind the deck."""
    return Course((*setpoint.velocity_m_s[:2], settings.max_climb_m_s), _FOR_GOOD_S)
