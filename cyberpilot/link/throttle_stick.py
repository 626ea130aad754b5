"""The two places where the human leaves the throttle stick for the pilot."""

from cyberpilot.link.limits import THROTTLE_LOW_US

# Between these, the mixer's throttle limit leaves room to climb and to sink.
HOVER_RANGE_US = (1280, 1750)


def at_minimum(stick_us: float) -> bool:
    return stick_us < THROTTLE_LOW_US


def at_hover(stick_us: float) -> bool:
    return HOVER_RANGE_US[0] <= stick_us <= HOVER_RANGE_US[1]
