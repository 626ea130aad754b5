import random
from contextlib import closing

import pytest

from cyberpilot.link.protocol import StatusReader, encode_command
from cyberpilot.messages import Command, MixerFault, MixerState
from cyberpilot.sim.mixer import open_mixer
from cyberpilot.sim.mixer.model.board import ModelBoard
from cyberpilot.sim.mixer.wiring import WiredMixer
from tests.sim.mixer.host_logic import HostBuild

FRAME_S = 0.0225


def random_session(mixer, seed, frames, rough, loaded=False):
    """An erratic human, radio and Pi. Returns the output frames and the UART's bytes.

    The chip takes some microseconds to act on a byte and the model takes none. So unless `rough`,
    nothing is sent just as a frame is mixed, and nothing moves that moment.
    """
    rng = random.Random(seed)

    def sometimes(chance):
        return rng.random() < chance

    outputs, uart = [], b""
    throttle_us, switch_us, step = 1000, 1000, rng.randrange(65_000, 65_536)
    radio_out = pi_out = pi_stuck = 0
    grounded, ceiling_us, limits_us = True, 1120, None
    for index in range(frames):
        if sometimes(0.08):
            throttle_us = rng.choice([rng.randint(950, 1250), rng.randint(1200, 2050)])
        if sometimes(0.2 if switch_us <= 1700 else 0.03):
            switch_us = rng.choice([1000, 1700, 1701, 2000])
        sticks_us = [rng.randint(950, 2040) for _ in range(8)]
        sticks_us[2], sticks_us[5] = throttle_us, switch_us
        if sometimes(0.03):
            sticks_us[rng.randrange(8)] = rng.choice([400, 750, 751, 2249, 2250, 2700, 2701])
        if sometimes(0.02):
            sticks_us = [*sticks_us, 1000][: rng.randint(1, 9)]
        radio_out = rng.randint(1, 8) if sometimes(0.01) else max(0, radio_out - 1)
        mixer.set_receiver(None if radio_out else sticks_us)

        delay_s = rng.randrange(1, 22_500 if rough else 10_000) / 1e6
        outputs += mixer.advance(index * FRAME_S + delay_s)
        if rough and sometimes(0.003):
            mixer.reset()
        pi_out = rng.randint(1, 10) if sometimes(0.01) else max(0, pi_out - 1)
        pi_stuck = rng.randint(1, 10) if sometimes(0.01) else max(0, pi_stuck - 1)
        step = rng.randrange(65_536) if sometimes(0.003) else step + (not pi_stuck)
        if sometimes(0.05):
            grounded, ceiling_us = sometimes(0.5), rng.choice([2000, rng.randint(900, 2100)])
        if sometimes(0.1):
            asked_us = (rng.randint(100, 500), rng.randint(-100, 400), rng.randint(100, 700))
            limits_us = rng.choice([None, asked_us[:2], asked_us, asked_us])
        offsets_us = [rng.randint(-230, 230) * rng.choice([1, 2, 3]) for _ in range(5)]
        if loaded:
            grounded, offsets_us[4] = False, rng.randint(200, 600)
        command = Command(
            0.0, step, not sometimes(0.01), grounded, *offsets_us, ceiling_us, limits_us
        )
        data = bytearray(b"" if pi_out else encode_command(command))
        if data and sometimes(0.05):
            data[rng.randrange(len(data))] = rng.randrange(256)
        mixer.write(rng.randbytes(rng.randrange(120)) * sometimes(0.1) + data)
        outputs += mixer.advance((index + 1) * FRAME_S)
        uart += mixer.read()
    return outputs, uart


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_model_equals_the_compiled_firmware_on_random_input(seed, loaded):
    with closing(open_mixer("firmware")) as firmware:
        real_frames, real_uart = random_session(firmware, seed, 2000, rough=False, loaded=loaded)
    frames, uart = random_session(open_mixer("model"), seed, 2000, rough=False, loaded=loaded)
    statuses = StatusReader().feed(0.0, real_uart)
    assert StatusReader().feed(0.0, uart) == statuses
    assert uart == real_uart
    assert [frame.channels_us for frame in frames] == [frame.channels_us for frame in real_frames]
    assert [f.t_s for f in frames] == pytest.approx([f.t_s for f in real_frames], abs=2e-6)

    assert {status.state for status in statuses} == set(MixerState)
    assert {(200, 150), (400, 300)} < {status.limits_us for status in statuses}
    assert {200, 500} < {status.lift_limit_us for status in statuses}
    lifted = {s.state for s in statuses if s.output_us[2] - s.sticks_us[2] > 200}
    assert lifted == {MixerState.ENGAGED, MixerState.FALLBACK} or not loaded
    unseen = {fault for fault in MixerFault if not any(fault in s.faults for s in statuses)}
    assert unseen == {MixerFault.WATCHDOG_RESET, MixerFault.WRONG_VERSION}


def test_model_equals_the_c_source_at_any_timing_and_across_resets(tmp_path):
    host = HostBuild(tmp_path, "-fsanitize=undefined", "-fsanitize-undefined-trap-on-error")
    for seed in range(3):
        expected = random_session(WiredMixer(host.board()), seed, 4000, rough=True)
        assert random_session(WiredMixer(ModelBoard()), seed, 4000, rough=True) == expected
