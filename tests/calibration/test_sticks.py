import math
import random

import pytest

from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.config.editing import update_settings
from cyberpilot.control.sticks import Sticks
from cyberpilot.sim.mixer import open_mixer
from tests.calibration.stand_ins import Person, workbench

# Channel, and the pulses at rest, at right or forward or up or on, and the other way.
USUAL = {
    "roll": (1, 1500, 2000, 1000),
    "pitch": (2, 1500, 2000, 1000),
    "throttle": (3, 1000, 2000, 1000),
    "yaw": (4, 1500, 2000, 1000),
    "switch": (6, 1000, 2000, 1000),
}


class Transmitter(Person):
    """A person with a radio, and the serial port of the mixer that hears it."""

    def __init__(self, clock, **changes):
        super().__init__(self.move)
        self.clock, self.controls = clock, USUAL | changes
        self.mixer, self.rng = open_mixer("model"), random.Random(0)
        self.moves, self.start_s, self.on, self.closed = {}, 0, True, False
        clock.on_sleep = self.transmit

    def move(self, text):
        named = [name for name in self.controls if name in text]
        end = 3 if "left" in text or "back" in text else 2
        self.moves = {named[0]: end} if len(named) == 1 else {}
        self.start_s = self.clock.now_s + 0.3
        if not self.moves:
            self.clock.sleep(1)  # until Enter

    def transmit(self):
        share = min(1.5 * math.sin(math.pi * min(max(self.clock.now_s - self.start_s, 0), 1)), 1)
        pulses_us = [1000] * 10
        for name, control in self.controls.items():
            away_us = share * (control[self.moves.get(name, 1)] - control[1])
            pulses_us[control[0] - 1] = control[1] + away_us + self.rng.randint(-2, 2)
        if self.rng.random() < 0.01:
            pulses_us[self.rng.randrange(8)] = 2200  # a glitch
        self.mixer.set_receiver(pulses_us[:8] if self.on else None)
        self.mixer.advance(self.clock.now_s)

    def read(self):
        return self.mixer.read()

    def close(self):
        self.closed = True


@pytest.fixture
def calibrate(calibrate_on, settings, clock):
    def run(radio, *options):
        bench = workbench(settings, radio, clock, open_mixer=lambda device: radio)
        result = calibrate_on(bench, "sticks", *options)
        assert radio.closed
        return result

    return run


@pytest.mark.parametrize("profile", ["linear", "ardupilot"])
@pytest.mark.parametrize("flipped", [(), ("roll",), ("pitch",), ("roll", "pitch", "yaw")])
def test_the_pilot_then_pushes_each_stick_as_the_person_does(
    calibrate, settings, clock, profile, flipped
):
    update_settings(settings, {"sticks.profile": profile, "sticks.reverse": ["yaw"]})
    radio = Transmitter(clock, **{axis: (USUAL[axis][0], 1500, 1000, 2000) for axis in flipped})
    result = calibrate(radio, "--json").json
    pilot = Sticks(load_aircraft(settings).sticks)
    # Rolling right and pitching forward are positive, and yawing right is negative.
    for axis, wanted in (("roll", 0.1), ("pitch", 0.1), ("yaw", -0.1)):
        assert (getattr(pilot, axis).offset_us(wanted) < 0) == (axis in flipped)
        assert result["travels"][axis]["ends_us"] == pytest.approx(radio.controls[axis][2:], abs=3)
    assert result["warnings"] == []


TAER = {"throttle": (1, 1000, 2000), "roll": (2, 1500, 2000, 1000), "pitch": (3, 1500, 2000, 1000)}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (TAER, ["throttle is on channel 1", "AETR"]),
        ({"throttle": (3, 1150, 2000)}, ["stops at 11", "minimum"]),
        ({"throttle": (3, 950, 2000)}, ["lost radio"]),
        ({"throttle": (3, 2000, 1000)}, ["Reverse it"]),
        ({"throttle": (3, 1000, 1600)}, ["full throttle"]),
        ({"roll": (1, 1500, 1720, 1280)}, ["roll moves only", "dual rates"]),
        ({"yaw": (4, 1560, 2000, 1060), "switch": (5, 1000, 2000)}, ["trim", "on channel 5"]),
        ({"switch": (6, 2000, 1000)}, ["Reverse its channel"]),
        ({"switch": (6, 1000, 1500)}, ["above 1700"]),
        ({"switch": (9, 1000, 2000)}, ["followed the switch", "channel 6"]),
    ],
)
def test_what_the_mixer_cannot_work_with_is_refused_with_the_fix(calibrate, clock, changes, words):
    assert calibrate(Transmitter(clock, **changes)).refused(*words)


def test_short_travel_that_can_still_overrule_the_pilot_draws_a_warning(calibrate, clock):
    result = calibrate(Transmitter(clock, pitch=(2, 1500, 1100, 1900)))
    assert "pitch, for the linear profile" in result.out
    assert "warning: pitch travels from" in result.err


@pytest.mark.parametrize(
    ("when", "slip", "words"),
    [("right", {"roll": 2, "pitch": 2}, "Two channels"), ("left", {"roll": 2}, "other way")],
)
def test_a_slip_is_asked_for_again(calibrate, clock, when, slip, words):
    radio = Transmitter(clock)

    def act(text):
        radio.move(text)
        if text.startswith(f"Push roll fully {when}"):
            radio.moves = slip

    radio.act = act
    assert calibrate(radio, "--json").json["reverse"] == []
    assert sum(words in text for text in radio.heard) == 1


def test_a_transmitter_turned_off_half_way_is_named(calibrate, clock):
    radio = Transmitter(clock)
    radio.act = lambda text: setattr(radio, "on", False) if "yaw" in text else radio.move(text)
    assert calibrate(radio).refused("hears no receiver")


def test_a_silent_mixer_is_named(calibrate, clock):
    radio = Transmitter(clock)
    radio.read = bytes
    assert calibrate(radio).refused("/dev/serial0", "silent")
