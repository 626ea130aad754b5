"""Learns the transmitter from the mixer's status. Nothing is ever sent to the mixer."""

from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from cyberpilot.calibration.stick_rules import AXES, Travel, check_travels, remarks, reversed_axes
from cyberpilot.calibration.workbench import Workbench
from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.config.editing import check_editable, update_settings
from cyberpilot.drivers.interfaces import MixerPort
from cyberpilot.errors import InputError
from cyberpilot.geometry.rotations import Array
from cyberpilot.link.limits import CHANNELS, SWITCH_CHANNEL
from cyberpilot.link.protocol import StatusReader

_POLL_S = 0.02
_SILENT_S = 4.0  # opening a USB port resets the Nano, whose bootloader takes 2 s
_PATIENCE_S = 30.0  # for each move
_MEDIAN_FRAMES = 5  # so that a glitch is no stick's end
_REST_FRAMES = 20
_STEADY_US = 20
_MOVED_US = 150
_RETURNED_US = 60
_STRAY_SHARE = 0.6  # a second channel that moves this much of the first makes a move unclear

_REST = (
    "Take the propellers off: these moves can arm the flight controller. Turn the transmitter on, "
    "centre the sticks, put the throttle fully down and the autonomy switch off."
)
# Yaw comes last and ends to the left, which disarms a flight controller that right has armed.
_MOVES = {
    "throttle": ("Push the throttle fully up, then fully down.",),
    "switch": ("Turn the autonomy switch on, then off.",),
    "roll": ("Push roll fully right, then let go.", "Push roll fully left, then let go."),
    "pitch": ("Push pitch fully forward, then let go.", "Pull pitch fully back, then let go."),
    "yaw": ("Push yaw fully right, then let go.", "Push yaw fully left, then let go."),
}


@dataclass(frozen=True, slots=True)
class StickCalibration:
    profile: str
    reverse: tuple[str, ...]
    travels: dict[str, Travel]
    warnings: list[str]


def calibrate_sticks(bench: Workbench) -> StickCalibration:
    aircraft = load_aircraft(bench.settings_path)
    check_editable(bench.settings_path)
    device = aircraft.devices.mixer
    with bench.owning_devices(), closing(bench.open_mixer(device)) as port:
        bench.prompter.confirm(_REST)
        frames = _frames(bench, port, device.port)
        rest_us = _rest(frames)
        travels = {name: _travel(bench, frames, rest_us, name) for name in _MOVES}
    check_travels(travels)
    reverse = reversed_axes(travels, aircraft.sticks.profile)
    update_settings(bench.settings_path, {"sticks.reverse": reverse})
    return StickCalibration(aircraft.sticks.profile, reverse, travels, remarks(travels))


_Frames = Iterator[tuple[float, Array]]


def _frames(bench: Workbench, port: MixerPort, port_name: str) -> _Frames:
    """The time and the receiver's pulses, frame by frame, without glitches."""
    clock, reader = bench.clock, StatusReader()
    recent: deque[tuple[int, ...]] = deque(maxlen=_MEDIAN_FRAMES)
    while port.read():  # from before the question
        pass
    mixer_s = receiver_s = clock.monotonic()
    while True:
        clock.sleep(_POLL_S)
        now_s = clock.monotonic()
        for status in reader.feed(now_s, port.read()):
            mixer_s = now_s
            if any(status.sticks_us):
                receiver_s = now_s
                recent.append(status.sticks_us)
                yield now_s, np.median(recent, axis=0)
        if now_s - receiver_s < _SILENT_S:
            continue
        if now_s - mixer_s < _SILENT_S / 2:
            raise InputError(
                "the mixer hears no receiver. Turn the transmitter on, set the receiver to PPM, "
                "and check its wire to D8."
            )
        if reader.wrong_version:
            raise InputError(
                f"{port_name}: the mixer speaks another protocol version. "
                "Run `cyberpilot mixer flash PORT`."
            )
        raise InputError(
            f"{port_name}: the mixer is silent. Check its power, and that its TX reaches this port."
        )


def _rest(frames: _Frames) -> Array:
    recent: deque[Array] = deque(maxlen=_REST_FRAMES)
    start_s, _ = next(frames)
    while (frame := next(frames))[0] < start_s + _PATIENCE_S:
        recent.append(frame[1])
        # A later channel may carry something that never rests, such as signal strength.
        unrest_us = np.ptp(recent, axis=0)[: SWITCH_CHANNEL + 1].max()
        if len(recent) == _REST_FRAMES and unrest_us <= _STEADY_US:
            rest_us: Array = np.median(recent, axis=0)
            return rest_us
    raise InputError("the channels never came to rest. Let go of the sticks, and run this again.")


def _travel(bench: Workbench, frames: _Frames, rest_us: Array, name: str) -> Travel:
    channel = None
    ends_us: list[float] = []
    for instruction in _MOVES[name]:
        bench.prompter.say(instruction)
        deadline_s = next(frames)[0] + _PATIENCE_S
        while True:
            moved_us = _excursion(frames, rest_us, deadline_s, name)
            found = _moved_channel(moved_us, name)
            if found is None:
                bench.prompter.say(f"Two channels moved. Again, that alone: {instruction}")
            elif ends_us and (found != channel or moved_us[found] * ends_us[0] > 0):
                bench.prompter.say(f"That was not the same stick, the other way. {instruction}")
            else:
                channel = found
                ends_us.append(float(moved_us[found]))
                break
    assert channel is not None
    centre_us = rest_us[channel]
    return Travel(channel + 1, round(centre_us), tuple(round(centre_us + end) for end in ends_us))


def _excursion(frames: _Frames, rest_us: Array, deadline_s: float, name: str) -> Array:
    """How far each channel went, between something leaving its rest and coming back."""
    farthest_us = np.zeros(CHANNELS)
    while (frame := next(frames))[0] < deadline_s:
        away_us = frame[1] - rest_us
        farthest_us = np.where(np.abs(away_us) > np.abs(farthest_us), away_us, farthest_us)
        lead = np.abs(farthest_us).argmax()
        # A stick may pass the centre, and a throttle go below where it began, between frames.
        back = away_us[lead] * np.sign(farthest_us[lead]) < _RETURNED_US
        if abs(farthest_us[lead]) >= _MOVED_US and back:
            return farthest_us
    if np.abs(farthest_us).max() >= _MOVED_US:
        lead = np.abs(farthest_us).argmax()
        raise InputError(
            f"channel {lead + 1} did not come back to {rest_us[lead]:.0f} µs, where it began. "
            "Start with the sticks centred, the throttle down and the switch off."
        )
    channel = AXES.get(name, SWITCH_CHANNEL) + 1
    raise InputError(
        f"no channel clearly followed the {name} in {_PATIENCE_S:g} s. In the transmitter, put "
        f"it alone on channel {channel}, and check that the receiver sends that many channels."
    )


def _moved_channel(moved_us: Array, name: str) -> int | None:
    sizes_us = np.abs(moved_us)
    moved = np.flatnonzero(sizes_us > _STRAY_SHARE * sizes_us.max()).tolist()
    if name == "switch" and SWITCH_CHANNEL in moved:  # it may work another channel besides
        return SWITCH_CHANNEL
    return int(moved[0]) if len(moved) == 1 else None
