"""What the mixer needs of a transmitter, and which way round the flight controller reads it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cyberpilot.config.settings import ProfileName
from cyberpilot.control.sticks import FULL_STICK_US, PROFILES
from cyberpilot.errors import InputError
from cyberpilot.link import limits
from cyberpilot.runtime.checks import CENTRED_US

AXES = {
    "roll": limits.ROLL_CHANNEL,
    "pitch": limits.PITCH_CHANNEL,
    "throttle": limits.THROTTLE_CHANNEL,
    "yaw": limits.YAW_CHANNEL,
}
_SPRUNG = ("roll", "pitch", "yaw")
_CENTRE_US = (limits.STICK_MIN_US + limits.STICK_MAX_US) // 2
_LEAST_TRAVEL_US = 300  # from the centre: the person must be able to overrule the mixer's 200
_TRAVEL_SLACK_US = 50  # a tenth of the tilt that the pilot expects
_MARGIN_US = 10  # a receiver's jitter, and the drift of the Nano's resonator


@dataclass(frozen=True, slots=True)
class Travel:
    channel: int  # from 1, as a transmitter counts
    rest_us: int
    ends_us: tuple[int, ...]  # right then left, or forward then back; full throttle; switch on


def check_travels(travels: Mapping[str, Travel]) -> None:
    """Names everything that is wrong at once, as each try takes a minute."""
    if problems := [*_order(travels), *_throttle(travels), *_sticks(travels), *_switch(travels)]:
        listed = "".join(f"\n  - {problem}" for problem in problems)
        raise InputError(f"the mixer cannot work with this. Change it in the transmitter:{listed}")


def reversed_axes(travels: Mapping[str, Travel], profile: ProfileName) -> tuple[str, ...]:
    """The vehicle flies rightly by hand, so the person's right is the flight controller's."""
    high = {"roll": True, "pitch": PROFILES[profile].forward_is_high, "yaw": True}
    return tuple(axis for axis in _SPRUNG if (travels[axis].ends_us[0] > _CENTRE_US) != high[axis])


def remarks(travels: Mapping[str, Travel]) -> list[str]:
    return [
        f"{axis} travels from {min(ends_us)} to {max(ends_us)} µs, and the pilot assumes 1000 to "
        "2000. Set its end points to that, and calibrate the flight controller's radio again."
        for axis in _SPRUNG
        for ends_us in [travels[axis].ends_us]
        if any(abs(abs(end - _CENTRE_US) - FULL_STICK_US) > _TRAVEL_SLACK_US for end in ends_us)
    ]


def _order(travels: Mapping[str, Travel]) -> Iterator[str]:
    if wrong := [axis for axis, channel in AXES.items() if travels[axis].channel != channel + 1]:
        found = ", ".join(f"{axis} is on channel {travels[axis].channel}" for axis in wrong)
        yield (
            f"{found}. Set the order to AETR (roll, pitch, throttle, yaw on 1 to 4), in the "
            "flight controller too."
        )


def _throttle(travels: Mapping[str, Travel]) -> Iterator[str]:
    down_us, (up_us,) = travels["throttle"].rest_us, travels["throttle"].ends_us
    if up_us < down_us:
        yield "the throttle's pulse shortens as it rises. Reverse it, in the flight controller too."
        return
    if down_us >= limits.THROTTLE_LOW_US - _MARGIN_US:
        yield (
            f"the throttle stops at {down_us} µs, which the mixer may not take for minimum. "
            "Move its low end point or trim to 1000."
        )
    if down_us < limits.THROTTLE_FAILSAFE_US + _MARGIN_US:
        yield (
            f"the throttle goes down to {down_us} µs, which the mixer may take for a lost radio. "
            "Move its low end point or trim to 1000."
        )
    if up_us < _CENTRE_US + _LEAST_TRAVEL_US:
        yield f"full throttle is only {up_us} µs. Move its high end point to 2000."


def _sticks(travels: Mapping[str, Travel]) -> Iterator[str]:
    for axis in _SPRUNG:
        travel = travels[axis]
        if abs(travel.rest_us - _CENTRE_US) > CENTRED_US:
            yield f"{axis} rests at {travel.rest_us} µs. Zero its trim, or sub-trim it to 1500."
        if (least_us := min(abs(end - _CENTRE_US) for end in travel.ends_us)) < _LEAST_TRAVEL_US:
            yield (
                f"{axis} moves only {least_us} µs, too little to overrule the pilot. "
                "Turn dual rates off, and set its end points to 1000 and 2000."
            )


def _switch(travels: Mapping[str, Travel]) -> Iterator[str]:
    switch, wanted = travels["switch"], limits.SWITCH_CHANNEL + 1
    (on_us,), threshold_us = switch.ends_us, limits.SWITCH_ON_US
    if switch.channel != wanted:
        yield f"the autonomy switch is on channel {switch.channel}. Put it on channel {wanted}."
    if on_us < switch.rest_us:
        yield "the autonomy switch's pulse shortens when it is on. Reverse its channel."
    elif not switch.rest_us + _MARGIN_US < threshold_us < on_us - _MARGIN_US:
        yield (
            f"the autonomy switch gives {switch.rest_us} µs off and {on_us} on, and the mixer "
            f"engages above {threshold_us}. Set its end points to 1000 and 2000."
        )
