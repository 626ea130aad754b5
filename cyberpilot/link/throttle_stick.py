"""The two places where the human leaves the throttle stick for the pilot."""

from cyberpilot.link.limits import FADE_GAIN, IDLE_US, STICK_MAX_US, THROTTLE_LOW_US

# Between these, the mixer's throttle limit leaves room to climb and to sink.
HOVER_RANGE_US = (1230, 1800)
NEAR_HOVER_US = 120


def at_minimum(stick_us: float) -> bool:
    return stick_us < THROTTLE_LOW_US


def at_hover(stick_us: float, known_hover_us: float | None = None) -> bool:
    if known_hover_us is not None:
        return abs(stick_us - known_hover_us) <= NEAR_HOVER_US
    return HOVER_RANGE_US[0] <= stick_us <= HOVER_RANGE_US[1]


def most_lift_us(stick_us: float, limit_us: int) -> float:
    """What the mixer will add to this stick: its limit, unless the fade or full throttle binds."""
    return max(0, min(limit_us, FADE_GAIN * (stick_us - IDLE_US), STICK_MAX_US - stick_us))
