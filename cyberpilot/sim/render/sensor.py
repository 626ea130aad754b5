"""From the sharp picture to grey levels: lens blur, motion blur, gain and noise."""

import math

import numpy as np
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import Array
from cyberpilot.sim.render.compiled import Floats, Record, Records, kernel, subroutine
from cyberpilot.sim.render.tiles import MARGIN_PX, SIDE

# A longer streak is cut to this. The reference camera makes it at 1260 degrees a second.
MAX_STREAK_PX = 64
# A shorter streak adds under 0.1 % to the reference blur's width.
MIN_STREAK_PX = 0.1
_REACH = MAX_STREAK_PX // 2 + 1
_STREAK_STEP_PX = 0.5
# Each row's noise is the sum of two random stretches of a pool this long.
NOISE_POOL = 1 << 16


def gaussian_taps(variance_px2: float) -> Floats:
    """A kernel with just this variance, which a narrow Gaussian loses by being sampled."""
    reach = max(1, math.ceil(3 * math.sqrt(variance_px2)))
    squares = np.arange(-reach, reach + 1.0) ** 2
    low, high = 0.0, 1.0
    for _ in range(40):
        ratio = (low + high) / 2
        taps = ratio**squares / (ratio**squares).sum()
        low, high = (ratio, high) if taps @ squares < variance_px2 else (low, ratio)
    return np.asarray(taps, dtype=np.float32)


@kernel
def find_streaks(
    bands: Records,
    tiles: Records,
    offsets_from_ray: Array,
    nearness: Floats,
    exposure_s: float,
    streaks_px: Array,
) -> float:
    """How far each tile's picture slides during the exposure. Returns the longest."""
    longest_px = 0.0
    for row in range(tiles.shape[0]):
        band: Record = bands[row]
        w, v = band.rate_rad_s, band.velocity_m_s
        for column in range(tiles.shape[1]):
            tile: Record = tiles[row, column]
            a = b = 0.0
            for i in range(3):
                j, k = (i + 1) % 3, (i + 2) % 3
                slide = w[j] * tile.basis[2, k] - w[k] * tile.basis[2, j]
                slide = exposure_s * (slide + v[i] * nearness[row, column])
                a += slide * offsets_from_ray[row, column, i, 0]
                b += slide * offsets_from_ray[row, column, i, 1]
            length_px = math.sqrt(a * a + b * b)
            cut = MAX_STREAK_PX / max(length_px, MAX_STREAK_PX)
            streaks_px[row, column, 0], streaks_px[row, column, 1] = a * cut, b * cut
            longest_px = max(longest_px, length_px * cut)
    return longest_px


@subroutine
def _parabola(offset: float) -> tuple[float, float, float]:
    """Weights that read between three pixels. Linear ones would add a blur of their own."""
    return (offset * (offset - 1) / 2, 1 - offset * offset, offset * (offset + 1) / 2)


@subroutine
def _add_streak(a_px: float, b_px: float, weights: Floats, used: NDArray[np.bool_], i: int) -> None:
    steps = 2 + int(math.sqrt(a_px * a_px + b_px * b_px) / _STREAK_STEP_PX)
    # This spacing gives the points the variance of the whole line.
    spacing = 1 / math.sqrt(steps * steps - 1)
    for step in range(steps):
        along = (step - (steps - 1) / 2) * spacing
        x, y = math.floor(along * a_px + 0.5), math.floor(along * b_px + 0.5)
        across, down = _parabola(along * a_px - x), _parabola(along * b_px - y)
        for j in range(3):
            for k in range(3):
                row, column = _REACH + y + j - 1, _REACH + x + k - 1
                weights[row, column, i] += down[j] * across[k] / steps
                used[row, column] = True


@subroutine
def _add_shifted(source: Floats, shift: int, weights: Floats, target: Floats) -> None:
    """Adds `source`, read `shift` further on, and repeats its end pixels where it runs out."""
    width = len(target)
    first, stop = min(max(-shift, 0), width), max(min(width - shift, width), 0)
    for x in range(first):
        target[x] += weights[x] * source[0]
    for x in range(stop, width):
        target[x] += weights[x] * source[-1]
    read, weigh, write = source[first + shift :], weights[first:], target[first:]
    for x in range(stop - first):
        write[x] += weigh[x] * read[x]


@kernel
def smear(sharp: Floats, streaks_px: Array, smeared: Floats) -> None:
    """Blurs each tile of each plane along its own streak."""
    channels, height, width = sharp.shape
    weights = np.zeros((2 * _REACH + 1, 2 * _REACH + 1, width // SIDE), np.float32)
    used = np.zeros(weights.shape[:2], np.bool_)
    line = np.zeros(width, np.float32)
    for band in range(height // SIDE):
        top = band * SIDE
        for i in range(width // SIDE):
            _add_streak(streaks_px[band, i, 0], streaks_px[band, i, 1], weights, used, i)
        for c in range(channels):
            for y in range(top, top + SIDE):
                for x in range(width):
                    smeared[c, y, x] = 0
        for row in range(len(used)):
            for column in range(len(used)):
                if not used[row, column]:
                    continue
                used[row, column] = False
                for i in range(width // SIDE):
                    weight, weights[row, column, i] = weights[row, column, i], 0
                    for x in range(SIDE):
                        line[i * SIDE + x] = weight
                for c in range(channels):
                    for y in range(top, top + SIDE):
                        source = sharp[c, min(max(y + row - _REACH, 0), height - 1)]
                        _add_shifted(source, column - _REACH, line, smeared[c, y])


@kernel
def digitise(
    planes: Floats, gain: float, pool: Floats, starts: NDArray[np.int64], image: NDArray[np.uint8]
) -> None:
    """Crops the margin, applies the gain, adds noise from `pool` and rounds."""
    scale, half, white = np.float32(gain), np.float32(0.5), np.float32(255)
    for c in range(image.shape[0]):
        for y in range(image.shape[1]):
            light, line = planes[c, y + MARGIN_PX, MARGIN_PX:], image[c, y]
            first, second = pool[starts[c, y, 0] :], pool[starts[c, y, 1] :]
            for x in range(len(line)):
                level = scale * light[x] + first[x] + second[x] + half
                line[x] = np.int32(min(max(level, half), white))
