"""How exactly the compiled firmware passes sticks through while its UART is flooded."""

import random
from bisect import bisect_right
from contextlib import closing
from itertools import accumulate, pairwise

from cyberpilot.link.limits import CHANNELS, FRAME_US, SWITCH_CHANNEL, SYNC_US
from cyberpilot.link.protocol import encode_command
from cyberpilot.messages import Command
from cyberpilot.sim.mixer.firmware.board import FirmwareBoard
from cyberpilot.sim.mixer.interface import BYTE_US

_FRAMES = 1000
_LOCK_ON_FRAMES = 20  # left for the output to fall into step with the input
_CLOCK_ERROR = 0.003  # between two ceramic resonators; it sweeps edges across the timer's ticks


def measure(seed: int, frames: int = _FRAMES) -> dict[str, object]:
    """The worst error of any channel, with the UART saturated (ours) and quiet (baseline)."""
    rng = random.Random(seed)
    period_us = FRAME_US * (1 + rng.uniform(-_CLOCK_ERROR, _CLOCK_ERROR))
    inputs = [_markers_us(rng, index * period_us) for index in range(_LOCK_ON_FRAMES + frames)]
    flood = _flood(rng, round(len(inputs) * period_us / BYTE_US))
    return {
        "ours": round(_worst_error_us(inputs, flood), 3),
        "baseline": round(_worst_error_us(inputs, b""), 3),
        "unit": "us",
        "frames": frames,
        "flood_bytes": len(flood),
        "source": "simulated: the compiled firmware on simavr",
    }


def _markers_us(rng: random.Random, start_us: float) -> list[float]:
    """A frame of random widths, not whole microseconds, with the switch off."""
    widths_us = [rng.uniform(1000, 2000) for _ in range(CHANNELS)]
    widths_us[SWITCH_CHANNEL] = rng.uniform(1000, 1690)
    return list(accumulate(widths_us, initial=start_us))


def _flood(rng: random.Random, size: int) -> bytes:
    """Noise, mixed with sound commands that ask for the most: those cost the mixer more time."""
    flood = bytearray()
    while len(flood) < size:
        flood += rng.randbytes(rng.randrange(100))
        flood += encode_command(Command(0.0, len(flood), True, True, 500, -500, 500, -500, 500, 0))
    return bytes(flood[:size])


def _worst_error_us(inputs: list[list[float]], uart: bytes) -> float:
    """A frame that is missing or misshapen shows as a large error."""
    with closing(FirmwareBoard()) as board:
        board.send_markers([marker_us for frame in inputs for marker_us in frame])
        board.write(uart)
        markers_us = board.run(round(inputs[-1][0]) + 3 * FRAME_US)
    starts = [i for i in range(1, len(markers_us)) if markers_us[i] - markers_us[i - 1] > SYNC_US]
    worst_us = 0.0
    for sent_us in inputs[_LOCK_ON_FRAMES:]:
        # The answer is the first frame to start once this one's sync gap is certain.
        index = bisect_right(starts, sent_us[-1] + SYNC_US, key=markers_us.__getitem__)
        answer_us = markers_us[slice(*starts[index : index + 2])] if index + 1 < len(starts) else []
        if len(answer_us) != CHANNELS + 1:
            return float(FRAME_US)
        for sent, answer in zip(pairwise(sent_us), pairwise(answer_us), strict=True):
            worst_us = max(worst_us, abs((answer[1] - answer[0]) - (sent[1] - sent[0])))
    return worst_us
