"""What only the compiled firmware has: waveforms, load, the watchdog and the LED."""

import random
from itertools import pairwise

import pytest

from cyberpilot.bench.mixer import measure
from cyberpilot.messages import MixerFault as Fault
from cyberpilot.messages import MixerState as State
from tests.sim.mixer.rig import FRAME_US, OFF, ON, SWITCH, markers


def play(chip, changes):
    """One frame of any waveform, with times from the frame's start."""
    chip.board.send_levels((chip.now_us + at_us, high) for at_us, high in sorted(changes))
    chip.wait(FRAME_US)


def waveform(widths_us, marker_us=300, high=True):
    return [
        change
        for at_us in markers(0, widths_us)
        for change in ((at_us, high), (at_us + marker_us, not high))
    ]


def test_pass_through_is_within_2_us_under_a_uart_flood():
    result = measure(seed=7, frames=300)
    assert 0 < result["ours"] <= 2
    assert 0 < result["baseline"] <= 2


def test_no_command_is_lost_when_they_fill_the_line(chip):
    chip.engage(roll_us=40)
    chip.board.write(b"".join(chip.command() for _ in range(600)))
    chip.demand = None
    assert chip.run(20) == [chip.plus(roll=40)] * 20
    assert not any(status.faults for status in chip.statuses[-20:])
    assert chip.reader.missed == chip.reader.bad_frames == 0


@pytest.mark.parametrize("high", [True, False])
@pytest.mark.parametrize("marker_us", [100, 400])
def test_either_polarity_decodes(chip, high, marker_us):
    for _ in range(10):
        play(chip, waveform(chip.sticks, marker_us, high))
    assert chip.output == chip.sticks


def test_output_markers_are_300_us_high(chip):
    chip.board.send_markers([t for i in range(20) for t in markers(i * FRAME_US, chip.sticks)])
    changes = chip.board.run_levels(30 * FRAME_US)
    assert [high for _, high in changes] == [True, False] * 9 * 20
    widths_us = [fall[0] - rise[0] for rise, fall in zip(changes[::2], changes[1::2], strict=True)]
    assert widths_us == pytest.approx([300] * 9 * 20, abs=0.5)


def test_a_spike_anywhere_in_a_frame_never_reaches_the_output(chip):
    chip.start()
    clean = waveform(chip.sticks)
    for at_us in range(3, FRAME_US - 10, 97):
        high = max(change for change in clean if change[0] <= at_us)[1]
        play(chip, [*clean, (at_us + 0.25, not high), (at_us + 0.75, high)])
        play(chip, clean)
    assert {frame.channels_us for frame in chip.frames} == {tuple(chip.sticks)}
    assert {status.state for status in chip.statuses[8:]} == {State.MANUAL}


@pytest.mark.parametrize("half_period_us", [1, 10, 100])
def test_an_oscillating_input_is_a_clean_loss(chip, half_period_us):
    chip.start()
    times_us = range(0, FRAME_US // (2 * half_period_us) * 2 * half_period_us, half_period_us)
    for _ in range(6):
        play(chip, [(at_us, index % 2 == 0) for index, at_us in enumerate(times_us)])
    assert chip.status.state is State.NO_RECEIVER
    assert chip.run(8)[-1] == chip.sticks
    assert {frame.channels_us for frame in chip.frames} == {tuple(chip.sticks)}
    assert not any(Fault.WATCHDOG_RESET in status.faults for status in chip.statuses)


def test_output_falls_into_step_with_a_receiver_of_any_phase(chip):
    rng = random.Random(3)
    chip.start()
    for _ in range(4):
        chip.wait(rng.randrange(FRAME_US))
        chip.run(50)
        chip.sticks[0] += 10
        assert chip.run(2)[-1] == chip.sticks
        assert chip.now_us / 1e6 - chip.frames[-1].t_s == pytest.approx(0.003, abs=5e-6)


@pytest.mark.parametrize("interrupts_on", [True, False], ids=["restart", "reset"])
@pytest.mark.parametrize("into_frame_us", [1000, 14_000])
def test_watchdog_ends_a_hang_and_gives_the_sticks_back(chip, interrupts_on, into_frame_us):
    chip.engage(roll_us=100)
    assert not chip.status.faults
    chip.board.send_markers(markers(chip.now_us, chip.sticks))
    chip.wait(into_frame_us)
    chip.board.hang(interrupts_on)
    hung_us = chip.now_us
    chip.wait(FRAME_US - into_frame_us)
    chip.run(20)
    # A frame may be in the making; after it, no channel may come until the sticks are back.
    later_us = [at_us for at_us in chip.markers_us if at_us > hung_us + 12_000]
    resumed_us = next(a for a, b in pairwise(later_us) if b - a < 2700)
    assert 60_000 < resumed_us - hung_us < 250_000
    resumed = [frame for frame in chip.frames if frame.t_s > resumed_us / 1e6 + 0.001]
    assert resumed
    for frame in resumed:  # a restart shifts the timer, so an edge may fall just on a tick
        assert frame.channels_us == pytest.approx(chip.sticks, abs=1)
    assert (chip.status.state, chip.status.faults) == (State.BLOCKED, Fault.WATCHDOG_RESET)


def test_watchdog_restarts_again_and_again_without_a_reset(chip):
    """A reset comes only at the second timeout, 128 ms in; the old bootloader would not survive."""
    for _ in range(3):
        chip.start()
        chip.board.hang(interrupts_on=True)
        reports = len(chip.statuses)
        chip.wait(4 * FRAME_US)
        assert len(chip.statuses) == reports + 1


def test_led_tells_the_states_apart(chip):
    def flashes_and_share():
        chip.run(10)
        lit = []
        for _ in range(64):
            chip.run(1)
            lit.append(chip.board.led_lit)
        return sum(lit[i] > lit[i - 1] for i in range(64)), sum(lit) / 64

    ready, chip.demand = chip.demand, None
    assert flashes_and_share() == (1, 1 / 16)
    chip.sticks[SWITCH] = ON
    assert flashes_and_share() == (1, 1 / 2)
    chip.sticks[SWITCH], chip.demand = OFF, ready
    assert flashes_and_share() == (2, 2 / 16)
    chip.sticks[SWITCH] = ON
    assert flashes_and_share() == (0, 1)
    chip.demand = None
    assert flashes_and_share() == (8, 1 / 2)
    chip.sticks = None
    assert flashes_and_share() == (0, 0)
