"""The props-off checks. Each sets its own scene, so one that fails does not spoil the next.

The mixer's statuses give the numbers. The human confirms that the flight controller agrees.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from cyberpilot.config.settings import StickSettings
from cyberpilot.control.sticks import Axis, Sticks
from cyberpilot.link import limits
from cyberpilot.link.limits import PITCH_CHANNEL, ROLL_CHANNEL, THROTTLE_CHANNEL, YAW_CHANNEL
from cyberpilot.link.throttle_stick import at_minimum, most_lift_us
from cyberpilot.messages import Command, MixerState, MixerStatus
from cyberpilot.rig.operator import Action, Question
from cyberpilot.rig.session import READY, CheckFailed, Session, listed

Offsets = tuple[int, ...]  # roll, pitch, throttle and yaw, in microseconds

_NONE = (0, 0, 0, 0)
_LIMITS_US = (limits.TILT_LIMIT_US,) * 2 + (limits.THROTTLE_LIMIT_US, limits.YAW_LIMIT_US)
_PUSH_US = (120, -110, 100, -90)  # all different, so that crossed axes show
_TOO_FAR_US = 1000
_FALLBACK_US = -30
_CENTRE_US = 1500
_CENTRED_US = 60  # room for trim
_HALF_THROTTLE_US = 150  # either way; a full offset down then stays above idle
_END_US = 300  # from the centre; some radios stop at 400
_STEADY_FRAMES = 20  # about half a second: the hand has come to rest
_TAKE_OVER_FRAMES = 2
# The silence, the frame in which it ends, and one status that was already on its way.
_FALLBACK_FRAMES = math.ceil(limits.SILENCE_US / limits.FRAME_US) + 2
_OUTPUT_WIRE = "Check the wire from D9, and the flight controller's PPM input and channel order."


class Result(NamedTuple):
    name: str
    passed: bool
    detail: str


def run_checks(session: Session, settings: StickSettings) -> Iterator[Result]:
    sticks = Sticks(settings)
    session.limits_us = sticks.wider_limits_us
    directions = (
        ("roll", ROLL_CHANNEL, _most_us(sticks.roll, ROLL_CHANNEL), Question.ROLL_RIGHT),
        ("pitch", PITCH_CHANNEL, _most_us(sticks.pitch, PITCH_CHANNEL), Question.PITCH_FORWARD),
        ("yaw", YAW_CHANNEL, _most_us(sticks.yaw, YAW_CHANNEL), Question.YAW_LEFT),
        ("throttle", THROTTLE_CHANNEL, limits.THROTTLE_LIMIT_US, Question.THROTTLE_UP),
    )
    checks: dict[str, Callable[[Session], str]] = {
        "pass-through": _pass_through,
        **{f"direction-{axis[0]}": partial(_direction, settings, *axis) for axis in directions},
        "limits": partial(_limits, settings),
        "take-over": _take_over,
        "link-loss": _link_loss,
        "radio-loss": _radio_loss,
    }
    for name, check in checks.items():
        try:
            yield Result(name, True, check(session))
        except CheckFailed as failure:
            yield Result(name, False, str(failure))


def _pass_through(session: Session) -> str:
    session.send(_command(_PUSH_US))
    _rest(session)
    ends: set[tuple[int, bool]] = set()

    def stirred(status: MixerStatus) -> bool:
        _expect([status], _NONE, "with the switch off")
        for channel, width_us in enumerate(status.sticks_us[:4]):
            if width_us and abs(width_us - _CENTRE_US) >= _END_US:
                ends.add((channel, width_us > _CENTRE_US))
        return len(ends) == 8

    session.have_done(
        Action.STIR,
        stirred,
        "not every stick reached both its ends. Set the transmitter's travel to 1000-2000 us.",
    )
    session.confirm(Question.FOLLOWED, f"the flight controller did not follow. {_OUTPUT_WIRE}")
    return "the output equalled the sticks from end to end, while the Pi sent offsets."


def _direction(
    settings: StickSettings,
    axis: str,
    channel: int,
    offset_us: int,
    question: Question,
    session: Session,
) -> str:
    _engage(session)
    offsets_us = tuple(offset_us * (other == channel) for other in range(4))
    _push(session, offsets_us, offsets_us)
    if channel == THROTTLE_CHANNEL:
        fix = "A longer pulse must mean more throttle: set the transmitter and the controller so."
    elif axis in settings.reverse:
        fix = f'If it went the opposite way, take "{axis}" out of sticks.reverse.'
    else:
        fix = (
            f'If it went the opposite way, check sticks.profile or add "{axis}" to sticks.reverse.'
        )
    session.confirm(question, f"the flight controller read {offset_us:+d} us wrongly. {fix}")
    return f"{offset_us:+d} us reached the flight controller the right way round."


def _limits(settings: StickSettings, session: Session) -> str:
    tilt_us, yaw_us = settings.tilt_limit_us, settings.yaw_limit_us
    _engage(session)
    _push(session, (-_TOO_FAR_US,) * 4, (-tilt_us, -tilt_us, -limits.THROTTLE_LIMIT_US, -yaw_us))
    too_far_us = (_TOO_FAR_US,) * 4
    session.send(_command(too_far_us))
    for status in session.watch(_STEADY_FRAMES):
        lift_us = round(most_lift_us(status.sticks_us[THROTTLE_CHANNEL], settings.lift_limit_us))
        limits_us = (tilt_us, tilt_us, lift_us, yaw_us)
        _expect([status], limits_us, f"asked for {listed(too_far_us)}")
    session.have_done(
        Action.THROTTLE_DOWN,
        _steadily(lambda status: _centred(status) and _throttle_down(status)),
        "the throttle did not come down with the other sticks centred.",
    )
    _expect(session.watch(_STEADY_FRAMES), _NONE, "with the throttle down")
    session.confirm(Question.AT_MINIMUM, f"the flight controller sees otherwise. {_OUTPUT_WIRE}")
    return f"offsets stopped at {listed(limits_us)}, and at none with the throttle down."


def _take_over(session: Session) -> str:
    _engage(session)
    _push(session, _PUSH_US, _PUSH_US)
    session.have_done(
        Action.SWITCH_OFF,
        lambda status: _has_receiver(status) and not _switch_on(status),
        "channel 6 did not go off.",
    )
    later = session.watch(_STEADY_FRAMES)[_TAKE_OVER_FRAMES - 1 :]
    _expect(later, _NONE, f"{_TAKE_OVER_FRAMES} frames after switching off")
    session.confirm(Question.CENTRED, f"the flight controller sees otherwise. {_OUTPUT_WIRE}")
    return f"the sticks came back within {_TAKE_OVER_FRAMES} frames of the switch."


def _link_loss(session: Session) -> str:
    _engage(session)
    _push(session, _PUSH_US, _PUSH_US)
    session.fall_silent()
    fallback_us = (0, 0, _FALLBACK_US, 0)
    later = session.watch(_FALLBACK_FRAMES + _STEADY_FRAMES)[_FALLBACK_FRAMES - 1 :]
    _expect(later, fallback_us, f"{_FALLBACK_FRAMES} frames after the last command")
    session.send(_command(_PUSH_US))
    _expect(session.watch(_STEADY_FRAMES), fallback_us, "when commands came back unasked")
    session.confirm(Question.CENTRED, f"the flight controller sees otherwise. {_OUTPUT_WIRE}")
    return "the mixer fell back when commands stopped, and did not engage again by itself."


def _radio_loss(session: Session) -> str:
    session.command = READY
    _rest(session)
    session.have_done(
        Action.RADIO_OFF,
        _steadily(lambda status: status.state is MixerState.NO_RECEIVER),
        "the receiver hides the loss of the radio. Set its failsafe to no pulses, "
        f"or to a throttle under {limits.THROTTLE_FAILSAFE_US} us.",
    )
    session.confirm(Question.FAILSAFE, "the flight controller did not notice. Set up its failsafe.")
    return "the mixer and the flight controller both saw the transmitter go off."


def _rest(session: Session) -> None:
    session.have_done(
        Action.REST,
        _steadily(lambda s: _centred(s) and _throttle_down(s) and not _switch_on(s)),
        "the sticks did not come to rest. Check the wire to D8, that the order is AETR, and that "
        f"the lowest throttle is {limits.THROTTLE_FAILSAFE_US}-{limits.THROTTLE_LOW_US - 1} us.",
    )


def _engage(session: Session) -> None:
    def hovering(status: MixerStatus) -> bool:
        throttle_us = status.sticks_us[THROTTLE_CHANNEL]
        return _centred(status) and abs(throttle_us - _CENTRE_US) <= _HALF_THROTTLE_US

    session.send(READY)
    if all(s.state is MixerState.ENGAGED and hovering(s) for s in session.watch(_STEADY_FRAMES)):
        return
    session.have_done(
        Action.HOVER,
        _steadily(lambda status: hovering(status) and not _switch_on(status)),
        "the sticks did not come to the centre with the switch off.",
    )
    session.have_done(
        Action.SWITCH_ON,
        _switch_on,
        f"the autonomy switch was not seen. Put it on channel 6, over {limits.SWITCH_ON_US} us.",
    )
    state = session.watch(_STEADY_FRAMES)[-1].state
    if state is not MixerState.ENGAGED:
        raise CheckFailed(f"the mixer is {state.name}, not ENGAGED. Check the wire to its RX, D0.")


def _push(session: Session, asked_us: Offsets, expected_us: Offsets) -> None:
    session.send(_command(asked_us))
    _expect(session.watch(_STEADY_FRAMES), expected_us, f"asked for {listed(asked_us)}")


def _expect(statuses: list[MixerStatus], offsets_us: Offsets, when: str) -> None:
    for status in statuses:
        pairs_us = zip(status.output_us, status.sticks_us, strict=False)
        added_us = tuple(output - stick for output, stick in pairs_us)
        if added_us != offsets_us:
            raise CheckFailed(
                f"{when}, the mixer added {listed(added_us)}, not {listed(offsets_us)}, and was "
                f"{status.state.name}. If that repeats with your hands off, flash it again."
            )


def _command(offsets_us: Offsets) -> Command:
    roll, pitch, throttle, yaw = offsets_us
    return replace(
        READY,
        roll_us=roll,
        pitch_us=pitch,
        throttle_us=throttle,
        yaw_us=yaw,
        fallback_throttle_us=_FALLBACK_US,
    )


def _most_us(axis: Axis, channel: int) -> int:
    """What the pilot sends at the usual limit: to the right, forward or turning left."""
    return axis.offset_us(axis.reach(_LIMITS_US[channel]))


def _steadily(holds: Callable[[MixerStatus], bool]) -> Callable[[MixerStatus], bool]:
    frames = 0

    def held(status: MixerStatus) -> bool:
        nonlocal frames
        frames = frames + 1 if holds(status) else 0
        return frames >= _STEADY_FRAMES

    return held


def _centred(status: MixerStatus) -> bool:
    channels = (ROLL_CHANNEL, PITCH_CHANNEL, YAW_CHANNEL)
    return all(abs(status.sticks_us[channel] - _CENTRE_US) <= _CENTRED_US for channel in channels)


def _has_receiver(status: MixerStatus) -> bool:
    return status.sticks_us[THROTTLE_CHANNEL] >= limits.THROTTLE_FAILSAFE_US


def _throttle_down(status: MixerStatus) -> bool:
    return _has_receiver(status) and at_minimum(status.sticks_us[THROTTLE_CHANNEL])


def _switch_on(status: MixerStatus) -> bool:
    """From the channel, not the mixer's flag, which is part of what is under test."""
    return status.sticks_us[limits.SWITCH_CHANNEL] > limits.SWITCH_ON_US
